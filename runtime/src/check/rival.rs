//! When the search in local time runs, and how it answers `go`, `E<>`, `A[]` and `explore`.
//!
//! Nothing in a model's text tells whether local time pays. So it is a *rival* of the ordinary
//! exploration: they take turns, and the first to end gives the answer.

use super::legality::NoAnswer;
use super::lookout::postponing;
use super::referee::{Effort, Referee};
use super::run::{Detail, Run, Searched};
use crate::explore::{Exploration, Explorer, LocalSearch, Order, Reduce, Stats};
use crate::kernel::{Abstraction, General, Merging, Observer, Reductions};
use crate::limits::{Limit, Limits, Pace};
use crate::property::{Predicate, Start};
use crate::semantics::Stepper;
use crate::stop::Stop;
use crate::store::{Id, NodeId};
use crate::trace::{Finish, illegal_step};
use std::sync::Arc;
use std::time::Instant;

/// Between two looks at the goal and at the time, the search grows by one part in this many,
/// within these numbers of visits.
const GROWTH_PARTS: u64 = 8;
const VISITS_PER_LOOK: std::ops::RangeInclusive<u64> = 4..=1024;

/// Where it was asked for, it runs alone for this long. On a few models it has far more zones than
/// the ordinary search, which must then get its turn.
const HEAD_START_SECONDS: f64 = 1.0;

/// How an ordinary search has ended.
pub(super) enum Raced<T> {
    /// With what it has found, if anything.
    Finished(Option<T>),
    /// The rival has the answer.
    Overtaken,
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    /// Local time does not apply, or has met a limit of its own.
    Out,
    /// It has not been used for this query.
    Ready,
    /// Its search lies with the kept explorations between its turns, unless memory ran out.
    Running,
    /// It has found the goal in this node, or else all there is.
    Ended(Option<NodeId>),
}

pub(super) struct Rival<'q> {
    start: &'q Start,
    /// `None` for a count.
    goal: Option<&'q Predicate>,
    standing: Standing,
    /// The first node in which the goal has not been looked for.
    unseen: usize,
    /// Where the goal cannot be evaluated.
    undefined: Option<Stop>,
    effort: Effort,
}

impl<'q> Rival<'q> {
    /// One that never takes a turn.
    pub fn absent(start: &'q Start) -> Self {
        Self {
            start,
            goal: None,
            standing: Standing::Out,
            unseen: 0,
            undefined: None,
            effort: Effort::default(),
        }
    }

    pub fn new(explorer: &Explorer, start: &'q Start, goal: Option<&'q Predicate>) -> Self {
        let settings = &explorer.settings;
        let applies = explorer.may_use(Reductions::LOCAL_TIME)
            && explorer.system.description.teams.count() > 1
            // A pattern sees the order of independent steps, and a deadlock is one of all teams.
            && explorer.follow.is_none()
            && !goal.is_some_and(Predicate::tests_deadlock)
            && explorer.strategy.is_none()
            && settings.zones.has_matrices()
            // Symmetry saves discrete states too.
            && explorer.merging.groups.is_empty()
            && (settings.reduce != Reduce::Auto || settings.order == Order::Auto);
        let mut rival = Self::absent(start);
        rival.goal = goal;
        if applies {
            rival.standing = Standing::Ready;
        }
        rival
    }

    /// `None` if local time cannot keep apart what the goal does. What is wrong with the goal is
    /// left to the ordinary search to tell.
    fn abstraction(&self, explorer: &Explorer) -> Option<Arc<Abstraction>> {
        let mut needs = explorer.coarse(self.start);
        if let Some(goal) = self.goal {
            needs = goal.needs(needs).ok()?;
        }
        let abstraction = explorer.abstraction_with(needs, Merging::default()).ok()?;
        Some(abstraction).filter(|abstraction| abstraction.format.differences.is_empty())
    }

    /// Whether a kept search serves, and need not go on.
    fn has_explored_all(&self, explorer: &Explorer) -> bool {
        let is_wanted = |kept: &LocalSearch| {
            let wanted = self.abstraction(explorer);
            wanted.is_some_and(|wanted| kept.serves(self.start, &wanted))
        };
        let kept = explorer.kept_local();
        kept.is_some_and(|kept| kept.is_complete() && is_wanted(kept))
    }

