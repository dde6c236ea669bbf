//! Which variables a search clears where they are dead.

use tagen_lang::description::Description;
use tagen_lang::id::CellId;
use tagen_lang::ir::Storage;
use tagen_lang::lifetime::{Cells, Lifetime, Live};

/// The variables that must keep their values though the model may not need them. The default keeps
/// all but the `meta` ones, which is the model's own meaning and no reduction.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Clearing {
    /// In order.
    meta: Vec<CellId>,
    /// The other variables, in order. `None` stands for all.
    ordinary: Option<Vec<CellId>>,
}

fn is_meta(description: &Description, cell: CellId) -> bool {
    description.program.cells[cell.index()].storage == Storage::Meta
}

/// Whether `own` has each cell that is `wanted`. Both are in order, and `None` stands for all.
pub(super) fn has_all(own: &Option<Vec<CellId>>, wanted: &Option<Vec<CellId>>) -> bool {
    match (own, wanted) {
        (None, _) => true,
        (Some(_), None) => false,
        (Some(own), Some(wanted)) => wanted.iter().all(|cell| own.binary_search(cell).is_ok()),
    }
}

impl Clearing {
    /// Clears all that it can for a query that reads these cells, which are in order.
    pub fn for_query(description: &Description, read: &[CellId]) -> Self {
        // Queries that differ only in cells which change nothing are to share their explorations.
        let mut makes_a_difference = vec![false; read.len()];
        for lifetime in &description.lifetimes {
            for cells in lifetime.feeds.iter().chain([&lifetime.cells]) {
                let first = read.partition_point(|&cell| cell < cells.first);
                let end = read.partition_point(|&cell| cell <= cells.last);
                makes_a_difference[first..end].fill(true);
            }
        }
        let places = (0..read.len()).filter(|&at| makes_a_difference[at]);
        let kept = places.map(|at| read[at]);
        let (meta, ordinary) = kept.partition(|&cell| is_meta(description, cell));
        Self {
            meta,
            ordinary: Some(ordinary),
        }
    }

    /// The same for the `meta` variables, while all others keep their values.
    pub fn without_reduction(self) -> Self {
        Self {
            ordinary: None,
            ..self
        }
    }

    pub fn is_reduction(&self) -> bool {
        self.ordinary.is_some()
    }

    pub fn keeps_meta(&self) -> bool {
        !self.meta.is_empty()
    }

    /// Whether this is sound for each query for which `other` is. Keeping one more `meta` variable
    /// is not, since its overflow is then a fault.
    pub fn is_within(&self, other: &Self) -> bool {
        has_all(&self.ordinary, &other.ordinary) && self.meta == other.meta
    }

    fn keeps(&self, description: &Description, cells: Cells) -> bool {
        cells.meets(&self.meta)
            || match &self.ordinary {
                Some(ordinary) => cells.meets(ordinary),
                None => cells.ids().any(|cell| !is_meta(description, cell)),
            }
    }

    /// Each variable that may be dead, and where it is live.
    pub fn mortal<'a>(
        &'a self,
        description: &'a Description,
    ) -> impl Iterator<Item = (CellId, &'a Live)> {
        let of_lifetime = move |lifetime: &'a Lifetime| {
            let is_kept = move |cells: &Cells| self.keeps(description, *cells);
            let live = if lifetime.feeds.iter().any(is_kept) {
                &lifetime.read
            } else {
                &lifetime.needed
            };
            let is_mortal =
                move |&cell: &CellId| *live != Live::Everywhere && !is_kept(&Cells::only(cell));
            let cells = lifetime.cells.ids().filter(is_mortal);
            cells.map(move |cell| (cell, live))
        };
        description.lifetimes.iter().flat_map(of_lifetime)
    }

    /// The `meta` variables that cannot overflow, in order: the idle ones that reach no query.
    pub fn wrapping(&self, description: &Description) -> Vec<CellId> {
        let mut wrapping = description.idle_meta.clone();
        wrapping.retain(|cell| self.meta.binary_search(cell).is_err());
        for lifetime in &description.lifetimes {
            if lifetime.feeds.iter().any(|fed| fed.meets(&self.meta)) {
                wrapping.retain(|&cell| !lifetime.cells.contains(cell));
            }
        }
        wrapping
    }
}
