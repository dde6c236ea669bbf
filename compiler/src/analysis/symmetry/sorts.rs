//! Which variables seem to hold the same kind of value, since they are assigned to or compared
//! with each other. Each such set is a *sort*.

use tagen_lang::id::{CellId, FunctionId, LocalId};
use tagen_lang::ir::Program;

/// A cell, a local or the result of a function. Cells come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Slot(usize);

/// A union-find structure, in which the least slot of a sort stands for it.
pub(super) struct Sorts {
    parents: Vec<Slot>,
    cells: usize,
    locals: usize,
}

impl Sorts {
    pub fn new(program: &Program) -> Self {
        let slots = program.cells.len() + program.locals.len() + program.functions.len();
        Self {
            parents: (0..slots).map(Slot).collect(),
            cells: program.cells.len(),
            locals: program.locals.len(),
        }
    }

    pub fn cell(&self, cell: u32) -> Slot {
        Slot(cell as usize)
    }

    pub fn local(&self, local: LocalId) -> Slot {
        Slot(self.cells + local.index())
    }

    pub fn result(&self, function: FunctionId) -> Slot {
        Slot(self.cells + self.locals + function.index())
    }

    /// The slot that stands for the sort of `slot`.
    pub fn sort(&self, mut slot: Slot) -> Slot {
        while self.parents[slot.0] != slot {
            slot = self.parents[slot.0];
        }
        slot
    }

    pub fn join(&mut self, first: Slot, second: Slot) {
        let sorts = [self.sort(first), self.sort(second)];
        let least = sorts[0].min(sorts[1]);
        // The two slots point there too, which keeps the paths short.
        for slot in [first, second, sorts[0], sorts[1]] {
            self.parents[slot.0] = least;
        }
    }

    pub fn has_cells(&self, sort: Slot) -> bool {
        sort.0 < self.cells
    }

    pub fn cells_of(&self, sort: Slot) -> Vec<CellId> {
        let cells = (0..self.cells as u32).filter(|&cell| self.sort(self.cell(cell)) == sort);
        cells.map(CellId).collect()
    }
}
