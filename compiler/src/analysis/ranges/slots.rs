//! The row of all that holds an integer: the cells, the locals, and two slots for each function.

use crate::analysis::footprint::{Stretch, is_lendable};
use tagen_lang::arithmetic::Range;
use tagen_lang::id::{FunctionId, LocalId};
use tagen_lang::ir::Program;

/// A range for each slot, or `None` while nothing is assigned to it.
pub(super) type Slots = Vec<Option<Range>>;

pub(super) fn local_slot(program: &Program, local: LocalId) -> usize {
    program.cells.len() + local.index()
}

/// It holds what the function returns.
pub(super) fn result_slot(program: &Program, function: FunctionId) -> usize {
    program.cells.len() + program.locals.len() + 2 * function.index()
}

/// It has a value if the function is called where its body is not followed.
pub(super) fn call_slot(program: &Program, function: FunctionId) -> usize {
    result_slot(program, function) + 1
}

/// The declared range of each slot.
pub(super) fn declared_ranges(program: &Program) -> Vec<Range> {
    let cells = program.cells.iter().map(|cell| cell.range);
    let locals = program.locals.iter().map(|local| local.range);
    let functions = program.functions.iter().flat_map(|_| [Range::ALL; 2]);
    cells.chain(locals).chain(functions).collect()
}

pub(super) fn join(a: Option<Range>, b: Option<Range>) -> Option<Range> {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.join(b)),
        _ => a.or(b),
    }
}

/// The values that are in both, if there are any.
pub(super) fn meet(a: Range, b: Range) -> Option<Range> {
    let both = Range::new(a.min.max(b.min), a.max.min(b.max));
    (both.min <= both.max).then_some(both)
}

/// Which slots of a stretch a store may reach.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Among {
    All,
    /// Those that a reference may write.
    Lendable,
}

/// One of the slots may get a value in the range.
pub(super) struct Write {
    pub slots: Stretch,
    pub among: Among,
    pub range: Range,
}

/// A segment tree, so that a long array costs no more than a few cells. Node `i` stands for the
/// slots of the nodes `2i` and `2i + 1`, and the second half of the nodes are the slots themselves.
pub(super) struct Tree(Vec<Option<Range>>);

/// Shows `see` a few nodes that together stand for `stretch`, in a tree of `len` slots.
fn each_node(len: usize, stretch: &Stretch, mut see: impl FnMut(usize)) {
    debug_assert!(stretch.end <= len);
    let mut start = len + stretch.start;
    let mut end = len + stretch.end;
    while start < end {
        // A node at either end is taken by itself if its sibling lies outside.
        if start % 2 == 1 {
            see(start);
        }
        if end % 2 == 1 {
            see(end - 1);
        }
        start = start.div_ceil(2);
        end /= 2;
    }
}

impl Tree {
    pub fn new(slots: &Slots) -> Self {
        let mut nodes = vec![None; slots.len()];
        nodes.extend(slots);
        for node in (1..slots.len()).rev() {
            nodes[node] = join(nodes[2 * node], nodes[2 * node + 1]);
        }
        Self(nodes)
    }

    /// Holds the ranges of all these slots.
    pub fn read(&self, slots: &Stretch) -> Option<Range> {
        let mut range = None;
        each_node(self.0.len() / 2, slots, |node| {
            range = join(range, self.0[node]);
        });
        range
    }
}

/// Joins the writes into `slots`, each cut to the range that is `declared` for its slot.
pub(super) fn apply<'a>(
    writes: impl Iterator<Item = &'a Write>,
    slots: &mut Slots,
    declared: &[Range],
    program: &Program,
) {
    let mut assign = |slot: usize, range: Option<Range>| {
        let legal = range.and_then(|range| meet(range, declared[slot]));
        slots[slot] = join(slots[slot], legal);
    };
    // Only cells form stretches. A write to one goes to the nodes of a tree, and from there down.
    let len = program.cells.len();
    let mut to_all = vec![None; 2 * len];
    let mut to_lendable = vec![None; 2 * len];
    for write in writes {
        let range = Some(write.range);
        let nodes = match write.among {
            _ if write.slots.len() == 1 => {
                assign(write.slots.start, range);
                continue;
            }
            Among::All => &mut to_all,
            Among::Lendable => &mut to_lendable,
        };
        each_node(len, &write.slots, |node| {
            nodes[node] = join(nodes[node], range);
        });
    }
    for nodes in [&mut to_all, &mut to_lendable] {
        for node in 2..2 * len {
            nodes[node] = join(nodes[node], nodes[node / 2]);
        }
    }
    for (slot, cell) in program.cells.iter().enumerate() {
        assign(slot, to_all[len + slot]);
        if is_lendable(cell) {
            assign(slot, to_lendable[len + slot]);
        }
    }
}
