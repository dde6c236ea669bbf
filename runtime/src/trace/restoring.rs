//! From a path among states whose dead variables are cleared, to one with their true values.
//!
//! A true state is bisimilar to its cleared one, by the same steps. So it has a successor that is
//! cleared to the path's next state, and whose zone covers the next key.

use super::waypoint::Waypoint;
use crate::kernel::{Clearer, General};
use crate::limits::Limits;
use crate::property::Start;
use crate::stop::Stop;
use std::collections::HashMap;

#[derive(Clone)]
pub(super) struct Restoring {
    /// Clears what may differ between a waypoint and the run.
    clearer: Clearer,
    /// The latest waypoint, with its true values.
    latest: Waypoint,
}

/// Some rounds of a cycle.
pub(super) struct Unrolled {
    /// Those after which the variables begin to repeat.
    pub lead_in: Vec<Waypoint>,
    pub cycle: Vec<Waypoint>,
}

fn lost() -> Stop {
    Stop::Bug("the dead variables of a path could not be restored".into())
}

impl Restoring {
    /// One that stands at `root`. `None` unless the search clears variables.
    pub fn new(general: &General, start: &Start, root: &Waypoint) -> Result<Option<Self>, Stop> {
        let system = &general.abstraction.system;
        let clearer = Clearer::new(system, &general.abstraction.merging.data);
        if clearer.is_idle() {
            return Ok(None);
        }
        let wanted = clearer.cleared(&root.state[..system.words]);
        let mut states = start.zones(general.stepper.scale).map(|(state, _)| state);
        let first = states.find(|state| clearer.cleared(state) == wanted);
        let mut latest = root.clone();
        latest.state[..system.words].copy_from_slice(&first.ok_or_else(lost)?);
        Ok(Some(Self { clearer, latest }))
    }

    pub fn latest(&self) -> &Waypoint {
        &self.latest
    }

    /// Goes on to a waypoint that no step leads to.
    pub fn stay(&mut self, to: &Waypoint) -> &Waypoint {
        self.latest.key.clone_from(&to.key);
        self.latest.marks = to.marks;
        &self.latest
    }

    pub fn clearer(&self) -> &Clearer {
        &self.clearer
    }

    /// Goes on to a successor whose true values are known.
    pub fn step_to(&mut self, to: &Waypoint, state: &[u64]) -> &Waypoint {
        self.latest.state = state.into();
        self.stay(to)
    }

    /// Goes on to a successor.
    pub fn step(
        &mut self,
        general: &mut General,
        to: &Waypoint,
        limits: &Limits,
    ) -> Result<&Waypoint, Stop> {
        let Waypoint { state, key, .. } = &self.latest;
        let zone = general.zone(state, key).ok_or_else(lost)?;
        let wanted = self.clearer.cleared(&to.state);
        let mut found = None;
        let mut is_covered = false;
        general.successors(state, &zone, limits, &mut |abstraction, next| {
            if !is_covered && next.marks == to.marks && self.clearer.cleared(&next.state) == wanted
            {
                is_covered = to.is_covered_by(&next.zone, abstraction, limits)?;
                // The key may also be covered by several parts of one step together.
                if is_covered || found.is_none() {
                    found = Some(next.state);
                }
            }
            Ok(())
        })?;
        self.latest.state = found.ok_or_else(lost)?;
        Ok(self.stay(to))
    }

    /// Goes round a cycle, which begins here, until the dead variables repeat too. There are only
    /// finitely many values. From here on, only those that cannot overflow are restored.
    pub fn unroll(
        &mut self,
        general: &mut General,
        cycle: &[Waypoint],
        limits: &mut Limits,
    ) -> Result<Unrolled, Stop> {
        let mut ahead = self.clone();
        self.clearer = Clearer::of_wrapping(&general.abstraction.system);
        let mut lead_in = Vec::new();
        // The length of the path at the start of each round.
        let mut rounds = HashMap::new();
        loop {
            let state = self.clearer.cleared(&ahead.latest.state);
            if let Some(earlier) = rounds.insert(state, lead_in.len()) {
                let cycle = lead_in.split_off(earlier);
                return Ok(Unrolled { lead_in, cycle });
            }
            limits.spend(ahead.latest.bytes())?;
            for waypoint in cycle {
                limits.check_time()?;
                limits.spend(waypoint.bytes())?;
                lead_in.push(ahead.step(general, waypoint, limits)?.clone());
            }
        }
    }
}
