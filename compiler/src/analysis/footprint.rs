//! What a piece of code may write, by its text alone.

use tagen_lang::id::LocalId;
use tagen_lang::ir::{Cell, Expr, Node, Program, Stmt, Storage};

/// Neighbouring cells, by their numbers.
pub(super) type Stretch = std::ops::Range<usize>;

/// A function that writes more stretches counts as writing all between them too, so that a call
/// costs little to look at.
const MOST_STRETCHES: usize = 256;

pub(super) fn overlap(a: &Stretch, b: &Stretch) -> bool {
    a.start < b.end && b.start < a.end
}

/// Sorts the stretches, and makes one of any that share a cell.
pub(super) fn coalesced(mut stretches: Vec<Stretch>) -> Vec<Stretch> {
    stretches.sort_unstable_by_key(|stretch| stretch.start);
    let mut disjoint: Vec<Stretch> = Vec::new();
    for stretch in stretches {
        match disjoint.last_mut() {
            Some(last) if stretch.start < last.end => last.end = last.end.max(stretch.end),
            _ => disjoint.push(stretch),
        }
    }
    disjoint
}

/// Whether a store through a reference may reach the cell.
pub(super) fn is_lendable(cell: &Cell) -> bool {
    cell.lent || cell.storage == Storage::Scratch
}

/// Tells quickly whether a stretch of a row of flags has one that is set.
pub(super) struct Flags {
    /// How many are set before each place, and then in all.
    set_before: Vec<usize>,
}

impl Flags {
    pub fn new(flags: impl Iterator<Item = bool>) -> Self {
        let mut set_before = vec![0];
        let mut count = 0;
        for flag in flags {
            count += usize::from(flag);
            set_before.push(count);
        }
        Self { set_before }
    }

    pub fn any_in(&self, stretch: &Stretch) -> bool {
        self.set_before[stretch.start] < self.set_before[stretch.end]
    }
}

#[derive(Default)]
pub(super) struct Footprint {
    /// The cells that it names. The stretches are sorted and disjoint.
    pub cells: Vec<Stretch>,
    /// Whether it writes through a reference as well.
    pub through_references: bool,
    /// Sorted, and without those of the functions that it calls.
    pub locals: Vec<LocalId>,
}

pub(super) struct Footprints<'a> {
    program: &'a Program,
    /// That of each function's body.
    pub functions: Vec<Footprint>,
    pub lendable: Flags,
}

impl<'a> Footprints<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut footprints = Self {
            program,
            functions: Vec::new(),
            lendable: Flags::new(program.cells.iter().map(is_lendable)),
        };
        // A function calls only earlier ones.
        for function in &program.functions {
            let mut footprint = footprints.of(function.body.iter().map(Node::Stmt));
            let cells = &mut footprint.cells;
            if cells.len() > MOST_STRETCHES {
                cells[0].end = cells[cells.len() - 1].end;
                cells.truncate(1);
            }
            footprints.functions.push(footprint);
        }
        footprints
    }

    pub fn of<'n>(&self, code: impl IntoIterator<Item = Node<'n>>) -> Footprint {
        let mut footprint = Footprint::default();
        let mut callees = Vec::new();
        for root in code {
            root.each(&mut |node| match node {
                Node::Stmt(Stmt::Store(address, ..)) if address.is_indirect() => {
                    footprint.through_references = true;
                }
                Node::Stmt(Stmt::Store(address, ..)) => {
                    let cells = address.candidates(self.program.cells.len());
                    footprint.cells.push(cells);
                }
                Node::Stmt(Stmt::Let(local, _) | Stmt::Set(local, _) | Stmt::For(local, ..))
                | Node::Expr(Expr::Fold(_, local, ..)) => footprint.locals.push(*local),
                Node::Expr(Expr::Call(function, _)) => callees.push(*function),
                _ => {}
            });
        }
        callees.sort_unstable();
        callees.dedup();
        for callee in callees {
            let callee = &self.functions[callee.index()];
            footprint.cells.extend_from_slice(&callee.cells);
            footprint.through_references |= callee.through_references;
        }
        footprint.cells = coalesced(footprint.cells);
        footprint.locals.sort_unstable();
        footprint
    }

    /// Whether code with this footprint may write one of `cells`.
    pub fn may_write(&self, footprint: &Footprint, cells: &Stretch) -> bool {
        let named = &footprint.cells;
        let first = named.partition_point(|stretch| stretch.end <= cells.start);
        named.get(first).is_some_and(|next| overlap(next, cells))
            || footprint.through_references && self.lendable.any_in(cells)
    }
}
