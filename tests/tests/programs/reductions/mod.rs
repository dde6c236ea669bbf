//! Reduced searches against unreduced ones, on random models that invite a reduction. Every second
//! model has one small flaw that forbids it, in whole or in part.
//!
//! `TAGEN_REDUCTION_SEEDS=100..400` takes other models, one for each seed.

mod alike;
mod apart;
mod queries;
mod written_out;

use super::{run, tagen, write};
use fastrand::Rng;
use serde_json::Value;
use std::collections::BTreeMap;
use std::ops::Range;
use std::process::Command;

const SEEDS: Range<u64> = 0..16;
const QUERIES_PER_MODEL: usize = 144;
/// A checker's later queries may be served by the explorations that it has kept. With so few, most
/// need a search of their own.
const QUERIES_PER_CHECKER: usize = 3;

/// The options that are compared with `--reduce none`.
const SETTINGS: [&str; 6] = [
    "--reduce symmetry --trace",
    "--reduce data --trace",
    "--reduce local-time --trace",
    "--reduce symmetry,data,local-time --trace",
    "--reduce symmetry,data,local-time --search dfs",
    "--reduce auto",
];

/// A random model, and what a query can name in it.
struct Model {
    extension: &'static str,
    text: String,
    /// In the order of the model. Each has the locations `l0` and up.
    processes: Vec<String>,
    locations: usize,
    /// One for each of those processes.
    clocks: Vec<String>,
    /// Small integer expressions.
    integers: Vec<String>,
    /// Conditions that treat all processes alike.
    even_conditions: Vec<String>,
}

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

/// The source and the target of a process's edge with this number. The first edges form a ring.
fn ends_of_edge(rng: &mut Rng, number: usize, locations: usize) -> (usize, usize) {
    let target = if number < locations {
        (number + 1) % locations
    } else {
        rng.usize(..locations)
    };
    (number % locations, target)
}

fn model(rng: &mut Rng, seed: u64) -> Model {
    let is_flawed = seed % 2 == 1;
    match seed / 2 % 4 {
        0 | 2 => alike::model(rng, is_flawed),
        1 => written_out::model(rng, is_flawed),
        _ => apart::model(rng, is_flawed),
    }
}

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("TAGEN_REDUCTION_SEEDS") else {
        return SEEDS;
    };
    let (start, end) = text.split_once("..").expect("seeds are given as 100..400");
    start.parse().unwrap()..end.parse().unwrap()
}

fn replies(checker: &str, queries: &[String], options: &str) -> Vec<Value> {
    let mut command = Command::new(checker);
    command.args(queries).args(options.split(' '));
    command.args(["--format", "json", "--threads", "1", "--timeout", "0.25"]);
    let done = run(&mut command);
    let replies = done.json();
    assert_eq!(
        replies.len(),
        queries.len(),
        "{checker} {queries:?} {options}: {}",
        done.err
    );
    replies
}

/// What two replies must agree on. `None` if the time ran out.
fn outcome(reply: &Value) -> Option<String> {
    let Some(error) = reply["error"].as_str() else {
        return Some(reply["answer"].to_string());
    };
    // Only a mistake in the query comes without figures.
    assert!(
        !error.contains("bug in tagen") && reply["stats"].is_object(),
        "{reply}"
    );
    // Which illegal step is reported depends on the order of the search.
    (!error.starts_with("no answer: the time limit")).then(|| "illegal".into())
}

/// Whether it has a trace, or would have had one with more time.
fn has_run(reply: &Value) -> bool {
    let texts = [&reply["warning"], &reply["error"]].map(Value::to_string);
    reply["trace"].is_array() || texts.iter().any(|text| text.contains("no trace of it"))
}

/// How often each thing has happened.
type Tally = BTreeMap<String, usize>;

fn compare(seed: u64, tally: &mut Tally) {
    let mut rng = Rng::with_seed(seed);
    let model = model(&mut rng, seed);
    let queries: Vec<_> = (0..QUERIES_PER_MODEL)
        .map(|_| queries::query(&mut rng, &model))
        .collect();
    let folder = tempfile::tempdir().unwrap();
    let source = write(
        folder.path(),
        &format!("m{seed}.{}", model.extension),
        &model.text,
    );
    let checker = format!("{source}-checker");
    let built = run(&mut tagen(&[&source, "-o", &checker]));
    assert_eq!(built.code, Some(0), "{}\n{}", built.err, model.text);

    let mut expected = Vec::new();
    let mut answered = Vec::new();
    for chunk in queries.chunks(QUERIES_PER_CHECKER) {
        let replies = replies(&checker, chunk, "--reduce none --trace");
        // The model is too large for a quick test.
        if replies.iter().any(|reply| outcome(reply).is_none()) {
            *tally.entry("models cut short".into()).or_default() += 1;
            break;
        }
        expected.extend(replies);
        answered.extend_from_slice(chunk);
    }
    let mut count = |what: String| *tally.entry(what).or_default() += 1;
    for options in SETTINGS {
        let chunks = answered.chunks(QUERIES_PER_CHECKER);
        let found = chunks.flat_map(|chunk| replies(&checker, chunk, options));
        for (expected, found) in expected.iter().zip(found) {
            let (Some(right), Some(given)) = (outcome(expected), outcome(&found)) else {
                count("out of time".into());
                continue;
            };
            let context = || format!("seed {seed}, {} {options}\n{}", found["query"], model.text);
            assert_eq!(given, right, "{}", context());
            // A checker replays each trace on the model's own code before it prints it.
            if options.contains("--trace") {
                let has_run = [&found, expected].map(has_run);
                assert_eq!(has_run[0], has_run[1], "{}", context());
            }
            count("compared".into());
            for reduction in found["stats"]["reductions"].as_array().unwrap() {
                let name = reduction.as_str().unwrap();
                count(name.into());
                for part in ["trace", "loop", "error"] {
                    if !found[part].is_null() {
                        count(format!("{name} with {part}"));
                    }
                }
            }
        }
    }
}

#[test]
fn no_reduction_changes_an_answer() {
    let mut tally = Tally::new();
    for seed in seeds() {
        compare(seed, &mut tally);
    }
    println!("{tally:#?}");
    let count = |what: &str| tally.get(what).copied().unwrap_or(0);
    assert!(
        count("out of time") * 20 < count("compared")
            && count("compared") > seeds().count() * QUERIES_PER_MODEL,
        "{tally:#?}"
    );
    for path in [
        "symmetry with trace",
        "symmetry with loop",
        "data with trace",
        "data with loop",
        "local-time with trace",
    ] {
        assert!(count(path) > 10, "{path}: {tally:#?}");
    }
}
