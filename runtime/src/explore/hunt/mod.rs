//! Looks for one run to a goal, by random walks on concrete clock values.
//!
//! It stores next to nothing, and so proves nothing: it can only find a run. All its choices are
//! guesses, and need no argument, since a run counts only once it has been replayed.

mod distance;
mod ground;
mod hunter;
mod landmarks;
mod novelty;
mod policy;
mod shorten;
mod starts;
mod target;
mod walker;

pub(crate) use ground::Ground;

use super::parallel::worker_thread;
use crate::kernel::{General, Observer};
use crate::limits::{Limits, Pace};
use crate::stop::Stop;
use crate::trace::{Trace, Walk};
use fastrand::Rng;
use hunter::Hunter;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// A shorter turn is not worth the start of a thread.
const SHORTEST_SHARED_TURN: Duration = Duration::from_millis(1);

/// It has a bound on its work, and takes this long only if the model's code is very slow.
const LONGEST_SHORTENING: Duration = Duration::from_secs(10);

/// The hunters of one goal. They share nothing that changes, and go on where they have stopped.
pub(crate) struct Hunt<'a> {
    ground: &'a Ground<'a>,
    /// At least one.
    hunters: Vec<Hunter<'a>>,
    /// It seeds the hunters.
    rng: Rng,
}

impl Ground<'_> {
    fn general(&self) -> General {
        let observer = Observer {
            follow: self.follow.clone(),
            ..Observer::default()
        };
        General::new(self.abstraction.clone(), observer)
    }

    fn is_reached_by(&self, walk: &Walk, limits: &Limits) -> Result<bool, Stop> {
        walk.reaches(self.target.goal, self.start, &mut self.general(), limits)
    }

    /// A readable trace with some of the steps of a walk that the hunt has found.
    pub fn trace(&self, walk: &Walk, limits: Limits) -> Result<Trace, Stop> {
        let short = shorten::shortened(self, walk, limits.briefly(LONGEST_SHORTENING))?;
        let best = match self.is_reached_by(&short, &limits)? {
            true => &short,
            false => walk,
        };
        best.trace(self.target.goal, self.start, &mut self.general(), limits)
    }

    /// Lets a hunter work until `end`, or until it or another `is_done`.
    fn walk(
        &self,
        hunter: &mut Hunter,
        end: Instant,
        is_done: &AtomicBool,
        limits: Limits,
    ) -> Result<Option<Walk>, Stop> {
        let mut pace = Pace::default();
        while !is_done.load(Relaxed) {
            if let Some(walk) = hunter.work(&limits)?
                && self.is_reached_by(&walk, &limits)?
            {
                is_done.store(true, Relaxed);
                return Ok(Some(walk));
            }
            if pace.is_due() {
                limits.check(hunter.bytes())?;
                if Instant::now() >= end {
                    break;
                }
            }
        }
        Ok(None)
    }
}

impl<'a> Hunt<'a> {
    /// The ground must have a start.
    pub fn new(ground: &'a Ground<'a>, seed: u64) -> Self {
        debug_assert!(ground.has_start());
        let mut rng = Rng::with_seed(seed);
        Self {
            ground,
            hunters: vec![Hunter::new(ground, rng.fork())],
            rng,
        }
    }

    pub fn walks(&self) -> u64 {
        self.hunters.iter().map(|hunter| hunter.walks).sum()
    }

    pub fn steps(&self) -> u64 {
        self.hunters.iter().map(|hunter| hunter.steps).sum()
    }

    /// Walks for about so long, and gives a walk that has been replayed to the goal.
    pub fn go_on(
        &mut self,
        time: Duration,
        threads: usize,
        limits: Limits,
    ) -> Result<Option<Walk>, Stop> {
        let end = Instant::now() + time;
        let ground = self.ground;
        let threads = if time < SHORTEST_SHARED_TURN {
            1
        } else {
            threads
        };
        while self.hunters.len() < threads {
            self.hunters.push(Hunter::new(ground, self.rng.fork()));
        }
        let limits = limits.shared_by(threads);
        let is_done = &AtomicBool::new(false);
        let (own, others) = self.hunters[..threads]
            .split_first_mut()
            .expect("there is one");
        let outcomes = std::thread::scope(|scope| {
            // If the system gives no thread, the others hunt without that one.
            let spawn = |hunter| {
                let work = move || ground.walk(hunter, end, is_done, limits);
                worker_thread().spawn_scoped(scope, work).ok()
            };
            let handles: Vec<_> = others.iter_mut().filter_map(spawn).collect();
            let mut outcomes = vec![ground.walk(own, end, is_done, limits)];
            for handle in handles {
                outcomes.push(handle.join().unwrap_or_else(|panic| resume_unwind(panic)));
            }
            outcomes
        });
        let mut first_stop = None;
        for outcome in outcomes {
            match outcome {
                Ok(None) => {}
                Ok(found) => return Ok(found),
                Err(stop) => _ = first_stop.get_or_insert(stop),
            }
        }
        first_stop.map_or(Ok(None), Err)
    }
}
