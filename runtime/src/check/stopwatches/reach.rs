//! `go`, `E<>` and `A[]` with stopwatches.
//!
//! Each node in which the goal may hold *suggests* the path to it. Once one has been spurious, no
//! proof is left to hope for, and a hunt gets half of the time.

use super::unless_spurious;
use crate::check::best_run::{Aim, BestRun, fastest, shortest};
use crate::check::hunting::{Camp, Hunting, hunt_alone};
use crate::check::legality::{NoAnswer, confirm_exhaustive};
use crate::check::lookout::postponing;
use crate::check::reach::{Outlook, outlook_against};
use crate::check::rival::Rival;
use crate::check::run::{Detail, Run, Searched};
use crate::explore::{Exploration, Explorer, Scan};
use crate::limits::Limit;
use crate::property::{Predicate, Start};
use crate::stop::Stop;
use crate::trace::Trace;
use std::time::{Duration, Instant};

/// Without a time limit, the search for a run goes on for so long after the zones have run out.
const OVERTIME: Duration = Duration::from_secs(10);
/// The turn of a hunt, once nothing else is left to try.
const LONG_TURN: Duration = Duration::from_millis(100);
/// So many suggestions are tried before the exploration goes on.
const TRIES_AT_ONCE: usize = 8;

/// What has come of the next suggestion.
enum Suggestion {
    NoneLeft,
    Spurious,
    Confirmed(Trace),
}

/// How an exploration has ended that has not ruled the goal out.
enum Found {
    Run(Trace),
    /// The hunt has one.
    Walk,
}

struct Pursuit<'q> {
    start: &'q Start,
    goal: &'q Predicate,
    hunting: Hunting<'q>,
    scan: Scan,
    /// Why the goal cannot be evaluated in some node.
    undefined: Option<Stop>,
    /// When the hunt last had its turn, if a suggestion has been spurious.
    doubted: Option<Instant>,
}

impl Pursuit<'_> {
    fn try_next(
        &mut self,
        explorer: &mut Explorer,
        exploration: &mut Exploration,
    ) -> Result<Suggestion, Stop> {
        let Self { goal, start, .. } = *self;
        let node = loop {
            let node = self.scan.nodes(explorer, exploration, |_, mut seen| {
                let holds = match goal.is_discrete() {
                    true => goal.holds(seen.state),
                    false => seen.meets(goal),
                };
                postponing(&mut self.undefined, holds)
            })?;
            let Some(node) = node else {
                return Ok(Suggestion::NoneLeft);
            };
            // If the goal held before the last step, then that shorter path is tried too.
            let is_needless = goal.is_discrete()
                && explorer.follow.is_none()
                && (exploration.state_before(node))
                    .is_some_and(|state| matches!(goal.holds(state), Ok(true)));
            if !is_needless {
                break node;
            }
        };
        let began = Instant::now();
        let outcome = explorer.making_room(|explorer| {
            let tracer = exploration.retrace(node, start, explorer.limits())?;
            tracer.ending_in(exploration.general(), goal)
        });
        if let Some(trace) = unless_spurious(outcome)? {
            return Ok(Suggestion::Confirmed(trace));
        }
        self.doubted.get_or_insert(began);
        Ok(Suggestion::Spurious)
    }

    /// Gives the hunt its turn, and tells whether it has found a run.
    fn hunt(&mut self, explorer: &mut Explorer, exploration: &Exploration) -> Result<bool, Stop> {
        let Some(since) = self.doubted else {
            return self.hunting.turn(explorer, exploration);
        };
        let has_found = (self.hunting).turn_of(since.elapsed(), explorer, exploration.bytes())?;
        self.doubted = Some(Instant::now());
        Ok(has_found)
    }

    /// Tries so many suggestions at most, and then hunts. Tells too whether some may be left.
    fn look(
        &mut self,
        explorer: &mut Explorer,
        exploration: &mut Exploration,
    ) -> Result<(Option<Found>, bool), Stop> {
        let mut has_more = true;
        for _ in 0..TRIES_AT_ONCE {
            match self.try_next(explorer, exploration)? {
                Suggestion::Confirmed(trace) => return Ok((Some(Found::Run(trace)), true)),
                Suggestion::Spurious => {}
                Suggestion::NoneLeft => {
                    has_more = false;
                    break;
                }
            }
        }
        let has_found = self.hunt(explorer, exploration)?;
        Ok((has_found.then_some(Found::Walk), has_more))
    }

    /// All that the zones can do. `None` if they leave the question open.
    fn explore(
        &mut self,
        explorer: &mut Explorer,
        detail: Detail,
        overtime: &mut Overtime,
    ) -> Result<Option<Searched>, NoAnswer> {
        let Self { goal, start, .. } = *self;
        if !goal.is_discrete() && explorer.strategy.is_none() {
            let rival = &mut Rival::absent(start);
            let outlook = outlook_against(rival, &mut self.hunting, explorer, start, goal)?;
            if let Outlook::Unreachable(stats) = outlook {
                return Ok(Some(Searched { run: None, stats }));
            }
            if self.hunting.has_found() {
                return Ok(None);
            }
        }
        let needs = goal.needs(explorer.coarse(start))?;
        explorer.explore(start, needs, |explorer, exploration| {
            let mut has_more = true;
            let mut found = explorer.search(exploration, |explorer, exploration| {
                let found;
                (found, has_more) = self.look(explorer, exploration)?;
                Ok(found)
            })?;
            while found.is_none() && has_more && overtime.lasts(explorer) {
                (found, has_more) = self.look(explorer, exploration)?;
            }
            let run = match found {
                Some(Found::Run(trace)) => {
                    let limits = explorer.limits().beside(exploration.bytes());
                    Some(Run::confirmed(trace, detail, &limits))
                }
                Some(Found::Walk) => return Ok(None),
                None if self.doubted.is_some() => return Ok(None),
                None => {
                    confirm_exhaustive(explorer, exploration)?;
                    if let Some(stop) = self.undefined.take() {
                        return Err(stop.into());
                    }
                    None
                }
            };
            let stats = exploration.stats();
            Ok(Some(Searched { run, stats }))
        })
    }

    fn hunt_on(&mut self, explorer: &mut Explorer, overtime: &mut Overtime) -> Result<(), Stop> {
        while self.hunting.is_on() && overtime.lasts(explorer) {
            explorer.limits().check_time()?;
            explorer.making_room(|explorer| self.hunting.hunt(explorer, LONG_TURN, 0))?;
        }
        Ok(())
    }
}

