//! The operations of matrices and of formulas.

use super::{BOX, DIMENSION, Point, UNIT, meets, points, random_constraint, random_constraints};
use crate::{AnyZone, Bound, Constraint, Zones};
use fastrand::Rng;

/// Asserts that `zone`, where `None` is empty, has exactly the points of `set`.
fn assert_is(zone: Option<&AnyZone>, set: impl Fn(Point) -> bool) {
    let described = zone.map(AnyZone::constraints);
    for point in points(BOX + UNIT) {
        let is_inside = described.as_ref().is_some_and(|all| meets(point, all));
        assert_eq!(is_inside, set(point), "{point:?} in {described:?}");
    }
}

/// Runs `test` on random zones of each representation, with the constraints that made them.
fn for_zones(test: impl Fn(&mut Rng, AnyZone, &[Constraint])) {
    for zones in [Zones::DBM, Zones::COMPACT, Zones::FORMULA] {
        let mut rng = Rng::with_seed(7);
        let mut empty = 0;
        for _ in 0..120 {
            let given = random_constraints(&mut rng);
            match zones.zone(DIMENSION, &given) {
                Some(zone) => test(&mut rng, zone, &given),
                None => {
                    assert_is(None, |point| meets(point, &given));
                    empty += 1;
                }
            }
        }
        assert!((5..60).contains(&empty));
    }
}

#[test]
fn bounds_are_the_tightest() {
    for_zones(|_, zone, given| {
        let inside: Vec<_> = points(BOX).filter(|&point| meets(point, given)).collect();
        for left in 0..DIMENSION {
            for right in 0..DIMENSION {
                let differences = inside.iter().map(|point| point[left] - point[right]);
                let most = differences.max().unwrap();
                let rounded_up = (most + UNIT - 1).div_euclid(UNIT) * UNIT;
                let strict = most < rounded_up;
                assert_eq!(zone.bound(left, right), Bound::new(rounded_up, strict));
            }
        }
    });
}

#[test]
fn constrain_intersects() {
    for_zones(|rng, zone, given| {
        let more = random_constraint(rng);
        assert_is(zone.and([&more]).as_ref(), |point| {
            meets(point, given) && meets(point, &[more])
        });
    });
}

#[test]
fn assign_is_the_image() {
    for_zones(|rng, mut zone, given| {
        let clock = rng.usize(1..DIMENSION);
        let from = rng.usize(..DIMENSION);
        let offset = rng.i128(0..2) * UNIT;
        zone.assign(clock, from, offset);
        assert_is(Some(&zone), |point| {
            (0..=BOX).any(|old| {
                let mut before = point;
                before[clock] = old;
                meets(before, given) && point[clock] == before[from] + offset
            })
        });
    });
}

#[test]
fn delay_and_past_follow_the_diagonal() {
    let moved = |[_, x, y, z]: Point, by| [0, x + by, y + by, z + by];
    for_zones(|_, zone, given| {
        let past = Zones::DBM.zone(DIMENSION, &zone.past());
        assert_is(past.as_ref(), |point| {
            (0..=BOX).any(|by| meets(moved(point, by), given))
        });
        assert_is(Some(&zone.delayed()), |point| {
            (0..=BOX + UNIT).any(|by| meets(moved(point, -by), given))
        });
    });
}

#[test]
fn subtraction_gives_disjoint_parts_and_inclusion_agrees() {
    for_zones(|rng, zone, given| {
        let hole = random_constraints(rng);
        let parts = AnyZone::subtract(vec![zone.clone()], &hole);
        let parts: Vec<_> = parts.iter().map(AnyZone::constraints).collect();
        for point in points(BOX) {
            let holders = parts.iter().filter(|part| meets(point, part)).count();
            let is_left = meets(point, given) && !meets(point, &hole);
            assert_eq!(holders, usize::from(is_left));
        }
        let hole = Zones::DBM.zone(DIMENSION, &hole);
        let is_included = hole.is_some_and(|hole| hole.includes(&zone));
        assert_eq!(is_included, parts.is_empty());
    });
}
