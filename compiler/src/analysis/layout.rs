//! Packs the cells into words: the state first, then the scratch space.

use tagen_lang::ir::{Program, Storage};

pub struct Layout {
    /// The word and the shift of each cell.
    pub places: Vec<(u32, u32)>,
    pub state_words: usize,
    pub words: usize,
}

impl Layout {
    pub fn new(program: &Program) -> Self {
        let mut places = vec![(0, 0); program.cells.len()];
        let mut pack = |scratch: bool, mut word: u32| {
            let mut used = 0;
            for (cell, place) in program
                .cells
                .iter()
                .zip(&mut places)
                .filter(|(cell, _)| (cell.storage == Storage::Scratch) == scratch)
            {
                let bits = u64::BITS - cell.reached.max.abs_diff(cell.reached.min).leading_zeros();
                if used + bits > u64::BITS {
                    (word, used) = (word + 1, 0);
                }
                *place = if bits == 0 { (0, 0) } else { (word, used) };
                used += bits;
            }
            word + u32::from(used > 0)
        };
        let state_words = pack(false, 0).max(1);
        let words = pack(true, state_words) as usize;
        Self {
            places,
            state_words: state_words as usize,
            words,
        }
    }
}
