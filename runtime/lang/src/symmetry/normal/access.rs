//! What pieces of code may read and write, which tells whether their order matters.

use super::{Normaliser, Result};
use crate::arithmetic::Operator;
use crate::ir::Expr;
use crate::symmetry::TermId;
use std::collections::HashMap;

/// A cell or a clock by its number before the renaming, or a local by its depth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Resource {
    Cell(u32),
    Clock(u32),
    Local(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Up,
    Down,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Access {
    Read(Resource),
    /// With the value, if that is a constant.
    Write(Resource, Option<i64>),
    /// Adds to the value, or takes from it, and reads it for nothing else.
    Shift(Resource, Direction),
    Fail,
    /// Leaves the function. With the result, if that is a constant.
    Return(Option<TermId>),
}

impl Access {
    pub(super) fn resource(self) -> Option<Resource> {
        match self {
            Self::Read(resource) | Self::Write(resource, _) | Self::Shift(resource, _) => {
                Some(resource)
            }
            Self::Fail | Self::Return(_) => None,
        }
    }
}

/// A point in the list of accesses.
#[derive(Clone, Copy)]
pub struct Mark(usize);

impl Normaliser<'_> {
    pub fn mark(&self) -> Mark {
        Mark(self.accesses.len())
    }

    pub fn accesses_since(&self, mark: Mark) -> &[Access] {
        &self.accesses[mark.0..]
    }

    /// Whether the code since `mark` only reads, and so may as well be skipped or run early.
    pub fn only_reads_since(&self, mark: Mark) -> bool {
        let is_read = |access: &Access| matches!(access, Access::Read(_));
        self.accesses_since(mark).iter().all(is_read)
    }

    pub(super) fn writes_since(&self, mark: Mark) -> bool {
        let is_write = |access: &Access| matches!(access, Access::Write(..) | Access::Shift(..));
        self.accesses_since(mark).iter().any(is_write)
    }

    /// Notes an assignment of `value` to `resource`, whose own value is `own`. The accesses since
    /// `mark` are those of `value`.
    pub(super) fn note_assignment(
        &mut self,
        mark: Mark,
        resource: Resource,
        own: &Expr,
        value: &Expr,
    ) -> Result<()> {
        let mut access = Access::Write(resource, None);
        if let Expr::Binary(operator @ (Operator::Add | Operator::Subtract), left, by, _) = value
            && **left == *own
            && self.accesses.get(mark.0) == Some(&Access::Read(resource))
        {
            // Any other read of the resource stays.
            let by = self.value(by)?.range();
            let adds = *operator == Operator::Add;
            if by.min >= 0 || by.max <= 0 {
                let goes_up = adds == (by.min >= 0);
                self.accesses.remove(mark.0);
                access = Access::Shift(
                    resource,
                    if goes_up {
                        Direction::Up
                    } else {
                        Direction::Down
                    },
                );
            }
        }
        self.accesses.push(access);
        Ok(())
    }

    pub(super) fn forget_since(&mut self, mark: Mark, is_over: impl Fn(Access) -> bool) {
        let mut latest = self.accesses.split_off(mark.0);
        self.terms.spend(latest.len());
        latest.retain(|&access| !is_over(access));
        self.accesses.append(&mut latest);
    }
}

/// How the pieces so far use one resource.
struct Use {
    /// The only piece that does, if there is only one.
    piece: Option<usize>,
    /// The only kind of access, if there is only one.
    access: Option<Access>,
}

/// Whether pieces of code with these accesses do the same in any order.
///
/// They do if each resource is used by one piece, or is only read, or only gets one constant, or is
/// only shifted in one direction. A piece then fails in every order or in none: shifts leave a
/// range exactly if all of them together do. Pieces that may return must all give the same
/// constant, and do nothing else but read.
pub fn commute(pieces: &[Vec<Access>]) -> bool {
    let all = || pieces.iter().flatten();
    if let Some(&first) = all().find(|access| matches!(access, Access::Return(_))) {
        let is_harmless = |&access: &Access| access == first || matches!(access, Access::Read(_));
        return first != Access::Return(None) && all().all(is_harmless);
    }
    let mut uses = HashMap::new();
    for (piece, accesses) in pieces.iter().enumerate() {
        for &access in accesses {
            let Some(resource) = access.resource() else {
                continue;
            };
            let known = uses.entry(resource).or_insert(Use {
                piece: Some(piece),
                access: Some(access),
            });
            known.piece = known.piece.filter(|&known| known == piece);
            known.access = known.access.filter(|&known| known == access);
        }
    }
    uses.values().all(|known| {
        let is_steady = matches!(
            known.access,
            Some(Access::Read(_) | Access::Write(_, Some(_)) | Access::Shift(..))
        );
        known.piece.is_some() || is_steady
    })
}
