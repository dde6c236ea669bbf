//! Random queries, and their text.

use super::model::{Atom, Model, Relation};
use super::print;
use super::random::{below, chance, difference, integer_test, pick};
use super::semantics::{Locations, Semantics, State};
use fastrand::Rng;

const ROUNDS: usize = 12;

#[derive(Clone)]
pub enum Predicate {
    True,
    Deadlock,
    At(usize, usize),
    Test(Atom),
    Not(Box<Self>),
    And(Box<Self>, Box<Self>),
    Or(Box<Self>, Box<Self>),
}

impl Predicate {
    pub fn holds(&self, semantics: &Semantics, state: &State, deadlocked: bool) -> bool {
        let holds = |part: &Self| part.holds(semantics, state, deadlocked);
        match self {
            Self::True => true,
            Self::Deadlock => deadlocked,
            Self::At(process, location) => state.locations[*process] == *location,
            Self::Test(atom) => semantics.satisfies(state, atom),
            Self::Not(p) => !holds(p),
            Self::And(p, q) => holds(p) && holds(q),
            Self::Or(p, q) => holds(p) || holds(q),
        }
    }

    pub fn negated(&self) -> Self {
        Self::Not(self.clone().into())
    }

    fn text(&self, model: &Model) -> String {
        match self {
            Self::True => "true".into(),
            Self::Deadlock => "deadlock".into(),
            Self::At(p, at) => format!("{}.{}", print::process(*p), print::location(*p, *at)),
            Self::Test(atom) => print::atom(model, atom),
            Self::Not(p) => format!("!({})", p.text(model)),
            Self::And(p, q) => format!("({} && {})", p.text(model), q.text(model)),
            Self::Or(p, q) => format!("({} || {})", p.text(model), q.text(model)),
        }
    }
}

#[derive(Clone, Copy)]
pub enum Measure {
    Clock(usize),
    Variable(usize),
}

pub enum Query {
    Explore,
    Go {
        from: Locations,
        start: Predicate,
        to: Locations,
        goal: Predicate,
    },
    Possibly(Predicate),
    Invariantly(Predicate),
    PotentiallyAlways(Predicate),
    Eventually(Predicate),
    LeadsTo(Predicate, Predicate),
    Recurs(Vec<Predicate>),
    Bound {
        highest: bool,
        within: Predicate,
        measure: Measure,
    },
}

impl Query {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Explore => "explore",
            Self::Go { .. } => "go",
            Self::Possibly(_) => "E<>",
            Self::Invariantly(_) => "A[]",
            Self::PotentiallyAlways(_) => "E[]",
            Self::Eventually(_) => "A<>",
            Self::LeadsTo(..) => "-->",
            Self::Recurs(list) if list.len() > 1 => "E[]<> p, q",
            Self::Recurs(_) => "E[]<>",
            Self::Bound { highest: true, .. } => "sup",
            Self::Bound { highest: false, .. } => "inf",
        }
    }

    /// Whether it speaks of whole runs, so that it matters which of them count.
    pub fn is_about_runs(&self) -> bool {
        matches!(
            self,
            Self::PotentiallyAlways(_) | Self::Eventually(_) | Self::LeadsTo(..) | Self::Recurs(_)
        )
    }

    /// Whether one finite run can decide it.
    pub fn is_about_reaching(&self) -> bool {
        matches!(
            self,
            Self::Go { .. } | Self::Possibly(_) | Self::Invariantly(_)
        )
    }

    pub fn text(&self, model: &Model) -> String {
        let kind = self.kind();
        let zone = |locations: &Locations, p: &Predicate| {
            let names = (0..model.processes.len())
                .map(|process| print::location(process, locations[process]));
            format!("{}.nil/{}", print::join(names, "."), p.text(model))
        };
        match self {
            Self::Explore => kind.into(),
            Self::Go {
                from,
                start,
                to,
                goal,
            } => format!("go({}, {})", zone(from, start), zone(to, goal)),
            Self::Possibly(p)
            | Self::Invariantly(p)
            | Self::PotentiallyAlways(p)
            | Self::Eventually(p) => {
                format!("{kind} {}", p.text(model))
            }
            Self::Recurs(list) => format!(
                "E[]<> {}",
                print::join(list.iter().map(|p| p.text(model)), ", ")
            ),
            Self::LeadsTo(p, q) => format!("{} --> {}", p.text(model), q.text(model)),
            Self::Bound {
                within, measure, ..
            } => {
                let name = match *measure {
                    Measure::Clock(clock) => print::CLOCKS[clock],
                    Measure::Variable(variable) => print::VARIABLES[variable],
                };
                format!("{kind}{{{}}}: {name}", within.text(model))
            }
        }
    }
}

