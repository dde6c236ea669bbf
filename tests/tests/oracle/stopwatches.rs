//! With stopwatches: nothing is called impossible that a search over whole numbers finds, and each
//! run replays.

use super::model::{Atom, Model, Relation};
use super::queries::{Measure, Predicate, Query};
use super::whole_numbers::{GRAINS, Move, Sample};
use super::{STOPWATCH_CHECKERS, print, queries_of, random, replay, rounds};
use fastrand::Rng;
use std::collections::BTreeMap;
use std::time::Duration;
use tagen_runtime::internal::Comparison;
use tagen_runtime::{Answer, Error, ErrorKind, Options, Order, Zones};

/// How many states are expanded from the start, and for each `go`.
const SAMPLE: usize = 5000;
const SAMPLE_OF_GO: usize = 1000;
/// For each model and round.
const POINTS: u64 = 30;
/// A hunt without a run to find takes all of this.
const HUNTING_TIME: Duration = Duration::from_millis(20);

/// The same with locations in the place of clocks and `deadlock`.
fn untimed(p: &Predicate) -> Predicate {
    match p {
        Predicate::Test(Atom::Integer(..)) | Predicate::True | Predicate::At(..) => p.clone(),
        Predicate::Test(Atom::Clock(clock, ..)) => Predicate::At(clock % 2, 1),
        Predicate::Test(_) | Predicate::Deadlock => Predicate::At(1, 0),
        Predicate::Not(p) => untimed(p).negated(),
        Predicate::And(p, q) => Predicate::And(untimed(p).into(), untimed(q).into()),
        Predicate::Or(p, q) => Predicate::Or(untimed(p).into(), untimed(q).into()),
    }
}

fn answerable(query: Query) -> Option<Query> {
    Some(match query {
        Query::Explore => return None,
        Query::PotentiallyAlways(p) => Query::PotentiallyAlways(untimed(&p)),
        Query::Eventually(p) => Query::Eventually(untimed(&p)),
        Query::LeadsTo(p, q) => Query::LeadsTo(untimed(&p), untimed(&q)),
        Query::Recurs(list) => Query::Recurs(list.iter().map(untimed).collect()),
        other => other,
    })
}

/// Queries about single valuations near those of the sample, where zones are most often too large.
fn pointed(model: &Model, sample: &Sample, seed: u64) -> Vec<Query> {
    let mut rng = Rng::with_seed(seed);
    let mut queries = Vec::new();
    for _ in 0..POINTS * rounds() {
        let state = random::pick(&mut rng, &sample.states);
        let free = random::below(&mut rng, model.clocks);
        let is_at = |clock, units: i64| {
            let units = units.clamp(0, model.ceiling());
            Predicate::Test(Atom::Clock(clock, Relation::Equal, units))
        };
        let places = (0..model.processes.len()).map(|at| Predicate::At(at, state.locations[at]));
        let others = (0..model.clocks).filter(|&clock| clock != free);
        let tests = places.chain(others.map(|clock| is_at(clock, state.clocks[clock] / GRAINS)));
        let within = tests.fold(Predicate::True, |p, q| Predicate::And(p.into(), q.into()));
        let shifted = is_at(free, state.clocks[free] / GRAINS + rng.i64(-2..=2));
        queries.push(Query::Possibly(Predicate::And(
            within.clone().into(),
            shifted.into(),
        )));
        queries.push(Query::Bound {
            highest: rng.bool(),
            within,
            measure: Measure::Clock(free),
        });
    }
    queries
}

/// What the whole numbers have found for a query.
enum Evidence {
    /// Whether there is a witness or a counterexample.
    Run(bool),
    /// The greatest value, or for `inf` the greatest negated one.
    Peak(Option<f64>),
}

fn evidence(sample: &Sample, model: &Model, query: &Query, non_zeno: bool) -> Evidence {
    let any = |set: Vec<bool>| set.contains(&true);
    // A UPPAAL model has one initial state.
    Evidence::Run(match query {
        Query::Go {
            from,
            start,
            to,
            goal,
        } => {
            let sample = sample.of_zone(*from, start, SAMPLE_OF_GO);
            (sample.states.iter()).any(|state| state.locations == *to && sample.holds(goal, state))
        }
        Query::Possibly(p) => any(sample.set_of(p)),
        Query::Invariantly(p) => any(sample.set_of(&p.negated())),
        Query::PotentiallyAlways(p) => sample.keeping_to(p, non_zeno)[0],
        Query::Eventually(p) => sample.keeping_to(&p.negated(), non_zeno)[0],
        Query::LeadsTo(p, q) => {
            let avoiding = sample.keeping_to(&q.negated(), non_zeno);
            std::iter::zip(sample.set_of(p), avoiding).any(|both| both == (true, true))
        }
        Query::Recurs(list) => {
            let visits: Vec<_> = list.iter().map(|p| sample.set_of(p)).collect();
            let moves = &[Move::Action, Move::Delay][..1 + usize::from(non_zeno)];
            any(sample.recurring(sample.set_of(&Predicate::True), moves, &visits))
        }
        Query::Bound {
            highest,
            within,
            measure,
        } => {
            let inside = sample
                .states
                .iter()
                .filter(|state| sample.holds(within, state));
            let values = inside.map(|state| match *measure {
                Measure::Clock(x) => state.clocks[x] as f64 / (GRAINS * model.denominator) as f64,
                Measure::Variable(v) => state.variables[v] as f64,
            });
            let signed = values.map(|value| if *highest { value } else { -value });
            return Evidence::Peak(signed.reduce(f64::max));
        }
        Query::Explore => unreachable!("it is refused"),
    })
}

