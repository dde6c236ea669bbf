//! Code, reduced to its shape and to the things that it mentions. Two instances of one piece of
//! code have the same shape, and what they mention corresponds place by place.

use super::sorts::{Slot, Sorts};
use crate::network::{Edge, Guard};
use std::collections::{BTreeMap, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::discriminant;
use tagen_lang::arithmetic::Operator;
use tagen_lang::description::Description;
use tagen_lang::id::{CellId, FunctionId, LocalId, ProcessId};
use tagen_lang::ir::{Address, Expr, Node, Program, Stmt};
use tagen_lang::symmetry::Row;

/// After this many nodes in all, calls are no longer followed, nor arrays written out.
const MOST_NODES: usize = 1 << 22;
/// Of a longer array, only the first place is mentioned.
const LONGEST_ARRAY: u32 = 4096;

/// Something that a swap may move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Item {
    Process(ProcessId),
    Place(Row, u32),
    /// A value in the variables of one sort.
    Value(Slot, i64),
    /// A process and the number of a label.
    Event(ProcessId, usize),
}

impl Item {
    pub fn cell(cell: CellId) -> Self {
        Self::Place(Row::Cells, cell.0)
    }
}

#[derive(Default)]
pub(super) struct Outline {
    pub shape: u64,
    pub items: Vec<Item>,
}

/// An array that a variable indexes: value `v` picks `width` places from `origin + v * stride` on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Array {
    pub row: Row,
    pub origin: i64,
    pub stride: i64,
    pub width: i64,
    /// The first place, and the one after the last.
    pub ends: [i64; 2],
}

/// What is known of an expression's value.
#[derive(Clone, Copy)]
enum Operand {
    Constant(i64),
    /// `slot * factor + shift`
    Linear {
        slot: Slot,
        factor: i64,
        shift: i64,
    },
    Other,
}

impl Operand {
    fn of(slot: Slot) -> Self {
        Self::Linear {
            slot,
            factor: 1,
            shift: 0,
        }
    }

    /// `self * by + plus`. It may wrap, since it is only a guess.
    fn scaled(self, by: i64, plus: i64) -> Self {
        let affine = |value: i64| value.wrapping_mul(by).wrapping_add(plus);
        match self {
            Self::Constant(value) => Self::Constant(affine(value)),
            Self::Linear {
                slot,
                factor,
                shift,
            } => Self::Linear {
                slot,
                factor: factor.wrapping_mul(by),
                shift: affine(shift),
            },
            Self::Other => Self::Other,
        }
    }

    /// The slot whose value this is.
    fn slot(self) -> Option<Slot> {
        match self {
            Self::Linear {
                slot,
                factor: 1,
                shift: 0,
            } => Some(slot),
            _ => None,
        }
    }
}

/// Makes outlines, and meanwhile learns the sorts and the arrays.
pub(super) struct Outliner<'a> {
    program: &'a Program,
    /// Of each row. Code that never runs may name a place past its end.
    lengths: [usize; 3],
    pub sorts: Sorts,
    /// With the slot that indexes each.
    pub arrays: BTreeMap<Array, Slot>,
    /// What the parameters of the calls under way stand for.
    arguments: HashMap<LocalId, Operand>,
    function: Option<FunctionId>,
    nodes: usize,
    shape: DefaultHasher,
    items: Vec<Item>,
}

impl<'a> Outliner<'a> {
    pub fn new(description: &'a Description) -> Self {
        let program = &description.program;
        Self {
            program,
            lengths: [
                program.cells.len(),
                description.clocks.len(),
                description.channels.len(),
            ],
            sorts: Sorts::new(program),
            arrays: BTreeMap::new(),
            arguments: HashMap::new(),
            function: None,
            nodes: 0,
            shape: DefaultHasher::new(),
            items: Vec::new(),
        }
    }

    pub fn invariant(&mut self, invariant: &Guard) -> Outline {
        self.guard(invariant);
        self.finish()
    }

    pub fn edge(&mut self, edge: &Edge) -> Outline {
        self.guard(&edge.guard);
        discriminant(&edge.action).hash(&mut self.shape);
        if let Some(port) = edge.port() {
            port.sends.hash(&mut self.shape);
            self.address(Row::Channels, &port.channel);
        }
        self.statements(&edge.update);
        self.finish()
    }

    fn finish(&mut self) -> Outline {
        self.items.len().hash(&mut self.shape);
        Outline {
            shape: std::mem::take(&mut self.shape).finish(),
            items: std::mem::take(&mut self.items),
        }
    }

    fn guard(&mut self, guard: &Guard) {
        self.operand(&guard.condition);
        for constraint in &guard.atoms {
            self.operand(&constraint.when);
            self.address(Row::Clocks, &constraint.atom.left);
            self.address(Row::Clocks, &constraint.atom.right);
            self.operand(&constraint.atom.bound);
        }
    }

    /// Mentions the places that an address may be, and gives the first.
    fn address(&mut self, row: Row, address: &Address) -> Option<u32> {
        let offset = match &address.offset {
            Some(offset) => self.operand(offset),
            None => Operand::Constant(0),
        };
        let base = i64::from(address.base);
        let (first, reach) = match offset {
            Operand::Constant(offset) => (u32::try_from(base.checked_add(offset)?).ok()?, 1),
            _ if address.is_indirect() => return None,
            _ if address.reach > LONGEST_ARRAY || self.nodes > MOST_NODES => (address.base, 1),
            _ => (address.base, address.reach),
        };
        if first as usize + reach as usize > self.lengths[row as usize] {
            return None;
        }
        let mut array = Array {
            row,
            origin: base,
            stride: 1,
            width: 1,
            ends: [base, base + i64::from(reach)],
        };
        if let Operand::Linear {
            slot,
            factor,
            shift,
        } = offset
            && factor > 0
        {
            array.origin = base.wrapping_add(shift);
            array.stride = factor;
            array.width = (i64::from(reach) - 1) % factor + 1;
            let known = *self.arrays.entry(array).or_insert(slot);
            self.sorts.join(known, slot);
        }
        // The other fields of an array's records lie between.
        let is_picked = |place: &u32| i64::from(place - first) % array.stride < array.width;
        for place in (first..first + reach).filter(is_picked) {
            self.items.push(Item::Place(row, place));
            if row == Row::Cells {
                self.sorts
                    .join(self.sorts.cell(first), self.sorts.cell(place));
            }
        }
        self.nodes += reach as usize;
        Some(first)
    }