    /// The search to work on: a kept one that serves, or else a new one.
    fn take(&mut self, explorer: &mut Explorer, held: usize) -> Result<Option<LocalSearch>, Stop> {
        if self.standing != Standing::Ready {
            return Ok(explorer.take_local());
        }
        let Some(wanted) = self.abstraction(explorer) else {
            return Ok(None);
        };
        self.standing = Standing::Running;
        let kept = explorer.take_local();
        if let Some(kept) = kept.filter(|kept| kept.serves(self.start, &wanted)) {
            explorer.count_visits(kept.stats().visited);
            return Ok(Some(kept));
        }
        let limits = explorer.limits().beside(held);
        LocalSearch::new(&wanted, self.start, explorer.settings.order, &limits).map(Some)
    }

    /// The first node where the goal holds, among those that are new.
    fn look(&mut self, search: &LocalSearch, limits: &Limits) -> Result<Option<NodeId>, Stop> {
        let Some(goal) = self.goal else {
            return Ok(None);
        };
        let abstraction = search.abstraction();
        let mut stepper = Stepper::new(abstraction.system.clone(), abstraction.needs.scale.into());
        let mut pace = Pace::default();
        while let Some(state) = search.state(NodeId::new(self.unseen)) {
            if pace.is_due() {
                limits.check_time()?;
            }
            let node = NodeId::new(self.unseen);
            let holds = if goal.is_discrete() {
                goal.holds(state)
            } else if !search.is_subsumed(node)
                && goal.may_hold(state, &mut || false)
                && let Some(zone) = search.zone(node, stepper.stay(state).invariant)
            {
                let part = goal.first_part(&mut stepper, state, zone, limits);
                part.map(|part| part.is_some())
            } else {
                Ok(false)
            };
            if postponing(&mut self.undefined, holds)? {
                return Ok(Some(node));
            }
            self.unseen += 1;
        }
        Ok(None)
    }

    /// Looks and explores in turn, until the search ends or may not go on.
    fn work(
        &mut self,
        explorer: &mut Explorer,
        search: &mut LocalSearch,
        held: usize,
        may_go_on: &mut dyn FnMut(&mut Explorer, Effort, Stats) -> bool,
    ) -> Result<(), Stop> {
        loop {
            let began = Instant::now();
            let limits = explorer.limits().beside(held);
            let found = self.look(search, &limits.beside(search.bytes()))?;
            if found.is_some() || search.is_complete() {
                self.standing = Standing::Ended(found);
                return Ok(());
            }
            let before = search.stats();
            if !may_go_on(explorer, self.effort, before) {
                return Ok(());
            }
            let (fewest, most) = VISITS_PER_LOOK.into_inner();
            let outcome =
                search.advance((before.visited / GROWTH_PARTS).clamp(fewest, most), &limits);
            let visits = search.stats().visited - before.visited;
            explorer.count_visits(visits);
            self.effort.visits += visits;
            self.effort.seconds += began.elapsed().as_secs_f64();
            outcome?;
        }
    }

    /// Takes a turn, beside so many bytes that are `held` by another search.
    fn turn(
        &mut self,
        explorer: &mut Explorer,
        held: usize,
        may_go_on: &mut dyn FnMut(&mut Explorer, Effort, Stats) -> bool,
    ) -> Result<(), Stop> {
        let mut search = match self.take(explorer, held) {
            Ok(Some(search)) => search,
            Ok(None) | Err(Stop::Limit(Limit::Other(_) | Limit::Memory)) => {
                self.standing = Standing::Out;
                return Ok(());
            }
            Err(stop) => return Err(stop),
        };
        let outcome = if explorer.settings.reduce == Reduce::Auto {
            self.work(explorer, &mut search, held, may_go_on)
        } else {
            explorer.making_room(|explorer| self.work(explorer, &mut search, held, may_go_on))
        };
        match outcome {
            Err(Stop::Limit(Limit::Other(_))) => self.standing = Standing::Out,
            Err(Stop::Limit(Limit::Memory)) if explorer.settings.reduce == Reduce::Auto => {
                self.standing = Standing::Out;
            }
            outcome => {
                explorer.keep_local(search);
                return outcome;
            }
        }
        Ok(())
    }

