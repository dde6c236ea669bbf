//! The keys of matrices. The numbers of the conditions are those in the parent module.
//!
//! A key begins with two lanes for each tested difference, one for each side. Only that of the
//! zone's side is present, so no key covers one on another side. An absent entry is the least value
//! of its lane. From the next block on it lists the columns `x` that have a U bound, each with the
//! entries `y - x` for the `y` that have a row. Zeros fill the last block of either part.

use super::{Key, KeyFormat, KeyOrder, beyond, is_past};
use crate::any::AnyZone;
use crate::bound::{Bound, Constraint};
use crate::lane::{BLOCK_BYTES, Block, Width};
use crate::lu::Lu;
use crate::vector::Isa;

/// What is taken off each bound. It makes `<= 0` the greatest negative entry, so that the sign
/// tells whether `y ≤ x`.
pub(crate) const ENTRY_OFFSET: i64 = 2;

/// Which entries of a key are read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Entries {
    All,
    OfSingleClocks,
}

/// Whether no lane of `small` exceeds that of `large`: condition (2) holds for no entry.
#[inline(always)]
pub(super) fn at_most(isa: Isa, small: &Key, large: &Key, width: Width) -> bool {
    let mut at = 0;
    while at < small.len().min(large.len()) {
        if isa.exceeds(&small[at], &large[at], width) {
            return false;
        }
        at += 1;
    }
    true
}

/// A bit for each entry that is not negative, folded into one word.
#[inline(always)]
pub(super) fn signature(key: &Key, width: Width) -> u64 {
    /// For each width, the sign bits of the lanes in a word.
    const SIGNS: [u64; 4] = [
        0x8080_8080_8080_8080,
        0x8000_8000_8000_8000,
        0x8000_0000_8000_0000,
        0x8000_0000_0000_0000,
    ];
    let signs = SIGNS[width as usize];
    let mut bits = 0_u64;
    // The four words of a block get four neighbouring bits in each lane. The rotation moves those
    // of the earlier blocks out of their way.
    for [a, b, c, d] in key {
        bits = bits.rotate_left(4)
            | (!a & signs)
            | ((!b & signs) >> 1)
            | ((!c & signs) >> 2)
            | ((!d & signs) >> 3);
    }
    bits
}

/// The first bound on `y - x` that fails condition (3), where `least` bounds `0 - x` and `lower` is
/// `L(y)`.
fn cut_off(least: Bound, lower: i64) -> Bound {
    debug_assert!(lower >= 0, "only a clock with an L has entries");
    // Adding `(<, -L)` makes any bound strict, so round `least` up to a strict bound: an even one.
    let strict = (least.0 + 1) & !1;
    Bound(strict + 2 * i128::from(lower))
}

/// The entries in lanes of `width`.
fn pack(entries: &[Option<i64>], width: Width) -> Vec<Block> {
    let blocks = (entries.len() * width.bytes()).div_ceil(BLOCK_BYTES);
    let mut key = vec![Block::default(); blocks];
    macro_rules! write_as {
        ($type:ty) => {{
            let lanes = bytemuck::cast_slice_mut::<Block, $type>(&mut key);
            for (lane, entry) in lanes.iter_mut().zip(entries) {
                debug_assert!(
                    entry.is_none_or(|entry| entry.abs() <= <$type>::MAX.into()),
                    "an entry fits its lane, and does not pass for absent"
                );
                *lane = entry.map_or(<$type>::MIN, |entry| entry as $type);
            }
        }};
    }
    match width {
        Width::I8 => write_as!(i8),
        Width::I16 => write_as!(i16),
        Width::I32 => write_as!(i32),
        Width::I64 => write_as!(i64),
    }
    key
}

/// The entry in lane `at`, unless it is absent.
#[inline(always)]
fn entry(key: &Key, at: usize, width: Width) -> Option<i64> {
    macro_rules! read_as {
        ($type:ty) => {{
            let lane = bytemuck::cast_slice::<Block, $type>(key)[at];
            (lane != <$type>::MIN).then_some(i64::from(lane))
        }};
    }
    match width {
        Width::I8 => read_as!(i8),
        Width::I16 => read_as!(i16),
        Width::I32 => read_as!(i32),
        Width::I64 => read_as!(i64),
    }
}

/// The blocks that the sides of so many differences take.
#[inline(always)]
pub(crate) fn side_blocks(differences: usize, width: Width) -> usize {
    (2 * differences * width.bytes()).div_ceil(BLOCK_BYTES)
}

