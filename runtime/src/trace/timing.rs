//! Finds exact delays for a path.
//!
//! A clock's value is the time now less the time of its reset, so each constraint along the path bounds a
//! difference of two instants. The earliest solution is sought on ever finer grids, whole numbers first.
//! With `n` instants a grid of `n + 1` steps to the unit always has one, as no cycle holds more strict bounds.

use super::bounds::{Gap, STRETCH};
use super::{Action, Ending, Entry, Event, Trace, bounds, gcd};
use crate::kernel::{General, Op};
use crate::limits::{Limit, Limits, heap_bytes};
use crate::model::{System, Update};
use crate::semantics::Step;
use std::sync::Arc;
use tagen_zones::{Bound, Constraint};

/// Beyond this many instants, a grid is given up early and delays are not rounded.
const SMALL: usize = 200;

#[derive(Clone, Copy)]
pub(super) enum Happening<'a> {
    Op(Op),
    Step(&'a Step),
}

/// For each clock, the instant since which it runs and what it was set to then. The zero clock's is now.
type Clocks = Vec<(usize, i128)>;

/// The memory of a gap: as it is noted, and on a grid.
const GAP_BYTES: usize = size_of::<Gap<Bound>>() + size_of::<Gap<i128>>();
/// The memory of an instant: its time in two solutions, and the solver's notes.
const INSTANT_BYTES: usize = 4 * size_of::<i128>();

pub(super) struct Schedule<'a> {
    system: Arc<System>,
    scale: i128,
    first: &'a [u64],
    instants: usize,
    gaps: Vec<Gap<Bound>>,
    /// The clocks at the start, and right after each step.
    stages: Vec<(Option<&'a Step>, Clocks)>,
    /// The last instant.
    end: usize,
    /// What is left beside this schedule and its solving.
    limits: Limits<'a>,
}

/// Times on a grid with `steps` to the unit, which keep the bounds `pins` as well.
struct Solution {
    steps: i128,
    times: Vec<i128>,
    pins: Vec<Gap<i128>>,
}

fn pin(later: usize, earlier: usize, gap: i128) -> [Gap<i128>; 2] {
    [(later, earlier, gap), (earlier, later, -gap)]
}

impl<'a> Schedule<'a> {
    pub fn new(
        general: &General,
        first: &'a [u64],
        history: impl Iterator<Item = Happening<'a>>,
        limits: Limits<'a>,
    ) -> Result<Self, Limit> {
        // Each clock starts with an instant of its own, at or before the run's first.
        let dimension = general.abstraction.dimension();
        let mut clocks: Clocks = (0..dimension).map(|clock| (clock, 0)).collect();
        let gaps = (1..dimension)
            .map(|clock| (clock, 0, Bound::ZERO))
            .collect();
        let (system, scale) = (general.abstraction.system.clone(), general.stepper.scale);
        let mut schedule = Self {
            system,
            scale,
            first,
            instants: dimension,
            gaps,
            stages: vec![(None, clocks.clone())],
            end: 0,
            limits,
        };
        for happening in history {
            match happening {
                Happening::Op(op) => {
                    schedule
                        .limits
                        .spend(GAP_BYTES + if let Op::Delay = op { INSTANT_BYTES } else { 0 })?;
                    schedule.apply(op, &mut clocks);
                }
                Happening::Step(step) => {
                    let stage = size_of_val(&schedule.stages[0]) + heap_bytes(&clocks);
                    schedule
                        .limits
                        .spend(stage + step.conditions.len() * GAP_BYTES)?;
                    for op in Op::require(&step.conditions)
                        .chain(step.updates.iter().copied().map(Op::Update))
                    {
                        schedule.apply(op, &mut clocks);
                    }
                    schedule.stages.push((Some(step), clocks.clone()));
                }
            }
        }
        Ok(Self {
            end: clocks[0].0,
            ..schedule
        })
    }

