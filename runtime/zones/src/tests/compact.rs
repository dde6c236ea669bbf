//! Compact zones against full matrices, over long sequences of operations.

use crate::compact::Compact;
use crate::{AnyZone, Bound, Constraint, Zones};
use fastrand::Rng;

const DIMENSION: usize = 7;

/// One constraint, or the two halves of an equation.
fn random_constraints(rng: &mut Rng) -> Vec<Constraint> {
    let left = rng.usize(..DIMENSION);
    let right = rng.usize(..DIMENSION) * rng.usize(..2);
    let constant = rng.i128(-3..=5);
    if rng.u8(..4) == 0 {
        return vec![
            Constraint::new(left, right, Bound::at_most(constant)),
            Constraint::new(right, left, Bound::at_most(-constant)),
        ];
    }
    let constraint = Constraint::new(left, right, Bound::new(constant, rng.bool()));
    vec![rng.choice([constraint, constraint.negated()]).unwrap()]
}

/// All of its bounds.
fn bounds(zone: &AnyZone) -> Vec<Bound> {
    let row = |left| (0..DIMENSION).map(move |right| zone.bound(left, right));
    (0..DIMENSION).flat_map(row).collect()
}

fn described(zones: Zones, constraints: &[Constraint]) -> Vec<Bound> {
    bounds(&zones.zone(DIMENSION, constraints).unwrap())
}

/// Does the same to both, unless it would empty them.
fn operate(rng: &mut Rng, compact: &mut AnyZone, full: &mut AnyZone) {
    match rng.u8(..8) {
        0..3 => {
            let more = random_constraints(rng);
            match (compact.clone().and(&more), full.clone().and(&more)) {
                (Some(one), Some(other)) => (*compact, *full) = (one, other),
                (one, other) => assert!(one.is_none() && other.is_none()),
            }
        }
        3..5 => {
            let clock = rng.usize(1..DIMENSION);
            let from = rng.usize(..DIMENSION) * rng.usize(..2);
            let least = -full.bound(0, from).finite_constant();
            let offset = rng.i128(-least..=2);
            compact.assign(clock, from, offset);
            full.assign(clock, from, offset);
        }
        5..7 => (*compact, *full) = (compact.clone().delayed(), full.clone().delayed()),
        _ => {
            let kept: Vec<_> = (0..DIMENSION).filter(|&x| x == 0 || rng.bool()).collect();
            compact.may_forget_all_but(|| kept.clone());
            let mut left = full.constraints();
            left.retain(|atom| kept.contains(&atom.left) && kept.contains(&atom.right));
            *full = Zones::DBM.zone(DIMENSION, &left).unwrap();
        }
    }
}

#[test]
fn every_operation_is_exact() {
    let mut rng = Rng::with_seed(11);
    for _ in 0..500 {
        let given = [(); 3].map(|()| random_constraints(&mut rng)).concat();
        let made = [Zones::COMPACT, Zones::DBM].map(|zones| zones.zone(DIMENSION, &given));
        assert_eq!(made[0].is_some(), made[1].is_some(), "{given:?}");
        let [Some(mut compact), Some(mut full)] = made else {
            continue;
        };
        for _ in 0..40 {
            assert_eq!(bounds(&compact), bounds(&full));
            for zones in [Zones::DBM, Zones::COMPACT] {
                assert_eq!(described(zones, &compact.constraints()), bounds(&full));
                assert_eq!(
                    described(zones, &compact.past()),
                    described(Zones::DBM, &full.past())
                );
            }
            operate(&mut rng, &mut compact, &mut full);
        }
    }
}

#[test]
fn equal_clocks_share_a_row_and_loose_ones_have_none() {
    let clocks = 5000;
    let is_zero = |clock| Constraint::new(clock, 0, Bound::ZERO);
    let start: Vec<_> = (1..=clocks).map(is_zero).collect();
    let mut zone = Compact::new(clocks + 1, &start).unwrap();
    zone.delay();
    zone.assign(7, 0, 0);
    zone.delay();
    assert_eq!(zone.slots(), 3);
    let again = Compact::new(clocks + 1, &zone.constraints()).unwrap();
    assert_eq!(again.slots(), 3);
    zone.keep_only(&[7]);
    assert_eq!(zone.slots(), 2);
    assert_eq!(zone.constraints(), [Constraint::new(0, 7, Bound::ZERO)]);
}
