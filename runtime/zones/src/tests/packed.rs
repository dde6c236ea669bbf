//! Packed zones against exact matrices, along random runs.

use super::{Packer, meet_all, packed_format, random_bounds};
use crate::vector::HELD_BACK;
use crate::{AnyZone, Bound, Constraint, Cuts, Lane, Lu, Packed, PackedZone, Width, Zones};
use fastrand::Rng;

/// `clock = from + offset`.
struct Update {
    clock: usize,
    from: usize,
    offset: i64,
}

/// A step to a state with other LU bounds.
struct Step {
    guard: Vec<Constraint>,
    updates: Vec<Update>,
    /// The lower and the upper bounds of the target's invariant.
    floors: Vec<Constraint>,
    ceilings: Vec<Constraint>,
    /// More upper bounds, which come from the tables.
    fixed_ceilings: Vec<Constraint>,
    delay: bool,
    /// Those of the target. As in a model, they rise only for the clocks that are set.
    bounds: Lu,
}

/// Up to `most` of `clock < constant` or `<=`, each within the clock's bound in `bounds`.
fn random_ceilings(rng: &mut Rng, most: usize, bounds: &[i64]) -> Vec<Constraint> {
    let mut ceilings = Vec::new();
    for _ in 0..rng.usize(..=most) {
        let clock = rng.usize(1..bounds.len());
        if bounds[clock] >= 0 {
            let constant = bounds[clock].min(rng.i64(0..=2 * bounds[clock]));
            let bound = Bound::new(constant.into(), rng.bool());
            ceilings.push(Constraint::new(clock, 0, bound));
        }
    }
    ceilings
}

/// The same from below.
fn random_floors(rng: &mut Rng, most: usize, bounds: &[i64]) -> Vec<Constraint> {
    let ceilings = random_ceilings(rng, most, bounds);
    ceilings.into_iter().map(Constraint::negated).collect()
}

impl Step {
    fn random(rng: &mut Rng, source: &Lu, largest: i64) -> Self {
        let dimension = source.lower.len();
        let mut guard = random_floors(rng, 2, &source.lower);
        guard.extend(random_ceilings(rng, 2, &source.upper));
        rng.shuffle(&mut guard);

        let mut bounds = source.clone();
        let fresh = random_bounds(rng, dimension, largest);
        let mut updates = Vec::new();
        for _ in 0..rng.usize(..4) {
            let clock = rng.usize(1..dimension);
            let is_copy = rng.u8(..4) == 0;
            let from = if is_copy { rng.usize(1..dimension) } else { 0 };
            let is_offset = !is_copy && rng.u8(..4) == 0;
            let offset = if is_offset { largest } else { 0 };
            if is_copy {
                bounds.lower[clock] = bounds.lower[from];
                bounds.upper[clock] = bounds.upper[from];
            } else {
                bounds.lower[clock] = fresh.lower[clock];
                bounds.upper[clock] = fresh.upper[clock];
            }
            updates.push(Update {
                clock,
                from,
                offset,
            });
        }
        let floors = random_floors(rng, 1, &bounds.lower);
        if rng.u8(..4) == 0 {
            let clock = rng.usize(1..dimension);
            bounds.lower[clock] = bounds.lower[clock].min(fresh.lower[clock]);
            bounds.upper[clock] = bounds.upper[clock].min(fresh.upper[clock]);
        }
        Self {
            guard,
            updates,
            floors,
            ceilings: random_ceilings(rng, 2, &bounds.upper),
            fixed_ceilings: random_ceilings(rng, 2, &bounds.upper),
            delay: rng.u8(..4) > 0,
            bounds,
        }
    }

    fn take_exactly(&self, zone: AnyZone) -> Option<AnyZone> {
        let mut zone = zone.and(&self.guard)?;
        for update in &self.updates {
            zone.assign(update.clock, update.from, update.offset.into());
        }
        zone = zone.and(&self.floors)?;
        if self.delay {
            zone = zone.delayed();
        }
        zone.and(&self.ceilings)?.and(&self.fixed_ceilings)
    }

