//! The shortest run has the fewest steps, and the fastest takes the least time.

use super::answers::Oracle;
use super::queries::Query;
use super::{Ask, CHECKERS, print, queries_of, random, replay};
use std::time::Duration;
use tagen_runtime::{Answer, Options, Reductions, Zones};

/// Checks each run that `options` give, with `judge` where the oracle knows the best one.
fn check(
    options: Options,
    mut judge: impl FnMut(&mut Oracle, &Query, &Answer) -> Result<(), String>,
) {
    for &(seed, build) in CHECKERS {
        let model = random::model(seed);
        let mut oracle = Oracle::new(&model);
        let options = options.clone().timeout(Duration::from_secs(60));
        let all = Reductions::SYMMETRY | Reductions::DATA | Reductions::LOCAL_TIME;
        let mut checkers: [Ask; 3] = [
            build(options.clone()),
            build(options.clone().reduce(all).zones(Zones::COMPACT)),
            build(options.zones(Zones::FORMULA)),
        ];
        for (number, query) in queries_of(&model, seed).iter().enumerate() {
            if !query.is_about_reaching() && !matches!(query, Query::Bound { .. }) {
                continue;
            }
            let expected = oracle.answer(query, false);
            let text = query.text(&model);
            let context = || format!("{text} on m{seed}:\n{}", print::model(&model));
            // Formulas are slow, and get few.
            let ask = &mut checkers[if number % 11 == 0 { 2 } else { number % 2 }];
            let answer = ask(&text).unwrap_or_else(|error| panic!("{error}: {}", context()));
            assert_eq!(answer.to_string(), expected, "{}", context());
            let mut outcome = Ok(());
            if query.is_about_reaching() {
                outcome = judge(&mut oracle, query, &answer);
            }
            if answer.trace().is_some() || expected.starts_with(['<', '>']) {
                outcome = outcome.and(replay::check(&model, query, false, &answer));
            }
            outcome.unwrap_or_else(|complaint| panic!("{complaint}\n{}", context()));
        }
    }
}

fn compare<T: PartialEq + std::fmt::Debug>(given: T, best: T) -> Result<(), String> {
    match given == best {
        true => Ok(()),
        false => Err(format!("{given:?} is not the best, {best:?}")),
    }
}

#[test]
fn the_shortest_run_has_the_fewest_steps() {
    let mut long_ones = 0;
    check(Options::default().shortest(), |oracle, query, answer| {
        let fewest = oracle.fewest_steps(query);
        long_ones += usize::from(fewest > Some(2));
        compare(answer.trace().map(|trace| trace.labels().len()), fewest)
    });
    println!("{long_ones} runs of three steps or more");
    assert!(long_ones > 20);
}

#[test]
fn the_fastest_run_takes_the_least_time() {
    let mut attained = 0;
    let mut approached = 0;
    check(Options::default().fastest(), |oracle, query, answer| {
        let least = oracle.least_time(query);
        match least.as_deref() {
            None | Some(">=0") => {}
            Some(time) if time.starts_with(">=") => attained += 1,
            Some(_) => approached += 1,
        }
        compare(answer.trace().is_some(), least.is_some())?;
        compare(answer.least_time(), least.as_deref())
    });
    println!("{attained} times attained, {approached} approached");
    assert!(attained > 20 && approached > 20);
}
