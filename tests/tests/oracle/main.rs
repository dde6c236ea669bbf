//! Checks tagen on seeded random models against a region graph, which shares no code and no zones
//! with it.
//!
//! `build.rs` writes the models. `TAGEN_ORACLE_SEED=N cargo test --test oracle` takes the Nth batch
//! of them, and `TAGEN_ORACLE_ROUNDS=N` asks each model N times as many queries.

mod answers;
mod best_runs;
mod graph;
mod hunts;
mod model;
mod print;
mod queries;
mod random;
mod regions;
mod replay;
mod semantics;
mod simulations;
mod stopwatches;
mod whole_numbers;

use model::{Format, Model};
use queries::Query;
use std::collections::BTreeMap;
use std::time::Duration;
use tagen_runtime::internal::{Comparison, ParallelEvents, Thresholds};
use tagen_runtime::{Answer, Checker, Error, Options, Order, Zones};

type Ask = Box<dyn FnMut(&str) -> Result<Answer, Error>>;
type Build = fn(Options) -> Ask;

fn erase<M: 'static>(checker: Checker<M>, options: Options) -> Ask {
    let mut checker = checker.with(options).expect("the options name no labels");
    Box::new(move |query| checker.ask(query))
}

fn interpreted(model: &Model, options: Options) -> Ask {
    let file = format!("m.{}", model.format.extension());
    let read = tagen::Model::parse(file, &print::model(model)).expect("the model is valid");
    erase(Checker::<()>::on(read.interpreted()), options)
}

include!(concat!(env!("OUT_DIR"), "/checkers.rs"));

/// Of those on one model.
const MOST_FAILURES_SHOWN: usize = 4;

/// A way to search. One checker answers all the queries of a model in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Setting {
    Traced,
    UntracedOnTwoThreads,
    DepthFirst,
    RandomOrder,
    Formulas,
    TracedOnThreeThreads,
    /// A second opinion on the generated code.
    Interpreted,
}

impl Setting {
    const ALL: [Self; 7] = [
        Self::Traced,
        Self::UntracedOnTwoThreads,
        Self::DepthFirst,
        Self::RandomOrder,
        Self::Formulas,
        Self::TracedOnThreeThreads,
        Self::Interpreted,
    ];
    const PARALLEL: [Self; 2] = [Self::UntracedOnTwoThreads, Self::TracedOnThreeThreads];

    /// It is asked one query in this many.
    fn stride(self) -> usize {
        match self {
            Self::Traced | Self::UntracedOnTwoThreads | Self::Interpreted => 1,
            Self::DepthFirst | Self::RandomOrder | Self::TracedOnThreeThreads => 2,
            Self::Formulas => 10,
        }
    }

    fn is_traced(self) -> bool {
        self != Self::UntracedOnTwoThreads
    }

    fn options(self, seed: u64) -> Options {
        // The limit turns a search that never ends into a failure that names its query.
        let options = Options::default()
            .timeout(Duration::from_secs(60))
            .trace(self.is_traced())
            .threads(1);
        match self {
            Self::Traced | Self::Interpreted => options,
            Self::UntracedOnTwoThreads => options.threads(2),
            // These two take the zones of models with many clocks.
            Self::DepthFirst => options.search(Order::DepthFirst).zones(Zones::COMPACT),
            Self::RandomOrder => options.search(Order::Random(seed)),
            Self::Formulas => options.zones(Zones::FORMULA),
            Self::TracedOnThreeThreads => options.threads(3).zones(Zones::COMPACT),
        }
    }
}

/// Thresholds at which these small models are shared among threads, after 2 to 32 nodes.
///
/// With an even seed, one shard gets all states at first. However the threads are scheduled, the
/// others then have nothing to do but steal, and the shards are lopsided.
fn low_thresholds(seed: u64) -> Thresholds {
    Thresholds {
        nodes_to_share: 2 << (seed % 5),
        waiting_per_thread: 1,
        classes_per_shard: if seed.is_multiple_of(2) { 0 } else { 1 },
        slack_rounds: 1,
        ..Thresholds::DEFAULT
    }
}

