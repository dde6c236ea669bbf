//! Delays: what a zone reaches by waiting, and where the waiting must end.

use tagen_zones::{AnyZone, Bound, Constraint};

/// How a discrete state lets time pass.
pub(crate) struct Stay {
    pub invariant: Vec<Constraint>,
    /// Whether no time may pass at all.
    pub urgent: bool,
}

impl Stay {
    /// The invariant's upper bounds, which are all that can end a delay.
    fn ceilings(&self) -> impl Iterator<Item = &Constraint> {
        self.invariant.iter().filter(|atom| atom.is_upper_bound())
    }

    /// Whether time can pass for ever.
    pub fn is_endless(&self) -> bool {
        !self.urgent && self.ceilings().next().is_none()
    }

    /// Whether each valuation that waits as long as it may gets to an instant where no more time
    /// can pass.
    pub(super) fn has_last_instant(&self) -> bool {
        if self.urgent {
            return true;
        }
        !self.is_endless() && self.ceilings().all(|ceiling| !ceiling.bound.is_strict())
    }

    /// All that `zone`, which meets the invariant, can reach by waiting.
    pub fn future(&self, zone: AnyZone) -> AnyZone {
        debug_assert!(zone.implies_all(&self.invariant));
        if self.urgent {
            return zone;
        }
        zone.delayed()
            .and(&self.invariant)
            .expect("waiting for no time keeps the invariant")
    }

    /// The valuations from which waiting leads into `zone`.
    pub fn past(&self, zone: &AnyZone) -> Vec<Constraint> {
        if self.urgent {
            zone.constraints()
        } else {
            zone.past()
        }
    }

    /// The parts of `zone` where no time at all can pass. They may overlap.
    pub fn at_the_end(&self, zone: &AnyZone) -> Vec<AnyZone> {
        if self.urgent {
            return vec![zone.clone()];
        }
        let mut ends = Vec::new();
        for ceiling in self.ceilings() {
            let constant = ceiling.bound.finite_constant();
            let reached = Constraint::new(0, ceiling.left, Bound::at_most(-constant));
            ends.extend(zone.clone().and([&reached]));
        }
        ends
    }
}
