//! Decides whether a clock, or the difference of two, takes ever larger values.
//!
//! A caller that raises a limit until the value keeps it would never end if there is no bound. So
//! its rounds alternate with attempts to prove growth, each with more visits than the last. One of
//! the two must come to an end, and neither waits for the other to finish: the whole zone graph,
//! which has no subsumption, is often far too large.
//!
//! They share the time by the clock, since a visit in a round may cost a hundredth of one in an
//! attempt, or as much. No answer depends on how it is shared.

mod histories;
mod part;
mod witness;

pub(super) use witness::Witness;

use crate::explore::Explorer;
use crate::property::{Predicate, Start};
use crate::stop::Stop;
use part::{Outcome, Part, Plan, Scope, Visit};
use std::time::{Duration, Instant};
use tagen_lang::diagnostic::Span;
use tagen_lang::id::ClockId;
use tagen_lang::needs::LARGEST_CONSTANT;

/// The visits that each plan has at first: a few milliseconds.
const FIRST_VISITS: u64 = 256;
/// Each attempt starts afresh, so the visits rise steeply.
const MORE_VISITS: u64 = 4;
/// An exploration that has no end in sight is interrupted for an attempt once it has taken this
/// long, and so many times as long as all attempts so far. The next attempt takes about three times
/// as long as those, so a measure that has a bound loses a fifth of its time at most.
const FIRST_PATIENCE: Duration = Duration::from_millis(50);
const PATIENCE: u32 = 16;
/// A limit past this may not be raised again, so the attempts must decide.
const LAST_LIMIT: i128 = LARGEST_CONSTANT as i128 / 16;

/// `left - right` where `within` holds. `right` may be the zero clock; if it is not, a test of this
/// difference must be known to have a finite abstraction.
#[derive(Clone, Copy)]
pub(super) struct Measured<'a> {
    pub start: &'a Start,
    pub within: &'a Predicate,
    pub left: ClockId,
    pub right: ClockId,
}

/// The attempts to prove that one measure has no upper bound.
pub(super) struct Growth<'a> {
    measured: Measured<'a>,
    /// An update that can lower a value on its way to the left clock. No attempt is made if there
    /// is one, since the argument fails.
    decrease: Option<Span>,
    /// What each plan has in the next attempt.
    visits: u64,
    /// Whether the whole graph has shown that there is a bound.
    is_bounded: bool,
    /// The latest run that has exceeded a limit.
    witness: Option<Witness>,
    began: Instant,
    /// The time that the attempts have taken since.
    spent: Duration,
}

impl<'a> Growth<'a> {
    pub fn new(explorer: &Explorer, measured: Measured<'a>) -> Self {
        Self {
            measured,
            decrease: find_decrease(explorer, measured.left),
            visits: FIRST_VISITS,
            is_bounded: false,
            witness: None,
            began: Instant::now(),
            spent: Duration::ZERO,
        }
    }

    /// Fails if the attempts might never decide.
    pub fn check_decidable(&self) -> Result<(), Stop> {
        let message = "this update decreases a clock, so its supremum cannot be decided";
        match self.decrease {
            Some(span) => Err(Stop::Undecidable(span.error(message))),
            None => Ok(()),
        }
    }

    /// The measure has exceeded `limit`, perhaps on a known run. This makes an attempt, unless
    /// those so far have taken longer than the rounds. True only if the measure has no bound.
    pub fn is_proved_past(
        &mut self,
        explorer: &mut Explorer,
        limit: i128,
        witness: Option<Witness>,
    ) -> Result<bool, Stop> {
        self.witness = witness;
        let is_due = 2 * self.spent <= self.began.elapsed();
        if is_due && self.attempt(explorer, 0)? {
            return Ok(true);
        }
        while limit > LAST_LIMIT && self.may_be_proved() {
            if self.attempt(explorer, 0)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn may_be_proved(&self) -> bool {
        !self.is_bounded && self.decrease.is_none()
    }

    /// Makes an attempt beside an unfinished exploration of so many `bytes`, if one is due. True
    /// only if the measure has no bound.
    pub fn is_proved_beside(
        &mut self,
        explorer: &mut Explorer,
        bytes: usize,
    ) -> Result<bool, Stop> {
        if self.began.elapsed() < FIRST_PATIENCE.max(PATIENCE * self.spent) {
            return Ok(false);
        }
        self.attempt(explorer, bytes)
    }

    fn attempt(&mut self, explorer: &mut Explorer, other_bytes: usize) -> Result<bool, Stop> {
        if !self.may_be_proved() {
            return Ok(false);
        }
        let began = Instant::now();
        let held = other_bytes + self.witness.as_ref().map_or(0, Witness::bytes);
        for plan in plans(self.witness.as_ref()) {
            let part = Part::new(explorer, self.measured, plan, held)?;
            match part.search(explorer, self.visits)? {
                Outcome::Grows => return Ok(true),
                Outcome::Exhausted if plan.is_complete() => {
                    self.is_bounded = true;
                    break;
                }
                Outcome::Exhausted | Outcome::OutOfVisits => {}
            }
        }
        self.visits = self.visits.saturating_mul(MORE_VISITS);
        self.spent += began.elapsed();
        Ok(false)
    }
}

/// The parts that an attempt builds, the likeliest first.
fn plans(witness: Option<&Witness>) -> Vec<Plan<'_>> {
    let scopes = match witness {
        Some(witness) => vec![Scope::Along(witness), Scope::After(witness), Scope::All],
        None => vec![Scope::All],
    };
    let mut plans = Vec::new();
    for scope in scopes {
        for ticking in [false, true] {
            plans.push(Plan {
                ticking,
                visit: Visit::Newest,
                scope,
            });
        }
    }
    plans.push(Plan {
        ticking: true,
        visit: Visit::Oldest,
        scope: Scope::All,
    });
    plans
}

/// An update that can lower a value on its way to `clock`.
fn find_decrease(explorer: &Explorer, clock: ClockId) -> Option<Span> {
    let assignments = &explorer.system.description.timing.assignments;
    let mut sources = vec![clock];
    let mut next = 0;
    while let Some(&target) = sources.get(next) {
        next += 1;
        for update in assignments {
            if update.clock != target || update.from == ClockId::ZERO {
                continue;
            }
            if update.offset.min < 0 {
                return Some(update.span);
            }
            if !sources.contains(&update.from) {
                sources.push(update.from);
            }
        }
    }
    None
}