fn rounds() -> u64 {
    std::env::var("TAGEN_ORACLE_ROUNDS").map_or(1, |text| text.parse().unwrap())
}

fn queries_of(model: &Model, seed: u64) -> Vec<Query> {
    let of_round = |round: u64| queries::random(model, seed + (round << 32));
    (0..rounds()).flat_map(of_round).collect()
}

/// A query, and the oracle's answer.
struct Case<'a> {
    model: &'a Model,
    query: &'a Query,
    non_zeno: bool,
    expected: String,
}

/// A kind of query, with a kind of answer.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Outcome {
    kind: &'static str,
    non_zeno: bool,
    /// Without its numbers.
    answer: String,
}

impl Case<'_> {
    fn outcome(&self) -> Outcome {
        let is_numeric = |c: char| c.is_ascii_digit() || c == '/';
        Outcome {
            kind: self.query.kind(),
            non_zeno: self.non_zeno,
            answer: self.expected.replace(is_numeric, ""),
        }
    }
}

#[derive(Default)]
struct Tally {
    /// How many cases had each.
    outcomes: BTreeMap<Outcome, usize>,
    events: BTreeMap<Setting, ParallelEvents>,
    kernels: Comparison,
    asked: usize,
    replayed: usize,
    /// A report for each model that has some.
    failures: Vec<String>,
}

impl Tally {
    fn check_model(&mut self, seed: u64, model: &Model, build: Build) {
        let mut oracle = answers::Oracle::new(model);
        let queries = queries_of(model, seed);
        let mut failures = Vec::new();
        for non_zeno in [false, true] {
            let mut cases = Vec::new();
            for query in &queries {
                if non_zeno && !query.is_about_runs() {
                    continue;
                }
                let case = Case {
                    model,
                    query,
                    non_zeno,
                    expected: oracle.answer(query, non_zeno),
                };
                *self.outcomes.entry(case.outcome()).or_default() += 1;
                cases.push(case);
            }
            for setting in Setting::ALL {
                let options = setting.options(seed).non_zeno(non_zeno);
                let ask = match setting {
                    Setting::Interpreted => interpreted(model, options),
                    _ => build(options),
                };
                let mut kernels = self.kernels;
                let work = || failures.extend(self.check_setting(setting, ask, &cases));
                let events = low_thresholds(seed).observe(|| match setting {
                    Setting::DepthFirst => kernels.observe(work),
                    _ => work(),
                });
                self.kernels = kernels;
                let total = self.events.entry(setting).or_default();
                total.shares += events.shares;
                total.reshards += events.reshards;
                total.stolen_nodes += events.stolen_nodes;
            }
        }
        if !failures.is_empty() {
            let count = failures.len();
            let extension = model.format.extension();
            let text = print::model(model);
            failures.truncate(MOST_FAILURES_SHOWN);
            let shown = failures.join("\n");
            let report = format!("{count} failures on m{seed}.{extension}:\n{text}\n{shown}");
            self.failures.push(report);
        }
    }

    /// Asks a setting its part of the cases, and gives the failures.
    fn check_setting(&mut self, setting: Setting, mut ask: Ask, cases: &[Case]) -> Vec<String> {
        let mut failures = Vec::new();
        // Neighbours with one stride take different cases.
        let first = setting as usize % setting.stride();
        for case in cases.iter().skip(first).step_by(setting.stride()) {
            let text = case.query.text(case.model);
            if let Err(complaint) = self.judge(case, setting, ask(&text)) {
                let non_zeno = case.non_zeno;
                failures.push(format!(
                    "{text}\n  with {setting:?}, non_zeno({non_zeno}): {complaint}"
                ));
            }
        }
        failures
    }

