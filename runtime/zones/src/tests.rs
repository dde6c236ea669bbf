//! Every zone operation against sets of points, on seeded random zones.

use crate::vector::HELD_BACK;
use crate::*;
use fastrand::Rng;

/// Zones have whole constants, in units of 8. Points lie at even coordinates, and witnesses anywhere.
const UNIT: i128 = 8;
const BOX: i128 = 3 * UNIT;
type Point = [i128; 4];

fn constraint(rng: &mut Rng, dimension: usize, largest: i128, unit: i128) -> Constraint {
    let (left, right) = (rng.usize(..dimension), rng.usize(..dimension));
    let constant =
        rng.i128(if right == 0 { 0 } else { -largest }..=if left == 0 { 0 } else { largest });
    Constraint::new(left, right, Bound::new(constant * unit, rng.bool()))
}

/// A few constraints, inside the box.
fn constraints(rng: &mut Rng) -> Vec<Constraint> {
    let walls = (1..4).map(|clock| Constraint::new(clock, 0, Bound::new(BOX, false)));
    (0..rng.usize(..4))
        .map(|_| constraint(rng, 4, 3, UNIT))
        .chain(walls)
        .collect()
}

fn meets(point: Point, constraints: &[Constraint]) -> bool {
    point.iter().all(|&value| value >= 0)
        && constraints
            .iter()
            .all(|c| Bound::new(point[c.left] - point[c.right], false) <= c.bound)
}

fn points(most: i128) -> impl Iterator<Item = Point> {
    let axis = move || (0..=most).step_by(2);
    axis().flat_map(move |x| axis().flat_map(move |y| axis().map(move |z| [0, x, y, z])))
}

fn assert_is(zone: Option<&AnyZone>, set: impl Fn(Point) -> bool) {
    let described = zone.map(AnyZone::constraints);
    for point in points(BOX + UNIT) {
        assert_eq!(
            described.as_ref().is_some_and(|all| meets(point, all)),
            set(point),
            "{point:?} in {described:?}"
        );
    }
}

