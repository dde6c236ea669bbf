//! How each kind of question is decided, a file each.

mod always;
mod audit;
mod choice;
mod count;
mod dead_data;
mod difference;
mod extremum;
mod growth;
mod hunting;
mod leads_to;
mod legality;
mod reach;
mod recurs;
mod referee;
mod rival;
mod run;
mod runs;

pub(crate) use audit::{Finding, FindingKind, audit};
pub(crate) use choice::merging_to_draw;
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
use count::count;
use extremum::{Extremum, extremum};
use leads_to::leads_to;
use reach::reach;
use recurs::recurs;
use run::Searched;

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

/// Answers a question. `initial` serves unless the question has a start of its own.
pub(crate) fn decide(
    explorer: &mut Explorer,
    question: &Question,
    initial: &Start,
    runs: Runs,
) -> Result<Decision, NoAnswer> {
    let start = match question {
        Question::Reach {
            start: Some(region),
            ..
        } => &Start::of(explorer.system, region, &explorer.limits())?,
        _ => initial,
    };
    explorer.merging = choice::merging(explorer, question, start);
    let (verdict, run, stats) = match question {
        Question::Reach { goal, refutes, .. } => {
            let Searched { run, stats } = reach(explorer, start, goal, runs.detail)?;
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
            (Verdict::Bounds(bounds), None, explorer.progress())
        }
    };
    let is_vacuous = stats.discrete == 0 && !has_a_state(explorer, start)?;
    Ok(Decision {
        verdict,
        run,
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
