//! When a hunt runs, and how it answers `go`, `E<>` and `A[]`.
//!
//! Beside an exploration it only ever shortens the way to a verdict: it runs on a query that the
//! exploration accepts, and finds a run that the exploration would find too. Only with stopwatches
//! may it find one that the exploration cannot confirm.

use super::dead_data::clearing_for;
use super::run::{Detail, Run, Searched};
use crate::explore::{Exploration, Explorer, Ground, Hunt, Order};
use crate::kernel::Clearer;
use crate::limits::Limit;
use crate::property::{Predicate, Start};
use crate::stop::Stop;
use crate::trace::Walk;
use std::cell::OnceCell;
use std::time::{Duration, Instant};

/// An exploration *lasts* once it has done so much, counting its visits and its nodes, or has taken
/// so long. A smaller one gives the same figures and the same trace each time.
const LASTING_WORK: u64 = 2000;
const LASTING_TIME: Duration = Duration::from_millis(250);
/// A hunt that runs alone shows its progress this often.
const TURN_ALONE: Duration = Duration::from_millis(100);

/// Where a [`Hunting`] keeps what its hunters borrow.
pub(super) type Camp<'q> = OnceCell<Ground<'q>>;

enum Standing<'q> {
    /// A hunt does not apply, or cannot find anything.
    Out,
    /// None has begun, or it has had to give up its memory.
    Ready,
    Running(Hunt<'q>),
    Found(Walk),
}

pub(super) struct Hunting<'q> {
    camp: &'q Camp<'q>,
    start: &'q Start,
    goal: &'q Predicate,
    standing: Standing<'q>,
    seed: u64,
    began: Instant,
    /// All the time of its turns.
    spent: Duration,
}

impl<'q> Hunting<'q> {
    /// One that never takes a turn.
    pub fn absent(camp: &'q Camp<'q>, start: &'q Start, goal: &'q Predicate) -> Self {
        Self {
            camp,
            start,
            goal,
            standing: Standing::Out,
            seed: 0,
            began: Instant::now(),
            spent: Duration::ZERO,
        }
    }

    /// One that takes turns with an exploration, if the order is left to us.
    pub fn beside(
        explorer: &Explorer,
        camp: &'q Camp<'q>,
        start: &'q Start,
        goal: &'q Predicate,
    ) -> Self {
        let settings = &explorer.settings;
        let mut hunting = Self::absent(camp, start, goal);
        if settings.order == Order::Auto
            && explorer.strategy.is_none()
            && settings.zones.has_matrices()
        {
            hunting.standing = Standing::Ready;
        }
        hunting
    }

    fn ground(&self, explorer: &Explorer, held: usize) -> Result<&'q Ground<'q>, Stop> {
        if let Some(ground) = self.camp.get() {
            return Ok(ground);
        }
        let needs = self.goal.needs(explorer.coarse(self.start))?;
        let abstraction = explorer.abstraction_with(needs, explorer.merging.without_symmetry())?;
        let system = &abstraction.system;
        let clearer = Clearer::new(system, &clearing_for(&system.description, self.goal));
        let follow = explorer.follow.clone();
        let limits = explorer.limits().beside(held);
        let ground = Ground::new(abstraction, follow, self.start, self.goal, &clearer, limits)?;
        Ok(self.camp.get_or_init(|| ground))
    }

    /// Whether it may yet find a run.
    pub fn is_on(&self) -> bool {
        matches!(self.standing, Standing::Ready | Standing::Running(_))
    }

    pub fn has_found(&self) -> bool {
        matches!(self.standing, Standing::Found(_))
    }

