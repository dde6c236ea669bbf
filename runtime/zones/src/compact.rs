//! A zone of many clocks, which pays only for those that it tells apart.
//!
//! Its matrix is over *slots*, of which slot 0 is zero. A clock with a [`Place`] is a slot plus a
//! constant, so clocks that move in step share a row. The other clocks are *loose*, and have no
//! row: each takes any value from the *floor* up, whatever the rest take. The floor is zero at
//! first, and rises as time passes. So every operation is exact, as it is on a full matrix, but
//! for a delay in which some clocks stand still.

use crate::bound::{Bound, Constraint};
use crate::dbm::Dbm;
use crate::zone::Zone;
use std::collections::BTreeMap;

/// The value `slot + offset`.
#[derive(Clone, Copy)]
struct Place {
    slot: usize,
    offset: i128,
}

impl Place {
    const ZERO: Self = Self::of(0);

    const fn of(slot: usize) -> Self {
        Self { slot, offset: 0 }
    }

    fn plus(self, offset: i128) -> Self {
        Self {
            slot: self.slot,
            offset: self.offset + offset,
        }
    }

    /// `self - other` within `bound`, as a constraint on slots.
    fn minus_within(self, other: Self, bound: Bound) -> Constraint {
        let bound = bound + Bound::at_most(other.offset - self.offset);
        Constraint::new(self.slot, other.slot, bound)
    }
}

#[derive(Clone)]
pub(crate) struct Compact {
    /// The number of clocks, with the zero clock.
    dimension: usize,
    /// Each slot is that of a clock, or of the floor.
    matrix: Dbm,
    /// The clocks that are not loose, in order from the zero clock on.
    places: Vec<(usize, Place)>,
    /// It is never negative.
    floor: Place,
}

/// The only value that `constraint` leaves to its difference, given the `next` in its list.
fn fixed_difference(constraint: Constraint, next: Option<&Constraint>) -> Option<i128> {
    let Constraint { left, right, bound } = constraint;
    let is_reversed =
        |next: &Constraint| next.clocks() == (right, left) && next.bound + bound == Bound::ZERO;
    let is_zero = right == 0 && bound == Bound::ZERO;
    (is_zero || next.is_some_and(is_reversed)).then(|| bound.finite_constant())
}

impl Compact {
    /// As [`Zone::new`]. An equation saves a row if its two halves are neighbours in the list.
    pub fn new(dimension: usize, constraints: &[Constraint]) -> Option<Self> {
        let mut places = BTreeMap::from([(0, Place::ZERO)]);
        let mut slots = 1;
        let mut fresh = || {
            slots += 1;
            Place::of(slots - 1)
        };
        let mut on_slots = Vec::with_capacity(constraints.len());
        for (at, &constraint) in constraints.iter().enumerate() {
            let right = *places.entry(constraint.right).or_insert_with(&mut fresh);
            let left = *places.entry(constraint.left).or_insert_with(|| {
                let Some(distance) = fixed_difference(constraint, constraints.get(at + 1)) else {
                    return fresh();
                };
                let tied = right.plus(distance);
                // The matrix keeps only its slots from being negative.
                on_slots.push(Place::ZERO.minus_within(tied, Bound::ZERO));
                tied
            });
            on_slots.push(left.minus_within(right, constraint.bound));
        }
        Some(Self {
            dimension,
            matrix: Dbm::new(slots, &on_slots)?,
            places: places.into_iter().collect(),
            floor: Place::ZERO,
        })
    }

    /// How many rows its matrix has.
    pub fn slots(&self) -> usize {
        self.matrix.dimension()
    }

    pub fn bytes(&self) -> usize {
        self.slots().pow(2) * size_of::<Bound>() + size_of_val(&self.places[..])
    }

    /// Where the clock is in `places`, or else where it belongs.
    fn position(&self, clock: usize) -> Result<usize, usize> {
        debug_assert!(clock < self.dimension);
        self.places.binary_search_by_key(&clock, |entry| entry.0)
    }

