//! Every zone operation against sets of points, on seeded random zones.

mod compact;
mod dynamic;
mod keys;
mod local;
mod operations;
mod packed;

use crate::{
    Block, Bound, Constraint, KeyFormat, KeyOrder, Lu, PackedZone, Row, Rows, Tables, Width,
};
use fastrand::Rng;

/// Three clocks, and the zero clock.
const DIMENSION: usize = 4;
/// Constants are multiples of this. Points lie at even coordinates, so each region has one, and
/// witnesses lie anywhere.
const UNIT: i128 = 8;
/// The largest constant, in units.
const LARGEST: i128 = 3;
/// No clock of a random zone exceeds this.
const BOX: i128 = LARGEST * UNIT;

type Point = [i128; DIMENSION];

fn random_constraint(rng: &mut Rng) -> Constraint {
    let left = rng.usize(..DIMENSION);
    let right = rng.usize(..DIMENSION);
    let least = if right == 0 { 0 } else { -LARGEST };
    let most = if left == 0 { 0 } else { LARGEST };
    let constant = rng.i128(least..=most) * UNIT;
    Constraint::new(left, right, Bound::new(constant, rng.bool()))
}

/// A few constraints, inside the box.
fn random_constraints(rng: &mut Rng) -> Vec<Constraint> {
    let count = rng.usize(..4);
    let mut constraints: Vec<_> = (0..count).map(|_| random_constraint(rng)).collect();
    for clock in 1..DIMENSION {
        constraints.push(Constraint::new(clock, 0, Bound::at_most(BOX)));
    }
    constraints
}

fn random_bounds(rng: &mut Rng, dimension: usize, largest: i64) -> Lu {
    let mut side = || {
        let mut bounds = vec![0];
        for _ in 1..dimension {
            let choices = [Lu::NONE, largest, rng.i64(0..=largest)];
            bounds.push(choices[rng.usize(..choices.len())]);
        }
        bounds
    };
    Lu {
        lower: side(),
        upper: side(),
    }
}

fn meets(point: Point, constraints: &[Constraint]) -> bool {
    let holds =
        |atom: &Constraint| Bound::at_most(point[atom.left] - point[atom.right]) <= atom.bound;
    point.iter().all(|&value| value >= 0) && constraints.iter().all(holds)
}

/// The points in which no clock exceeds `most`.
fn points(most: i128) -> impl Iterator<Item = Point> {
    let axis = move || (0..=most).step_by(2);
    axis().flat_map(move |x| axis().flat_map(move |y| axis().map(move |z| [0, x, y, z])))
}

/// Narrows a packed zone, and tells whether anything is left.
fn meet_all(zone: &mut impl PackedZone, constraints: &[Constraint]) -> bool {
    for atom in constraints {
        let constant = atom.bound.finite_constant() as i64;
        if !zone.meet(atom.left, atom.right, atom.bound.is_strict(), constant) {
            return false;
        }
    }
    true
}

/// The keys of matrices with so many clocks, as a packed zone has them.
fn packed_format(dimension: usize, width: Width) -> KeyFormat {
    KeyFormat {
        order: KeyOrder::Lanes(width),
        rows: Rows::All,
        dimension,
        differences: Vec::new(),
    }
}

/// Reads and writes the keys of packed zones under fixed LU bounds.
struct Packer<Z: PackedZone> {
    bounds: Z::Bounds,
}

impl<Z: PackedZone> Packer<Z> {
    fn new(bounds: &Lu, key_width: Width) -> Self {
        Self::with_ceilings(bounds, &[], key_width)
    }

    fn with_ceilings(bounds: &Lu, ceilings: &[Constraint], key_width: Width) -> Self {
        let tables = Tables {
            selectors: Vec::new(),
            rows: vec![Row {
                bounds: bounds.clone(),
                ceilings: ceilings.into(),
            }],
            narrow: key_width == Width::I8,
        };
        Self {
            bounds: Z::bounds(tables),
        }
    }

    /// A zone with this key as its source, and the whole of that.
    fn read(&self, key: &[Block]) -> (Z, Z::Part) {
        let mut zone = Z::universe();
        let whole = zone.read_key(&self.bounds, &[], key);
        zone.restart(&whole);
        (zone, whole)
    }

    fn write(&self, zone: &Z, delay: bool) -> Option<Vec<Block>> {
        let mut key = vec![Block::default(); Z::KEY_ROOM];
        let len = zone.write_key(&self.bounds, &[], delay, &mut key)?;
        key.truncate(len);
        Some(key)
    }
}
