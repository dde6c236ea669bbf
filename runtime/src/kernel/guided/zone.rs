//! A model's packed zone, without its type.

use crate::kernel::abstraction::Abstraction;
use crate::model::Update;
use tagen_zones::{Constraint, Key, PackedZone};

/// What happens to a part of the source after the guards of a step.
pub(in crate::kernel) struct Passage<'a> {
    pub updates: &'a [Update],
    pub target: &'a [u64],
    /// What holds throughout the stay in the target, beside its constant ceilings. Tests of two
    /// clocks are passed over.
    pub invariant: &'a [Constraint],
    /// Whether time passes there.
    pub delay: bool,
}

/// A source, and one part of it at a time.
pub(in crate::kernel) trait GuidedZone: Send {
    /// Blocks enough for any key.
    fn key_room(&self) -> usize;

    /// Makes the zone with these columns of a key the source.
    fn load(&mut self, state: &[u64], columns: &Key);

    /// Whether some valuation of the source meets all `conditions`, each on a single clock.
    fn admits(&mut self, conditions: &[Constraint]) -> bool;

    /// Writes the columns of the key to which those valuations come, and gives their length. `None`
    /// if none arrives.
    fn write(
        &mut self,
        conditions: &[Constraint],
        passage: &Passage,
        columns: &mut Key,
    ) -> Option<usize>;
}

/// Aligned, so that the zones of two threads share no cache line.
#[repr(align(128))]
struct Typed<Z: PackedZone> {
    zone: Z,
    bounds: Z::Bounds,
    /// All of the source.
    whole: Z::Part,
}

/// It is compiled for each model, but has none of the model's code.
pub(in crate::kernel) fn new_guided_zone<Z>(abstraction: &Abstraction) -> Box<dyn GuidedZone>
where
    Z: PackedZone + 'static,
{
    debug_assert!(abstraction.packed.is_some());
    let mut zone = Z::universe();
    Box::new(Typed {
        whole: zone.read_universe(),
        zone,
        bounds: Z::bounds(abstraction.tables()),
    })
}

/// Only a constant whose size makes no difference can be too large for this.
#[inline(always)]
fn constant_of(atom: &Constraint) -> i64 {
    let constant = atom.bound.finite_constant();
    i64::try_from(constant).unwrap_or(if constant < 0 { i64::MIN } else { i64::MAX })
}

impl<Z: PackedZone> Typed<Z> {
    #[inline(always)]
    fn meet(&mut self, atom: &Constraint) -> bool {
        let strict = atom.bound.is_strict();
        self.zone
            .meet(atom.left, atom.right, strict, constant_of(atom))
    }

    #[inline(always)]
    fn enter(&mut self, conditions: &[Constraint], passage: &Passage) -> bool {
        if !self.admits(conditions) {
            return false;
        }
        for update in passage.updates {
            self.zone
                .set(update.clock, update.from, update.offset as i64);
        }
        for atom in passage.invariant {
            if atom.is_upper_bound() {
                let strict = atom.bound.is_strict();
                self.zone
                    .lower_ceiling(atom.left, strict, Some(constant_of(atom)));
            } else if atom.left == 0 && !self.meet(atom) {
                return false;
            }
        }
        true
    }
}

impl<Z: PackedZone> GuidedZone for Typed<Z> {
    fn key_room(&self) -> usize {
        Z::KEY_ROOM
    }

    fn load(&mut self, state: &[u64], columns: &Key) {
        self.whole = self.zone.read_key(&self.bounds, state, columns);
    }

    #[inline(always)]
    fn admits(&mut self, conditions: &[Constraint]) -> bool {
        self.zone.restart(&self.whole);
        conditions.iter().all(|atom| self.meet(atom))
    }

    fn write(
        &mut self,
        conditions: &[Constraint],
        passage: &Passage,
        columns: &mut Key,
    ) -> Option<usize> {
        if !self.enter(conditions, passage) {
            return None;
        }
        let Passage { target, delay, .. } = *passage;
        self.zone.write_key(&self.bounds, target, delay, columns)
    }
}