fn keeps(peak: f64, bound: &str) -> bool {
    if !bound.starts_with(['<', '>']) {
        return bound == "unbounded";
    }
    let constant = replay::real(&bound.trim_start_matches(['<', '>', '=']).into());
    let signed = if bound.starts_with('<') {
        constant
    } else {
        -constant
    };
    peak < signed || peak == signed && bound.contains('=')
}

struct Case<'a> {
    model: &'a Model,
    query: &'a Query,
    non_zeno: bool,
    evidence: Evidence,
}

impl Case<'_> {
    /// A word for what has come of the query, unless that is wrong.
    fn judge(&self, outcome: &Result<Answer, Error>) -> Result<&'static str, String> {
        let answer = match outcome {
            Ok(answer) => answer,
            Err(error) => {
                return match (error.kind(), &self.evidence) {
                    (ErrorKind::Query, _) if error.to_string().contains("the difference") => {
                        Ok("refused")
                    }
                    (ErrorKind::Unconfirmed, Evidence::Run(true)) => Ok("missed"),
                    (ErrorKind::Unconfirmed, _) => Ok("open"),
                    (ErrorKind::Limit, _) => Ok("out of time"),
                    _ => Err(error.to_string()),
                };
            }
        };
        let is_universal = matches!(
            self.query,
            Query::Invariantly(_) | Query::Eventually(_) | Query::LeadsTo(..)
        );
        let word = match self.evidence {
            Evidence::Run(_) if answer.holds() != is_universal => "replayed",
            Evidence::Run(true) => return Err(format!("{answer}, but there is a run")),
            Evidence::Run(false) => "proved",
            Evidence::Peak(Some(peak)) if !keeps(peak, &answer.bounds()[0]) => {
                return Err(format!("{answer}, but a run comes to {}", peak.abs()));
            }
            Evidence::Peak(_) if answer.confirmed() == [false] => "approximate",
            Evidence::Peak(_) if answer.bounds()[0].starts_with(['<', '>']) => "replayed",
            Evidence::Peak(_) => "proved",
        };
        if answer
            .warning()
            .is_some_and(|text| text.contains("time limit"))
        {
            return Ok("out of time");
        }
        if word == "replayed" {
            replay::check(self.model, self.query, self.non_zeno, answer)?;
        }
        Ok(word)
    }
}

/// How often each kind of query has come to each word.
#[derive(Debug, Default)]
struct Tally(BTreeMap<(&'static str, &'static str), usize>);

impl Tally {
    fn count(&self, word: &str) -> usize {
        let matching = self.0.iter().filter(|((_, own), _)| *own == word);
        matching.map(|(_, count)| count).sum()
    }
}

#[test]
fn no_run_is_called_impossible_and_every_run_replays() {
    let mut exploring = Tally::default();
    let mut others = Tally::default();
    let mut hunting = Tally::default();
    let mut kernels = Comparison::default();
    let mut asked = 0;
    for (&(seed, build), non_zeno) in
        (STOPWATCH_CHECKERS.iter()).flat_map(|one| [(one, false), (one, true)])
    {
        let model = &random::with_stopwatches(seed);
        let sample = Sample::of_initial(model, SAMPLE);
        let options = |order| {
            Options::default()
                .search(order)
                .trace(true)
                .non_zeno(non_zeno)
        };
        let mut by_breadth = build(options(Order::BreadthFirst));
        let mut compact = build(options(Order::DepthFirst).zones(Zones::COMPACT));
        let mut formulas = build(options(Order::Random(seed)).zones(Zones::FORMULA));
        let mut automatic = build(options(Order::Auto).timeout(HUNTING_TIME).threads(2));
        let mut walking = build(options(Order::Hunt(seed)).timeout(HUNTING_TIME).threads(1));
        let queries = queries_of(model, seed).into_iter().filter_map(answerable);
        let queries = queries.chain(pointed(model, &sample, seed));
        for (at, query) in queries
            .filter(|query| !non_zeno || query.is_about_runs())
            .enumerate()
        {
            let text = query.text(model);
            let case = Case {
                model,
                query: &query,
                non_zeno,
                evidence: evidence(&sample, model, &query, non_zeno),
            };
            let note = |tally: &mut Tally, outcome| {
                let word = case.judge(&outcome).unwrap_or_else(|complaint| {
                    panic!(
                        "{text}, non_zeno({non_zeno}): {complaint}\non w{seed}:\n{}",
                        print::model(model)
                    )
                });
                *tally.0.entry((query.kind(), word)).or_default() += 1;
                word
            };
            asked += 1;
            let mut word = "";
            kernels.observe(|| word = note(&mut exploring, by_breadth(&text)));
            match at % 12 {
                0 => _ = note(&mut others, formulas(&text)),
                1..=4 => _ = note(&mut others, compact(&text)),
                _ => {}
            }
            if word != "proved" && word != "refused" && !query.is_about_runs() {
                note(&mut others, automatic(&text));
            }
            if word == "replayed" && query.is_about_reaching() {
                note(&mut hunting, walking(&text));
            }
        }
    }
    println!("{asked} queries\n{exploring:?}\n{others:?}\n{hunting:?}\n{kernels:?}");
    for kind in [
        "go", "E<>", "A[]", "E[]", "A<>", "-->", "E[]<>", "sup", "inf",
    ] {
        for word in ["proved", "replayed"] {
            assert!(
                exploring.0.contains_key(&(kind, word)),
                "no {kind} is {word}"
            );
        }
    }
    for spurious in [
        ("E<>", "open"),
        ("sup", "approximate"),
        ("inf", "approximate"),
    ] {
        assert!(exploring.0.contains_key(&spurious), "{spurious:?}");
    }
    assert!(exploring.count("missed") * 10 < exploring.count("replayed"));
    assert!(hunting.count("replayed") > 100);
    assert!(kernels.agreed > kernels.declined && kernels.proved_live > 0);
}
