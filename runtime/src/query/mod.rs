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

impl Side {
    /// The one that lies further to this side.
    pub fn further(self, a: i64, b: i64) -> i64 {
        match self {
            Self::Upper => a.max(b),
            Self::Lower => a.min(b),
        }
    }
}

/// A query, reduced to a search. Where that is for a run, the answer is whether one exists, or with
/// `refutes` whether none does.
pub(crate) enum Question {
    /// `explore`
    Explore,
    /// A run to `goal`: `E<> goal`, `A[] not goal` or `go`.
    Reach {
        /// Without one, the initial states.
        start: Option<Region>,
        goal: Predicate,
        refutes: bool,
    },
    /// A run that stays `within`: `E[] within` or `A<> not within`.
    Always { within: Predicate, refutes: bool },
    /// `trigger --> not within`. It is refuted by a run to `trigger` that then stays `within`.
    LeadsTo {
        trigger: Predicate,
        within: Predicate,
    },
    /// `E[]<> p, q`: a run that passes through each of these again and again.
    Recurs(Vec<Predicate>),
    /// `sup{within}: measures`, or `inf`.
    Extremum {
        within: Predicate,
        measures: Vec<Measure>,
        side: Side,
    },
}

impl Question {
    pub fn predicates(&self) -> Vec<&Predicate> {
        match self {
            Self::Explore => Vec::new(),
            Self::Reach { goal, .. } => vec![goal],
            Self::Always { within, .. } | Self::Extremum { within, .. } => vec![within],
            Self::LeadsTo { trigger, within } => vec![trigger, within],
            Self::Recurs(conditions) => conditions.iter().collect(),
        }
    }

    pub fn is_about_maximal_runs(&self) -> bool {
        matches!(
            self,
            Self::Always { .. } | Self::LeadsTo { .. } | Self::Recurs(_)
        )
    }

    /// What a message calls this kind of query.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Explore => "`explore`",
            Self::Reach { start: Some(_), .. } => "`go`",
            Self::Reach { refutes: false, .. } => "`E<>`",
            Self::Reach { refutes: true, .. } => "`A[]`",
            Self::Always { refutes: false, .. } => "`E[]`",
            Self::Always { refutes: true, .. } => "`A<>`",
            Self::LeadsTo { .. } => "`-->`",
            Self::Recurs(_) => "`E[]<>`",
            Self::Extremum {
                side: Side::Upper, ..
            } => "`sup`",
            Self::Extremum { .. } => "`inf`",
        }
    }
}
