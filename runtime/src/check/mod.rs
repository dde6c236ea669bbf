//! How each kind of question is decided, a file each.

mod always;
mod audit;
mod best_run;
mod choice;
mod count;
mod dead_data;
mod difference;
#[cfg(feature = "cluster")]
mod distributed;
mod extremum;
mod growth;
mod hunting;
mod leads_to;
mod legality;
mod lookout;
mod near;
mod reach;
mod recurs;
mod referee;
mod rival;
mod run;
mod runs;
mod stopwatches;
mod witness;

pub(crate) use audit::{Finding, FindingKind, Likeness, audit};
pub(crate) use best_run::Aim;
pub(crate) use choice::merging_to_draw;
#[cfg(feature = "cluster")]
pub(crate) use distributed::{Leader, Posed, Worker};
pub(crate) use legality::NoAnswer;
pub(crate) use run::{Detail, Run};
pub(crate) use runs::Runs;

use crate::explore::{Explorer, Stats};
use crate::kernel::{General, Observer};
use crate::natural::Natural;
use crate::property::Start;
use crate::query::Question;
use crate::stop::Stop;
use always::always;
use best_run::BestRun;
use count::count;
use extremum::{Extremum, extremum};
use leads_to::leads_to;
use reach::reach;
use recurs::recurs;
use run::Searched;
use std::borrow::Cow;
use witness::{run_to, run_to_bound};

#[derive(Clone, Debug)]
pub(crate) enum Verdict {
    Holds(bool),
    Count(Natural),
    /// One for each expression.
    Bounds(Vec<Extremum>),
}

pub(crate) struct Decision {
    pub verdict: Verdict,
    /// The witness or the counterexample, if the verdict has one.
    pub run: Option<Run>,
    /// The least time in which a run gets where that one does, if that was asked for.
    pub least_time: Option<Extremum>,
    /// Whether the run may not be the shortest or the fastest, though that was asked for.
    pub misses_aim: bool,
    /// The figures of the search that gave the verdict.
    pub stats: Stats,
    /// Whether no start state meets the invariants.
    pub is_vacuous: bool,
}

impl Decision {
    /// Whether the search found a run or a state.
    pub fn found_something(&self) -> bool {
        match &self.verdict {
            Verdict::Holds(_) => self.run.is_some(),
            Verdict::Count(count) => !count.is_zero(),
            Verdict::Bounds(bounds) => bounds.iter().any(|bound| !bound.is_empty()),
        }
    }
}

fn start_of<'a>(
    explorer: &Explorer,
    question: &Question,
    initial: &'a Start,
) -> Result<Cow<'a, Start>, Stop> {
    Ok(match question {
        Question::Reach {
            start: Some(region),
            ..
        } => Cow::Owned(Start::of(explorer.system, region, &explorer.limits())?),
        _ => Cow::Borrowed(initial),
    })
}

/// Answers a question. `initial` serves unless the question has a start of its own.
pub(crate) fn decide(
    explorer: &mut Explorer,
    question: &Question,
    initial: &Start,
    runs: Runs,
) -> Result<Decision, NoAnswer> {
    let start = &*start_of(explorer, question, initial)?;
    let has_stopwatches = explorer.system.description.has_stopwatches();
    if has_stopwatches {
        stopwatches::check_answerable(&explorer.system.description, question)?;
    }
    explorer.merging = choice::merging(explorer, question, start);
    // A run that takes a search of its own, after the verdict is known.
    let mut best_run = None;
    let (verdict, run, stats) = match question {
        Question::Reach { goal, refutes, .. } if has_stopwatches => {
            let Searched { run, stats } = stopwatches::reach(explorer, start, goal, runs.detail)?;
            if run.is_some() {
                best_run = stopwatches::best_run(explorer, start, goal, runs.aim)?;
            }
            (Verdict::Holds(run.is_some() != *refutes), run, stats)
        }
        Question::Extremum {
            within,
            measures,
            side,
        } if has_stopwatches => {
            let asked = (within, &measures[..], *side);
            let (bounds, run) = stopwatches::bounds(explorer, start, asked, runs.detail)?;
            (Verdict::Bounds(bounds), run, explorer.progress())
        }
        Question::Reach { goal, refutes, .. } => {
            let detail = match runs.aim {
                Aim::Any => runs.detail,
                Aim::Shortest | Aim::Fastest => Detail::Verdict,
            };
            let Searched { run, stats } = reach(explorer, start, goal, detail)?;
            if run.is_some() && runs.aim != Aim::Any {
                best_run = Some(run_to(explorer, start, goal, runs.aim)?);
            }
            (Verdict::Holds(run.is_some() != *refutes), run, stats)
        }
        Question::Always { within, refutes } => {
            let Searched { run, stats } = always(explorer, start, within, runs)?;
            (Verdict::Holds(run.is_some() != *refutes), run, stats)
        }
        Question::LeadsTo { trigger, within } => {
            let Searched { run, stats } = leads_to(explorer, start, trigger, within, runs)?;
            (Verdict::Holds(run.is_none()), run, stats)
        }
        Question::Recurs(conditions) => {
            let Searched { run, stats } = recurs(explorer, start, conditions, runs)?;
            (Verdict::Holds(run.is_some()), run, stats)
        }
        Question::Explore => {
            let (count, stats) = count(explorer, start)?;
            (Verdict::Count(count), None, stats)
        }
        Question::Extremum {
            within,
            measures,
            side,
        } => {
            let mut bounds = Vec::new();
            for measure in measures {
                bounds.push(extremum(explorer, start, within, measure, *side)?);
            }
            // Bounds take many searches, of which the last is the finest.
            let stats = explorer.progress();
            if runs.detail == Detail::Trace {
                let first = (&measures[0], &bounds[0]);
                best_run = run_to_bound(explorer, start, within, first, runs.aim)?;
            }
            (Verdict::Bounds(bounds), None, stats)
        }
    };
    let misses_aim = runs.aim != Aim::Any && run.is_some() && best_run.is_none();
    let (run, least_time) = match best_run {
        Some(BestRun { run, least_time }) => (Some(run), least_time),
        None => (run, None),
    };
    let is_vacuous = stats.discrete == 0 && !has_a_state(explorer, start)?;
    Ok(Decision {
        verdict,
        run,
        least_time,
        misses_aim,
        stats,
        is_vacuous,
    })
}

/// Whether some state of `start` meets the invariants. A search may have seen none for its
/// observer's sake.
fn has_a_state(explorer: &Explorer, start: &Start) -> Result<bool, Stop> {
    let abstraction = explorer.abstraction(explorer.coarse(start))?;
    let mut general = General::new(abstraction, Observer::default());
    let mut found = false;
    general.roots(start, &explorer.limits(), &mut |_, _| {
        found = true;
        Ok(())
    })?;
    Ok(found)
}
