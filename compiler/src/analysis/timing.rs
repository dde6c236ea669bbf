//! What the abstraction needs in every location alike: the tests of clock differences, the
//! assignments to clocks, and the largest constant.
//!
//! LU bounds alone are unsound where a difference is tested. So the runtime splits zones along
//! each such test, and along all that the test becomes when it is carried back over an assignment.

use super::effects::Effect;
use std::collections::HashSet;
use std::ops::RangeInclusive;
use tagen_lang::arithmetic::Range;
use tagen_lang::description::{Assignment, Description, Timing};
use tagen_lang::diagnostic::Result;
use tagen_lang::id::ClockId;
use tagen_lang::ir::Atom;
use tagen_lang::needs::{LARGEST_CONSTANT, Needs, Unbounded};

/// An effect without its place, so that one which is written many times is listed once.
#[derive(PartialEq, Eq, Hash)]
struct EffectKey {
    clocks: std::ops::Range<usize>,
    from: std::ops::Range<usize>,
    offset: RangeInclusive<i64>,
}

pub(super) struct TimingBuilder {
    tests: Needs,
    assignments: Vec<Assignment>,
    /// The effects that `assignments` covers.
    listed: HashSet<EffectKey>,
    /// The largest size of an assignment's offset.
    largest_offset: i64,
}

impl TimingBuilder {
    pub fn new(description: &Description) -> Self {
        Self {
            tests: Needs::new(description, description.scale),
            assignments: Vec::new(),
            listed: HashSet::new(),
            largest_offset: 0,
        }
    }

    /// Notes a constraint whose bound lies in `range`. It fails if a key could not hold the bound.
    pub fn add_test(&mut self, atom: &Atom, range: Range) -> Result<()> {
        let outcome = self.tests.atom(atom, range);
        outcome.map_err(|reason| reason.explain(atom.span))
    }

    /// Notes each assignment that `effect` may be. It fails if a key could not hold the offset.
    pub fn add_effect(&mut self, effect: &Effect) -> Result<()> {
        for offset in [effect.offset.min, effect.offset.max] {
            if !(-LARGEST_CONSTANT..=LARGEST_CONSTANT).contains(&offset) {
                return Err(Unbounded::Overflow.explain(effect.span));
            }
            self.largest_offset = self.largest_offset.max(offset.abs());
        }
        let is_new = self.listed.insert(EffectKey {
            clocks: effect.clocks.clone(),
            from: effect.from.clone(),
            offset: effect.offset.min..=effect.offset.max,
        });
        if !is_new {
            return Ok(());
        }
        for clock in effect.clocks.clone() {
            for from in effect.from.clone() {
                self.assignments.push(Assignment {
                    clock: ClockId(clock as u32),
                    from: ClockId(from as u32),
                    offset: effect.offset,
                    span: effect.span,
                });
            }
        }
        Ok(())
    }

    /// `largest_bound` is the largest L or U of any location.
    pub fn finish(self, largest_bound: i64) -> Timing {
        Timing {
            largest: self.largest_offset.max(largest_bound),
            differences: self.tests.differences(),
            assignments: self.assignments,
        }
    }
}
