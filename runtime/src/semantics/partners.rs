//! The combinations of partners that can take a move, one at a time.
//!
//! A broadcast to `n` receivers can have 2ⁿ outcomes, so they are enumerated depth first and never held
//! together. Guards prune the product as it grows.

use super::misstep::{Culprit, Misstep};
use super::steps::Valuations;
use crate::limits::{Limit, Limits, heap_bytes};
use crate::model::{Edge, Group, Moves, Recorder, System};
use tagen_zones::Constraint;

/// How many outcomes of one synchronisation are tried from one state before giving up.
const MOST_OUTCOMES: usize = 1 << 20;

/// Some partners of a move, with the constraints that their guards have brought.
#[derive(Clone)]
pub(super) struct Partial<V> {
    pub edges: Vec<Edge>,
    pub conditions: Vec<Constraint>,
    /// What went wrong first in a guard or in the index of a channel.
    pub misstep: Option<Misstep>,
    pub valuations: V,
}

impl<V: Valuations> Partial<V> {
    pub fn new(conditions: Vec<Constraint>, valuations: V) -> Self {
        Self {
            edges: Vec::new(),
            conditions,
            misstep: None,
            valuations,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + heap_bytes(&self.edges)
            + heap_bytes(&self.conditions)
            + self.valuations.bytes()
    }

    pub fn meeting(mut self, constraints: &[Constraint]) -> Option<Self> {
        self.valuations = self.valuations.meeting(constraints)?;
        self.conditions.extend_from_slice(constraints);
        Some(self)
    }

    /// The disjoint parts that fail `hole`. Each is cut out by atoms of the hole, whatever the zone, so
    /// that a zone which simulates another has the same parts.
    pub fn failing(self, hole: &[Constraint]) -> Vec<Self> {
        let mut parts = Vec::new();
        let mut rest = Some(self);
        for &atom in hole {
            let Some(whole) = rest else { break };
            parts.extend(whole.clone().meeting(&[atom.negated()]));
            rest = whole.meeting(&[atom]);
        }
        parts
    }
}

/// An edge, with what its clock guard asks.
struct Offer {
    edge: Edge,
    guard: Vec<Constraint>,
    misstep: Option<Misstep>,
}

/// The alternatives of one process.
struct Party {
    offers: Vec<Offer>,
    /// Whether the move goes on without it where all of its guards fail.
    is_optional: bool,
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
        let offer = |&edge: &Edge| {
            let mut guard = Recorder::new(factor);
            let outcome = if edge.is_timed() {
                system.code.guard(edge, state, &mut guard)
            } else {
                Ok(true)
            };
            let fault = moves.fault(edge).or(outcome.err());
            let misstep = fault.map(|fault| Misstep {
                fault,
                culprit: Culprit::Transition(edge.transition()),
            });
            (outcome != Ok(false)).then_some(Offer {
                edge,
                guard: guard.conditions,
                misstep,
            })
        };
        let party = |edges: &[Edge]| Party {
            offers: edges.iter().filter_map(offer).collect(),
            is_optional: edges.iter().all(|edge| edge.is_optional()),
        };
        let whole = Branch {
            partial: Partial::new(Vec::new(), from),
            party: 0,
            choice: Choice::Join(0),
        };
        Self {
            parties: moves.parties(group).map(party).collect(),
            untried: vec![whole],
            outcomes: 0,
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
    fn decide(
        &mut self,
        Branch {
            partial,
            party,
            choice,
        }: Branch<V>,
    ) {
        let Party {
            offers,
            is_optional,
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
            Choice::Join(at) if at < offers.len() => {
                if at + 1 < offers.len() || *is_optional {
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
            Choice::Join(_) if *is_optional => {
                self.untried.push(undecided(partial, Choice::Abstain(0)))
            }
            Choice::Join(_) => {}
            Choice::Abstain(at) if at < offers.len() => {
                for part in partial.failing(&offers[at].guard).into_iter().rev() {
                    self.untried.push(undecided(part, Choice::Abstain(at + 1)));
                }
            }
            Choice::Abstain(_) => self.untried.push(decided(partial)),
        }
    }
}
