//! Queries: their syntax, and the questions that they come down to.

mod parse;

pub(crate) use parse::parse;

use crate::property::{Predicate, Region};
use tagen_lang::ir::{Address, Expr};

/// What `sup` and `inf` measure.
pub(crate) enum Measure {
    /// `left - right`, where `right` may be the zero clock, and variables may pick either.
    Clocks {
        left: Address,
        right: Address,
    },
    Integer(Expr),
}

/// `sup` or `inf`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Side {
    Upper,
    Lower,
}

/// A query, reduced to a search for a run. The answer is whether one exists, or with `refutes` whether none does.
pub(crate) enum Question {
    Explore,
    Reach {
        /// Without one, the initial states.
        start: Option<Region>,
        goal: Predicate,
        refutes: bool,
    },
    Always {
        within: Predicate,
        refutes: bool,
    },
    /// Refuted by a run to `trigger` that then stays `within`.
    LeadsTo {
        trigger: Predicate,
        within: Predicate,
    },
    /// A run that passes through each of these again and again.
    Recurs(Vec<Predicate>),
    Extremum {
        within: Predicate,
        measures: Vec<Measure>,
        side: Side,
    },
}
