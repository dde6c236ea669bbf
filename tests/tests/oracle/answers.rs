//! The answer to each query, read off region graphs.

use super::graph::{Arc, Graph, Nodes};
use super::model::{MOST_CLOCKS, Model};
use super::print::fraction;
use super::queries::{Measure, Predicate, Query};
use super::regions::{GRAINS, Move, Regions, every_valuation};
use super::semantics::{Locations, Semantics, State};
use std::collections::{HashMap, HashSet};

pub struct Oracle<'a> {
    semantics: Semantics<'a>,
    /// From the initial states, with the metronome.
    runs: Regions,
    components: Vec<usize>,
    /// For each region of `runs` and each clock, whether runs get there with the clock as large as
    /// they like.
    unbounded: Nodes,
    /// From the initial states, with a ceiling that rises as `sup` and `inf` need.
    tall: Regions,
    /// From every valuation at these locations.
    from: HashMap<Locations, Regions>,
}

impl<'a> Oracle<'a> {
    pub fn new(model: &'a Model) -> Self {
        let semantics = Semantics {
            model,
            grains: GRAINS,
        };
        let [runs, tall] = [true, false].map(|metronome| {
            Regions::explore(model, &semantics.initial(), model.ceiling(), metronome)
        });
        let components = runs.graph.components(|_| true);
        let unbounded = unbounded(&runs);
        Self {
            semantics,
            runs,
            components,
            unbounded,
            tall,
            from: HashMap::new(),
        }
    }

    /// The answer as tagen displays it.
    pub fn answer(&mut self, query: &Query, non_zeno: bool) -> String {
        let holds = match query {
            Query::Explore => {
                return self
                    .runs
                    .states
                    .iter()
                    .map(State::discrete)
                    .collect::<HashSet<_>>()
                    .len()
                    .to_string();
            }
            Query::Bound {
                highest,
                within,
                measure,
            } => return self.bound(*highest, within, *measure),
            Query::Go {
                from,
                start,
                to,
                goal,
            } => self.go(*from, start, *to, goal),
            Query::Possibly(p) => self.holding(&self.runs, p).contains(&true),
            Query::Invariantly(p) => !self.holding(&self.runs, p).contains(&false),
            Query::PotentiallyAlways(p) => {
                self.staying(p, non_zeno)[..self.runs.starts].contains(&true)
            }
            Query::Eventually(p) => {
                !self.staying(&p.negated(), non_zeno)[..self.runs.starts].contains(&true)
            }
            Query::LeadsTo(p, q) => !meet(
                &self.holding(&self.runs, p),
                &self.staying(&q.negated(), non_zeno),
            ),
            Query::Recurs(list) => self.recurs(list, non_zeno),
        };
        if holds { "True" } else { "False" }.into()
    }

    fn holding(&self, regions: &Regions, p: &Predicate) -> Nodes {
        regions.graph.nodes(|node| {
            p.holds(
                &self.semantics,
                &regions.states[node],
                regions.deadlocked[node],
            )
        })
    }

    fn go(&mut self, from: Locations, start: &Predicate, to: Locations, goal: &Predicate) -> bool {
        let semantics @ Semantics { model, .. } = self.semantics;
        let Regions {
            states,
            starts,
            graph,
            deadlocked,
            ..
        } = self.from.entry(from).or_insert_with(|| {
            let placed = every_valuation(model).into_iter().map(|state| State {
                locations: from,
                ..state
            });
            let starts: Vec<_> = placed.filter(|state| semantics.admits(state)).collect();
            Regions::explore(model, &starts, model.ceiling(), false)
        });
        let holds =
            |p: &Predicate, node: usize| p.holds(&semantics, &states[node], deadlocked[node]);
        let reached =
            graph.reachable_from(graph.nodes(|node| node < *starts && holds(start, node)));
        (0..states.len())
            .any(|node| reached[node] && states[node].locations == to && holds(goal, node))
    }