    /// Takes the turn that the referee grants against a search with these figures, which holds so many
    /// bytes here.
    pub fn challenge(
        &mut self,
        explorer: &mut Explorer,
        referee: &mut Referee,
        other: Stats,
        held: usize,
    ) -> Result<(), Stop> {
        if referee.pause(other) {
            self.turn(explorer, held, &mut |explorer, effort, stats| {
                let leads = referee.is_beaten_by(effort, stats);
                if leads {
                    explorer.report(stats);
                }
                referee.has_time_for(effort, leads)
            })?;
            referee.resume();
        }
        Ok(())
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.standing, Standing::Ended(_))
    }

    /// As [`Explorer::search`], with turns for this in between.
    pub fn race<T>(
        &mut self,
        explorer: &mut Explorer,
        exploration: &mut Exploration,
        mut look: impl FnMut(&mut Explorer, &mut Exploration) -> Result<Option<T>, Stop>,
    ) -> Result<Raced<T>, Stop> {
        let mut referee = Referee::new(exploration.stats(), self.goal.is_some());
        let raced = explorer.search(exploration, |explorer, exploration| {
            if let Some(found) = look(explorer, exploration)? {
                return Ok(Some(Raced::Finished(Some(found))));
            }
            if !self.is_out() && !exploration.is_complete() {
                self.challenge(
                    explorer,
                    &mut referee,
                    exploration.stats(),
                    exploration.bytes(),
                )?;
            }
            Ok(self.has_ended().then_some(Raced::Overtaken))
        })?;
        Ok(raced.unwrap_or(Raced::Finished(None)))
    }

    pub fn is_out(&self) -> bool {
        self.standing == Standing::Out
    }

    /// The answer, if this has won its race or needs none.
    pub fn answer(
        &mut self,
        explorer: &mut Explorer,
        detail: Detail,
    ) -> Result<Option<Searched>, NoAnswer> {
        if self.standing == Standing::Ready
            && (explorer.settings.reduce != Reduce::Auto || self.has_explored_all(explorer))
        {
            self.turn(explorer, 0, &mut |explorer, effort, stats| {
                explorer.report(stats);
                effort.seconds < HEAD_START_SECONDS
            })?;
        }
        let Standing::Ended(found) = self.standing else {
            return Ok(None);
        };
        // It may have had to make room for the exploration that it overtook.
        let Some(search) = explorer.take_local() else {
            self.standing = Standing::Out;
            return Ok(None);
        };
        explorer.report(search.stats());
        let searched = self.conclude(explorer, &search, found, detail);
        explorer.keep_local(search);
        searched.map(Some)
    }

    /// The answer right after [`Raced::Overtaken`].
    pub fn winning_answer(
        &mut self,
        explorer: &mut Explorer,
        detail: Detail,
    ) -> Result<Searched, NoAnswer> {
        Ok(self.answer(explorer, detail)?.expect("it has ended"))
    }

    fn conclude(
        &mut self,
        explorer: &mut Explorer,
        search: &LocalSearch,
        found: Option<NodeId>,
        detail: Detail,
    ) -> Result<Searched, NoAnswer> {
        let stats = search.stats();
        let mut general = General::new(search.abstraction().clone(), Observer::default());
        let general = &mut general;
        if let Some((node, goal)) = found.zip(self.goal) {
            let finish: Finish = &|general, state, zone, limits| {
                goal.first_part(&mut general.stepper, state, zone, limits)
            };
            let run = match detail {
                Detail::Verdict => Run::Untraced,
                Detail::Trace => Run::traced(explorer, |explorer| {
                    let tracer =
                        search.retrace(node, self.start, general, finish, explorer.limits())?;
                    tracer.ending_in(general, goal)
                })?,
            };
            let run = Some(run);
            return Ok(Searched { run, stats });
        }
        assert!(
            search.is_complete(),
            "a proof needs a search that has ended"
        );
        if let Some((node, misstep)) = &search.illegal {
            let finish: Finish = &|general, state, zone, limits| {
                let found = illegal_step(general, state, zone, limits, |other| other == misstep)?;
                Ok(found.map(|(_, enabled)| enabled))
            };
            let run = Run::traced(explorer, |explorer| {
                let tracer =
                    search.retrace(*node, self.start, general, finish, explorer.limits())?;
                tracer.ending_before(general, misstep)
            })?;
            return Err(NoAnswer::Illegal(misstep.clone().into(), run));
        }
        match self.undefined.take() {
            Some(stop) => Err(stop.into()),
            None => Ok(Searched { run: None, stats }),
        }
    }
}