    fn judge(
        &mut self,
        case: &Case,
        setting: Setting,
        answer: Result<Answer, Error>,
    ) -> Result<(), String> {
        self.asked += 1;
        let expected = &case.expected;
        let answer =
            answer.map_err(|error| format!("expected {expected}, got the error {error}"))?;
        if answer.to_string() != *expected {
            let trace = answer.trace().map(ToString::to_string).unwrap_or_default();
            return Err(format!("expected {expected}, got {answer}\n{trace}"));
        }
        let is_universal = matches!(
            case.query,
            Query::Invariantly(_) | Query::Eventually(_) | Query::LeadsTo(..)
        );
        let has_run = match case.query {
            Query::Bound { .. } => expected.starts_with(['<', '>']),
            _ => answer.holds() != is_universal,
        };
        if !(has_run && setting.is_traced()) {
            return match answer.trace() {
                Some(trace) => Err(format!("the answer has a trace\n{trace}")),
                None => Ok(()),
            };
        }
        self.replayed += 1;
        replay::check(case.model, case.query, case.non_zeno, &answer)
    }

    /// Agreement means little if the random queries all come out the same way.
    fn assert_variety(&self) {
        let assert_seen = |kind, non_zeno, answer: &str| {
            let outcome = Outcome {
                kind,
                non_zeno,
                answer: answer.into(),
            };
            assert!(
                self.outcomes.contains_key(&outcome),
                "no `{kind}` with non_zeno({non_zeno}) has the answer {answer}"
            );
        };
        for verdict in ["True", "False"] {
            for kind in ["go", "E<>", "A[]", "E[]<> p, q"] {
                assert_seen(kind, false, verdict);
            }
            for kind in ["E[]", "A<>", "-->", "E[]<>"] {
                for non_zeno in [false, true] {
                    assert_seen(kind, non_zeno, verdict);
                }
            }
        }
        for bound in ["<", "<=", "unbounded", "empty"] {
            assert_seen("sup", false, bound);
        }
        for bound in [">", ">=", "empty"] {
            assert_seen("inf", false, bound);
        }
    }

    /// Nor of a kernel that left all to another.
    fn assert_kernels(&self, format: Format) {
        let kernels = self.kernels;
        println!("{format:?}: {kernels:?}");
        assert!(kernels.agreed > kernels.declined);
        assert!(kernels.proved_live > 0);
        assert!(kernels.proved_live_on_retry > 0);
        assert!(kernels.with_differences > 0);
        assert!(kernels.with_ticks > 0);
        assert!(kernels.with_conditions > 0);
        assert!(kernels.with_unions > 0);
        assert!(kernels.with_crossings > 0);
        assert!(kernels.with_deadlock_tests > 0);
        assert!(kernels.with_partial_deadlocks > 0);
        assert!(kernels.with_inactive_clocks > 0);
        assert!(kernels.guided_with_differences > 0);
        assert!(kernels.guided_with_splits > 0);
        assert!(kernels.guided_with_conditions > 0);
        assert!(kernels.guided_with_unions > 0);
        if format == Format::Uppaal {
            assert!(kernels.guided_with_absences > 0);
            assert!(kernels.with_blockers > 0);
            assert!(kernels.with_optional_parties > 0);
        }
    }

    /// Nor does it say anything of threads that never ran.
    fn assert_parallelism(&self) {
        for setting in Setting::PARALLEL {
            let events = self.events[&setting];
            println!("{setting:?}: {events:?}");
            assert!(events.shares > 0, "{setting:?} never shared a search");
            assert!(events.reshards > 0, "{setting:?} never resharded");
            assert!(events.stolen_nodes > 0, "{setting:?} never stole a node");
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
    let cases: usize = tally.outcomes.values().sum();
    let Tally {
        asked, replayed, ..
    } = tally;
    println!("{format:?}: {cases} queries, {asked} answers, {replayed} traces");
    assert!(tally.failures.is_empty(), "{}", tally.failures.join("\n\n"));
    tally.assert_variety();
    tally.assert_kernels(format);
    tally.assert_parallelism();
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