    /// `None` for a loose clock.
    fn place(&self, clock: usize) -> Option<Place> {
        self.position(clock).ok().map(|at| self.places[at].1)
    }

    /// The place of a clock, which gets a slot if it is loose.
    fn placed(&mut self, clock: usize) -> Place {
        match self.position(clock) {
            Ok(at) => self.places[at].1,
            Err(at) => {
                let place = Place::of(self.matrix.add_above(self.floor.slot, self.floor.offset));
                self.places.insert(at, (clock, place));
                place
            }
        }
    }

    /// The floor, and the places of all clocks but the zero clock.
    fn movable_places(&mut self) -> impl Iterator<Item = &mut Place> {
        let of_clocks = self.places[1..].iter_mut().map(|entry| &mut entry.1);
        of_clocks.chain([&mut self.floor])
    }

    /// Moves all that is on `slot` to `equal`, which has the same value.
    fn move_places(&mut self, slot: usize, equal: Place) {
        for place in self.movable_places().filter(|place| place.slot == slot) {
            *place = equal.plus(place.offset);
        }
    }

    fn is_used(&mut self, slot: usize) -> bool {
        self.movable_places().any(|place| place.slot == slot)
    }

    /// Leaving out rows and columns of a canonical matrix projects its zone.
    fn drop_unused_slots(&mut self) {
        let mut is_used = vec![false; self.slots()];
        is_used[0] = true;
        for place in self.movable_places() {
            is_used[place.slot] = true;
        }
        let kept: Vec<_> = (0..self.slots()).filter(|&slot| is_used[slot]).collect();
        if kept.len() == self.slots() {
            return;
        }
        self.matrix = self.matrix.projected(&kept);
        for place in self.movable_places() {
            place.slot = kept.partition_point(|&slot| slot < place.slot);
        }
    }

    /// Leaves slot 0 to the zero clock alone, so that time can move all else.
    fn detach_from_zero(&mut self) {
        if self.is_used(0) {
            let copy = self.matrix.add_above(0, 0);
            self.matrix.assign(copy, 0, 0);
            self.move_places(0, Place::of(copy));
        }
    }

    /// Makes one slot of two, if their difference has only one value.
    fn merge_if_tied(&mut self, one: usize, other: usize) {
        let kept = one.min(other);
        let merged = one.max(other);
        let ahead = self.matrix.bound(merged, kept);
        if kept != merged && ahead + self.matrix.bound(kept, merged) == Bound::ZERO {
            self.move_places(merged, Place::of(kept).plus(ahead.finite_constant()));
            self.drop_unused_slots();
        }
    }

    fn between(&self, left: Place, right: Place) -> Bound {
        self.matrix.bound(left.slot, right.slot) + Bound::at_most(left.offset - right.offset)
    }

    /// As [`Zone::bound`]. A loose clock is as large as one likes, and as small as the floor.
    pub fn bound(&self, left: usize, right: usize) -> Bound {
        debug_assert_ne!(left, right);
        match self.place(left) {
            Some(left) => self.between(left, self.place(right).unwrap_or(self.floor)),
            None => Bound::NONE,
        }
    }

    /// As [`Zone::constrain`].
    pub fn constrain(&mut self, Constraint { left, right, bound }: Constraint) -> bool {
        if left == right {
            return bound >= Bound::ZERO;
        }
        if self.bound(left, right) <= bound {
            return true;
        }
        let left = self.placed(left);
        let right = self.placed(right);
        let is_inhabited = self.matrix.constrain(left.minus_within(right, bound));
        if is_inhabited {
            self.merge_if_tied(left.slot, right.slot);
        }
        is_inhabited
    }

