//! Which clocks have a slot in the zones of one state, and their LU bounds.
//!
//! A clock is *active* if it has an L or a U, or is in a tested difference. A key says nothing of
//! any other, so its zone lets that clock take any value. Leaving it out of the matrix thus widens
//! nothing, and it can be given a slot, with any value, when a step needs one.

use super::{Attempt, Declined};
use crate::kernel::abstraction::Abstraction;
use crate::model::{Awake, Clocks, Edge, Recorder, System, Update};
use std::ops::Range;
use std::sync::Arc;
use tagen_lang::description::ClockBounds;
use tagen_lang::fault::Fault;
use tagen_lang::field::Field;
use tagen_zones::{Bound, Constraint, DynamicZone, Lu, Precision, Rows, Slot};

/// The slot of a clock that has none.
const NO_SLOT: usize = usize::MAX;

/// The bounds of the locations of one process.
#[derive(Clone, Copy)]
struct Owner {
    location: Field,
    /// The place of its first location in [`Table::locations`].
    first: usize,
}

/// The bounds of all states, in the units of the zones.
struct Table {
    floor: Lu,
    /// For each process.
    owners: Vec<Owner>,
    /// Those that have any bounds in a state.
    awake: Awake,
    /// For each clock, those that bound it somewhere.
    owners_of: Vec<Vec<Owner>>,
    /// Where the bounds of each location lie in `bounds`.
    locations: Vec<Range<usize>>,
    bounds: Vec<ClockBounds>,
    /// For each transition, the clocks whose bounds differ between its source and its target.
    changed_by: Vec<Vec<usize>>,
}

impl Table {
    fn new(abstraction: &Abstraction) -> Self {
        let system = &abstraction.system;
        let description = &system.description;
        let mut table = Self {
            floor: abstraction.floor.clone(),
            owners: Vec::new(),
            awake: Awake::new(description, system.fields, |location| {
                location.bounds.is_empty()
            }),
            owners_of: vec![Vec::new(); abstraction.dimension()],
            locations: Vec::new(),
            bounds: Vec::new(),
            changed_by: Vec::new(),
        };
        for process in &description.processes {
            let owner = Owner {
                location: system.location_field(process),
                first: table.locations.len(),
            };
            let before = table.bounds.len();
            for location in &process.locations {
                let start = table.bounds.len();
                for bounds in &location.bounds {
                    table.bounds.push(abstraction.adapted(bounds));
                }
                table.locations.push(start..table.bounds.len());
            }
            for bounds in &table.bounds[before..] {
                let owners = &mut table.owners_of[bounds.clock.index()];
                if owners.last().is_none_or(|last| last.first != owner.first) {
                    owners.push(owner);
                }
            }
            table.owners.push(owner);
        }
        for transition in &description.transitions {
            let locations = &description.processes[transition.process.index()].locations;
            let source = &locations[transition.source.index()].bounds;
            let target = &locations[transition.target.index()].bounds;
            table.changed_by.push(differing_clocks(source, target));
        }
        table
    }

    #[inline(always)]
    fn bounds_at(&self, owner: Owner, state: &[u64]) -> &[ClockBounds] {
        let location = owner.location.read(state) as usize;
        &self.bounds[self.locations[owner.first + location].clone()]
    }

    #[inline(always)]
    fn floor_of(&self, clock: usize, number: usize) -> Slot {
        Slot {
            number,
            lower: self.floor.lower[clock],
            upper: self.floor.upper[clock],
        }
    }

    /// The bounds of one clock in `state`.
    #[inline(always)]
    fn slot_of(&self, clock: usize, number: usize, state: &[u64]) -> Slot {
        let mut slot = self.floor_of(clock, number);
        for &owner in &self.owners_of[clock] {
            let mut all = self.bounds_at(owner, state).iter();
            if let Some(bounds) = all.find(|bounds| bounds.clock.index() == clock) {
                raise(&mut slot, bounds);
            }
        }
        slot
    }
}

#[inline(always)]
fn raise(slot: &mut Slot, bounds: &ClockBounds) {
    slot.lower = slot.lower.max(bounds.lower);
    slot.upper = slot.upper.max(bounds.upper);
}

#[inline(always)]
fn is_bounded(slot: &Slot) -> bool {
    slot.lower >= 0 || slot.upper >= 0
}

