//! Delays: what a zone reaches by waiting, and where the waiting must end.

use super::step::Step;
use crate::model::{Drift, Stopped};
use tagen_zones::{AnyZone, Bound, Constraint};

/// How a discrete state lets time pass.
pub(crate) struct Stay {
    pub invariant: Vec<Constraint>,
    /// Whether no time may pass at all.
    pub urgent: bool,
    pub stopped: Stopped,
}

impl Stay {
    /// The invariant's upper bounds on what a delay raises, which are all that can end a delay.
    fn ceilings(&self) -> impl Iterator<Item = &Constraint> {
        let is_ceiling = |atom: &&Constraint| self.stopped.drift(atom) == Drift::Rises;
        self.invariant.iter().filter(is_ceiling)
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

    /// `zone` after any delay, whatever the invariant. If clocks stand still, it may have more.
    pub fn delayed(&self, zone: AnyZone) -> AnyZone {
        if self.stopped.is_empty() {
            zone.delayed()
        } else {
            zone.delayed_but(&|clock| self.stopped.contains(clock))
        }
    }

    /// All that `zone`, which meets the invariant, can reach by waiting; or more, as above.
    pub fn future(&self, zone: AnyZone) -> AnyZone {
        debug_assert!(zone.implies_all(&self.invariant));
        if self.urgent {
            return zone;
        }
        self.delayed(zone)
            .and(&self.invariant)
            .expect("waiting for no time keeps the invariant")
    }

    /// The valuations from which waiting leads into `zone`, if all clocks run.
    pub fn past(&self, zone: &AnyZone) -> Vec<Constraint> {
        debug_assert!(self.stopped.is_empty());
        if self.urgent {
            zone.constraints()
        } else {
            zone.past()
        }
    }

    /// Tells exactly which valuations of a zone can wait for `step`, if that is `enabled` in this
    /// part of the zone's future.
    ///
    /// With clocks that stand still the past of a zone need not be one. But that of the step's own
    /// conditions is, as long as none of them compares such a clock with one that runs.
    pub fn before(&self, step: &Step, enabled: &AnyZone) -> Vec<Constraint> {
        if self.urgent {
            return enabled.constraints();
        }
        if self.stopped.is_empty() {
            return enabled.past();
        }
        let stands = |atom: &&Constraint| {
            self.stopped.contains(atom.left) || self.stopped.contains(atom.right)
        };
        let all = step.conditions.iter().chain(&self.invariant);
        let (mut standing, running): (Vec<_>, Vec<_>) = all.partition(stands);
        assert!(
            (standing.iter()).all(|atom| self.stopped.drift(atom) == Drift::Stays),
            "such a query is refused"
        );
        let running = enabled.like(&running).expect("the step is enabled");
        standing.extend(running.past());
        standing
    }

    /// The parts of `zone` where no time at all can pass. They may overlap.
    pub fn at_the_end(&self, zone: &AnyZone) -> Vec<AnyZone> {
        if self.urgent {
            return vec![zone.clone()];
        }
        let mut ends = Vec::new();
        for ceiling in self.ceilings() {
            let constant = ceiling.bound.finite_constant();
            let reached = Constraint::new(ceiling.right, ceiling.left, Bound::at_most(-constant));
            ends.extend(zone.clone().and([&reached]));
        }
        ends
    }
}
