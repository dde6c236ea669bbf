//! Checks tagen against a region graph, which shares no code and no zones with it, on seeded random models.
//!
//! `build.rs` writes the models. `TAGEN_ORACLE_SEED=N cargo test --test oracle` takes the Nth batch of them.

mod answers;
mod graph;
mod model;
mod print;
mod queries;
mod random;
mod regions;
mod replay;
mod semantics;

use model::{Format, Model};
use queries::Query;
use std::collections::BTreeMap;
use std::time::Duration;
use tagen_runtime::{Answer, Checker, Error, Options, Order, Zones};

type Ask = Box<dyn FnMut(&str) -> Result<Answer, Error>>;
type Build = fn(Options) -> Ask;

fn erase<M: 'static>(checker: Checker<M>, options: Options) -> Ask {
    let mut checker = checker.with(options).expect("the options name no labels");
    Box::new(move |query| checker.ask(query))
}

include!(concat!(env!("OUT_DIR"), "/checkers.rs"));

/// A way to search. One checker answers all the queries of a model in it.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Setting {
    Traced,
    UntracedOnTwoThreads,
    DepthFirst,
    RandomOrder,
    Formulas,
}

impl Setting {
    /// Each with `n`, if it is asked every nth query.
    const ALL: [(Self, usize); 5] = [
        (Self::Traced, 1),
        (Self::UntracedOnTwoThreads, 1),
        (Self::DepthFirst, 2),
        (Self::RandomOrder, 2),
        (Self::Formulas, 10),
    ];

    fn options(self, seed: u64) -> Options {
        // The limit turns a search that never ends into a failure that names its query.
        let traced = Options::default()
            .timeout(Duration::from_secs(60))
            .trace(true)
            .threads(1);
        match self {
            Self::Traced => traced,
            Self::UntracedOnTwoThreads => traced.trace(false).threads(2),
            Self::DepthFirst => traced.search(Order::DepthFirst),
            Self::RandomOrder => traced.search(Order::Random(seed)),
            Self::Formulas => traced.zones(Zones::FORMULA),
        }
    }
}

#[derive(Default)]
struct Tally {
    /// How often each kind of query had each kind of answer.
    outcomes: BTreeMap<(&'static str, bool, String), usize>,
    asked: usize,
    replayed: usize,
    failures: Vec<String>,
}

impl Tally {
    fn check_model(&mut self, seed: u64, model: &Model, build: Build) {
        let (mut oracle, queries) = (answers::Oracle::new(model), queries::random(model, seed));
        let mut failures = Vec::new();
        for non_zeno in [false, true] {
            let mut cases = Vec::new();
            for query in queries
                .iter()
                .filter(|query| !non_zeno || query.is_about_runs())
            {
                let expected = oracle.answer(query, non_zeno);
                let outcome = expected.replace(|c: char| c.is_ascii_digit() || c == '/', "");
                *self
                    .outcomes
                    .entry((query.kind(), non_zeno, outcome))
                    .or_default() += 1;
                cases.push((query, expected));
            }
            for (index, (setting, every)) in Setting::ALL.into_iter().enumerate() {
                let mut ask = build(setting.options(seed).non_zeno(non_zeno));
                for (query, expected) in cases.iter().skip(index % every).step_by(every) {
                    let text = query.text(model);
                    let traced = setting != Setting::UntracedOnTwoThreads;
                    if let Err(complaint) =
                        self.judge(model, query, non_zeno, traced, expected, ask(&text))
                    {
                        failures.push(format!(
                            "{text}\n  with {setting:?}, non_zeno({non_zeno}): {complaint}"
                        ));
                    }
                }
            }
        }
        if !failures.is_empty() {
            let (count, extension, text) = (
                failures.len(),
                model.format.extension(),
                print::model(model),
            );
            failures.truncate(4);
            self.failures.push(format!(
                "{count} failures on m{seed}.{extension}:\n{text}\n{}",
                failures.join("\n")
            ));
        }
    }

    fn judge(
        &mut self,
        model: &Model,
        query: &Query,
        non_zeno: bool,
        traced: bool,
        expected: &str,
        answer: Result<Answer, Error>,
    ) -> Result<(), String> {
        self.asked += 1;
        let answer =
            answer.map_err(|error| format!("expected {expected}, got the error {error}"))?;
        if answer.to_string() != expected {
            let trace = answer.trace().map(ToString::to_string).unwrap_or_default();
            return Err(format!("expected {expected}, got {answer}\n{trace}"));
        }
        let universal = matches!(
            query,
            Query::Invariantly(_) | Query::Eventually(_) | Query::LeadsTo(..)
        );
        match answer.trace() {
            Some(trace) => {
                self.replayed += 1;
                replay::check(model, query, non_zeno, trace)
                    .map_err(|complaint| format!("{complaint}\n{trace}"))
            }
            None if traced && answer.holds() != universal => Err("the answer has no trace".into()),
            None => Ok(()),
        }
    }

    /// Agreement means little if the random queries all come out the same way.
    fn assert_variety(&self) {
        let verdicts = &["True", "False"][..];
        let wanted = [
            (
                &[
                    "go",
                    "E<>",
                    "A[]",
                    "E[]",
                    "A<>",
                    "-->",
                    "E[]<>",
                    "E[]<> p, q",
                ][..],
                false,
                verdicts,
            ),
            (&["E[]", "A<>", "-->", "E[]<>"], true, verdicts),
            (&["sup"], false, &["<", "<=", "unbounded", "empty"]),
            (&["inf"], false, &[">", ">=", "empty"]),
        ];
        for (kinds, non_zeno, outcomes) in wanted {
            for (kind, outcome) in kinds
                .iter()
                .flat_map(|&kind| outcomes.iter().map(move |&one| (kind, one)))
            {
                let seen = self
                    .outcomes
                    .contains_key(&(kind, non_zeno, outcome.into()));
                assert!(
                    seen,
                    "no `{kind}` with non_zeno({non_zeno}) has the answer {outcome}"
                );
            }
        }
    }
}

fn check(format: Format) {
    let mut tally = Tally::default();
    for &(seed, build) in CHECKERS {
        let model = random::model(seed);
        if model.format == format {
            tally.check_model(seed, &model, build);
        }
    }
    let Tally {
        outcomes,
        asked,
        replayed,
        failures,
    } = &tally;
    let cases: usize = outcomes.values().sum();
    println!("{format:?}: {cases} queries, {asked} answers, {replayed} traces");
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
    tally.assert_variety();
}

#[test]
fn paper_models_agree_with_regions() {
    check(Format::Paper);
}

#[test]
fn tchecker_models_agree_with_regions() {
    check(Format::TChecker);
}

#[test]
fn uppaal_models_agree_with_regions() {
    check(Format::Uppaal);
}
