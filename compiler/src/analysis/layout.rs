//! Packs the cells into words: the state first, then the scratch space.

use tagen_lang::ir::{Cell, Program, Storage};

pub struct Layout {
    /// One for each cell.
    pub positions: Vec<Position>,
    /// How many words a stored state has. There is at least one.
    pub state_words: usize,
    /// The same with the scratch space.
    pub words: usize,
}

/// Where a cell's lowest bit is. No cell straddles two words.
#[derive(Clone, Copy, Default)]
pub struct Position {
    pub word: usize,
    pub shift: u32,
}

impl Layout {
    pub fn new(program: &Program) -> Self {
        let mut positions = vec![Position::default(); program.cells.len()];
        let cells = program.cells.iter().zip(&mut positions);
        let (scratch, state) = cells.partition(|(cell, _)| cell.storage == Storage::Scratch);
        let state_words = pack(state, 0).max(1);
        let words = pack(scratch, state_words);
        Self {
            positions,
            state_words,
            words,
        }
    }
}

/// Places the cells in order from `first_word` on, and gives the first word that stays empty.
fn pack(cells: Vec<(&Cell, &mut Position)>, first_word: usize) -> usize {
    let mut word = first_word;
    let mut used_bits = 0;
    for (cell, position) in cells {
        let bits = width(cell);
        // A cell with one value takes no room. It keeps position 0, since after a full word its
        // shift would be out of range.
        if bits == 0 {
            continue;
        }
        if used_bits + bits > u64::BITS {
            word += 1;
            used_bits = 0;
        }
        *position = Position {
            word,
            shift: used_bits,
        };
        used_bits += bits;
    }
    word + usize::from(used_bits > 0)
}

/// A cell holds its distance from its least value, so it needs the bits of the largest distance.
fn width(cell: &Cell) -> u32 {
    let largest = cell.reached.max.abs_diff(cell.reached.min);
    u64::BITS - largest.leading_zeros()
}