/// The clocks of the bounds that are in one list and not in the other. Both are sorted by clock.
fn differing_clocks(a: &[ClockBounds], b: &[ClockBounds]) -> Vec<usize> {
    let mut clocks = Vec::new();
    for (list, other) in [(a, b), (b, a)] {
        debug_assert!(list.is_sorted_by_key(|bounds| bounds.clock));
        for bounds in list {
            let place = other.binary_search_by_key(&bounds.clock, |bounds| bounds.clock);
            let is_same =
                |at: usize| other[at].lower == bounds.lower && other[at].upper == bounds.upper;
            if !place.is_ok_and(is_same) {
                clocks.push(bounds.clock.index());
            }
        }
    }
    clocks.sort_unstable();
    clocks.dedup();
    clocks
}

pub(super) struct ActiveClocks {
    system: Arc<System>,
    /// The processes that have a ceiling in a state, if the invariants say no more than that.
    with_ceilings: Option<Awake>,
    table: Table,
    precision: Precision,
    /// The clocks that have a slot in every state.
    permanent: Vec<usize>,
    /// For each clock, its slot or [`NO_SLOT`].
    slot_of: Vec<usize>,
    /// For each slot, its clock. Those of the source come first, in order.
    clock_of: Vec<usize>,
    /// The slots of the source, with the bounds that hold in every state.
    floors: Vec<Slot>,
    source: Vec<Slot>,
    /// In the order of their clocks. Some may have ceased to be active.
    target: Vec<Slot>,
    /// Scratch space, for the bounds of the source's locations.
    found: Vec<ClockBounds>,
}

impl ActiveClocks {
    pub fn new(abstraction: &Abstraction, precision: Precision) -> Self {
        let table = Table::new(abstraction);
        let format = &abstraction.format;
        let mut is_permanent: Vec<_> = (0..format.dimension)
            .map(|clock| format.rows == Rows::All || is_bounded(&table.floor_of(clock, NO_SLOT)))
            .collect();
        for test in &format.differences {
            is_permanent[test.left] = true;
            is_permanent[test.right] = true;
        }
        let system = &abstraction.system;
        let description = &system.description;
        let with_ceilings = || {
            Awake::new(description, system.fields, |location| {
                location.ceilings.is_empty()
            })
        };
        Self {
            system: system.clone(),
            with_ceilings: description.has_only_ceilings.then(with_ceilings),
            table,
            precision,
            permanent: (0..format.dimension)
                .filter(|&clock| is_permanent[clock])
                .collect(),
            slot_of: vec![NO_SLOT; format.dimension],
            clock_of: Vec::new(),
            floors: Vec::new(),
            source: Vec::new(),
            target: Vec::new(),
            found: Vec::new(),
        }
    }

    /// Records the invariants of `state`, as the model's own code would.
    #[inline(always)]
    pub fn invariant(&self, state: &[u64], recorder: &mut Recorder) -> Result<bool, Fault> {
        let system = &*self.system;
        let Some(with_ceilings) = &self.with_ceilings else {
            return system.code.invariant(state, recorder);
        };
        with_ceilings.for_each(
            state,
            #[inline(always)]
            |process| {
                let location = system.location(&system.description.processes[process], state);
                for ceiling in &location.ceilings {
                    recorder.ceiling(ceiling.clock, ceiling.strict, Some(ceiling.constant));
                }
            },
        );
        Ok(true)
    }

    pub fn source(&self) -> &[Slot] {
        &self.source
    }

    pub fn target(&self) -> &[Slot] {
        &self.target
    }

    /// Lists the slots of the clocks that are active in the target.
    pub fn list_active(&self, differences: &[Constraint], out: &mut Vec<usize>) {
        out.clear();
        let bounded = self.target.iter().filter(|slot| is_bounded(slot));
        out.extend(bounded.map(|slot| slot.number));
        for test in differences {
            for slot in [self.slot_of[test.left], self.slot_of[test.right]] {
                if !out.contains(&slot) {
                    out.push(slot);
                }
            }
        }
    }

    /// Takes the slots from `kept` on away from their clocks.
    #[inline(always)]
    fn release_from(&mut self, kept: usize) {
        for clock in self.clock_of.drain(kept..) {
            self.slot_of[clock] = NO_SLOT;
        }
    }

    /// Gives a slot to the permanent clocks, and to those whose bounds were found.
    fn assign_slots(&mut self) {
        self.release_from(0);
        let found = self.found.iter().map(|bounds| bounds.clock.index());
        for clock in self.permanent.iter().copied().chain(found) {
            if self.slot_of[clock] == NO_SLOT {
                // Any slot marks it as seen.
                self.slot_of[clock] = 0;
                self.clock_of.push(clock);
            }
        }
        self.clock_of.sort_unstable();
        self.floors.clear();
        for (number, &clock) in self.clock_of.iter().enumerate() {
            self.slot_of[clock] = number;
            self.floors.push(self.table.floor_of(clock, number));
        }
    }

