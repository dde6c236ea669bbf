//! Where the value of a variable can still matter.
//!
//! The compiler works this out without knowing the query, so it gives two answers for each cell.
//! A query that reads the cell itself needs it everywhere. One that reads a cell which it *feeds*
//! needs it wherever it is [read](Lifetime::read). Any other query needs it only where the model
//! [does](Lifetime::needed).

use crate::id::{CellId, LocationId, ProcessId};
use nanoserde::{DeJson, SerJson};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, SerJson, DeJson)]
pub struct Place {
    pub process: ProcessId,
    pub location: LocationId,
}

/// A set of discrete states.
#[derive(Clone, Debug, PartialEq, SerJson, DeJson)]
pub enum Live {
    Everywhere,
    /// Those in which some process is at one of these places, which are sorted.
    At(Vec<Place>),
}

/// The cells from `first` to `last`.
#[derive(Clone, Copy, Debug, PartialEq, SerJson, DeJson)]
pub struct Cells {
    pub first: CellId,
    pub last: CellId,
}

impl Cells {
    pub fn only(cell: CellId) -> Self {
        Self {
            first: cell,
            last: cell,
        }
    }

    pub fn ids(self) -> impl Iterator<Item = CellId> {
        (self.first.0..=self.last.0).map(CellId)
    }

    pub fn contains(self, cell: CellId) -> bool {
        self.first <= cell && cell <= self.last
    }

    /// Whether one of them is among the `sorted` cells.
    pub fn meets(self, sorted: &[CellId]) -> bool {
        let next = sorted.get(sorted.partition_point(|&cell| cell < self.first));
        next.is_some_and(|&cell| cell <= self.last)
    }
}

/// What holds for each of some variables. They are all `meta`, or none is.
#[derive(Clone, Debug, PartialEq, SerJson, DeJson)]
pub struct Lifetime {
    pub cells: Cells,
    /// Where its value may decide which steps are possible or legal, or what they do to the clocks.
    pub needed: Live,
    /// Where any code may read it before it is written.
    pub read: Live,
    /// The variables that its value may reach. They are left out where they make no difference.
    pub feeds: Vec<Cells>,
}
