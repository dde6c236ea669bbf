//! A query's bounds on clocks that hold only in some locations of one process.
//!
//! Such a bound is treated like a guard that leaves its location: it is carried back along the
//! process's transitions, up to those that surely set its clock. That is sound for the same reason
//! as the model's own bounds, provided that no update copies another clock into this one.

use crate::description::{ClockBounds, Description, Location, NO_BOUND};
use crate::id::{ClockId, LocationId, ProcessId};
use crate::ir::{Address, Atom};
use std::collections::BTreeMap;

/// L and U, in the units of the model's constants.
type Sides = [i64; 2];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct LocalBounds(BTreeMap<(ProcessId, ClockId, LocationId), Sides>);

/// For each clock that may have local bounds, the only process that tests it.
pub fn owners(description: &Description) -> Vec<Option<ProcessId>> {
    let mut owners = vec![None; description.clocks.len()];
    let mut excluded = Vec::new();
    for (id, process) in (0..).map(ProcessId).zip(&description.processes) {
        for location in &process.locations {
            for ClockBounds { clock, .. } in &location.bounds {
                if *owners[clock.index()].get_or_insert(id) != id {
                    excluded.push(*clock);
                }
            }
        }
    }
    let assignments = description.timing.assignments.iter();
    let copies = assignments.filter(|update| update.from != ClockId::ZERO);
    for clock in copies.map(|copy| copy.clock).chain(excluded) {
        owners[clock.index()] = None;
    }
    owners
}

/// What `atom` asks, in units of `1 / scale` and rounded up, if it bounds one known clock.
pub fn bounds_of(atom: &Atom, scale: i64) -> Option<ClockBounds> {
    let in_units = |constant: i128| {
        let rounded_up = -(-constant * i128::from(scale)).div_euclid(atom.denominator.into());
        i64::try_from(rounded_up.max(NO_BOUND.into())).ok()
    };
    let (clock, lower, upper) = match (atom.left == Address::ZERO, atom.right == Address::ZERO) {
        // `0 - x < c` is `x > -c`.
        (true, false) => (
            &atom.right,
            in_units(-i128::from(atom.range.min))?,
            NO_BOUND,
        ),
        (false, true) => (&atom.left, NO_BOUND, in_units(atom.range.max.into())?),
        _ => return None,
    };
    clock.offset.is_none().then_some(ClockBounds {
        clock: ClockId(clock.base),
        lower,
        upper,
    })
}

fn position(location: &Location, clock: ClockId) -> Result<usize, usize> {
    let bounds = &location.bounds;
    bounds.binary_search_by_key(&clock, |bounds| bounds.clock)
}

fn sides_at(location: &Location, clock: ClockId) -> Sides {
    position(location, clock).map_or([NO_BOUND; 2], |at| {
        [location.bounds[at].lower, location.bounds[at].upper]
    })
}

fn covers(large: Sides, small: Sides) -> bool {
    large[0] >= small[0] && large[1] >= small[1]
}

fn joined(one: Sides, other: Sides) -> Sides {
    [one[0].max(other[0]), one[1].max(other[1])]
}

/// Tells whether that changed anything.
fn raise(location: &mut Location, clock: ClockId, sides: Sides) -> bool {
    let old = sides_at(location, clock);
    if covers(old, sides) {
        return false;
    }
    let [lower, upper] = joined(old, sides);
    let bounds = ClockBounds {
        clock,
        lower,
        upper,
    };
    match position(location, clock) {
        Ok(at) => location.bounds[at] = bounds,
        Err(at) => location.bounds.insert(at, bounds),
    }
    true
}

impl LocalBounds {
    /// `process` must be the clock's [owner](owners).
    pub fn raise(&mut self, process: ProcessId, location: LocationId, bounds: ClockBounds) {
        let sides = [bounds.lower, bounds.upper];
        let known = self.0.entry((process, bounds.clock, location));
        let known = known.or_insert(sides);
        *known = joined(*known, sides);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn largest(&self) -> i64 {
        self.0.values().flatten().copied().fold(0, i64::max)
    }

    /// Whether each bound of `other` is at most one of these.
    pub fn covers(&self, other: &Self) -> bool {
        let is_covered = |(key, &wanted)| self.0.get(key).is_some_and(|&own| covers(own, wanted));
        other.0.iter().all(is_covered)
    }

    /// The same model, with these among the bounds of its locations.
    pub fn added_to(&self, description: &Description) -> Description {
        let mut sources = BTreeMap::<_, Vec<LocationId>>::new();
        for transition in &description.transitions {
            let into = sources.entry((transition.process, transition.target));
            into.or_default().push(transition.source);
        }
        let mut raised = description.clone();
        for (&(process, clock, location), &sides) in &self.0 {
            let before = &description.processes[process.index()].locations;
            let own_sides = |location: LocationId| sides_at(&before[location.index()], clock);
            let locations = &mut raised.processes[process.index()].locations;
            let mut waiting = vec![location];
            while let Some(target) = waiting.pop() {
                // A location that covers these already has handed them on.
                if !raise(&mut locations[target.index()], clock, sides) {
                    continue;
                }
                for &source in sources.get(&(process, target)).into_iter().flatten() {
                    // The model's own bounds are carried back unless the clock is surely set.
                    let may_keep_clock = covers(own_sides(source), own_sides(target));
                    if may_keep_clock {
                        waiting.push(source);
                    }
                }
            }
        }
        raised
    }
}