/// The kinds come mixed, so that each meets what the others have left in a checker.
pub fn random(model: &Model, seed: u64) -> Vec<Query> {
    let mut draw = Draw {
        rng: Rng::with_seed(!seed),
        model,
    };
    let origins = [draw.locations(), draw.locations()];
    let mut queries = vec![
        Query::Explore,
        Query::Possibly(Predicate::Deadlock),
        Query::Recurs(vec![Predicate::True]),
    ];
    for _ in 0..ROUNDS {
        for from in origins {
            let start = draw.constraint();
            let goal = draw.constraint();
            queries.push(Query::Go {
                from,
                start,
                to: draw.locations(),
                goal,
            });
        }
        queries.extend([
            Query::Possibly(draw.rare()),
            Query::Possibly(draw.rare()),
            Query::Invariantly(draw.rare().negated()),
            Query::PotentiallyAlways(draw.predicate(2)),
            Query::PotentiallyAlways(draw.rare().negated()),
            Query::Eventually(draw.predicate(2)),
            Query::LeadsTo(draw.predicate(1), draw.predicate(2)),
            Query::LeadsTo(draw.rare(), draw.predicate(1)),
            Query::Recurs(vec![draw.predicate(2)]),
            Query::Recurs(vec![draw.rare()]),
            Query::Recurs(vec![draw.place(), draw.predicate(1), draw.predicate(0)]),
        ]);
        queries.push(draw.keeping_to_a_union());
        for highest in [true, false] {
            let within = if chance(&mut draw.rng, 50) {
                draw.rare()
            } else {
                draw.predicate(1)
            };
            queries.push(Query::Bound {
                highest,
                within,
                measure: draw.measure(),
            });
        }
    }
    for last in 1..queries.len() {
        queries.swap(last, below(&mut draw.rng, last + 1));
    }
    queries
}

struct Draw<'a> {
    rng: Rng,
    model: &'a Model,
}

impl Draw<'_> {
    fn locations(&mut self) -> Locations {
        let mut locations = Locations::default();
        for (at, process) in locations.iter_mut().zip(&self.model.processes) {
            *at = below(&mut self.rng, process.locations.len());
        }
        locations
    }

    fn measure(&mut self) -> Measure {
        if self.model.variables > 0 && chance(&mut self.rng, 20) {
            Measure::Variable(below(&mut self.rng, self.model.variables))
        } else {
            Measure::Clock(below(&mut self.rng, self.model.clocks))
        }
    }

    fn place(&mut self) -> Predicate {
        let process = below(&mut self.rng, self.model.processes.len());
        Predicate::At(process, self.locations()[process])
    }

    fn clock_test(&mut self) -> Predicate {
        let rng = &mut self.rng;
        let model = self.model;
        let clock = below(rng, model.clocks);
        let relation = pick(rng, &Relation::ALL);
        Predicate::Test(if model.spread.is_some() && chance(rng, 25) {
            difference(rng, model, relation, 1)
        } else if model.variables > 0 && chance(rng, 8) {
            Atom::Varying(clock, relation, below(rng, model.variables))
        } else {
            Atom::Clock(clock, relation, rng.i64(0..=model.ceiling()))
        })
    }

    /// A side of `go`.
    fn constraint(&mut self) -> Predicate {
        match self.rng.u32(..10) {
            0 => Predicate::True,
            1..=3 => self.clock_test(),
            4 => Predicate::Or(self.clock_test().into(), self.clock_test().into()),
            _ => Predicate::And(self.clock_test().into(), self.constraint().into()),
        }
    }

    fn predicate(&mut self, depth: u32) -> Predicate {
        match self.rng.u32(..if depth == 0 { 10 } else { 24 }) {
            0 => Predicate::Deadlock,
            1 | 2 if self.model.variables > 0 => {
                Predicate::Test(integer_test(&mut self.rng, self.model))
            }
            1..=5 => self.place(),
            6..=9 => self.clock_test(),
            10..=13 => self.predicate(depth - 1).negated(),
            14..=18 => Predicate::And(
                self.predicate(depth - 1).into(),
                self.predicate(depth - 1).into(),
            ),
            _ => Predicate::Or(
                self.predicate(depth - 1).into(),
                self.predicate(depth - 1).into(),
            ),
        }
    }

    /// A query in which runs must keep to a condition that is seldom convex.
    fn keeping_to_a_union(&mut self) -> Query {
        let band = Predicate::And(self.clock_test().into(), self.clock_test().into());
        let mut union = Predicate::Or(self.clock_test().into(), band.into());
        let live = Predicate::Deadlock.negated();
        union = match self.rng.u32(..6) {
            0 => Predicate::Or(union.into(), self.clock_test().into()),
            1 => Predicate::Or(union.into(), Predicate::Deadlock.into()),
            2 => Predicate::And(union.into(), live.into()),
            3 => live,
            _ => union,
        };
        if chance(&mut self.rng, 40) {
            Query::PotentiallyAlways(union)
        } else {
            Query::LeadsTo(self.predicate(1), union.negated())
        }
    }

    /// A predicate of few states, since nearly any other is reachable and tells little.
    fn rare(&mut self) -> Predicate {
        let rest = Predicate::And(self.predicate(0).into(), self.predicate(1).into());
        Predicate::And(self.place().into(), rest.into())
    }
}
