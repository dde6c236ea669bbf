//! What a key says of each clock, and the key in which the clocks have changed places.

use crate::kernel::abstraction::Abstraction;
use crate::limits::{Limit, Limits};
use bytemuck::Pod;
use std::sync::Arc;
use tagen_lang::field::Field;
use tagen_zones::{Block, Constraint, Key, KeyOrder, Rows, Width, vectorised};

/// Sums of a key's entries, which do not depend on the order of the other clocks. Of two clocks
/// with the same bounds, the one that is never the smaller has the larger sum in its row.
#[derive(Clone, Copy, Default)]
pub(super) struct Summary {
    pub of_row: i64,
    pub of_column: i64,
}

/// Whether a key has a row and a column for a clock.
#[derive(Clone, Copy)]
struct Presence {
    has_row: bool,
    has_column: bool,
}

/// The clocks that each location of one process brings into a key.
struct Bringer {
    location: Field,
    of_locations: Vec<Vec<(usize, Presence)>>,
}

/// How the key at hand is held.
enum Form {
    /// In columns of lanes and nothing else, which are moved as they are.
    Matrix(Width),
    /// As the constraints of its zone.
    Constraints(Vec<Constraint>),
}

pub(super) struct KeyMover {
    abstraction: Arc<Abstraction>,
    /// What every key has.
    floor: Vec<Presence>,
    bringers: Vec<Bringer>,
    /// The rest is about the key at hand.
    form: Form,
    present: Vec<Presence>,
    /// The clock of each of its rows, and of each of its columns.
    rows: Vec<usize>,
    columns: Vec<usize>,
    /// For each clock that has a row or a column, the number of that.
    row_of: Vec<u32>,
    column_of: Vec<u32>,
    summaries: Vec<Summary>,
    row_sums: Vec<i64>,
    /// For each row of the new key, the row of the old.
    source_rows: Vec<u32>,
    moved: Vec<Block>,
}

/// Calls a method that is generic over the lanes of a key.
macro_rules! in_lanes {
    ($width:expr, $mover:ident.$method:ident $arguments:tt) => {
        match $width {
            Width::I8 => $mover.$method::<i8> $arguments,
            Width::I16 => $mover.$method::<i16> $arguments,
            Width::I32 => $mover.$method::<i32> $arguments,
            Width::I64 => $mover.$method::<i64> $arguments,
        }
    };
}

impl KeyMover {
    pub fn new(abstraction: &Arc<Abstraction>) -> Self {
        let format = &abstraction.format;
        let dimension = format.dimension;
        let presence = |lower: i64, upper: i64| Presence {
            has_row: lower >= 0 || format.rows == Rows::All,
            // A model without clocks has empty keys.
            has_column: upper >= 0 && dimension > 1,
        };
        let floor = &abstraction.floor;
        let mut bringers = Vec::new();
        for process in &abstraction.system.description.processes {
            let mut of_locations = Vec::new();
            for location in &process.locations {
                let bounds = location
                    .bounds
                    .iter()
                    .map(|bounds| abstraction.adapted(bounds));
                let brought = bounds.map(|of| (of.clock.index(), presence(of.lower, of.upper)));
                of_locations.push(Vec::from_iter(brought));
            }
            if of_locations.iter().any(|brought| !brought.is_empty()) {
                bringers.push(Bringer {
                    location: abstraction.system.location_field(process),
                    of_locations,
                });
            }
        }
        let at_floor = |clock: usize| presence(floor.lower[clock], floor.upper[clock]);
        Self {
            floor: (0..dimension).map(at_floor).collect(),
            bringers,
            form: match format.order {
                KeyOrder::Lanes(width) if format.differences.is_empty() => Form::Matrix(width),
                _ => Form::Constraints(Vec::new()),
            },
            present: Vec::new(),
            rows: Vec::new(),
            columns: Vec::new(),
            row_of: vec![0; dimension],
            column_of: vec![0; dimension],
            summaries: vec![Summary::default(); dimension],
            row_sums: Vec::new(),
            source_rows: Vec::new(),
            moved: Vec::new(),
            abstraction: abstraction.clone(),
        }
    }

    pub fn abstraction(&self) -> &Abstraction {
        &self.abstraction
    }

    /// One for each clock of the key at hand.
    pub fn summaries(&self) -> &[Summary] {
        &self.summaries
    }

