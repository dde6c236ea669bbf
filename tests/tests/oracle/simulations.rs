//! The simulator's runs are real, it offers just the steps that there are, and it has a reason for
//! each edge that it does not offer.

use super::semantics::Semantics;
use super::{print, random, replay, rounds};
use serde_json::Value;
use std::collections::BTreeSet;
use std::fs::File;
use std::path::Path;
use std::process::Command;
use tagen_tests::tagen_path;

/// No random model has more of either.
const MOST_OFFERS: usize = 60;
const MOST_EDGES: usize = 60;

/// A part of each reason for which an edge is blocked.
const REASONS: [&str; 9] = [
    " is in ",
    "values of the variables",
    "after any delay",
    "ends before that",
    "no partner is ready",
    "guards of its partners",
    "no committed process",
    "it would break",
    "higher priority",
];

fn simulate(model: &Path, arguments: &[&str], commands: &str) -> String {
    let script = model.with_extension("commands");
    std::fs::write(&script, commands).unwrap();
    let mut command = Command::new(tagen_path());
    command.arg("simulate").arg(model).args(arguments);
    let output = command.stdin(File::open(script).unwrap()).output().unwrap();
    let complaints = String::from_utf8_lossy(&output.stderr);
    assert!(matches!(output.status.code(), Some(0 | 2)), "{complaints}");
    String::from_utf8(output.stdout).unwrap()
}

fn entries(line: &str) -> Vec<Value> {
    serde_json::from_value(serde_json::from_str::<Value>(line).unwrap()["trace"].take()).unwrap()
}

#[test]
fn simulated_runs_replay_and_their_offers_are_complete() {
    let folder = tempfile::tempdir().unwrap();
    let saved = folder.path().join("run.json");
    let mut reasons = BTreeSet::new();
    let mut steps = 0;
    let mut stuck = 0;
    for seed in 0..300 * rounds() {
        let model = random::model(seed);
        let text = print::model(&model);
        let file = folder
            .path()
            .join(format!("m.{}", model.format.extension()));
        std::fs::write(&file, &text).unwrap();
        let length = (seed % 17).to_string();
        let printed = simulate(&file, &["--steps", &length, "--format", "json"], "");
        if printed.is_empty() {
            let semantics = Semantics {
                model: &model,
                grains: 2,
            };
            assert!(semantics.initial().is_empty(), "{text}");
            continue;
        }
        let run = entries(&printed);
        let sequels = |run: &[Value]| {
            replay::sequels(&model, run).unwrap_or_else(|flaw| panic!("{flaw}\n{text}\n{run:?}"))
        };
        let expected = sequels(&run);
        if printed.contains("\"stuck\"") {
            assert!(expected.is_empty(), "{text}\n{printed}");
            stuck += 1;
        }

        let mut commands = String::new();
        for offer in 1..=MOST_OFFERS {
            commands += &format!("goto {}\ntake {offer}\njson\n", run.len() - 1);
        }
        for row in 0..run.len() {
            commands += &format!("goto {row}\n");
            commands.extend((0..MOST_EDGES).map(|edge| format!("why #{edge}\n")));
        }
        std::fs::write(&saved, &printed).unwrap();
        let said = simulate(&file, &["--from", saved.to_str().unwrap()], &commands);
        let mut offered = BTreeSet::new();
        for line in BTreeSet::from_iter(said.lines().filter(|line| line.starts_with('{'))) {
            let longer = entries(line);
            if longer.len() > run.len() {
                sequels(&longer);
                offered.insert(replay::last_step(&model, &longer));
            }
        }
        assert_eq!(offered, expected, "{text}\n{printed}");
        steps += offered.len();
        for line in said.lines().filter(|line| line.starts_with("  is blocked")) {
            reasons.extend(REASONS.into_iter().filter(|reason| line.contains(reason)));
        }
    }
    assert!(steps > 200 && stuck > 10, "{steps} {stuck}");
    assert_eq!(reasons, REASONS.into());
}