    /// Makes `state` the source.
    pub fn load(&mut self, state: &[u64]) {
        self.found.clear();
        let table = &self.table;
        table.awake.for_each(
            state,
            #[inline(always)]
            |process| {
                for &bounds in table.bounds_at(table.owners[process], state) {
                    self.found.push(bounds);
                }
            },
        );
        // If all clocks are permanent, they keep the slots that the first state gave them.
        if self.permanent.len() < self.slot_of.len() || self.clock_of.is_empty() {
            self.assign_slots();
        }
        self.source.clear();
        self.source.extend_from_slice(&self.floors);
        for bounds in &self.found {
            raise(&mut self.source[self.slot_of[bounds.clock.index()]], bounds);
        }
    }

    /// The slot of a clock that is tested. Only a test that is always true or always false leaves
    /// its clock inactive.
    #[inline(always)]
    pub fn slot(&self, clock: usize) -> Attempt<usize> {
        match self.slot_of[clock] {
            NO_SLOT => Err(Declined),
            slot => Ok(slot),
        }
    }

    /// One of the format's differences, in terms of slots.
    #[inline(always)]
    pub fn difference(&self, test: Constraint) -> Constraint {
        Constraint::new(
            self.slot_of[test.left],
            self.slot_of[test.right],
            test.bound,
        )
    }

    /// Adds `constraints` to `out` in terms of slots, but for those that always hold. It gives
    /// false if one never does.
    #[inline(always)]
    pub fn translate(
        &self,
        constraints: &[Constraint],
        out: &mut Vec<Constraint>,
    ) -> Attempt<bool> {
        for &Constraint { left, right, bound } in constraints {
            // No clock is negative.
            if left == 0 && bound >= Bound::ZERO {
                continue;
            }
            if right == 0 && bound < Bound::ZERO {
                return Ok(false);
            }
            if !self.precision.holds(bound.finite_constant()) {
                return Err(Declined);
            }
            out.push(Constraint::new(self.slot(left)?, self.slot(right)?, bound));
        }
        Ok(true)
    }

    /// The slot of `clock`, which is added to `zone` if need be.
    #[inline(always)]
    fn claim(&mut self, clock: usize, zone: &mut DynamicZone) -> usize {
        if self.slot_of[clock] == NO_SLOT {
            debug_assert_eq!(zone.dimension(), self.clock_of.len());
            self.slot_of[clock] = zone.add_slot();
            self.clock_of.push(clock);
        }
        self.slot_of[clock]
    }

    /// Finds the bounds of `target`, to which `edges` lead from the source. `zone` gets a slot for
    /// each clock that becomes active, until [`Self::leave_target`].
    #[inline]
    pub fn enter_target(&mut self, edges: &[Edge], target: &[u64], zone: &mut DynamicZone) {
        self.target.clear();
        self.target.extend_from_slice(&self.source);
        for edge in edges {
            let transition = edge.transition().index();
            for at in 0..self.table.changed_by[transition].len() {
                let clock = self.table.changed_by[transition][at];
                let mut slot = self.table.slot_of(clock, self.slot_of[clock], target);
                // Until one is inserted, each slot is at the place of its number.
                let place = if slot.number != NO_SLOT && self.target.len() == self.source.len() {
                    slot.number
                } else {
                    self.target
                        .partition_point(|slot| self.clock_of[slot.number] < clock)
                };
                if slot.number != NO_SLOT {
                    self.target[place] = slot;
                } else if is_bounded(&slot) {
                    slot.number = self.claim(clock, zone);
                    self.target.insert(place, slot);
                }
            }
        }
    }

    /// Applies the updates of a step, once its target has been entered.
    #[inline]
    pub fn update(&mut self, updates: &[Update], zone: &mut DynamicZone) -> Attempt {
        let offsets = updates.iter().map(|update| update.offset.abs());
        if !self.precision.holds(offsets.sum()) {
            return Err(Declined);
        }
        let has_copies = updates.iter().any(|update| update.from != 0);
        for update in updates {
            // Only a copy could still read a clock that is not active.
            if has_copies || self.slot_of[update.clock] != NO_SLOT {
                let from = self.claim(update.from, zone);
                let slot = self.claim(update.clock, zone);
                zone.assign(slot, from, update.offset);
            }
        }
        Ok(())
    }

    #[inline]
    pub fn leave_target(&mut self) {
        self.release_from(self.source.len());
    }
}