    /// Makes this the key at hand.
    pub fn look_at(&mut self, state: &[u64], key: &Key) {
        self.summaries.fill(Summary::default());
        match &mut self.form {
            &mut Form::Matrix(width) => {
                self.lay_out(state);
                in_lanes!(width, self.summarise(key));
            }
            Form::Constraints(constraints) => {
                *constraints = self.abstraction.read_key(state, key);
                for constraint in constraints {
                    let constant = constraint.bound.finite_constant() as i64;
                    let weight = constant
                        .wrapping_mul(2)
                        .wrapping_sub(constraint.bound.is_strict().into());
                    let of_row = &mut self.summaries[constraint.left].of_row;
                    *of_row = of_row.wrapping_add(weight);
                    let of_column = &mut self.summaries[constraint.right].of_column;
                    *of_column = of_column.wrapping_add(weight);
                }
            }
        }
    }

    /// Finds the rows and the columns that the keys of `state` have.
    fn lay_out(&mut self, state: &[u64]) {
        self.present.clone_from(&self.floor);
        for bringer in &self.bringers {
            for &(clock, brought) in &bringer.of_locations[bringer.location.read(state) as usize] {
                self.present[clock].has_row |= brought.has_row;
                self.present[clock].has_column |= brought.has_column;
            }
        }
        self.rows.clear();
        self.columns.clear();
        for (clock, present) in self.present.iter().enumerate() {
            if present.has_row {
                self.row_of[clock] = self.rows.len() as u32;
                self.rows.push(clock);
            }
            if present.has_column {
                self.column_of[clock] = self.columns.len() as u32;
                self.columns.push(clock);
            }
        }
    }

    fn summarise<T: Pod + Into<i64>>(&mut self, key: &Key) {
        let height = self.rows.len();
        self.row_sums.clear();
        self.row_sums.resize(height, 0);
        let lanes: &[T] = bytemuck::cast_slice(key);
        vectorised(
            #[inline(always)]
            |_| {
                let row_sums = &mut self.row_sums[..height];
                for (at, &clock) in self.columns.iter().enumerate() {
                    let column = &lanes[at * height..][..height];
                    let mut sum = 0_i64;
                    for row in 0..height {
                        sum = sum.wrapping_add(column[row].into());
                        row_sums[row] = row_sums[row].wrapping_add(column[row].into());
                    }
                    self.summaries[clock].of_column = sum;
                }
            },
        );
        for (at, &clock) in self.rows.iter().enumerate() {
            self.summaries[clock].of_row = self.row_sums[at];
        }
    }

    /// The key at hand, once each clock has the values of its source. `state` has been rearranged
    /// in the same way.
    pub fn moved<'a>(
        &'a mut self,
        state: &[u64],
        key: &'a Key,
        sources: &[usize],
        limits: &Limits,
    ) -> Result<&'a Key, Limit> {
        if sources.is_sorted() {
            return Ok(key);
        }
        match &self.form {
            &Form::Matrix(width) => in_lanes!(width, self.move_lanes(key, sources)),
            Form::Constraints(constraints) => {
                let mut targets = vec![0; sources.len()];
                for (target, &source) in sources.iter().enumerate() {
                    targets[source] = target;
                }
                let moved = |old: &Constraint| {
                    Constraint::new(targets[old.left], targets[old.right], old.bound)
                };
                let constraints: Vec<_> = constraints.iter().map(moved).collect();
                let zone = self.abstraction.zone(&constraints);
                let zone = zone.expect("a key's zone is not empty");
                let mut keys = self.abstraction.keys(state, &zone, limits)?;
                assert_eq!(
                    keys.len(),
                    1,
                    "the image lies on one side of each difference"
                );
                self.moved = keys.remove(0);
            }
        }
        Ok(&self.moved)
    }

    /// A clock of the new key has a row or a column exactly if its source has one in the old.
    fn move_lanes<T: Pod>(&mut self, key: &Key, sources: &[usize]) {
        self.source_rows.clear();
        for &source in sources {
            if self.present[source].has_row {
                self.source_rows.push(self.row_of[source]);
            }
        }
        let height = self.rows.len();
        debug_assert_eq!(self.source_rows.len(), height);
        // This also brings the zeros that fill the last block.
        self.moved.clear();
        self.moved.extend_from_slice(key);
        let old: &[T] = bytemuck::cast_slice(key);
        let new: &mut [T] = bytemuck::cast_slice_mut(&mut self.moved);
        let mut start = 0;
        for &source in sources {
            if self.present[source].has_column {
                let from = &old[self.column_of[source] as usize * height..][..height];
                let to = &mut new[start..][..height];
                let source_rows = &self.source_rows[..height];
                for row in 0..height {
                    to[row] = from[source_rows[row] as usize];
                }
                start += height;
            }
        }
    }
}
