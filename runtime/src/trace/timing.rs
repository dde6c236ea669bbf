//! Finds exact delays for a path, as a solution of its [`Schedule`].
//!
//! The bounds are rational and some are strict, but the solver takes whole numbers. So times are
//! sought on a *grid*, with some number of points to the unit of time, and each bound is rounded
//! down to the most points that keep it. A solution on any grid is thus a true solution. Coarse
//! grids are tried first, since they give the delays that are easiest to read.
//!
//! One grid is always fine enough. The system has a solution unless some simple cycle of its
//! constraints sums to less than zero, or to zero with a strict bound. With `n` instants, give
//! `n + 1` points to the unit of the bounds. Rounding then takes one point from each strict bound,
//! and so at most `n` from a simple cycle, whose sum is at least `n + 1` if it has a strict bound.
//!
//! None of this holds for a schedule with sums. That takes whatever times the simplex finds.

use super::schedule::{Schedule, Snapshot};
use super::simplex::{self, Inequality, Times};
use super::solver::{self, CHUNK, Difference};
use super::{Action, Ending, Entry, Event, Trace, gcd};
use crate::limits::Limit;
use std::iter::zip;
use tagen_zones::{Bound, Constraint};

/// The sweeps after which a grid is given up, where that loses only a nicer timing.
const MOST_SWEEPS: usize = 200;
/// Rounding solves the system up to twice for each delay, so it is left out beyond this.
const MOST_DELAYS_ROUNDED: usize = 200;
/// Bounds on a grid are cut off here: far beyond any time of a run, and far below an overflow.
const LARGEST_BOUND: i128 = 1 << 110;
/// Each number of points up to this is tried for the unit of the bounds, and then powers of two.
const MOST_SINGLY_TRIED: usize = 6;

/// A time for each instant, which keeps the schedule's constraints and the `pins`.
struct Solution {
    /// The points to the unit of time. Times and pins count in these.
    grid: i128,
    times: Vec<i128>,
    /// Further constraints, which fix the time between some instants.
    pins: Vec<Difference<i128>>,
}

impl Solution {
    fn between(&self, earlier: usize, later: usize) -> i128 {
        let time = self.times[later] - self.times[earlier];
        debug_assert!(time >= 0, "time does not run backwards");
        time
    }
}

/// `time[to] - time[from] == distance`
fn pin(from: usize, to: usize, distance: i128) -> [Difference<i128>; 2] {
    [
        Difference::new(to, from, distance),
        Difference::new(from, to, -distance),
    ]
}

/// The most points that keep `bound`, if `points` of them make `units` of its own.
fn rounded_down(bound: Bound, points: i128, units: i128) -> i128 {
    let scaled = bound.finite_constant().saturating_mul(points);
    let scaled = scaled.clamp(-LARGEST_BOUND, LARGEST_BOUND);
    // Among whole numbers, `< c` is `<= c - 1`.
    (scaled - i128::from(bound.is_strict())).div_euclid(units)
}

/// How a trace is to end.
#[derive(Clone, Copy)]
enum Shape {
    /// With the end of the path, which may be a delay.
    Finite(Ending),
    /// With its last step, and the last `length` steps are a loop.
    Loop { length: usize, exactly: bool },
}

