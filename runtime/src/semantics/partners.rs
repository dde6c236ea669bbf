//! The combinations of partners that can take a move, one at a time.
//!
//! A broadcast to `n` receivers can have 2ⁿ outcomes, so they are enumerated depth first and never
//! held together. Guards prune the product as it grows.

use super::misstep::{Culprit, Misstep};
use super::partial::Partial;
use super::valuations::Valuations;
use crate::limits::{Limit, Limits};
use crate::model::{Edge, Group, Moves, Recorder, System};
use std::collections::HashMap;
use tagen_zones::Constraint;

/// How many outcomes of one synchronisation are tried from one state before giving up.
const MOST_OUTCOMES: usize = 1 << 20;

/// An edge, with what its clock guard asks.
struct Offer {
    edge: Edge,
    guard: Vec<Constraint>,
    /// What went wrong first in its guards or in the index of its channel.
    misstep: Option<Misstep>,
}

impl Offer {
    /// `None` if its clock guard fails whatever the clocks.
    fn of(edge: Edge, system: &System, factor: i128, state: &[u64], moves: &Moves) -> Option<Self> {
        let mut recorder = Recorder::new(factor);
        let mut fault = moves.fault(edge);
        if edge.is_timed() {
            match system.code.guard(edge, state, &mut recorder) {
                Ok(true) => {}
                Ok(false) => return None,
                Err(in_clock_guard) => fault = fault.or(Some(in_clock_guard)),
            }
        }
        debug_assert!(recorder.updates.is_empty(), "a guard sets no clock");
        let culprit = Culprit::Transition(edge.transition());
        Some(Self {
            edge,
            guard: recorder.conditions,
            misstep: fault.map(|fault| Misstep { fault, culprit }),
        })
    }
}

/// The alternatives of one process.
struct Party {
    offers: Vec<Offer>,
    /// Whether the move goes on without it where all of its guards fail.
    is_optional: bool,
    may_join: bool,
}

/// What a party is to try next.
#[derive(Clone, Copy)]
enum Choice {
    /// To take this offer, or a later one.
    Join(usize),
    /// To stay behind, where the guards of this offer and of the later ones fail.
    Abstain(usize),
}

/// A partial move that the parties before `party` have decided on.
struct Branch<V> {
    partial: Partial<V>,
    party: usize,
    choice: Choice,
}

pub(super) struct Partners<V> {
    parties: Vec<Party>,
    /// The last is tried first.
    untried: Vec<Branch<V>>,
    /// How many combinations have been given out.
    outcomes: usize,
}

impl<V: Valuations> Partners<V> {
    /// `factor` is that of a [`Recorder`].
    pub fn new(
        system: &System,
        factor: i128,
        state: &[u64],
        moves: &Moves,
        group: Group,
        from: V,
    ) -> Self {
        let offer = |&edge: &Edge| Offer::of(edge, system, factor, state, moves);
        let party = |edges: &[Edge]| Party {
            offers: edges.iter().filter_map(offer).collect(),
            is_optional: edges.iter().all(|edge| edge.is_optional()),
            may_join: true,
        };
        let root = Branch {
            partial: Partial::new(Vec::new(), from),
            party: 0,
            choice: Choice::Join(0),
        };
        Self {
            parties: moves.parties(group).map(party).collect(),
            untried: vec![root],
            outcomes: 0,
        }
    }

    /// Keeps only the combinations in which just these edges take part.
    pub fn keep_only(&mut self, edges: &[Edge]) {
        let wanted: HashMap<_, _> = edges.iter().map(|&edge| (edge.process(), edge)).collect();
        for party in &mut self.parties {
            let process = party.offers.first().map(|offer| offer.edge.process());
            match process.and_then(|process| wanted.get(&process)) {
                Some(&edge) => {
                    party.offers.retain(|offer| offer.edge == edge);
                    party.is_optional = false;
                }
                None => party.may_join = false,
            }
        }
    }

    /// The next combination on which all parties have decided.
    pub fn next(&mut self, limits: &Limits) -> Result<Option<Partial<V>>, Limit> {
        while let Some(branch) = self.untried.pop() {
            if branch.party < self.parties.len() {
                // The deepest branch is the largest.
                limits.check_list(self.untried.len() * branch.partial.bytes())?;
                self.decide(branch);
                continue;
            }
            self.outcomes += 1;
            if self.outcomes > MOST_OUTCOMES {
                return Err(Limit::other(format!(
                    "one synchronisation has more than {MOST_OUTCOMES} outcomes"
                )));
            }
            return Ok(Some(branch.partial));
        }
        Ok(None)
    }

    /// Replaces a branch by those that follow from its choice.
    fn decide(&mut self, branch: Branch<V>) {
        let Branch {
            partial,
            party,
            choice,
        } = branch;
        let Party {
            offers,
            is_optional,
            may_join,
        } = &self.parties[party];
        let undecided = |partial, choice| Branch {
            partial,
            party,
            choice,
        };
        let decided = |partial| Branch {
            partial,
            party: party + 1,
            choice: Choice::Join(0),
        };
        match choice {
            Choice::Join(at) if *may_join && at < offers.len() => {
                let has_other_choices = at + 1 < offers.len() || *is_optional;
                if has_other_choices {
                    self.untried
                        .push(undecided(partial.clone(), Choice::Join(at + 1)));
                }
                let offer = &offers[at];
                if let Some(mut joined) = partial.meeting(&offer.guard) {
                    joined.edges.push(offer.edge);
                    joined.misstep = joined.misstep.or_else(|| offer.misstep.clone());
                    self.untried.push(decided(joined));
                }
            }
            // No offer is left to take.
            Choice::Join(_) if *is_optional => {
                self.untried.push(undecided(partial, Choice::Abstain(0)));
            }
            Choice::Join(_) => {}
            Choice::Abstain(at) if at < offers.len() => {
                let parts = partial.failing(&offers[at].guard);
                for part in parts.into_iter().rev() {
                    self.untried.push(undecided(part, Choice::Abstain(at + 1)));
                }
            }
            // All guards fail here.
            Choice::Abstain(_) => self.untried.push(decided(partial)),
        }
    }
}