/// Fills `blocks`, which are as many as the `sides` take.
#[inline(always)]
pub(crate) fn write_sides(sides: &[bool], width: Width, blocks: &mut Key) {
    debug_assert_eq!(blocks.len(), side_blocks(sides.len(), width));
    match blocks {
        // This spares the usual key a call.
        [only] => *only = Block::default(),
        _ => blocks.fill(Block::default()),
    }
    macro_rules! write_as {
        ($type:ty) => {{
            let lanes = bytemuck::cast_slice_mut::<Block, $type>(blocks);
            for (at, &holds) in sides.iter().enumerate() {
                lanes[2 * at + usize::from(holds)] = <$type>::MIN;
            }
        }};
    }
    match width {
        Width::I8 => write_as!(i8),
        Width::I16 => write_as!(i16),
        Width::I32 => write_as!(i32),
        Width::I64 => write_as!(i64),
    }
}

fn to_entry(bound: Bound) -> i64 {
    debug_assert!(i64::try_from(bound.0).is_ok());
    bound.0 as i64 - ENTRY_OFFSET
}

fn to_bound(entry: i64) -> Bound {
    Bound(i128::from(entry) + i128::from(ENTRY_OFFSET))
}

impl KeyFormat {
    #[inline(always)]
    pub(crate) fn width(&self) -> Width {
        let KeyOrder::Lanes(width) = self.order else {
            unreachable!("only the keys of matrices have lanes")
        };
        width
    }

    /// How many blocks of a matrix's key come before its columns.
    #[inline]
    pub fn side_blocks(&self) -> usize {
        side_blocks(self.differences.len(), self.width())
    }

    /// Fills those blocks. `sides` tells for each difference whether it holds.
    #[inline]
    pub fn write_sides(&self, sides: &[bool], blocks: &mut Key) {
        debug_assert_eq!(sides.len(), self.differences.len());
        write_sides(sides, self.width(), blocks);
    }

    /// For each difference, whether it holds in the zone of a matrix's key.
    #[inline]
    pub fn read_sides(&self, key: &Key) -> impl Iterator<Item = bool> {
        let width = self.width();
        let is_present = move |lane: usize| entry(key, lane, width).is_some();
        (0..self.differences.len()).map(move |at| {
            let holds = is_present(2 * at);
            debug_assert!(holds != is_present(2 * at + 1), "a zone has one side");
            holds
        })
    }

    /// The clocks whose columns are listed. Condition (1) never holds for a clock without a U. A
    /// model without clocks has empty keys.
    fn columns(&self, bounds: &Lu) -> impl Iterator<Item = usize> {
        (0..self.dimension).filter(|&clock| self.dimension > 1 && bounds.upper[clock] >= 0)
    }

    fn rows(&self, bounds: &Lu) -> Vec<usize> {
        (0..self.dimension)
            .filter(|&clock| self.rows.has(bounds.lower[clock]))
            .collect()
    }

    pub(super) fn write_lanes(
        &self,
        zone: &AnyZone,
        sides: &[bool],
        bounds: &Lu,
        width: Width,
    ) -> Vec<Block> {
        let rows = self.rows(bounds);
        let mut entries = Vec::new();
        for x in self.columns(bounds) {
            let least = zone.bound(0, x);
            // Condition (1).
            let is_within_upper = !is_past(least, bounds.upper[x]);
            let column = rows.iter().map(|&y| {
                let lower = bounds.lower[y];
                // Condition (3) never holds for a clock `y` without an L.
                if !is_within_upper || lower < 0 {
                    return None;
                }
                // Conditions (2) and (3) both hold exactly for the bounds below this one.
                let bound = zone.bound(y, x).min(cut_off(least, lower));
                Some(to_entry(bound))
            });
            entries.extend(column);
        }
        let mut key = vec![Block::default(); self.side_blocks()];
        self.write_sides(sides, &mut key);
        key.append(&mut pack(&entries, width));
        key
    }

    pub(super) fn read_lanes(
        &self,
        key: &Key,
        bounds: &Lu,
        width: Width,
        wanted: Entries,
    ) -> Vec<Constraint> {
        let rows = self.rows(bounds);
        let mut constraints = Vec::new();
        let columns = &key[self.side_blocks()..];
        let mut start = 0;
        for x in self.columns(bounds) {
            let bound_at = |row: usize| entry(columns, start + row, width).map(to_bound);
            match bound_at(0) {
                // Condition (1) failed.
                None => constraints.extend(beyond(x, bounds.upper[x])),
                Some(least) => {
                    let read = match wanted {
                        Entries::OfSingleClocks if x != 0 => &rows[..1],
                        Entries::OfSingleClocks | Entries::All => &rows[..],
                    };
                    for (row, &y) in read.iter().enumerate().filter(|&(_, &y)| y != x) {
                        let Some(bound) = bound_at(row) else { continue };
                        // An entry at the cut-off stands for any looser bound, or for none.
                        if y == 0 || bound < cut_off(least, bounds.lower[y]) {
                            constraints.push(Constraint::new(y, x, bound));
                        }
                    }
                }
            }
            start += rows.len();
        }
        if wanted == Entries::All {
            constraints.extend(self.side_constraints(self.read_sides(key)));
        }
        constraints
    }
}
