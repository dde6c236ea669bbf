//! The region graph of Alur and Dill. A region is held as one concrete valuation in it.

use super::graph::{Arc, Graph};
use super::model::{MOST_CLOCKS, Model};
use super::semantics::{Origins, Semantics, State, UNCHANGED};
use std::collections::{HashMap, HashSet};

/// Room for the clocks and the metronome to have distinct even fractions, with an odd one after
/// each.
pub const GRAINS: i64 = 2 * (MOST_CLOCKS as i64 + 2);

/// A delay into the next region, for clocks whose fractions are at least two grains from each other
/// and from a whole unit, or equal. There is no next region once all clocks are past the ceiling.
pub fn next_delay(clocks: impl Iterator<Item = i64>, grains: i64, ceiling: i64) -> Option<i64> {
    let fractions = clocks
        .filter(|&clock| clock <= ceiling * grains)
        .map(|clock| clock % grains);
    fractions
        .map(|fraction| if fraction == 0 { 1 } else { grains - fraction })
        .min()
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Region {
    state: State,
    /// The fraction of the total time. Time diverges exactly on the runs where it wraps infinitely
    /// often.
    metronome: Option<i64>,
}

#[derive(Clone, Copy)]
pub struct Move {
    pub is_action: bool,
    /// The metronome wraps.
    pub ticks: bool,
    pub origins: Origins,
}

pub struct Regions {
    /// The starts come first.
    pub states: Vec<State>,
    pub starts: usize,
    pub graph: Graph<Move>,
    pub deadlocked: Vec<bool>,
    /// Whether the metronome shows a whole unit.
    pub is_on_the_beat: Vec<bool>,
    /// Clock values up to this many units are exact.
    pub ceiling: i64,
}

struct Space<'a> {
    semantics: Semantics<'a>,
    ceiling: i64,
}

impl<'a> Space<'a> {
    fn new(model: &'a Model, ceiling: i64) -> Self {
        Self {
            semantics: Semantics {
                model,
                grains: GRAINS,
            },
            ceiling,
        }
    }

    /// One of finitely many valuations that no test, now or later, tells from this one.
    fn normal(&self, mut region: Region) -> Region {
        let model = self.semantics.model;
        let clocks = &mut region.state.clocks[..model.clocks];
        let top = self.ceiling * GRAINS;
        if let Some(spread) = model.spread {
            // A wide gap may narrow by whole units, if all clocks beyond it move together.
            let mut order = [0, 1, 2];
            let order = &mut order[..model.clocks];
            order.sort_by_key(|&clock| clocks[clock]);
            let mut floor = top;
            for (rank, &clock) in order.iter().enumerate() {
                let excess = (clocks[clock] - floor - 1).max(0) / GRAINS * GRAINS;
                for &beyond in &order[rank..] {
                    clocks[beyond] -= excess;
                }
                floor = top.max(clocks[clock] + spread * GRAINS);
            }
        } else {
            for clock in clocks.iter_mut().filter(|clock| **clock > top) {
                *clock = top + GRAINS;
            }
        }
        let taken = clocks
            .iter()
            .chain(&region.metronome)
            .fold(1u32, |set, value| set | 1 << (value % GRAINS));
        for value in clocks.iter_mut().chain(&mut region.metronome) {
            let fraction = *value % GRAINS;
            let rank = (taken & ((1 << fraction) - 1)).count_ones();
            *value += 2 * i64::from(rank) - fraction;
        }
        region
    }

    fn next_delay(&self, region: &Region) -> i64 {
        let clocks = region.state.clocks[..self.semantics.model.clocks]
            .iter()
            .copied();
        next_delay(clocks.chain(region.metronome), GRAINS, self.ceiling).unwrap_or(GRAINS)
    }

    fn successors(&self, region: &Region) -> Vec<(Region, Move)> {
        let mut successors = Vec::new();
        for action in self.semantics.actions(&region.state) {
            let step = Move {
                is_action: true,
                ticks: false,
                origins: action.origins,
            };
            successors.push((
                self.normal(Region {
                    state: action.target,
                    ..*region
                }),
                step,
            ));
        }
        let amount = self.next_delay(region);
        if let Some(state) = self.semantics.delay(&region.state, amount) {
            let metronome = region
                .metronome
                .map(|fraction| (fraction + amount) % GRAINS);
            let step = Move {
                is_action: false,
                ticks: metronome == Some(0),
                origins: UNCHANGED,
            };
            successors.push((self.normal(Region { state, metronome }), step));
        }
        successors
    }
}

/// A state in every region, whatever the invariants say. Delays and resets lead to every valuation.
pub fn every_valuation(model: &Model) -> Vec<State> {
    let space = Space::new(model, model.ceiling());
    let zero = Region {
        state: State::default(),
        metronome: None,
    };
    let mut seen = HashSet::from([zero]);
    let mut waiting = vec![zero];
    let mut states = Vec::new();
    while let Some(region) = waiting.pop() {
        states.push(region.state);
        let amount = space.next_delay(&region);
        let mut later = region;
        let mut next = Vec::new();
        for clock in 0..model.clocks {
            let mut reset = region;
            reset.state.clocks[clock] = 0;
            next.push(reset);
            later.state.clocks[clock] += amount;
        }
        next.push(later);
        waiting.extend(
            next.into_iter()
                .map(|next| space.normal(next))
                .filter(|&next| seen.insert(next)),
        );
    }
    states
}

impl Regions {
    /// All that these starts lead to, each of which is in a region of its own. Without the
    /// metronome the graph is several times smaller, and no move ticks.
    pub fn explore(model: &Model, starts: &[State], ceiling: i64, metronome: bool) -> Self {
        let space = Space::new(model, ceiling);
        let mut regions: Vec<_> = starts
            .iter()
            .map(|&state| Region {
                state,
                metronome: metronome.then_some(0),
            })
            .collect();
        let mut numbers: HashMap<_, _> = regions.iter().copied().zip(0..).collect();
        let mut arcs = Vec::new();
        let mut from = 0;
        while from < regions.len() {
            for (region, label) in space.successors(&regions[from]) {
                let to = *numbers.entry(region).or_insert_with(|| {
                    regions.push(region);
                    regions.len() - 1
                });
                arcs.push(Arc { from, to, label });
            }
            from += 1;
        }
        let graph = Graph::new(regions.len(), arcs);
        let acts = graph.nodes(|node| graph.leaving(node).iter().any(|arc| arc.label.is_action));
        let deadlocked = graph
            .leading_to(acts, |arc| !arc.label.is_action)
            .iter()
            .map(|live| !live)
            .collect();
        let states = regions.iter().map(|region| region.state).collect();
        Self {
            states,
            starts: starts.len(),
            graph,
            deadlocked,
            is_on_the_beat: regions.iter().map(|one| one.metronome == Some(0)).collect(),
            ceiling,
        }
    }
}