    /// As [`Zone::assign`].
    pub fn assign(&mut self, clock: usize, from: usize, offset: i128) {
        debug_assert!(clock != 0, "the zero clock stays zero");
        let place = self.placed(from).plus(offset);
        match self.position(clock) {
            Ok(at) => {
                let old = std::mem::replace(&mut self.places[at].1, place);
                if old.slot != 0 && !self.is_used(old.slot) {
                    self.drop_unused_slots();
                }
            }
            Err(at) => self.places.insert(at, (clock, place)),
        }
    }

    pub fn delay(&mut self) {
        self.detach_from_zero();
        self.matrix.delay();
    }

    /// As [`AnyZone::delayed_but`](crate::AnyZone::delayed_but). The floor stands still, so this
    /// forgets that a loose clock which runs has risen.
    pub fn delay_but(&mut self, is_stopped: &dyn Fn(usize) -> bool) {
        let runs = |clock: usize| clock != 0 && !is_stopped(clock);
        let mut stands = vec![false; self.slots()];
        stands[self.floor.slot] = true;
        for &(clock, place) in &self.places {
            stands[place.slot] |= !runs(clock);
        }
        // Clocks that run leave such a slot for a copy of it.
        let mut copies = vec![None; self.slots()];
        for (clock, place) in &mut self.places {
            if runs(*clock) && stands[place.slot] {
                place.slot = *copies[place.slot].get_or_insert_with(|| {
                    let copy = self.matrix.add_above(0, 0);
                    self.matrix.assign(copy, place.slot, 0);
                    copy
                });
            }
        }
        self.matrix
            .delay_but(&|slot| stands.get(slot) == Some(&true));
    }

    /// Lets each clock take any value, unless it is among the sorted `clocks`.
    pub fn keep_only(&mut self, clocks: &[usize]) {
        debug_assert!(clocks.is_sorted());
        let is_kept = |clock| clock == 0 || clocks.binary_search(&clock).is_ok();
        self.places.retain(|entry| is_kept(entry.0));
        self.drop_unused_slots();
        // The floor is about to fall, and must not take these with it.
        if self.between(self.floor, Place::ZERO) != Bound::ZERO {
            for &clock in clocks {
                self.placed(clock);
            }
        }
        self.floor = Place::ZERO;
        self.drop_unused_slots();
    }

    /// Constraints that describe it, given that no clock is negative.
    ///
    /// The first clock on each slot is its *leader*. The list has an equation for each other clock
    /// with a place, the bounds among the leaders, and what these know of the loose clocks.
    pub fn constraints(&self) -> Vec<Constraint> {
        let mut constraints = Vec::new();
        let mut leaders: Vec<(usize, Place)> = Vec::new();
        let mut leader_of_slot = vec![None; self.slots()];
        for &(clock, place) in &self.places {
            let (leader, its_place) = *leader_of_slot[place.slot].get_or_insert((clock, place));
            if leader == clock {
                leaders.push((clock, place));
                continue;
            }
            let ahead = place.offset - its_place.offset;
            constraints.push(Constraint::new(clock, leader, Bound::at_most(ahead)));
            constraints.push(Constraint::new(leader, clock, Bound::at_most(-ahead)));
        }
        for &(left, place) in &leaders {
            for &(right, other) in &leaders {
                let bound = self.between(place, other);
                if left != right && bound != Bound::NONE {
                    constraints.push(Constraint::new(left, right, bound));
                }
            }
        }
        for &(left, place) in &leaders {
            let bound = self.between(place, self.floor);
            let says_more_than_not_negative = bound < self.between(place, Place::ZERO);
            if says_more_than_not_negative {
                let loose = (1..self.dimension).filter(|&clock| self.place(clock).is_none());
                constraints.extend(loose.map(|right| Constraint::new(left, right, bound)));
            }
        }
        constraints
    }

    /// The same, but no bound on a difference is left to follow from a lower bound on a clock.
    pub fn constraints_with_differences(&self) -> Vec<Constraint> {
        let mut detached = self.clone();
        detached.detach_from_zero();
        detached.constraints()
    }
}
