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
    /// From every valuation at these locations, with the metronome or without.
    from: HashMap<(Locations, bool), Regions>,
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
            Query::Go { .. } | Query::Possibly(_) => self.fewest_steps(query).is_some(),
            Query::Invariantly(_) => self.fewest_steps(query).is_none(),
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

    /// For `go`, `E<>` and `A[]`: a graph, where in it the run is to start, and where to end.
    fn course(&mut self, query: &Query, metronome: bool) -> (&Regions, Nodes, Nodes) {
        let semantics @ Semantics { model, .. } = self.semantics;
        let (from, start, to, goal) = match query {
            Query::Go {
                from,
                start,
                to,
                goal,
            } => (*from, start, *to, goal),
            Query::Possibly(p) => return self.course_from_the_start(p),
            Query::Invariantly(p) => return self.course_from_the_start(&p.negated()),
            _ => unreachable!("it asks for no finite run"),
        };
        self.from.entry((from, metronome)).or_insert_with(|| {
            let placed = every_valuation(model).into_iter().map(|state| State {
                locations: from,
                ..state
            });
            let starts: Vec<_> = placed.filter(|state| semantics.admits(state)).collect();
            Regions::explore(model, &starts, model.ceiling(), metronome)
        });
        let regions = &self.from[&(from, metronome)];
        let [in_start, in_goal] = [start, goal].map(|p| self.holding(regions, p));
        let graph = &regions.graph;
        let starts = graph.nodes(|node| node < regions.starts && in_start[node]);
        let goals = graph.nodes(|node| regions.states[node].locations == to && in_goal[node]);
        (regions, starts, goals)
    }

    fn course_from_the_start(&self, goal: &Predicate) -> (&Regions, Nodes, Nodes) {
        let runs = &self.runs;
        let starts = runs.graph.nodes(|node| node < runs.starts);
        (runs, starts, self.holding(runs, goal))
    }

    /// Of a run for `go`, `E<>` or `A[]`, if there is one.
    pub fn fewest_steps(&mut self, query: &Query) -> Option<usize> {
        let (regions, starts, goals) = self.course(query, false);
        let steps = regions.graph.distances(&starts, |step| step.is_action);
        let at_goals = steps.into_iter().zip(goals).filter(|&(_, is_goal)| is_goal);
        at_goals.filter_map(|(steps, _)| steps).min()
    }

    /// The same for its time, as tagen displays it.
    pub fn least_time(&mut self, query: &Query) -> Option<String> {
        let model = self.semantics.model;
        let (regions, starts, goals) = self.course(query, true);
        let ticks = regions.graph.distances(&starts, |step| step.ticks);
        let at_goals = (0..goals.len()).filter(|&node| goals[node]);
        let time = |node: usize| Some((ticks[node]?, !regions.is_on_the_beat[node]));
        let (whole, is_later) = at_goals.filter_map(time).min()?;
        let relation = if is_later { ">" } else { ">=" };
        Some(format!("{relation}{}", fraction(model, whole as i64)))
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