    /// Hunts for so long, beside so many bytes that are `held` by an exploration.
    pub fn hunt(
        &mut self,
        explorer: &mut Explorer,
        time: Duration,
        held: usize,
    ) -> Result<(), Stop> {
        let began = Instant::now();
        if matches!(self.standing, Standing::Ready) {
            let ground = self.ground(explorer, held)?;
            self.standing = match ground.has_start() {
                true => Standing::Running(Hunt::new(ground, self.seed)),
                false => Standing::Out,
            };
        }
        let Standing::Running(hunt) = &mut self.standing else {
            return Ok(());
        };
        let walks = hunt.walks();
        let steps = hunt.steps();
        let left = time.saturating_sub(began.elapsed());
        let limits = explorer.limits().beside(held);
        let outcome = hunt.go_on(left, explorer.settings.threads, limits);
        explorer.count_walks(hunt.walks() - walks, hunt.steps() - steps);
        if let Some(walk) = outcome? {
            self.standing = Standing::Found(walk);
        }
        Ok(())
    }

    /// Takes the time that it is due, and tells whether it has found a run.
    pub fn turn(
        &mut self,
        explorer: &mut Explorer,
        exploration: &Exploration,
    ) -> Result<bool, Stop> {
        if matches!(self.standing, Standing::Out) || exploration.is_complete() {
            return Ok(false);
        }
        let now = Instant::now();
        let exploring = (now - self.began).saturating_sub(self.spent);
        let stats = exploration.stats();
        let lasts = stats.visited + stats.stored >= LASTING_WORK || exploring >= LASTING_TIME;
        let share = exploring.mul_f64(exploration.thresholds.hunt_share);
        let due = share.saturating_sub(self.spent);
        if !lasts || due.is_zero() {
            return Ok(false);
        }
        self.turn_of(due, explorer, exploration.bytes())
    }

    /// The same for a turn of some length, beside so many bytes that are `held`.
    pub fn turn_of(
        &mut self,
        time: Duration,
        explorer: &mut Explorer,
        held: usize,
    ) -> Result<bool, Stop> {
        let now = Instant::now();
        let outcome = self.hunt(explorer, time, held);
        self.spent += now.elapsed();
        match outcome {
            Ok(()) => {}
            Err(stop @ (Stop::Limit(Limit::Time | Limit::Interrupt) | Stop::Bug(_))) => {
                return Err(stop);
            }
            Err(Stop::Limit(Limit::Memory)) => self.standing = Standing::Ready,
            // What is wrong with the query or the model is left to the exploration to tell.
            Err(_) => self.standing = Standing::Out,
        }
        Ok(self.has_found())
    }

    /// After an exploration that has run out of memory, hunts for as long again. If that finds
    /// nothing, the limit stands.
    pub fn last_turn(&mut self, explorer: &mut Explorer) -> Result<(), Stop> {
        let time = self.began.elapsed();
        match explorer.making_room(|explorer| self.hunt(explorer, time, 0)) {
            Err(stop @ Stop::Bug(_)) => Err(stop),
            _ => Ok(()),
        }
    }

    /// The answer, if it has found a run.
    pub fn answer(
        &self,
        explorer: &mut Explorer,
        detail: Detail,
    ) -> Result<Option<Searched>, Stop> {
        let (Standing::Found(walk), Some(ground)) = (&self.standing, self.camp.get()) else {
            return Ok(None);
        };
        let run = match detail {
            Detail::Verdict => Run::Untraced,
            Detail::Trace => {
                Run::traced(explorer, |explorer| ground.trace(walk, explorer.limits()))?
            }
        };
        Ok(Some(Searched {
            run: Some(run),
            stats: explorer.progress(),
        }))
    }
}

/// `--search hunt`: it ends with a run or at a limit.
pub(super) fn hunt_alone(
    explorer: &mut Explorer,
    start: &Start,
    goal: &Predicate,
    seed: u64,
    detail: Detail,
) -> Result<Searched, Stop> {
    let camp = Camp::new();
    let mut hunting = Hunting {
        standing: Standing::Ready,
        seed,
        ..Hunting::absent(&camp, start, goal)
    };
    loop {
        explorer.making_room(|explorer| hunting.hunt(explorer, TURN_ALONE, 0))?;
        if let Some(searched) = hunting.answer(explorer, detail)? {
            return Ok(searched);
        }
        if matches!(hunting.standing, Standing::Out) {
            return Err(Limit::other("the hunt finds no state in which to start").into());
        }
    }
}