    fn cell(&mut self, address: &Address) -> Operand {
        match self.address(Row::Cells, address) {
            Some(cell) => Operand::of(self.sorts.cell(cell)),
            None => Operand::Other,
        }
    }

    /// Notes that one value is assigned to the other, or compared with it.
    fn meet(&mut self, first: Operand, second: Operand) {
        for (one, other) in [(first, second), (second, first)] {
            match (one.slot(), other.slot(), other) {
                (Some(one), Some(other), _) => self.sorts.join(one, other),
                (Some(slot), _, Operand::Constant(value)) => {
                    self.items.push(Item::Value(slot, value));
                }
                _ => {}
            }
        }
    }

    /// The same for an expression, each of whose branches counts.
    fn assign(&mut self, target: Operand, value: &Expr) {
        match value {
            Expr::Within(inner, ..) => self.assign(target, inner),
            Expr::If(test, then, otherwise) => {
                self.operand(test);
                self.assign(target, then);
                self.assign(target, otherwise);
            }
            _ => {
                let value = self.operand(value);
                self.meet(target, value);
            }
        }
    }

    fn operand(&mut self, expr: &Expr) -> Operand {
        self.nodes += 1;
        match expr {
            Expr::Int(value) => Operand::Constant(*value),
            Expr::Local(local) => match self.arguments.get(local) {
                Some(&argument) => argument,
                None => Operand::of(self.sorts.local(*local)),
            },
            Expr::Load(address) => match self.program.cells.get(address.base as usize) {
                Some(cell) if address.offset.is_none() && cell.reached.count() == 1 => {
                    Operand::Constant(cell.reached.min)
                }
                _ => self.cell(address),
            },
            // Whether a check is needed may depend on an instance's constants.
            Expr::Within(inner, ..) => self.operand(inner),
            Expr::Binary(operator, left, right, _) => self.binary(*operator, left, right),
            Expr::Call(function, arguments) => self.call(*function, arguments),
            Expr::Block(body, value) => {
                self.statements(body);
                self.operand(value)
            }
            _ => {
                discriminant(expr).hash(&mut self.shape);
                self.children(Node::Expr(expr));
                Operand::Other
            }
        }
    }

    fn binary(&mut self, operator: Operator, left: &Expr, right: &Expr) -> Operand {
        let left = self.operand(left);
        let right = self.operand(right);
        match (operator, left, right) {
            (Operator::Add, other, Operand::Constant(plus))
            | (Operator::Add, Operand::Constant(plus), other) => other.scaled(1, plus),
            (Operator::Subtract, _, Operand::Constant(minus)) => {
                left.scaled(1, minus.wrapping_neg())
            }
            (Operator::Multiply, other, Operand::Constant(by))
            | (Operator::Multiply, Operand::Constant(by), other) => other.scaled(by, 0),
            // A row of a matrix, and a distance into it.
            (Operator::Add, Operand::Linear { factor: 2.., .. }, _) => left,
            _ => {
                if matches!(operator, Operator::Equal | Operator::Unequal) {
                    self.meet(left, right);
                }
                operator.hash(&mut self.shape);
                Operand::Other
            }
        }
    }

    fn call(&mut self, id: FunctionId, arguments: &[Expr]) -> Operand {
        let function = &self.program.functions[id.index()];
        let operands: Vec<_> = arguments
            .iter()
            .map(|argument| self.operand(argument))
            .collect();
        for (&parameter, operand) in function.parameters.iter().zip(operands) {
            if self.program.locals[parameter.index()].mutable {
                self.meet(Operand::of(self.sorts.local(parameter)), operand);
            } else {
                self.arguments.insert(parameter, operand);
            }
        }
        if self.nodes < MOST_NODES {
            let caller = self.function.replace(id);
            self.statements(&function.body);
            self.function = caller;
        }
        Operand::of(self.sorts.result(id))
    }

    fn statements(&mut self, body: &[Stmt]) {
        for stmt in body {
            self.statement(stmt);
        }
    }

    fn statement(&mut self, stmt: &Stmt) {
        discriminant(stmt).hash(&mut self.shape);
        match stmt {
            Stmt::Let(local, value) | Stmt::Set(local, value) => {
                self.assign(Operand::of(self.sorts.local(*local)), value);
            }
            Stmt::Store(address, value, _) => {
                let target = self.cell(address);
                self.assign(target, value);
            }
            Stmt::Reset {
                clock,
                from,
                offset,
                ..
            } => {
                self.address(Row::Clocks, clock);
                self.address(Row::Clocks, from);
                self.operand(offset);
            }
            Stmt::Return(value) => {
                let result = self.function.map(|function| self.sorts.result(function));
                self.assign(result.map_or(Operand::Other, Operand::of), value);
            }
            _ => self.children(Node::Stmt(stmt)),
        }
    }

    fn children(&mut self, node: Node) {
        for child in node.children() {
            match child {
                Node::Expr(expr) => _ = self.operand(expr),
                Node::Stmt(stmt) => self.statement(stmt),
            }
        }
    }
}