    fn apply(&mut self, op: Op, clocks: &mut Clocks) {
        match op {
            Op::Require(Constraint { left, right, bound }) => {
                let ((since_left, left), (since_right, right)) = (clocks[left], clocks[right]);
                self.gaps.push((
                    since_right,
                    since_left,
                    bound + Bound::new(right - left, false),
                ));
            }
            Op::Update(Update {
                clock,
                from,
                offset,
            }) => clocks[clock] = (clocks[from].0, clocks[from].1 + offset),
            Op::Delay => {
                self.gaps.push((clocks[0].0, self.instants, Bound::ZERO));
                clocks[0].0 = self.instants;
                self.instants += 1;
            }
        }
    }

    /// The earliest times on a grid with `steps` to the unit.
    fn earliest(
        &self,
        steps: i128,
        pins: Vec<Gap<i128>>,
        sweeps: usize,
    ) -> Result<Option<Solution>, Limit> {
        let common = gcd(steps, self.scale);
        let factor = steps / common;
        let divisor = self.scale / common;
        // The largest number of grid steps that keeps a bound.
        let on_grid = |bound: Bound| {
            let scaled = bound
                .finite_constant()
                .saturating_mul(factor)
                .clamp(-1 << 110, 1 << 110);
            (scaled - i128::from(bound.is_strict())).div_euclid(divisor)
        };
        let mut gaps = Vec::with_capacity(self.gaps.len() + pins.len());
        for stretch in self.gaps.chunks(STRETCH) {
            self.limits.check_time()?;
            gaps.extend(stretch.iter().map(|&(a, b, bound)| (a, b, on_grid(bound))));
        }
        gaps.extend_from_slice(&pins);
        let times = bounds::earliest(self.instants, gaps, sweeps, &self.limits)?;
        Ok(times.map(|times| Solution { steps, times, pins }))
    }

    fn on_coarse_grids(
        &self,
        attempt: impl Fn(i128) -> Result<Option<Solution>, Limit>,
    ) -> Result<Option<Solution>, Limit> {
        let mut grids = vec![1, 2];
        let parts = [1, 2, 3, 4, 5, 6].into_iter().chain(
            (3..)
                .map(|power| 1 << power)
                .take_while(|&parts| parts <= 2 * self.instants),
        );
        grids.extend(parts.map(|parts| parts as i128 * self.scale));
        grids.sort_unstable();
        grids.dedup();
        grids
            .into_iter()
            .find_map(|steps| attempt(steps).transpose())
            .transpose()
    }

    /// The grid that has a solution if any has.
    fn finest(&self) -> i128 {
        (self.instants as i128 + 1) * self.scale
    }

    fn solve(&self) -> Result<Option<Solution>, Limit> {
        match self
            .on_coarse_grids(|steps| self.earliest(steps, Vec::new(), self.instants.min(SMALL)))?
        {
            None => self.earliest(self.finest(), Vec::new(), self.instants),
            found => Ok(found),
        }
    }

    /// Makes each delay in turn a whole number, if the rest can still be met.
    fn rounded(&self, mut solution: Solution) -> Result<Solution, Limit> {
        let steps = solution.steps;
        if steps == 1 || self.instants > SMALL {
            return Ok(solution);
        }
        let instants: Vec<_> = self
            .stages
            .iter()
            .map(|(_, clocks)| clocks[0].0)
            .chain([self.end])
            .collect();
        for pair in instants.windows(2) {
            let whole = (solution.times[pair[1]] - solution.times[pair[0]]) / steps * steps;
            for delay in [whole, whole + steps] {
                let pins = [&solution.pins[..], &pin(pair[1], pair[0], delay)].concat();
                if let Some(pinned) = self.earliest(steps, pins, self.instants)? {
                    solution = pinned;
                    break;
                }
            }
        }
        Ok(solution)
    }