    /// Where a maximal run starts that never leaves `p`. An endless path acts for ever or, thanks
    /// to the metronome, waits for ever; a region without a move is a deadlock that allows no more
    /// delay.
    fn staying(&self, p: &Predicate, non_zeno: bool) -> Nodes {
        let graph = &self.runs.graph;
        let inside = self.holding(&self.runs, p);
        let within = |arc: &Arc<Move>| inside[arc.from] && inside[arc.to];
        let cycling = graph.cycling(&graph.components(within), |arc| {
            within(arc) && (arc.label.ticks || !non_zeno)
        });
        let stuck = |node: usize| !non_zeno && inside[node] && graph.leaving(node).is_empty();
        graph.leading_to(graph.nodes(|node| cycling[node] || stuck(node)), within)
    }

    fn recurs(&self, list: &[Predicate], non_zeno: bool) -> bool {
        let graph = &self.runs.graph;
        let acting = graph.cycling(&self.components, |arc| arc.label.is_action);
        let lasting = graph.cycling(&self.components, |arc| arc.label.ticks || !non_zeno);
        let mut fitting = graph.nodes(|node| acting[node] && lasting[node]);
        for p in list {
            let holding = self.holding(&self.runs, p);
            let passing = graph.cycling(&self.components, |arc| holding[arc.from]);
            fitting = graph.nodes(|node| fitting[node] && passing[node]);
        }
        fitting.contains(&true)
    }

    fn bound(&mut self, highest: bool, within: &Predicate, measure: Measure) -> String {
        let model = self.semantics.model;
        let sign = if highest { "<" } else { ">" };
        if let (Measure::Clock(clock), true) = (measure, highest) {
            let unbounded = self
                .runs
                .graph
                .nodes(|node| self.unbounded[node * MOST_CLOCKS + clock]);
            if meet(&self.holding(&self.runs, within), &unbounded) {
                return "unbounded".into();
            }
        }
        loop {
            let states = self
                .tall
                .states
                .iter()
                .zip(self.holding(&self.tall, within));
            let values = states
                .filter(|&(_, holds)| holds)
                .map(|(state, _)| match measure {
                    Measure::Clock(clock) => state.clocks[clock],
                    Measure::Variable(variable) => state.variables[variable],
                });
            let Some(value) = (if highest { values.max() } else { values.min() }) else {
                return "empty".into();
            };
            if let Measure::Variable(_) = measure {
                return format!("{sign}={value}");
            } else if value > self.tall.ceiling * GRAINS {
                self.tall = Regions::explore(
                    model,
                    &self.semantics.initial(),
                    self.tall.ceiling + 2,
                    false,
                );
            } else if value % GRAINS == 0 {
                return format!("{sign}={}", fraction(model, value / GRAINS));
            } else {
                return format!(
                    "{sign}{}",
                    fraction(model, value / GRAINS + i64::from(highest))
                );
            }
        }
    }
}

fn meet(a: &Nodes, b: &Nodes) -> bool {
    a.iter().zip(b).any(|(&a, &b)| a && b)
}

/// Follows values from clock to clock along the moves. A value has no bound exactly if it has been
/// round a cycle that adds to it, by a unit of time or by an offset.
fn unbounded(runs: &Regions) -> Nodes {
    let mut arcs = Vec::new();
    for Arc { from, to, label } in &runs.graph.arcs {
        for (clock, origin) in label.origins.iter().enumerate() {
            arcs.extend(origin.map(|(origin, added)| Arc {
                from: from * MOST_CLOCKS + usize::from(origin),
                to: to * MOST_CLOCKS + clock,
                label: added || label.ticks,
            }));
        }
    }
    let flow = Graph::new(runs.states.len() * MOST_CLOCKS, arcs);
    flow.reachable_from(flow.cycling(&flow.components(|_| true), |arc| arc.label))
}
