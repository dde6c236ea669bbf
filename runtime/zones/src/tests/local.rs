//! Local zones against a plain matrix of exact bounds, which is closed anew after each operation.

use super::{packed_format, random_bounds};
use crate::vector::HELD_BACK;
use crate::{Bound, Constraint, LocalZone, Width, Zones};
use fastrand::Rng;

/// `bounds[left][right]`, over the clocks and then a zero clock for each team. Clock 0 is unused.
#[derive(Clone)]
struct Exact {
    bounds: Vec<Vec<Bound>>,
    team_of_clock: Vec<u32>,
}

impl Exact {
    fn new(team_of_clock: &[u32], teams: usize) -> Self {
        let size = team_of_clock.len() + teams;
        let mut bounds = vec![vec![Bound::NONE; size]; size];
        for (left, row) in bounds.iter_mut().enumerate() {
            if left >= team_of_clock.len() {
                row[1..].fill(Bound::ZERO);
            }
            row[left] = Bound::ZERO;
        }
        let team_of_clock = team_of_clock.to_vec();
        Self {
            bounds,
            team_of_clock,
        }
    }

    fn zero(&self, team: usize) -> usize {
        self.team_of_clock.len() + team
    }

    fn zero_of(&self, clock: usize) -> usize {
        self.zero(self.team_of_clock[clock] as usize)
    }

    fn meet(&mut self, left: usize, right: usize, bound: Bound) -> bool {
        let size = self.bounds.len();
        let bounds = &mut self.bounds;
        bounds[left][right] = bounds[left][right].min(bound);
        for via in 0..size {
            for from in 0..size {
                for to in 0..size {
                    bounds[from][to] = bounds[from][to].min(bounds[from][via] + bounds[via][to]);
                }
            }
        }
        (0..size).all(|at| bounds[at][at] >= Bound::ZERO)
    }

    fn equate(&mut self, left: usize, right: usize, offset: i128) -> bool {
        self.meet(left, right, Bound::at_most(offset))
            && self.meet(right, left, Bound::at_most(-offset))
    }

    fn drop_column(&mut self, right: usize) {
        for row in &mut self.bounds {
            row[right] = Bound::NONE;
        }
        self.bounds[right][right] = Bound::ZERO;
    }

    fn assign(&mut self, clock: usize, from: usize, offset: i128) {
        self.bounds[clock].fill(Bound::NONE);
        self.drop_column(clock);
        assert!(self.equate(clock, from, offset));
    }

    fn synchronised(mut self) -> Option<Vec<Constraint>> {
        let dimension = self.team_of_clock.len();
        if !(dimension..self.bounds.len()).all(|zero| self.equate(0, zero, 0)) {
            return None;
        }
        let pairs = (0..dimension).flat_map(|left| (0..dimension).map(move |right| (left, right)));
        let all = pairs.map(|(left, right)| Constraint::new(left, right, self.bounds[left][right]));
        let is_real = |atom: &Constraint| atom.left != atom.right && atom.bound != Bound::NONE;
        Some(all.filter(is_real).collect())
    }
}

/// Does the same to both, and tells whether anything is left.
fn random_operation(rng: &mut Rng, zone: &mut LocalZone, exact: &mut Exact, largest: i64) -> bool {
    let teams = exact.bounds.len() - exact.team_of_clock.len();
    let clock = rng.usize(1..exact.team_of_clock.len());
    let zero = exact.zero_of(clock);
    let [team, other] = [rng.usize(..teams), rng.usize(..teams)];
    let constant = i128::from(rng.i64(0..=largest));
    let (is_left, expected) = match rng.u8(..8) {
        0 => (
            zone.synchronise(team, other),
            exact.equate(exact.zero(team), exact.zero(other), 0),
        ),
        1 => {
            let atom = Constraint::new(clock, 0, Bound::new(constant, rng.bool()));
            (zone.constrain(&atom), exact.meet(clock, zero, atom.bound))
        }
        2 => {
            let atom = Constraint::new(0, clock, Bound::new(-constant, rng.bool()));
            (zone.constrain(&atom), exact.meet(zero, clock, atom.bound))
        }
        3 | 4 => {
            let from = rng.usize(1..exact.team_of_clock.len());
            if from != clock && exact.zero_of(from) == zero {
                zone.assign(clock, from, 0);
                exact.assign(clock, from, 0);
            } else {
                zone.assign(clock, 0, constant / 2);
                exact.assign(clock, zero, constant / 2);
            }
            (true, true)
        }
        _ => {
            zone.delay(team);
            exact.drop_column(exact.zero(team));
            (true, true)
        }
    };
    assert_eq!(is_left, expected);
    is_left
}

#[test]
fn the_synchronised_part_and_its_key_are_exact() {
    let mut rng = Rng::with_seed(1);
    let mut parts = [0, 0];
    for round in 0..200 {
        HELD_BACK.set(round % 4 == 0);
        let largest = [5, 61, 1000, 100_000][rng.usize(..4)];
        let width = Width::narrowest_for_keys(largest);
        let dimension = rng.usize(2..11);
        let teams = rng.usize(1..5);
        let mut team_of_clock: Vec<_> = (0..dimension).map(|_| rng.u32(..teams as u32)).collect();
        team_of_clock[0] = 0;
        let mut zone = LocalZone::new(&team_of_clock, teams, largest).unwrap();
        let mut exact = Exact::new(&team_of_clock, teams);
        zone.restart();
        for _ in 0..25 {
            if !random_operation(&mut rng, &mut zone, &mut exact, largest) {
                break;
            }
            let saved = zone.save().unwrap();
            let bounds = random_bounds(&mut rng, dimension, largest);
            let mut key = Vec::new();
            let expected = exact.clone().synchronised();
            assert_eq!(zone.write_key(&bounds, width, &mut key), expected.is_some());
            assert_eq!(zone.synchronise_all(), expected.is_some());
            parts[usize::from(expected.is_some())] += 1;
            if let Some(constraints) = expected {
                assert_eq!(zone.constraints(), constraints);
                let plain = Zones::DBM.zone(dimension, &constraints).unwrap();
                let format = packed_format(dimension, width);
                assert_eq!(key, format.write(&plain, &[], &bounds));
            }
            zone.load(&saved);
        }
    }
    assert!(parts[0] > 0 && parts[1] > 1000, "{parts:?}");
}

#[test]
fn a_zone_whose_entries_have_grown_too_large_is_not_saved() {
    const PERIOD: i64 = 1_000_000;
    assert!(LocalZone::new(&[0, 0, 1], 2, i32::MAX.into()).is_none());
    let mut zone = LocalZone::new(&[0, 0, 1], 2, PERIOD).unwrap();
    zone.restart();
    zone.assign(1, 0, 0);
    let is_due = Constraint::new(0, 1, Bound::at_most((-PERIOD).into()));
    let saved_rounds = (0..1000).take_while(|_| {
        zone.delay(0);
        assert!(zone.constrain(&is_due));
        zone.assign(1, 0, 0);
        zone.save().is_some()
    });
    assert!((5..20).contains(&saved_rounds.count()));
}
