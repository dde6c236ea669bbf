//! A node of a search, and the exact successors that may stand for it.

use crate::kernel::{Abstraction, Sink, Successor};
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

/// All candidates for one waypoint.
pub(super) struct Candidates<'a> {
    pub waypoint: &'a Waypoint,
    found: Vec<Candidate>,
    bytes: usize,
}

impl<'a> Candidates<'a> {
    pub fn new(waypoint: &'a Waypoint) -> Self {
        Self {
            waypoint,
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
        produce(&mut |_, successor| {
            if successor.state == self.waypoint.state && successor.marks == self.waypoint.marks {
                self.bytes += successor.bytes();
                self.found.push(Candidate { parent, successor });
            }
            Ok(limits.check_list(self.bytes)?)
        })
    }

    /// One that is seen to simulate the waypoint, and so makes the others needless. Failing that,
    /// all of them.
    pub fn best(
        mut self,
        abstraction: &Abstraction,
        limits: &Limits,
    ) -> Result<Vec<Candidate>, Limit> {
        if self.found.len() > 1 {
            for (at, candidate) in self.found.iter().enumerate() {
                let zone = &candidate.successor.zone;
                if self.waypoint.is_covered_by(zone, abstraction, limits)? {
                    return Ok(vec![self.found.swap_remove(at)]);
                }
            }
        }
        Ok(self.found)
    }
}