    /// The entries up to the last step, and the delay after it if `to_the_end`. Also, each stage's entry.
    fn trace(
        &self,
        solution: Solution,
        to_the_end: bool,
        ending: Ending,
    ) -> Result<(Trace, Vec<usize>), Limit> {
        let Solution { steps, times, .. } = self.rounded(solution)?;
        let scale = steps / gcd(steps, self.scale) * self.scale;
        let (mut entries, mut places) = (Vec::<Entry>::new(), Vec::new());
        let mut limits = self.limits;
        let mut now = 0;
        let mut wait = |entries: &mut Vec<Entry>, until: usize| {
            let delay =
                (times[until] - times[std::mem::replace(&mut now, until)]) * (scale / steps);
            if let Some(last) = entries.last().filter(|_| delay > 0) {
                let clocks = [0]
                    .into_iter()
                    .chain(last.clocks[1..].iter().map(|value| value + delay))
                    .collect();
                entries.push(Entry {
                    event: Event::Delay(delay),
                    state: last.state.clone(),
                    clocks,
                });
            }
        };
        for (step, clocks) in &self.stages {
            let counted = entries.len();
            wait(&mut entries, clocks[0].0);
            let value = |&(since, set): &(usize, i128)| {
                (times[clocks[0].0] - times[since]) * (scale / steps) + set * (scale / self.scale)
            };
            let action = |step: &Step| Action {
                edges: step.edges[..].into(),
                channel: step.channel,
            };
            places.push(entries.len());
            entries.push(Entry {
                event: step.map(action).map_or(Event::Start, Event::Step),
                state: step
                    .and_then(|step| step.target.as_deref().ok())
                    .unwrap_or(self.first)
                    .into(),
                clocks: clocks[..self.system.description.clocks.len()]
                    .iter()
                    .map(value)
                    .collect(),
            });
            limits.spend(entries[counted..].iter().map(Entry::bytes).sum())?;
        }
        if to_the_end {
            wait(&mut entries, self.end);
        }
        let trace = Trace {
            system: self.system.clone(),
            entries,
            scale,
            ending,
        };
        limits.check(trace.printing_bytes())?;
        Ok((trace, places))
    }

    pub fn run(&self, ending: Ending) -> Result<Option<Trace>, Limit> {
        let Some(solution) = self.solve()? else {
            return Ok(None);
        };
        Ok(Some(self.trace(solution, true, ending)?.0))
    }

    /// The clocks before and after the last `steps` steps.
    fn last_round(&self, steps: usize) -> (&Clocks, &Clocks) {
        (
            &self.stages[self.stages.len() - 1 - steps].1,
            &self.stages[self.stages.len() - 1].1,
        )
    }

    /// Keeps only the timings in which the last `length` steps take some time.
    pub fn require_time(&mut self, length: usize) {
        let (before, after) = self.last_round(length);
        self.gaps
            .push((before[0].0, after[0].0, Bound::new(0, true)));
    }

    /// A solution in which the last round takes `period` and leaves each clock as it found it.
    fn periodic(
        &self,
        length: usize,
        steps: i128,
        period: i128,
    ) -> Result<Option<Solution>, Limit> {
        let (before, after) = self.last_round(length);
        let mut pins = Vec::new();
        for (before, after) in before
            .iter()
            .zip(after)
            .take(self.system.description.clocks.len())
        {
            let shift = (after.1 - before.1)
                .checked_mul(steps)
                .filter(|shift| shift % self.scale == 0);
            let Some(shift) = shift else { return Ok(None) };
            pins.extend(pin(after.0, before.0, period + shift / self.scale));
        }
        self.earliest(steps, pins, self.instants.min(SMALL))
    }

    pub fn repeats_instantly(&self, length: usize) -> Result<bool, Limit> {
        Ok(self.periodic(length, self.finest(), 0)?.is_some())
    }

    /// The run whose last `length` steps are a loop, if need be one that repeats `exactly`.
    pub fn round(&self, length: usize, exactly: bool) -> Result<Option<Trace>, Limit> {
        let (before, after) = self.last_round(length);
        let repeating = |steps| match self.earliest(steps, Vec::new(), self.instants.min(SMALL))? {
            Some(Solution { times, .. }) => {
                self.periodic(length, steps, times[after[0].0] - times[before[0].0])
            }
            None => Ok(None),
        };
        let solution = if exactly {
            self.on_coarse_grids(repeating)?
        } else {
            self.solve()?
        };
        let Some(solution) = solution else {
            return Ok(None);
        };
        let (trace, places) = self.trace(solution, false, Ending::Reached)?;
        let ending = Ending::Loops {
            to: places[places.len() - 1 - length],
            exactly,
            instantly: false,
        };
        Ok(Some(Trace { ending, ..trace }))
    }
}