    /// Tells whether anything is left before the ceilings.
    fn take_packed(&self, zone: &mut impl PackedZone) -> bool {
        if !meet_all(zone, &self.guard) {
            return false;
        }
        for update in &self.updates {
            zone.set(update.clock, update.from, update.offset);
        }
        for Constraint { left, bound, .. } in &self.ceilings {
            let constant = bound.finite_constant() as i64;
            zone.lower_ceiling(*left, bound.is_strict(), Some(constant));
        }
        meet_all(zone, &self.floors)
    }
}

/// Takes random steps, through keys on a packed zone and exactly on a matrix. Gives how many were
/// possible.
fn walk<T: Lane, const N: usize, const W: usize>(rng: &mut Rng, largest: i64) -> usize {
    let width = Width::for_keys(largest);
    let format = packed_format(N, width);
    let mut bounds = random_bounds(rng, N, largest);
    let origin: Vec<_> = (1..N)
        .map(|clock| Constraint::new(clock, 0, Bound::ZERO))
        .collect();
    let mut exact = Zones::DBM.zone(N, &origin).unwrap();
    let mut key = format.write(&exact, &[], &bounds);
    let mut taken = 0;
    for _ in 0..100 {
        let (mut zone, whole) = Packer::<Packed<T, N, W>>::new(&bounds, width).read(&key);
        // An earlier step from the same source must leave no mark.
        Step::random(rng, &bounds, largest).take_packed(&mut zone);
        zone.restart(&whole);

        let step = Step::random(rng, &bounds, largest);
        let next_key = if step.take_packed(&mut zone) {
            Packer::with_ceilings(&step.bounds, &step.fixed_ceilings, width)
                .write(&zone, step.delay)
        } else {
            None
        };
        let Some(next) = step.take_exactly(exact.clone()) else {
            assert_eq!(next_key, None);
            continue;
        };
        exact = next;
        bounds = step.bounds;
        key = next_key.expect("the step is possible");
        assert_eq!(key, format.write(&exact, &[], &bounds));
        taken += 1;
    }
    taken
}

#[test]
fn packed_zones_are_exact_up_to_the_largest_constant_of_their_lane() {
    let mut rng = Rng::with_seed(5);
    let mut taken = 0;
    for round in 0..200 {
        HELD_BACK.set(round % 2 == 0);
        taken += walk::<i16, 4, 16>(&mut rng, 3);
        taken += walk::<i16, 7, 16>(&mut rng, 5);
        taken += walk::<i16, 5, 16>(&mut rng, Width::LARGEST_IN_I8_KEYS);
        taken += walk::<i16, 6, 16>(&mut rng, i16::LIMIT - 1);
        taken += walk::<i32, 10, 16>(&mut rng, i32::LIMIT - 1);
        taken += walk::<i64, 4, 4>(&mut rng, i64::LIMIT - 1);
        if round < 20 {
            taken += walk::<i16, 30, 32>(&mut rng, i16::LIMIT - 1);
            taken += walk::<i32, 20, 24>(&mut rng, i32::LIMIT - 1);
        }
    }
    assert!(taken > 30_000, "{taken}");
}

#[test]
fn cuts_tell_from_which_side_valuations_were_removed() {
    let mut zone = Packed::<i16, 2, 16>::universe();
    let mut cuts_by = |left, right, constant| {
        let atom = Constraint::new(left, right, Bound::at_most(constant));
        assert!(meet_all(&mut zone, &[atom]));
        zone.take_cuts()
    };
    let cuts = cuts_by(0, 1, -2);
    assert!(cuts.from_below && !cuts.from_above);
    let cuts = cuts_by(1, 0, 5);
    assert!(cuts.from_above && !cuts.from_below);
    assert_eq!(cuts_by(1, 0, 6), Cuts::NONE);
}
