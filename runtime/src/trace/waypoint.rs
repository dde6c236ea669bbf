//! A node of a search, and the exact successors that may stand for it.

use crate::kernel::{Abstraction, Clearer, Sink, Successor};
use crate::limits::{Limit, Limits, heap_bytes};
use crate::stop::Stop;
use crate::store::{Found, Marks};
use tagen_zones::{AnyZone, Block, Isa};

/// A node of a search, and the marks of the edge that led to it.
#[derive(Clone, PartialEq)]
pub(crate) struct Waypoint {
    pub state: Vec<u64>,
    pub key: Vec<Block>,
    pub marks: Marks,
}

impl From<Found<'_>> for Waypoint {
    fn from(found: Found) -> Self {
        Self {
            state: found.state.into(),
            key: found.key.into(),
            marks: found.marks,
        }
    }
}

impl Waypoint {
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + heap_bytes(&self.state) + heap_bytes(&self.key)
    }

    /// Whether a key of `zone` covers this one's, which shows that the zone simulates the node.
    pub(super) fn is_covered_by(
        &self,
        zone: &AnyZone,
        abstraction: &Abstraction,
        limits: &Limits,
    ) -> Result<bool, Limit> {
        let order = &abstraction.format.order;
        let keys = abstraction.keys(&self.state, zone, limits)?;
        Ok(keys
            .iter()
            .any(|key| order.covers(Isa::BASELINE, key, &self.key)))
    }
}

/// A successor with the discrete state and the marks of a waypoint.
pub(super) struct Candidate {
    /// The tracer's stage that it comes from, unless it is a first state.
    pub parent: Option<usize>,
    pub successor: Successor,
}

impl Candidate {
    /// What its `source` implies need not be asked again. That keeps a long path small.
    pub fn drop_implied_conditions(&mut self, source: &AnyZone) {
        if let Some(step) = &mut self.successor.step {
            step.conditions.retain(|atom| !source.implies(atom));
            step.conditions.shrink_to_fit();
        }
    }
}

/// All candidates for one waypoint.
pub(super) struct Candidates<'a> {
    waypoint: &'a Waypoint,
    /// What clears the variables in which a candidate may differ from it.
    clearer: Option<&'a Clearer>,
    pub found: Vec<Candidate>,
    bytes: usize,
}

impl<'a> Candidates<'a> {
    pub fn new(waypoint: &'a Waypoint, clearer: Option<&'a Clearer>) -> Self {
        Self {
            waypoint,
            clearer,
            found: Vec::new(),
            bytes: 0,
        }
    }

    /// Keeps those that fit, of the successors of `parent` that `produce` gives.
    pub fn gather<T>(
        &mut self,
        parent: Option<usize>,
        limits: &Limits,
        produce: impl FnOnce(Sink) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let wanted = &self.waypoint.state;
        produce(&mut |_, successor| {
            let fits = match self.clearer {
                Some(clearer) => clearer.cleared(&successor.state) == clearer.cleared(wanted),
                None => successor.state == *wanted,
            };
            if fits && successor.marks == self.waypoint.marks {
                self.bytes += successor.bytes();
                self.found.push(Candidate { parent, successor });
            }
            Ok(limits.check_list(self.bytes)?)
        })
    }

    /// The state that they all have, if they agree and are not none.
    pub fn only_state(&self) -> Option<&[u64]> {
        let mut states = self.found.iter().map(|one| &one.successor.state[..]);
        let first = states.next()?;
        states.all(|state| state == first).then_some(first)
    }
}

impl Waypoint {
    /// Of the candidates with just its state, one that is seen to simulate it, and so makes the
    /// others needless. Failing that, all of them.
    pub(super) fn best(
        &self,
        mut candidates: Vec<Candidate>,
        abstraction: &Abstraction,
        limits: &Limits,
    ) -> Result<Vec<Candidate>, Limit> {
        candidates.retain(|candidate| candidate.successor.state == self.state);
        if candidates.len() > 1 {
            for (at, candidate) in candidates.iter().enumerate() {
                if self.is_covered_by(&candidate.successor.zone, abstraction, limits)? {
                    return Ok(vec![candidates.swap_remove(at)]);
                }
            }
        }
        Ok(candidates)
    }
}