fn for_zones(test: impl Fn(&mut Rng, AnyZone, &[Constraint])) {
    for zones in [Zones::DBM, Zones::FORMULA] {
        let (mut rng, mut empty) = (Rng::with_seed(7), 0);
        for _ in 0..120 {
            let given = constraints(&mut rng);
            match zones.zone(4, &given) {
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
        for (left, right) in (0..4).flat_map(|left| (0..4).map(move |right| (left, right))) {
            let most = inside
                .iter()
                .map(|point| point[left] - point[right])
                .max()
                .unwrap();
            let whole = (most + UNIT - 1).div_euclid(UNIT) * UNIT;
            assert_eq!(zone.bound(left, right), Bound::new(whole, most < whole));
        }
    });
}

#[test]
fn constrain_intersects() {
    for_zones(|rng, zone, given| {
        let more = constraint(rng, 4, 3, UNIT);
        assert_is(zone.and([&more]).as_ref(), |point| {
            meets(point, given) && meets(point, &[more])
        });
    });
}

#[test]
fn assign_is_the_image() {
    for_zones(|rng, mut zone, given| {
        let (clock, from, offset) = (rng.usize(1..4), rng.usize(..4), rng.i128(0..2) * UNIT);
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
        let past = Zones::DBM.zone(4, &zone.past());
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
        let hole = constraints(rng);
        let parts: Vec<_> = AnyZone::subtract(vec![zone.clone()], &hole)
            .iter()
            .map(AnyZone::constraints)
            .collect();
        for point in points(BOX) {
            let holders = parts.iter().filter(|part| meets(point, part)).count();
            assert_eq!(
                holders,
                usize::from(meets(point, given) && !meets(point, &hole))
            );
        }
        assert_eq!(
            Zones::DBM
                .zone(4, &hole)
                .is_some_and(|hole| hole.includes(&zone)),
            parts.is_empty()
        );
    });
}

/// A packed zone with fixed LU bounds.
struct Packer<Z: PackedZone>(Z::Bounds);

impl<Z: PackedZone> Packer<Z> {
    fn new(bounds: &Lu, narrow: bool) -> Self {
        Self(Z::bounds(Tables {
            selectors: Vec::new(),
            rows: vec![bounds.clone()],
            narrow,
        }))
    }

    fn apply(zone: &mut Z, atom: &Constraint) -> bool {
        zone.meet(
            atom.left,
            atom.right,
            atom.bound.is_strict(),
            atom.bound.constant().unwrap() as i64,
        )
    }

    fn write(&self, zone: &Z, delay: bool) -> Option<Vec<Block>> {
        let mut key = vec![[0; 4]; Z::KEY_ROOM];
        let len = zone.write_key(&self.0, &[], delay, &mut key)?;
        Some(key[..len].to_vec())
    }

    fn key(&self, constraints: &[Constraint]) -> Option<Vec<Block>> {
        let mut zone = Z::universe();
        constraints
            .iter()
            .all(|atom| Self::apply(&mut zone, atom))
            .then(|| self.write(&zone, false))?
    }
}

fn random_bounds(rng: &mut Rng, dimension: usize, largest: i64) -> Lu {
    let mut side = || {
        (0..dimension)
            .map(|clock| {
                if clock == 0 {
                    0
                } else {
                    [-1, largest, rng.i64(0..=largest)][rng.usize(..3)]
                }
            })
            .collect()
    };
    Lu {
        lower: side(),
        upper: side(),
    }
}

/// By the definition: a clock may be lower if it stays above L, and higher if it is above U already.
fn is_simulated(point: Point, zone: &AnyZone, bounds: &Lu) -> bool {
    let mut limits = Vec::new();
    for (clock, &value) in point.iter().enumerate().skip(1) {
        let (lower, upper) = (
            i128::from(bounds.lower[clock]) * UNIT,
            i128::from(bounds.upper[clock]) * UNIT,
        );
        limits.push(Constraint::new(
            0,
            clock,
            if value > lower {
                Bound::new(-lower, true)
            } else {
                Bound::new(-value, false)
            },
        ));
        limits.extend((value <= upper).then_some(Constraint::new(
            clock,
            0,
            Bound::new(value, false),
        )));
    }
    zone.clone().and(&limits).is_some()
}

#[test]
fn one_key_covers_another_exactly_if_its_zone_simulates_every_point() {
    let (mut rng, mut outcomes) = (Rng::with_seed(3), [0; 2]);
    let in_units = |given: &[Constraint]| -> Vec<_> {
        given
            .iter()
            .map(|atom| Constraint {
                bound: Bound::new((atom.bound.0 >> 1) / UNIT, atom.bound.is_strict()),
                ..*atom
            })
            .collect()
    };
    for round in 0..1500 {
        let (bounds, small, large, narrow) = (
            random_bounds(&mut rng, 4, 2),
            constraints(&mut rng),
            constraints(&mut rng),
            rng.bool(),
        );
        HELD_BACK.set(round % 2 == 0);
        let packer = Packer::<Packed<i16, 4, 16>>::new(&bounds, narrow);
        let (Some(small_key), Some(large_key)) =
            (packer.key(&in_units(&small)), packer.key(&in_units(&large)))
        else {
            continue;
        };
        let zone = Zones::DBM.zone(4, &large).unwrap();
        let simulates = points(BOX)
            .filter(|&point| meets(point, &small))
            .all(|point| is_simulated(point, &zone, &bounds));
        let order = KeyOrder::Lanes(if narrow { Width::I8 } else { Width::I16 });
        assert_eq!(
            vectorised(|isa| order.covers(isa, &large_key, &small_key)),
            simulates,
            "{small:?} {large:?} {bounds:?}"
        );
        assert!(!simulates || order.signature(&small_key) & !order.signature(&large_key) == 0);
        outcomes[usize::from(simulates)] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
}

/// Takes random steps, through keys on a packed zone and exactly on a wide one. Gives how many were possible.
fn walk<T: Lane, const N: usize, const W: usize>(rng: &mut Rng, largest: i64) -> usize {
    let bounds = random_bounds(rng, N, largest);
    let (packer, wide) = (
        Packer::<Packed<T, N, W>>::new(&bounds, false),
        Packer::<Packed<i64, N, W>>::new(&bounds, false),
    );
    let zero: Vec<_> = (1..N)
        .map(|clock| Constraint::new(clock, 0, Bound::ZERO))
        .collect();
    let (mut exact, mut key, mut taken) = (
        Zones::DBM.zone(N, &zero).unwrap(),
        packer.key(&zero).unwrap(),
        0,
    );
    for _ in 0..60 {
        let mut test = |upper: bool| {
            let (clock, strict) = (rng.usize(1..N), rng.bool());
            let most = if upper {
                bounds.upper[clock]
            } else {
                bounds.lower[clock]
            };
            let constant = i128::from(most.min(rng.i64(0..=2 * largest)));
            (most >= 0).then(|| {
                if upper {
                    Constraint::new(clock, 0, Bound::new(constant, strict))
                } else {
                    Constraint::new(0, clock, Bound::new(-constant, strict))
                }
            })
        };
        let (guard, ceilings): (Vec<_>, Vec<_>) = (
            [test(false), test(true)].into_iter().flatten().collect(),
            test(true).into_iter().collect(),
        );
        let (clock, value, delay) = (
            rng.usize(1..N),
            [0, 0, largest][rng.usize(..3)],
            rng.u8(..4) > 0,
        );

        let mut zone = Packed::<T, N, W>::universe();
        zone.read_key(&packer.0, &[], &key);
        let next_key = guard
            .iter()
            .all(|atom| Packer::apply(&mut zone, atom))
            .then(|| {
                zone.set(clock, 0, value);
                ceilings.iter().for_each(|atom| {
                    zone.lower_ceiling(
                        atom.left,
                        atom.bound.is_strict(),
                        Some((atom.bound.0 >> 1) as i64),
                    )
                });
                packer.write(&zone, delay)
            });
        let next = exact.clone().and(&guard).and_then(|mut zone| {
            zone.assign(clock, 0, value.into());
            if delay { zone.delayed() } else { zone }.and(&ceilings)
        });
        let lanes = |key: &[Block]| -> Vec<_> {
            bytemuck::cast_slice::<_, T>(key)
                .iter()
                .map(|&lane| if lane == T::MIN { i64::MIN } else { lane.get() })
                .collect()
        };
        let (Some(next), Some(next_key)) = (next.clone(), next_key.clone().flatten()) else {
            assert_eq!(next.is_some(), next_key.flatten().is_some());
            continue;
        };
        let expected = wide.key(&next.constraints()).unwrap();
        let expected: &[i64] = bytemuck::cast_slice(&expected);
        assert_eq!(&lanes(&next_key)[..expected.len()], expected);
        (exact, key, taken) = (next, next_key, taken + 1);
    }
    taken
}

#[test]
fn packed_zones_are_exact_up_to_the_largest_constant_of_their_lane() {
    let (mut rng, mut taken) = (Rng::with_seed(5), 0);
    for round in 0..60 {
        HELD_BACK.set(round % 2 == 0);
        taken += walk::<i16, 4, 16>(&mut rng, 3) + walk::<i16, 6, 16>(&mut rng, i16::LIMIT - 1);
        taken += walk::<i16, 30, 32>(&mut rng, i16::LIMIT - 1)
            + walk::<i32, 7, 8>(&mut rng, i32::LIMIT - 1);
    }
    assert!(taken > 3000, "{taken}");
}
