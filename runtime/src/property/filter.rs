//! Sieves the stored states 64 at a time, so that a repeated query costs microseconds.
//!
//! Comparing a cell with a constant is a few logical operations on its [`Planes`].

use crate::model::System;
use crate::store::{Planes, States};
use tagen_lang::eval::Interpreter;
use tagen_lang::field::Field;
use tagen_lang::ir::{Address, Expr, Formula, Node, Program, Storage};

/// How many words are sieved in one go: few enough to stop soon after a hit.
const STRIDE: usize = 128;
type Words = [u64; STRIDE];

/// A condition that is true wherever some predicate may be.
pub(crate) enum Filter {
    /// The field's bits, as a number, lie between these two.
    Between(Field, u64, u64),
    All(Vec<Filter>),
    Any(Vec<Filter>),
}

impl Filter {
    pub const ALL: Self = Self::All(Vec::new());

    /// For a formula that cannot fail.
    pub fn new(formula: &Formula, program: &Program, system: &System) -> Self {
        let each = |operands: &[Formula]| {
            operands
                .iter()
                .map(|operand| Self::new(operand, program, system))
                .collect()
        };
        match formula {
            Formula::Discrete(expr) => Self::of(expr, true, program, system),
            Formula::All(operands) => Self::All(each(operands)),
            Formula::Any(operands) => Self::Any(each(operands)),
            Formula::Clock(_) | Formula::Deadlock | Formula::NoDeadlock => Self::ALL,
        }
    }

    fn of(expr: &Expr, wanted: bool, program: &Program, system: &System) -> Self {
        match expr {
            Expr::Int(value) if (*value != 0) != wanted => Self::Any(Vec::new()),
            Expr::Not(inner) => Self::of(inner, !wanted, program, system),
            Expr::All(operands) | Expr::Any(operands) => {
                let each = operands
                    .iter()
                    .map(|operand| Self::of(operand, wanted, program, system))
                    .collect();
                if matches!(expr, Expr::All(_)) == wanted {
                    Self::All(each)
                } else {
                    Self::Any(each)
                }
            }
            _ => Self::of_one_cell(expr, wanted, program, system).unwrap_or(Self::ALL),
        }
    }

    /// An expression that reads one cell is tried on each value at which its truth can change.
    fn of_one_cell(expr: &Expr, wanted: bool, program: &Program, system: &System) -> Option<Self> {
        let mut read = None;
        let reads_more = Node::Expr(expr).any(&mut |node| match node {
            Node::Expr(Expr::Load(Address {
                base, offset: None, ..
            })) => *read.get_or_insert(*base) != *base,
            _ => matches!(
                node,
                Node::Expr(Expr::Load(_) | Expr::Call(..)) | Node::Stmt(_)
            ),
        });
        let cell = read.filter(|_| !reads_more)? as usize;
        let field = *system
            .fields
            .get(cell)
            .filter(|_| program.cells[cell].storage != Storage::Scratch)?;
        let range = program.cells[cell].reached;
        let mut edges: Vec<i64> = match expr {
            Expr::Load(_) => vec![range.min, 0, 1],
            Expr::Binary(operator, a, b, _)
                if operator.compares()
                    && matches!(**a, Expr::Load(_))
                    && matches!(**b, Expr::Int(_)) =>
            {
                let Expr::Int(constant) = **b else {
                    return None;
                };
                vec![range.min, constant, constant.saturating_add(1)]
            }
            _ if range.count() <= 256 => range.values().collect(),
            _ => return None,
        };
        edges.retain(|&edge| range.contains(edge));
        edges.sort_unstable();
        edges.dedup();
        let (mut state, mut runs) = (vec![0; system.words], Vec::new());
        for (at, &first) in edges.iter().enumerate() {
            field.write(&mut state, first);
            if Interpreter::new(program, system.fields, &state)
                .holds(expr)
                .ok()?
                == wanted
            {
                let last = edges.get(at + 1).map_or(range.max, |next| next - 1);
                let (first, last) = (first.abs_diff(field.min), last.abs_diff(field.min));
                match runs.last_mut() {
                    Some(Self::Between(_, _, end)) if *end + 1 == first => *end = last,
                    _ => runs.push(Self::Between(field, first, last)),
                }
            }
        }
        Some(Self::Any(runs))
    }

    /// Sieves some of the states from number `from` on into `passed`, and gives the number at which it stopped.
    pub fn extend(
        &self,
        passed: &mut Vec<u64>,
        from: usize,
        planes: &mut Planes,
        states: &States,
    ) -> usize {
        let first = from / 64;
        let end = states.len().min((first + STRIDE) * 64);
        passed.truncate(first);
        passed
            .extend_from_slice(&self.sieve(planes, states, first, end)[..end.div_ceil(64) - first]);
        if let Some(last) = passed.last_mut() {
            *last &= u64::MAX >> (end.next_multiple_of(64) - end);
        }
        end
    }

    fn sieve(&self, planes: &mut Planes, states: &States, first: usize, end: usize) -> Words {
        let merge = |into: &mut Words, other: &[u64], combine: fn(u64, u64) -> u64| {
            into.iter_mut()
                .zip(other)
                .for_each(|(into, &other)| *into = combine(*into, other));
        };
        let mut words = [u64::MAX; STRIDE];
        match self {
            Self::Between(field, _, _) if field.mask == 0 => {}
            Self::Between(field, low, high) => {
                // From the lowest bit up, `words` is "at least `low`" and `under` "at most `high`".
                let mut under = words;
                for (bit, plane) in planes.of(field, states, end).iter().enumerate() {
                    let plane = &plane[first..];
                    if low >> bit & 1 == 1 {
                        merge(&mut words, plane, |a, b| a & b)
                    } else {
                        merge(&mut words, plane, |a, b| a | b)
                    }
                    if high >> bit & 1 == 1 {
                        merge(&mut under, plane, |a, b| a | !b)
                    } else {
                        merge(&mut under, plane, |a, b| a & !b)
                    }
                }
                merge(&mut words, &under, |a, b| a & b);
            }
            Self::All(operands) => {
                for operand in operands {
                    merge(
                        &mut words,
                        &operand.sieve(planes, states, first, end),
                        |a, b| a & b,
                    );
                    if words == [0; STRIDE] {
                        break;
                    }
                }
            }
            Self::Any(operands) => {
                words = [0; STRIDE];
                operands.iter().for_each(|operand| {
                    merge(
                        &mut words,
                        &operand.sieve(planes, states, first, end),
                        |a, b| a | b,
                    )
                });
            }
        }
        words
    }
}
