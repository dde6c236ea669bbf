//! Which states a search counts as one. The folder `reduce` carries that out.

use super::clearing::{Clearing, has_all};
use super::reductions::Reductions;
use tagen_lang::description::Description;
use tagen_lang::id::CellId;
use tagen_lang::symmetry::Class;

/// Members of one of the description's classes that may be put in any order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Group {
    pub class: usize,
    /// At least two, in increasing order.
    pub members: Vec<usize>,
}

impl Group {
    pub fn class<'a>(&self, description: &'a Description) -> &'a Class {
        &description.classes[self.class]
    }

    fn is_within(&self, other: &Self) -> bool {
        let is_shared = |member| other.members.binary_search(member).is_ok();
        self.class == other.class && self.members.iter().all(is_shared)
    }
}

/// The default merges only what the model itself does not tell apart.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Merging {
    /// No two have a member in common.
    pub groups: Vec<Group>,
    pub data: Clearing,
    /// With these cells, which are in order, an exploration need not store a committed state that
    /// has the same values in them as a stored one.
    pub watched: Option<Vec<CellId>>,
}

impl Merging {
    pub fn reductions(&self) -> Reductions {
        let mut reductions = Reductions::NONE;
        if !self.groups.is_empty() {
            reductions |= Reductions::SYMMETRY;
        }
        if self.data.is_reduction() || self.watched.is_some() {
            reductions |= Reductions::DATA;
        }
        reductions
    }

    /// Whether all states that this merges are merged by `other` too. A search under this then
    /// answers each query for which `other` is sound.
    pub fn is_within(&self, other: &Self) -> bool {
        let is_allowed = |group: &Group| other.groups.iter().any(|wider| group.is_within(wider));
        self.groups.iter().all(is_allowed)
            && self.data.is_within(&other.data)
            && has_all(&self.watched, &other.watched)
    }

    /// The same, but with every process and every clock in its own place.
    pub fn without_symmetry(&self) -> Self {
        let mut merging = self.clone();
        merging.groups.clear();
        merging
    }
}
