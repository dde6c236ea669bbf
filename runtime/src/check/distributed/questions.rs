//! The questions that a cluster serves. Each is decided as on one machine, but for the hunt.

use super::leader::{Campaign, Leader, Outcome};
use super::messages::{Grain, Look, Order, Posed};
use super::worker::Job;
use crate::check::extremum::Extremum;
use crate::check::rival::Rival;
use crate::check::run::Searched;
use crate::check::{
    Aim, Decision, Detail, NoAnswer, Run, Runs, Verdict, choice, has_a_state, start_of,
};
use crate::explore::{Explorer, Stats};
use crate::natural::Natural;
use crate::property::{Predicate, Start};
use crate::query::{Measure, Question, Side};
use crate::stop::Stop;
use std::cell::OnceCell;
use tagen_lang::diagnostic::Span;

const SERVED: &str = "a cluster serves `E<>`, `A[]`, `go`, `explore` and the bounds of integers";

/// What a cluster cannot do of this, if anything.
fn unserved(explorer: &Explorer, question: &Question, aim: Aim) -> Option<String> {
    let name = question.name();
    let is_integer = |measure: &Measure| matches!(measure, Measure::Integer(_));
    match question {
        _ if question.is_about_maximal_runs() => Some(name.into()),
        Question::Extremum { measures, .. } if !measures.iter().all(is_integer) => {
            Some(format!("{name} of a clock"))
        }
        _ if explorer.system.description.has_stopwatches() => {
            Some("a model with stopwatches".into())
        }
        _ if explorer.only_hunts().is_some() => Some("--search hunt".into()),
        _ if aim != Aim::Any => Some("--shortest or --fastest".into()),
        _ => None,
    }
}

impl Leader {
    /// Answers a question, which was read from what is `posed`.
    pub fn decide(
        &mut self,
        posed: &Posed,
        explorer: &mut Explorer,
        question: &Question,
        initial: &Start,
        runs: Runs,
    ) -> Result<Decision, NoAnswer> {
        if let Some(what) = unserved(explorer, question, runs.aim) {
            let refusal = Span::default().error(format!("{SERVED}, and not {what}"));
            return Err(Stop::BadQuery(refusal).into());
        }
        self.worker.port.check()?;
        let start = &*start_of(explorer, question, initial)?;
        explorer.merging = choice::merging(explorer, question, start);
        let at_value = OnceCell::new();
        let mut campaign = Campaign::new(self, explorer, Job::new(question, start, &at_value));
        campaign.tell_the_others(posed);
        let outcome = campaign.answer(runs.detail);
        campaign.tell_the_others(&Order::End);
        let (verdict, run, stats) = outcome?;
        let stats = campaign.with_traffic(stats);
        Ok(Decision {
            verdict,
            run,
            least_time: None,
            misses_aim: false,
            stats,
            is_vacuous: stats.discrete == 0 && !has_a_state(explorer, start)?,
        })
    }
}

impl Campaign<'_, '_, '_> {
    fn answer(&mut self, detail: Detail) -> Result<(Verdict, Option<Run>, Stats), NoAnswer> {
        match self.job.question {
            Question::Reach { goal, refutes, .. } => {
                let Searched { run, stats } = self.reach(goal, detail)?;
                Ok((Verdict::Holds(run.is_some() != *refutes), run, stats))
            }
            Question::Explore => {
                let (count, stats) = self.count()?;
                Ok((Verdict::Count(count), None, stats))
            }
            Question::Extremum { measures, side, .. } => {
                let (bounds, run) = self.bounds(measures.len(), *side, detail)?;
                Ok((Verdict::Bounds(bounds), run, self.stats()))
            }
            _ => unreachable!("it has been refused"),
        }
    }

    fn reach(&mut self, goal: &Predicate, detail: Detail) -> Result<Searched, NoAnswer> {
        let mut rival = Rival::new(self.explorer, self.job.start, Some(goal));
        if let Some(searched) = rival.answer(self.explorer, detail)? {
            return Ok(searched);
        }
        // The coarsest exploration may show that a goal with clocks holds in no reachable state.
        let coarse = (!goal.is_discrete()).then_some((Grain::Coarse, Look::Prospect));
        for (grain, look) in coarse.into_iter().chain([(Grain::Fine, Look::Goal)]) {
            self.select(grain, look)?;
            let run = match (self.search(&mut rival, true)?, detail) {
                (Outcome::Overtaken, _) => return rival.winning_answer(self.explorer, detail),
                (Outcome::Found(_), _) if look == Look::Prospect => continue,
                (Outcome::Found(_), Detail::Verdict) => Some(Run::Untraced),
                (Outcome::Found(node), Detail::Trace) => Some(self.run_to_goal(node, goal)?),
                (Outcome::Exhausted, _) => self.confirm_exhaustive().map(|()| None)?,
            };
            let stats = self.stats();
            return Ok(Searched { run, stats });
        }
        unreachable!("the fine exploration decides")
    }

    fn count(&mut self) -> Result<(Natural, Stats), NoAnswer> {
        // Local time merges no discrete states, and has no meta variables.
        let counted = |Searched { stats, .. }| (stats.discrete.into(), stats);
        let mut rival = Rival::new(self.explorer, self.job.start, None);
        if let Some(searched) = rival.answer(self.explorer, Detail::Verdict)? {
            return Ok(counted(searched));
        }
        self.select(Grain::Coarse, Look::Nothing)?;
        if let Outcome::Overtaken = self.search(&mut rival, false)? {
            return rival
                .winning_answer(self.explorer, Detail::Verdict)
                .map(counted);
        }
        self.confirm_exhaustive()?;
        let mut count = Natural::default();
        for report in self.insist(Order::Count)? {
            count.add(&report.count);
        }
        Ok((count, self.stats()))
    }

    /// Those of so many integers, and a run to the first.
    fn bounds(
        &mut self,
        measures: usize,
        side: Side,
        detail: Detail,
    ) -> Result<(Vec<Extremum>, Option<Run>), NoAnswer> {
        let nobody = &mut Rival::absent(self.job.start);
        self.select(Grain::Fine, Look::Nothing)?;
        self.search(nobody, false)?;
        self.confirm_exhaustive()?;
        let mut values = Vec::new();
        for measure in 0..measures {
            let reports = self.insist(Order::Measure(measure))?.into_iter();
            let of_workers = reports.filter_map(|report| report.value);
            values.push(of_workers.reduce(|a, b| side.further(a, b)));
        }
        let mut run = None;
        if let (Some(value), Detail::Trace) = (values[0], detail) {
            run = Some(self.run_to_value(value).or_else(Run::beyond_reach)?);
        }
        let bound = |value| Extremum::of_integer(value, side);
        Ok((values.into_iter().map(bound).collect(), run))
    }

    fn run_to_value(&mut self, value: i64) -> Result<Run, Stop> {
        let look = Look::Value(value);
        self.insist(Order::Select(self.job.selected, look))?;
        let Outcome::Found(node) = self.search(&mut Rival::absent(self.job.start), true)? else {
            return Err(Stop::Bug("no state has the value that was measured".into()));
        };
        self.run_to_goal(node, self.job.goal(look))
    }
}