impl Schedule<'_> {
    /// The run along the whole path, unless no delays fit it.
    pub fn run(&self, ending: Ending) -> Result<Option<Trace>, Limit> {
        self.trace(self.solve()?, Shape::Finite(ending))
    }

    /// The run whose last `length` steps are a loop, whatever that does to the clocks. It claims to
    /// bring them back `exactly` only if the schedule asks for that.
    pub fn any_loop(&self, length: usize, exactly: bool) -> Result<Option<Trace>, Limit> {
        self.trace(self.solve()?, Shape::Loop { length, exactly })
    }

    /// Keeps the timings that end within one part in `parts` of a unit of the strict `limit`, and
    /// tells whether they come as close to it as one likes, if there are any.
    ///
    /// They do if they would attain it with all strict bounds made weak: a set that is convex and
    /// not empty comes arbitrarily close to each point of that closure.
    pub fn approach(&mut self, limit: Constraint, parts: i128) -> Result<bool, Limit> {
        debug_assert!(limit.bound.is_strict());
        let at_limit = self.as_inequality(limit.negated());
        let weakened = |Inequality { terms, bound }| Inequality {
            terms,
            bound: bound.weak(),
        };
        let closure = self.inequalities().map(weakened).chain([at_limit.clone()]);
        let is_attained = simplex::solve(self.instants, closure, self.limits)?.is_some();
        let finer = |&(instant, factor): &(usize, i128)| (instant, factor * parts);
        self.add(Inequality {
            terms: at_limit.terms.iter().map(finer).collect(),
            bound: Bound::at_most(at_limit.bound.finite_constant() * parts + 1),
        })?;
        Ok(is_attained)
    }

    /// The same with a loop that leaves each clock as it found it. This may miss one: the period is
    /// no difference constraint, so only that of each grid's earliest solution is tried.
    pub fn exact_loop(&self, length: usize) -> Result<Option<Trace>, Limit> {
        let shape = Shape::Loop {
            length,
            exactly: true,
        };
        let (before, after) = self.last_round(length);
        for grid in self.coarse_grids() {
            let Some(earliest) = self.earliest(grid, Vec::new(), self.few_sweeps())? else {
                continue;
            };
            let period = earliest.between(before.instant(), after.instant());
            // The memory of only so many solutions has been counted.
            drop(earliest);
            if let Some(solution) = self.periodic(length, grid, period)? {
                return self.trace(Some(solution), shape);
            }
        }
        Ok(None)
    }

    /// Whether the last `length` steps can take no time and leave each clock as they found it.
    pub fn repeats_instantly(&self, length: usize) -> Result<bool, Limit> {
        Ok(self.periodic(length, self.finest_grid(), 0)?.is_some())
    }

    /// The grids that are worth a try, from the coarsest on.
    fn coarse_grids(&self) -> Vec<i128> {
        // Whole and half units of time, whatever the scale of the bounds.
        let mut grids = vec![1, 2];
        for points in 1..=MOST_SINGLY_TRIED {
            grids.push(points as i128 * self.scale);
        }
        // The last of these is at least as fine as the finest grid that can be needed.
        let mut points = (MOST_SINGLY_TRIED + 1).next_power_of_two();
        while points <= 2 * self.instants {
            grids.push(points as i128 * self.scale);
            points *= 2;
        }
        grids.sort_unstable();
        grids.dedup();
        grids
    }

    /// The grid that has a solution if any has.
    fn finest_grid(&self) -> i128 {
        (self.instants as i128 + 1) * self.scale
    }

    fn few_sweeps(&self) -> usize {
        self.instants.min(MOST_SWEEPS)
    }

    /// A solution, if there is any.
    fn solve(&self) -> Result<Option<Solution>, Limit> {
        if !self.sums.is_empty() {
            let solution = simplex::solve(self.instants, self.inequalities(), self.limits)?;
            return Ok(solution.map(|Times { points, times }| Solution {
                grid: points * self.scale,
                times,
                pins: Vec::new(),
            }));
        }
        for grid in self.coarse_grids() {
            if let Some(solution) = self.earliest(grid, Vec::new(), self.few_sweeps())? {
                return Ok(Some(solution));
            }
        }
        self.earliest(self.finest_grid(), Vec::new(), self.instants)
    }

    /// The earliest times on `grid` that keep the `pins` as well, if `sweeps` find them.
    fn earliest(
        &self,
        grid: i128,
        pins: Vec<Difference<i128>>,
        sweeps: usize,
    ) -> Result<Option<Solution>, Limit> {
        debug_assert!(grid > 0 && self.scale > 0 && self.sums.is_empty());
        let common = gcd(grid, self.scale);
        let points = grid / common;
        let units = self.scale / common;
        let on_grid = |&Difference { left, right, bound }: &Difference<Bound>| {
            Difference::new(left, right, rounded_down(bound, points, units))
        };
        let mut differences = Vec::with_capacity(self.differences.len() + pins.len());
        for chunk in self.differences.chunks(CHUNK) {
            self.limits.check_time()?;
            differences.extend(chunk.iter().map(on_grid));
        }
        differences.extend_from_slice(&pins);
        let times = solver::earliest(self.instants, differences, sweeps, &self.limits)?;
        Ok(times.map(|times| Solution { grid, times, pins }))
    }

    /// A solution in which the last `length` steps take `period` points of `grid`, and leave each
    /// of the model's clocks as they found it.
    ///
    /// A clock has the same value before and after if its `since` moves on by the period, and by
    /// what its offset grows. For the zero clock, that fixes the period itself.
    fn periodic(&self, length: usize, grid: i128, period: i128) -> Result<Option<Solution>, Limit> {
        let (start, end) = self.last_round(length);
        let clocks = self.system.description.clocks.len();
        let mut pins = Vec::new();
        for (before, after) in zip(&start.origins, &end.origins).take(clocks) {
            let growth = match (after.offset - before.offset).checked_mul(grid) {
                Some(scaled) if scaled % self.scale == 0 => scaled / self.scale,
                // It is not on the grid.
                _ => return Ok(None),
            };
            pins.extend(pin(before.since, after.since, period + growth));
        }
        self.earliest(grid, pins, self.few_sweeps())
    }

    /// Makes each delay in turn a whole number, the one below or the one above, if all else can
    /// still be met.
    fn with_whole_delays(&self, mut solution: Solution) -> Result<Solution, Limit> {
        let grid = solution.grid;
        let delays = self.instants - self.snapshots[0].origins.len();
        if grid == 1 || delays > MOST_DELAYS_ROUNDED || !self.sums.is_empty() {
            return Ok(solution);
        }
        let mut instants: Vec<_> = self.snapshots.iter().map(Snapshot::instant).collect();
        instants.push(self.last_instant());
        for (&from, &to) in zip(&instants, &instants[1..]) {
            let below = solution.between(from, to) / grid * grid;
            for delay in [below, below + grid] {
                let mut pins = solution.pins.clone();
                pins.extend(pin(from, to, delay));
                if let Some(pinned) = self.earliest(grid, pins, self.instants)? {
                    solution = pinned;
                    break;
                }
            }
        }
        Ok(solution)
    }

    /// The run with the times of `solution`, if there is one.
    fn trace(&self, solution: Option<Solution>, shape: Shape) -> Result<Option<Trace>, Limit> {
        let Some(solution) = solution else {
            return Ok(None);
        };
        let mut writer = Writer::new(self, self.with_whole_delays(solution)?);
        let mut limits = self.limits;
        let mut entry_of_snapshot = Vec::new();
        for snapshot in &self.snapshots {
            let counted = writer.entries.len();
            writer.wait_until(snapshot.instant());
            entry_of_snapshot.push(writer.entries.len());
            writer.add(snapshot);
            limits.spend(writer.entries[counted..].iter().map(Entry::bytes).sum())?;
        }
        let ending = match shape {
            Shape::Finite(ending) => {
                writer.wait_until(self.last_instant());
                ending
            }
            Shape::Loop { length, exactly } => Ending::Loops {
                to: entry_of_snapshot[self.round_start(length)],
                exactly,
                instantly: false,
            },
        };
        Ok(Some(Trace {
            system: self.system.clone(),
            entries: writer.entries,
            scale: writer.scale,
            ending,
        }))
    }
}

