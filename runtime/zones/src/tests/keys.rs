//! Subsumption of keys, and the constants that their lanes can hold.

use super::{
    BOX, DIMENSION, Packer, Point, UNIT, meet_all, meets, packed_format, points, random_bounds,
    random_constraints,
};
use crate::vector::HELD_BACK;
use crate::{
    AnyZone, Bound, Constraint, KeyOrder, Lane, Lu, Packed, PackedZone, Width, Zones, vectorised,
};
use fastrand::Rng;

/// By the definition: a clock may be lower if it stays above L, and higher if it is above U
/// already.
fn is_simulated(point: Point, zone: &AnyZone, bounds: &Lu) -> bool {
    let mut limits = Vec::new();
    for (clock, &value) in point.iter().enumerate().skip(1) {
        let lower = i128::from(bounds.lower[clock]) * UNIT;
        let upper = i128::from(bounds.upper[clock]) * UNIT;
        let from_below = if value > lower {
            Bound::below(-lower)
        } else {
            Bound::at_most(-value)
        };
        limits.push(Constraint::new(0, clock, from_below));
        if value <= upper {
            limits.push(Constraint::new(clock, 0, Bound::at_most(value)));
        }
    }
    zone.clone().and(&limits).is_some()
}

fn in_units(constraints: &[Constraint]) -> Vec<Constraint> {
    let divided = |atom: &Constraint| Constraint {
        bound: Bound::new(atom.bound.finite_constant() / UNIT, atom.bound.is_strict()),
        ..*atom
    };
    constraints.iter().map(divided).collect()
}

#[test]
fn one_key_covers_another_exactly_if_its_zone_simulates_every_point() {
    let mut rng = Rng::with_seed(3);
    let mut covered = 0;
    let mut uncovered = 0;
    for round in 0..1500 {
        HELD_BACK.set(round % 2 == 0);
        let bounds = random_bounds(&mut rng, DIMENSION, 2);
        let small = random_constraints(&mut rng);
        let large = random_constraints(&mut rng);
        let width = if rng.bool() { Width::I8 } else { Width::I16 };
        let key_of = |constraints: &[Constraint]| {
            let zone = Zones::DBM.zone(DIMENSION, &in_units(constraints))?;
            Some(packed_format(DIMENSION, width).write(&zone, &[], &bounds))
        };
        let Some(small_key) = key_of(&small) else {
            continue;
        };
        let Some(large_key) = key_of(&large) else {
            continue;
        };
        let zone = Zones::DBM.zone(DIMENSION, &large).unwrap();
        let simulates = points(BOX)
            .filter(|&point| meets(point, &small))
            .all(|point| is_simulated(point, &zone, &bounds));
        let order = KeyOrder::Lanes(width);
        let covers = vectorised(|isa| order.covers(isa, &large_key, &small_key));
        assert_eq!(covers, simulates, "{small:?} {large:?} {bounds:?}");
        if simulates {
            let missing_bits = order.signature(&small_key) & !order.signature(&large_key);
            assert_eq!(missing_bits, 0);
            covered += 1;
        } else {
            uncovered += 1;
        }
    }
    assert!(covered > 100 && uncovered > 100, "{covered} {uncovered}");
}

/// The largest constant for each width of keys, with that width and the next.
const LIMITS: [(i64, Width, Width); 3] = [
    (Width::LARGEST_IN_I8_KEYS, Width::I8, Width::I16),
    (i16::LIMIT - 1, Width::I16, Width::I32),
    (i32::LIMIT - 1, Width::I32, Width::I64),
];

#[test]
fn lanes_widen_just_past_each_limit() {
    assert_eq!(Width::LARGEST_IN_I8_KEYS, 61);
    assert_eq!(i16::LIMIT, 4095);
    for (largest, width, wider) in LIMITS {
        assert_eq!(Width::for_keys(largest), width);
        assert_eq!(Width::for_keys(largest + 1), wider);
    }
    assert_eq!(Width::for_zones(i64::LIMIT - 1), Some(Width::I64));
    assert_eq!(Width::for_zones(i64::LIMIT), None);
    assert_eq!(Width::for_keys(i64::LIMIT), Width::I64);
}

/// Takes the zones with the least and the greatest entries to keys and back, as matrices and as
/// packed zones of type `Z`, which has two clocks.
fn assert_extreme_zones_survive<Z: PackedZone>(largest: i64) {
    let width = Width::for_keys(largest);
    let bounds = Lu {
        lower: vec![0, largest, largest],
        upper: vec![0, largest, largest],
    };
    let format = packed_format(3, width);
    let packer = Packer::<Z>::new(&bounds, width);
    let largest = i128::from(largest);
    let at_most = |clock, constant| Constraint::new(clock, 0, Bound::at_most(constant));
    let at_least = |clock, constant: i128| Constraint::new(0, clock, Bound::at_most(-constant));
    let extremes = [
        vec![],
        vec![at_least(1, largest), at_most(1, largest), at_most(2, 0)],
        vec![at_least(1, largest)],
        vec![at_most(1, largest), at_most(2, largest)],
    ];
    for constraints in extremes {
        let zone = Zones::DBM.zone(3, &constraints).unwrap();
        let key = format.write(&zone, &[], &bounds);
        let read = Zones::DBM.zone(3, &format.read(&key, &bounds)).unwrap();
        assert_eq!(read.constraints(), zone.constraints(), "{largest}");

        let delay = false;
        let mut narrowed = Z::universe();
        assert!(meet_all(&mut narrowed, &constraints));
        assert_eq!(packer.write(&narrowed, delay).as_ref(), Some(&key));
        let (read, _) = packer.read(&key);
        assert_eq!(packer.write(&read, delay), Some(key));
    }
}

#[test]
fn keys_hold_the_extreme_zones_on_both_sides_of_each_limit() {
    for held_back in [false, true] {
        HELD_BACK.set(held_back);
        assert_extreme_zones_survive::<Packed<i16, 3, 16>>(Width::LARGEST_IN_I8_KEYS);
        assert_extreme_zones_survive::<Packed<i16, 3, 16>>(Width::LARGEST_IN_I8_KEYS + 1);
        assert_extreme_zones_survive::<Packed<i16, 3, 16>>(i16::LIMIT - 1);
        assert_extreme_zones_survive::<Packed<i32, 3, 8>>(i16::LIMIT);
        assert_extreme_zones_survive::<Packed<i32, 3, 8>>(i32::LIMIT - 1);
        assert_extreme_zones_survive::<Packed<i64, 3, 4>>(i32::LIMIT);
        assert_extreme_zones_survive::<Packed<i64, 3, 4>>(i64::LIMIT - 1);
    }
}