/// The time after the zones have run out. It begins when it is first asked about.
#[derive(Default)]
struct Overtime(Option<Instant>);

impl Overtime {
    fn lasts(&mut self, explorer: &Explorer) -> bool {
        explorer.settings.timeout.is_some()
            || self.0.get_or_insert_with(Instant::now).elapsed() < OVERTIME
    }
}

/// A run from `start` to a state where `goal` holds, or a proof that there is none.
pub(in crate::check) fn reach(
    explorer: &mut Explorer,
    start: &Start,
    goal: &Predicate,
    detail: Detail,
) -> Result<Searched, NoAnswer> {
    if let Some(seed) = explorer.only_hunts() {
        return Ok(hunt_alone(explorer, start, goal, seed, detail)?);
    }
    let camp = Camp::new();
    let mut pursuit = Pursuit {
        start,
        goal,
        hunting: Hunting::beside(explorer, &camp, start, goal),
        // A node that is subsumed has a path of its own.
        scan: Scan::new(goal.filter()).with_subsumed(),
        undefined: None,
        doubted: None,
    };
    let overtime = &mut Overtime::default();
    let mut stop = match pursuit.explore(explorer, detail, overtime) {
        Ok(Some(searched)) => return Ok(searched),
        Ok(None) => None,
        Err(NoAnswer::Stopped(stop @ Stop::Limit(Limit::Time | Limit::Memory))) => Some(stop),
        Err(other) => return Err(other),
    };
    match pursuit.hunt_on(explorer, overtime) {
        Ok(()) => {}
        Err(later @ Stop::Limit(Limit::Time | Limit::Memory)) => stop = stop.or(Some(later)),
        Err(other) => return Err(other.into()),
    }
    if let Some(searched) = pursuit.hunting.answer(explorer, detail)? {
        return Ok(searched);
    }
    match stop {
        Some(stop) if pursuit.doubted.is_none() => Err(stop.into()),
        _ => Err(NoAnswer::MaybeReachable),
    }
}

/// The best run to a goal that is reachable, if the zones' best path is one. No run is better than
/// that, since the zones have them all.
pub(in crate::check) fn best_run(
    explorer: &mut Explorer,
    start: &Start,
    goal: &Predicate,
    aim: Aim,
) -> Result<Option<BestRun>, Stop> {
    let outcome = match aim {
        Aim::Any => return Ok(None),
        Aim::Shortest => shortest(explorer, start, goal),
        Aim::Fastest => fastest(explorer, start, goal),
    };
    let BestRun { run, least_time } = match outcome {
        Err(Stop::Spurious) => return Ok(None),
        other => other?,
    };
    // A run that only comes close does not show that the zones' least time is the true one.
    let is_attained = least_time.as_ref().is_none_or(|time| time.is_attained());
    let Some(trace) = run.into_trace().filter(|_| is_attained) else {
        return Ok(None);
    };
    let run = Run::confirmed(trace, Detail::Trace, &explorer.limits());
    Ok(Some(BestRun { run, least_time }))
}
