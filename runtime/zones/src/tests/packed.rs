//! Packed zones against exact matrices, along random runs.

use super::{Packer, meet_all, random_bounds};
use crate::vector::HELD_BACK;
use crate::{AnyZone, Block, Bound, Constraint, Cuts, Lane, Lu, Packed, PackedZone, Width, Zones};
use fastrand::Rng;

/// A guard, a reset of one clock, perhaps a delay, and an invariant.
struct Step {
    guard: Vec<Constraint>,
    clock: usize,
    value: i64,
    delay: bool,
    ceiling: Option<Constraint>,
}

/// `clock < constant` or `<=`, for a constant within the clock's bound in `bounds`, if it has one.
fn random_ceiling(rng: &mut Rng, bounds: &[i64], largest: i64) -> Option<Constraint> {
    let clock = rng.usize(1..bounds.len());
    let strict = rng.bool();
    let constant = bounds[clock].min(rng.i64(0..=2 * largest));
    (constant >= 0).then(|| Constraint::new(clock, 0, Bound::new(constant.into(), strict)))
}

impl Step {
    fn random(rng: &mut Rng, bounds: &Lu, largest: i64) -> Self {
        let from_below = random_ceiling(rng, &bounds.lower, largest).map(Constraint::negated);
        let from_above = random_ceiling(rng, &bounds.upper, largest);
        Self {
            guard: from_below.into_iter().chain(from_above).collect(),
            ceiling: random_ceiling(rng, &bounds.upper, largest),
            clock: rng.usize(1..bounds.lower.len()),
            value: [0, 0, largest][rng.usize(..3)],
            delay: rng.u8(..4) > 0,
        }
    }

    fn take_exactly(&self, zone: AnyZone) -> Option<AnyZone> {
        let mut zone = zone.and(&self.guard)?;
        zone.assign(self.clock, 0, self.value.into());
        if self.delay {
            zone = zone.delayed();
        }
        zone.and(&self.ceiling)
    }

    fn take_packed<Z: PackedZone>(&self, packer: &Packer<Z>, key: &[Block]) -> Option<Vec<Block>> {
        let mut zone = packer.read(key);
        if !meet_all(&mut zone, &self.guard) {
            return None;
        }
        zone.set(self.clock, 0, self.value);
        if let Some(Constraint { left, bound, .. }) = self.ceiling {
            let constant = bound.finite_constant() as i64;
            zone.lower_ceiling(left, bound.is_strict(), Some(constant));
        }
        packer.write(&zone, self.delay)
    }
}

/// The entries of a key with lanes of type `T`, as 64-bit lanes hold them.
fn widened<T: Lane>(key: &[Block]) -> Vec<i64> {
    let widen = |&lane: &T| if lane == T::MIN { i64::MIN } else { lane.get() };
    bytemuck::cast_slice(key).iter().map(widen).collect()
}

/// Takes random steps, through keys on a packed zone and exactly on a matrix. Gives how many were
/// possible.
fn walk<T: Lane, const N: usize, const W: usize>(rng: &mut Rng, largest: i64) -> usize {
    let bounds = random_bounds(rng, N, largest);
    let packer = Packer::<Packed<T, N, W>>::new(&bounds, Width::for_model(largest));
    let wide_packer = Packer::<Packed<i64, N, W>>::new(&bounds, Width::I64);
    let origin: Vec<_> = (1..N)
        .map(|clock| Constraint::new(clock, 0, Bound::ZERO))
        .collect();
    let mut exact = Zones::DBM.zone(N, &origin).unwrap();
    let mut key = packer.key(&origin).unwrap();
    let mut taken = 0;
    for _ in 0..60 {
        let step = Step::random(rng, &bounds, largest);
        let next_key = step.take_packed(&packer, &key);
        let Some(next) = step.take_exactly(exact.clone()) else {
            assert_eq!(next_key, None);
            continue;
        };
        exact = next;
        key = next_key.expect("the step is possible");
        taken += 1;

        let expected = wide_packer.key(&exact.constraints()).unwrap();
        let expected: &[i64] = bytemuck::cast_slice(&expected);
        assert_eq!(&widened::<T>(&key)[..expected.len()], expected);
    }
    taken
}

#[test]
fn packed_zones_are_exact_up_to_the_largest_constant_of_their_lane() {
    let mut rng = Rng::with_seed(5);
    let mut taken = 0;
    for round in 0..60 {
        HELD_BACK.set(round % 2 == 0);
        taken += walk::<i16, 4, 16>(&mut rng, 3);
        taken += walk::<i16, 5, 16>(&mut rng, i16::LIMIT - 1);
        taken += walk::<i16, 6, 16>(&mut rng, i16::LIMIT - 1);
        taken += walk::<i16, 30, 32>(&mut rng, i16::LIMIT - 1);
        taken += walk::<i32, 7, 8>(&mut rng, i32::LIMIT - 1);
    }
    assert!(taken > 3000, "{taken}");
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
