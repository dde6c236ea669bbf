//! From a dynamic zone to its key and back.
//!
//! These are the keys of [`crate::key`], whose conditions (1) to (3) the comments refer to.

mod read;
mod write;

pub use read::KeyReader;
pub use write::{Arrival, KeyWriter};

use crate::key::{KeyFormat, Rows};
use crate::lane::Width;

/// A clock of a dynamic zone, with its L and U bounds as in [`crate::Lu`].
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub number: usize,
    pub lower: i64,
    pub upper: i64,
}

#[derive(Clone, Copy)]
struct Layout {
    width: Width,
    rows: Rows,
    /// Whether the zero clock is the only one. The key then has no column.
    is_clockless: bool,
}

impl Layout {
    fn of(format: &KeyFormat) -> Self {
        Self {
            width: format.width(),
            rows: format.rows,
            is_clockless: format.dimension == 1,
        }
    }

    #[inline(always)]
    fn has_column(self, slot: &Slot) -> bool {
        (slot.upper >= 0) & !self.is_clockless
    }

    /// The least value of the key's lanes.
    #[inline(always)]
    fn absent(self) -> i64 {
        i64::MIN >> (64 - 8 * self.width.bytes())
    }
}

/// The slots that pass `test`, copied to `room`. Which do is hard to predict, so it has no branch:
/// the next slot overwrites one that does not count.
#[inline(always)]
fn select<'a>(slots: &[Slot], room: &'a mut Vec<Slot>, test: impl Fn(&Slot) -> bool) -> &'a [Slot] {
    if room.len() < slots.len() {
        room.resize(slots.len(), slots[0]);
    }
    let mut count = 0;
    for slot in slots {
        room[count] = *slot;
        count += usize::from(test(slot));
    }
    &room[..count]
}
