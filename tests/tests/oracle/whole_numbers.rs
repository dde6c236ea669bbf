//! Some of a model's real states, found with delays of one unit. It needs no regions, and so serves
//! for stopwatches: what it finds is possible, and what it does not find may be too.

use super::model::{MOST_CLOCKS, Model};
use super::queries::Predicate;
use super::semantics::{Locations, Semantics, State};
use std::collections::HashMap;

/// A unit has two, so that a deadlock is not missed between two strict bounds.
pub const GRAINS: i64 = 2;

#[derive(Clone, Copy, PartialEq)]
pub enum Move {
    Action,
    Delay,
}

pub struct Sample<'a> {
    semantics: Semantics<'a>,
    pub states: Vec<State>,
    /// For each state, those of the sample that lead to it.
    sources: Vec<Vec<(usize, Move)>>,
}

/// For each state of a sample, whether it belongs.
pub type Set = Vec<bool>;

impl<'a> Sample<'a> {
    pub fn of_initial(model: &'a Model, most: usize) -> Self {
        let semantics = Semantics {
            model,
            grains: GRAINS,
        };
        Self::grown(semantics, semantics.initial(), most)
    }

    /// From the first zone of a `go`.
    pub fn of_zone(&self, locations: Locations, zone: &Predicate, most: usize) -> Self {
        let model = self.semantics.model;
        let values = model.ceiling() + 2;
        let valuation = |mut number: i64| {
            let mut clocks = [0; MOST_CLOCKS];
            for clock in &mut clocks[..model.clocks] {
                *clock = number % values * GRAINS;
                number /= values;
            }
            State {
                locations,
                clocks,
                ..State::default()
            }
        };
        let all = (0..values.pow(model.clocks as u32)).map(valuation);
        let roots = all.filter(|state| self.semantics.admits(state) && self.holds(zone, state));
        Self::grown(self.semantics, roots.collect(), most)
    }

    fn grown(semantics: Semantics<'a>, mut states: Vec<State>, most: usize) -> Self {
        let highest = 3 * semantics.model.ceiling() * GRAINS;
        let mut numbers: HashMap<_, _> = states.iter().copied().zip(0..).collect();
        let mut sources = vec![Vec::new(); states.len()];
        let mut at = 0;
        while at < states.len().min(most) {
            let actions = semantics.actions(&states[at]).into_iter();
            let actions = actions.map(|action| (action.target, Move::Action));
            let delay = semantics.delay(&states[at], GRAINS);
            for (next, kind) in actions.chain(delay.map(|later| (later, Move::Delay))) {
                if next.clocks.iter().all(|&clock| clock <= highest) {
                    let number = *numbers.entry(next).or_insert_with(|| {
                        states.push(next);
                        sources.push(Vec::new());
                        states.len() - 1
                    });
                    sources[number].push((at, kind));
                }
            }
            at += 1;
        }
        Self {
            semantics,
            states,
            sources,
        }
    }

    /// A delay that takes each clock that runs past all constants.
    fn long_delay(&self) -> i64 {
        (self.semantics.model.ceiling() + 1) * GRAINS
    }

    /// It is right only if no difference is tested, where a longer delay might help.
    fn is_deadlocked(&self, state: &State) -> bool {
        let mut later =
            (0..=self.long_delay()).filter_map(|delay| self.semantics.delay(state, delay));
        later.all(|later| self.semantics.actions(&later).is_empty())
    }

    pub fn holds(&self, p: &Predicate, state: &State) -> bool {
        match [false, true].map(|deadlocked| p.holds(&self.semantics, state, deadlocked)) {
            [live, stuck] if live != stuck && self.is_deadlocked(state) => stuck,
            [live, _] => live,
        }
    }

    pub fn set_of(&self, p: &Predicate) -> Set {
        (self.states.iter())
            .map(|state| self.holds(p, state))
            .collect()
    }

    /// The states from which a path through `within` leads to one of `goals`.
    fn leading_to(&self, mut goals: Vec<usize>, within: &Set) -> Set {
        let mut set = vec![false; self.states.len()];
        while let Some(at) = goals.pop() {
            if within[at] && !std::mem::replace(&mut set[at], true) {
                goals.extend(self.sources[at].iter().map(|source| source.0));
            }
        }
        set
    }

    /// The states from which a run stays `within` for ever, takes each of `moves` again and again,
    /// and passes through each of `visits` again and again.
    pub fn recurring(&self, mut within: Set, moves: &[Move], visits: &[Set]) -> Set {
        loop {
            let before = within.clone();
            for &wanted in moves {
                let inside = (0..within.len()).filter(|&at| within[at]);
                let edges = inside.flat_map(|at| &self.sources[at]);
                let goals = edges.filter(|edge| edge.1 == wanted).map(|edge| edge.0);
                within = self.leading_to(goals.collect(), &within);
            }
            for visit in visits {
                let goals = (0..within.len()).filter(|&at| visit[at]);
                within = self.leading_to(goals.collect(), &within);
            }
            if within == before {
                return within;
            }
        }
    }

    /// The states from which a maximal run keeps to `p`, which has no clocks.
    pub fn keeping_to(&self, p: &Predicate, non_zeno: bool) -> Set {
        let within = self.set_of(p);
        let lasting = if non_zeno { Move::Delay } else { Move::Action };
        let cycling = self.recurring(within.clone(), &[lasting], &[]);
        let is_end = |&at: &usize| {
            let state = &self.states[at];
            cycling[at]
                || self.semantics.delay(state, 8 * self.long_delay()).is_some()
                || !non_zeno && self.is_deadlocked(state)
        };
        let inside = (0..within.len()).filter(|&at| within[at]);
        self.leading_to(inside.filter(is_end).collect(), &within)
    }
}
