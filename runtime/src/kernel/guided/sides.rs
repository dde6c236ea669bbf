//! Clock differences, without a zone that can test one.
//!
//! A zone lies on one side of each tested difference, and its key tells which. That decides each
//! guard and each invariant on two clocks. After a step, a difference is a constant, another tested
//! difference of the source, or a test of one clock of the source, within that clock's L and U.
//!
//! The columns of a key alone give a zone that may reach across a side. But it lies between the
//! zone that was reached and its LU abstraction, and only single clocks are tested on it. So its
//! successors have the keys of that zone's.

use crate::kernel::source::{Attempt, Declined};
use crate::model::Update;
use tagen_zones::{Bound, Constraint};

/// What a constraint comes to in a zone whose sides are known.
pub(super) enum Test {
    Decided(bool),
    /// It is on a single clock, and only the zone can tell.
    Open(Constraint),
}

/// Where to find the side that decides a test of two clocks.
pub(super) struct Sides {
    /// Each difference and its negation, sorted.
    places: Vec<Place>,
}

struct Place {
    test: Constraint,
    /// Among the differences.
    at: usize,
    /// The side on which the test holds.
    side: bool,
}

impl Sides {
    pub fn new(differences: &[Constraint]) -> Self {
        let mut places = Vec::new();
        for (at, &difference) in differences.iter().enumerate() {
            for (test, side) in [(difference, true), (difference.negated(), false)] {
                places.push(Place { test, at, side });
            }
        }
        places.sort_unstable_by_key(|place| place.test);
        Self { places }
    }

    /// What `atom` comes to on these `sides`.
    #[inline(always)]
    pub fn test(&self, atom: Constraint, sides: &[bool]) -> Attempt<Test> {
        if atom.left == atom.right {
            return Ok(Test::Decided(atom.bound >= Bound::ZERO));
        }
        if atom.left == 0 || atom.right == 0 {
            return Ok(Test::Open(atom));
        }
        let found = self.places.binary_search_by_key(&atom, |place| place.test);
        let place = &self.places[found.map_err(|_| Declined)?];
        Ok(Test::Decided(sides[place.at] == place.side))
    }
}

/// What `test` asks of the clocks before `updates`, unless they leave its own clocks alone.
#[inline(always)]
pub(super) fn carried_back(test: &Constraint, updates: &[Update]) -> Option<Constraint> {
    let sets_one = |update: &Update| update.clock == test.left || update.clock == test.right;
    if !updates.iter().any(sets_one) {
        return None;
    }
    let (left, left_offset) = Update::origin(updates, test.left);
    let (right, right_offset) = Update::origin(updates, test.right);
    let bound = test.bound + Bound::at_most(right_offset - left_offset);
    Some(Constraint::new(left, right, bound))
}