/// Writes a solution out as the entries of a trace.
struct Writer<'a> {
    schedule: &'a Schedule<'a>,
    solution: Solution,
    /// The trace's scale: the least in which both the times and the offsets are whole.
    scale: i128,
    /// The instant of the last entry.
    now: usize,
    entries: Vec<Entry>,
}

impl<'a> Writer<'a> {
    fn new(schedule: &'a Schedule<'a>, solution: Solution) -> Self {
        debug_assert_eq!(solution.times.len(), schedule.instants);
        Self {
            schedule,
            scale: solution.grid / gcd(solution.grid, schedule.scale) * schedule.scale,
            solution,
            now: 0,
            entries: Vec::new(),
        }
    }

    /// The time between two instants, in the trace's units.
    fn between(&self, earlier: usize, later: usize) -> i128 {
        self.solution.between(earlier, later) * (self.scale / self.solution.grid)
    }

    /// Adds a delay, unless it would be zero.
    fn wait_until(&mut self, instant: usize) {
        let delay = self.between(self.now, instant);
        self.now = instant;
        if delay == 0 {
            return;
        }
        let last = self
            .entries
            .last()
            .expect("no time passes before the start");
        let stopped = self.schedule.system.stopped_in(&last.state);
        let mut clocks = last.clocks.clone();
        for (clock, value) in clocks.iter_mut().enumerate() {
            if stopped.lets_run(clock) {
                *value += delay;
            }
        }
        self.entries.push(Entry {
            event: Event::Delay(delay),
            state: last.state.clone(),
            clocks,
        });
    }

    /// Adds the start, or a step.
    fn add(&mut self, snapshot: &Snapshot) {
        debug_assert_eq!(snapshot.instant(), self.now);
        let schedule = self.schedule;
        let factor = self.scale / schedule.scale;
        let entry = match (snapshot.step, self.entries.last()) {
            (Some(step), Some(last)) => {
                let mut clocks = last.clocks.clone();
                for update in &step.updates {
                    clocks[update.clock] = clocks[update.from] + update.offset * factor;
                }
                Entry {
                    event: Event::Step(Action::of(step)),
                    state: step.target.clone().expect("a path has no illegal step"),
                    clocks,
                }
            }
            _ => {
                debug_assert!(snapshot.step.is_none() && self.entries.is_empty());
                // A clock that only the search has comes after the model's, and is left out.
                let origins = &snapshot.origins[..schedule.system.description.clocks.len()];
                let values = origins.iter().map(|origin| self.between(origin.since, 0));
                Entry {
                    event: Event::Start,
                    state: schedule.first_state.into(),
                    clocks: values.collect(),
                }
            }
        };
        self.entries.push(entry);
    }
}
