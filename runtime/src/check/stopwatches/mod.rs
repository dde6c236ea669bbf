//! Questions about a model with stopwatches, whose zones have more than is reachable.
//!
//! What the zones rule out is ruled out. What they suggest counts only once a run has been timed
//! and replayed. Queries over maximal runs take the usual searches, whose runs are then confirmed.

mod bounds;
mod measuring;
mod reach;

pub(super) use bounds::bounds;
pub(super) use reach::{best_run, reach};

use crate::limits::Limit;
use crate::property::Predicate;
use crate::query::Question;
use crate::stop::Stop;
use crate::trace::Trace;
use tagen_lang::description::Description;
use tagen_lang::diagnostic::Span;
use tagen_lang::needs::Needs;

/// Whether the model tests a difference that a delay may change.
fn has_drifting_difference(description: &Description) -> Result<bool, Stop> {
    let mut needs = Needs::new(description, description.scale);
    needs.close(description)?;
    let mut clocks = (needs.differences().into_iter()).flat_map(|test| [test.left, test.right]);
    Ok(clocks.any(|clock| description.stopwatches.contains(&clock)))
}

/// Refuses what such zones cannot tell.
pub(super) fn check_answerable(description: &Description, question: &Question) -> Result<(), Stop> {
    let name = question.name();
    let refuse = |what: &str, note: &str| {
        let error = Span::default().error(format!("with stopwatches, {what}"));
        Err(Stop::BadQuery(error.note(note)))
    };
    let predicates = question.predicates();
    if let Question::Explore = question {
        let note = "zones then have more states than are reachable";
        return refuse("`explore` cannot be answered", note);
    }
    if question.is_about_maximal_runs() && !predicates.iter().all(|one| one.is_discrete()) {
        let what = format!("{name} cannot have a clock or `deadlock` in it");
        return refuse(&what, "let a process of the model watch the clock");
    }
    let tests_deadlock = predicates.into_iter().any(Predicate::tests_deadlock);
    let may_end_stuck = matches!(question, Question::Always { .. } | Question::LeadsTo { .. });
    if (tests_deadlock || may_end_stuck) && has_drifting_difference(description)? {
        let name = if tests_deadlock { "`deadlock`" } else { name };
        let what = format!("{name} cannot be answered on this model");
        let note = "it tests the difference of a stopwatch and another clock";
        return refuse(&what, note);
    }
    Ok(())
}

/// `None` in place of a path that is spurious, or too hard to time.
fn unless_spurious(outcome: Result<Trace, Stop>) -> Result<Option<Trace>, Stop> {
    match outcome {
        Ok(trace) => Ok(Some(trace)),
        Err(Stop::Spurious | Stop::Limit(Limit::Other(_))) => Ok(None),
        Err(stop) => Err(stop),
    }
}
