//! The simplex against the elimination of Fourier and Motzkin.

use super::{Inequality, Times, solve};
use crate::limits::Limits;
use fastrand::Rng;
use tagen_zones::Bound;

const INSTANTS: usize = 3;

/// A factor for each instant, and the bound on their sum.
type Row = ([i128; INSTANTS], Bound);

fn solved(rows: &[Row]) -> Option<Times> {
    let inequalities = rows.iter().map(|&(factors, bound)| Inequality {
        terms: factors.into_iter().enumerate().collect(),
        bound,
    });
    solve(INSTANTS, inequalities, Limits::new(None, None, usize::MAX)).unwrap()
}

fn times(bound: Bound, factor: i128) -> Bound {
    Bound::new(bound.finite_constant() * factor, bound.is_strict())
}

fn has_solution(mut rows: Vec<Row>) -> bool {
    for instant in 0..INSTANTS {
        let (mut kept, others): (Vec<Row>, Vec<Row>) =
            rows.iter().partition(|row| row.0[instant] == 0);
        for (upper, above) in others.iter().filter(|row| row.0[instant] > 0) {
            for (lower, below) in others.iter().filter(|row| row.0[instant] < 0) {
                let (a, b) = (-lower[instant], upper[instant]);
                let factors = std::array::from_fn(|at| a * upper[at] + b * lower[at]);
                kept.push((factors, times(*above, a) + times(*below, b)));
            }
        }
        rows = kept;
    }
    rows.iter().all(|row| row.1 >= Bound::ZERO)
}

#[test]
fn a_solution_is_found_exactly_if_there_is_one() {
    let mut rng = Rng::with_seed(16);
    let [mut whole, mut fractional, mut none] = [0; 3];
    for _ in 0..3000 {
        let mut rows: Vec<Row> = Vec::new();
        for _ in 0..rng.usize(1..8) {
            let factors = std::array::from_fn(|_| rng.i128(-2..=2));
            let constant = rng.i128(-3..=3);
            rows.push((factors, Bound::new(constant, rng.u8(..4) == 0)));
            if rng.u8(..6) == 0 {
                rows.push((factors.map(|factor| -factor), Bound::at_most(-constant)));
            }
        }
        let solution = solved(&rows);
        assert_eq!(solution.is_some(), has_solution(rows.clone()), "{rows:?}");
        let Some(solution) = solution else {
            none += 1;
            continue;
        };
        for (factors, bound) in &rows {
            let sum = std::iter::zip(factors, &solution.times).map(|(a, b)| a * b);
            assert!(Bound::at_most(sum.sum()) <= times(*bound, solution.points));
        }
        match solution.points {
            1 => whole += 1,
            _ => fractional += 1,
        }
    }
    assert!(whole > 300 && fractional > 300 && none > 300);
}
