//! A hunt finds no run where there is none, and nearly all that there are.

use super::answers::Oracle;
use super::{CHECKERS, print, queries_of, random, replay};
use std::time::Duration;
use tagen_runtime::{ErrorKind, Options, Order};

/// A hunt without a run to find takes all of its time. Those that find one mostly take far less.
const IN_VAIN: Duration = Duration::from_millis(3);
const AT_MOST: Duration = Duration::from_millis(500);

#[test]
fn a_hunt_finds_only_real_runs_and_most_of_them() {
    let mut found = 0;
    let mut missed = Vec::new();
    let mut in_vain = 0;
    for &(seed, build) in CHECKERS {
        let model = random::model(seed);
        let mut oracle = Oracle::new(&model);
        let options = Options::default().search(Order::Hunt(seed)).trace(true);
        let options = options.threads(1 + seed as usize % 2);
        let mut briefly = build(options.clone().timeout(IN_VAIN));
        let mut patiently = build(options.timeout(AT_MOST));
        let queries = queries_of(&model, seed);
        for query in queries.iter().filter(|query| query.is_about_reaching()) {
            let text = query.text(&model);
            let context = || format!("{text} on m{seed}:\n{}", print::model(&model));
            let has_run = oracle.fewest_steps(query).is_some();
            let ask = if has_run {
                &mut patiently
            } else {
                &mut briefly
            };
            match ask(&text) {
                Ok(answer) => {
                    assert!(has_run, "{answer}: {}", context());
                    assert_eq!(answer.to_string(), oracle.answer(query, false));
                    let stats = answer.stats();
                    assert!(stats.walks > 0 && stats.visited == 0, "{stats:?}");
                    if answer
                        .warning()
                        .is_some_and(|text| text.contains("time limit"))
                    {
                        missed.push(text);
                        continue;
                    }
                    let replayed = replay::check(&model, query, false, &answer);
                    replayed.unwrap_or_else(|complaint| panic!("{complaint}\n{}", context()));
                    found += 1;
                }
                Err(error) => {
                    assert_eq!(error.kind(), ErrorKind::Limit, "{error}: {}", context());
                    if has_run {
                        missed.push(format!("m{seed}: {text}"));
                    } else {
                        in_vain += usize::from(error.stats().walks > 0);
                    }
                }
            }
        }
    }
    println!("{found} runs found, {in_vain} hunts in vain, missed: {missed:#?}");
    assert!(found > 500 && in_vain > 100, "{found} {in_vain}");
    assert!(missed.len() * 19 <= found, "{missed:#?}");
}
