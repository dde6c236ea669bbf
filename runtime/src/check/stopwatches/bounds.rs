//! `sup` and `inf` with stopwatches: one search gives a safe bound for each expression of a list.
//!
//! A bound is exact once a run attains it, or a path's runs come as close to it as one likes.

use super::measuring::{Gauge, Peak, peaks};
use super::unless_spurious;
use crate::check::extremum::{Extremum, Supremum};
use crate::check::hunting::{Camp, Hunting};
use crate::check::legality::{NoAnswer, confirm_exhaustive};
use crate::check::near::CLOSENESS;
use crate::check::run::{Detail, Run};
use crate::explore::{Exploration, Explorer};
use crate::limits::Limit;
use crate::property::{Predicate, Start};
use crate::query::{Measure, Side};
use crate::stop::Stop;
use crate::store::GlobalNodeId;
use crate::trace::Trace;
use std::time::Duration;
use tagen_lang::id::ClockId;
use tagen_lang::needs::{ClockTest, Needs};
use tagen_zones::Bound;

/// A search is exact about the measured clocks up to a limit, which is at first the largest constant.
/// While an answer lies past it, it rises by this factor, at most so many times.
const GROWTH: i128 = 4;
const MOST_RISES: u32 = 3;
/// It rises no further after a search that has visited so many nodes.
const MOST_VISITS_BEFORE_A_RISE: u64 = 1 << 18;
/// For all the bounds that the zones' own paths have not confirmed.
const HUNTING_TIME: Duration = Duration::from_secs(1);

/// One expression, and what is known of its bound.
struct Sought<'q> {
    gauge: Gauge<'q>,
    /// It is safe at all times.
    bound: Extremum,
    /// Whether a higher limit would change nothing.
    is_settled: bool,
    /// What is wanted of the run that confirms it.
    detail: Detail,
    run: Option<Run>,
}

impl Sought<'_> {
    /// Where the bound is attained, if it is finite and not strict.
    fn goal(&self) -> Result<Option<Predicate>, Stop> {
        let is_there = self.bound.witness(self.gauge.measure);
        let is_there = is_there.filter(|_| self.bound.is_attained()).transpose()?;
        Ok(is_there.map(|is_there| self.gauge.within.and(is_there)))
    }

    /// A run along the path to `node` that confirms the bound.
    fn run_through(
        &self,
        node: GlobalNodeId,
        start: &Start,
        explorer: &Explorer,
        exploration: &mut Exploration,
    ) -> Result<Trace, Stop> {
        let tracer = exploration.retrace(node, start, explorer.limits())?;
        let general = exploration.general();
        let within = self.gauge.within;
        match (self.goal()?, self.bound.supremum()) {
            (Some(goal), _) => tracer.ending_in(general, &goal),
            (None, Supremum::Finite(strict)) => {
                let limit = self.gauge.keeping(strict, tracer.state())?;
                tracer.approaching(general, within, limit, CLOSENESS.into())
            }
            // Waiting there raises the value for ever.
            (None, _) => tracer.ending_in(general, within),
        }
    }
}

/// Makes `needs` exact about the gauge's clocks up to `limit`.
fn note(gauge: &Gauge, limit: i128, needs: &mut Needs, dimension: usize) -> Result<(), Stop> {
    let Some([left, right]) = gauge.clocks() else {
        return Ok(());
    };
    for left in left.clock_ids(dimension) {
        for right in right.clock_ids(dimension) {
            // It is the test whether the value has come to the limit, or for `-x` to its negation.
            needs.note(ClockTest {
                left: right,
                right: left,
                strict: false,
                bound: if left == ClockId::ZERO { limit } else { -limit },
            })?;
        }
    }
    Ok(())
}

struct Search<'q> {
    start: &'q Start,
    /// They share their `within`.
    all: Vec<Sought<'q>>,
}

impl Search<'_> {
    /// Explores for the bounds that are not settled, and gives the number of its visits.
    fn round(&mut self, explorer: &mut Explorer, limit: i128) -> Result<u64, NoAnswer> {
        let open: Vec<_> = (0..self.all.len())
            .filter(|&at| !self.all[at].is_settled)
            .collect();
        let gauges: Vec<_> = open.iter().map(|&at| self.all[at].gauge).collect();
        let mut needs = gauges[0].within.needs(explorer.coarse(self.start))?;
        for gauge in &gauges {
            note(
                gauge,
                limit,
                &mut needs,
                explorer.system.description.clocks.len(),
            )?;
        }
        let asked_scale = needs.scale;
        explorer.explore(self.start, needs, |explorer, exploration| {
            explorer.complete(exploration)?;
            confirm_exhaustive(explorer, exploration)?;
            // A kept exploration may count in finer units.
            let scale = exploration.abstraction.needs.scale;
            let limit = limit * i128::from(scale / asked_scale);
            let mut suggestions = Vec::new();
            for (&at, peak) in open
                .iter()
                .zip(peaks(explorer, exploration, &gauges, limit)?)
            {
                if self.take_over(at, &peak, limit, scale) {
                    suggestions.push((at, peak.witnesses));
                }
            }
            // A run that is to be shown comes first. Then come the longest, which pass the most.
            suggestions.sort_by_cached_key(|(at, witnesses)| {
                let depth = exploration.depth(witnesses[0]);
                std::cmp::Reverse((self.all[*at].detail == Detail::Trace, depth))
            });
            for (at, witnesses) in suggestions {
                self.confirm(at, &witnesses, explorer, exploration)?;
            }
            Ok(exploration.stats().visited)
        })
    }

    /// Makes a peak the bound, and tells whether its nodes suggest a run that would confirm it.
    fn take_over(&mut self, at: usize, peak: &Peak, limit: i128, scale: i64) -> bool {
        let sought = &mut self.all[at];
        let is_integer = matches!(sought.gauge.measure, Measure::Integer(_));
        let scale = if is_integer { 1 } else { scale };
        sought.bound = Extremum::new(peak.supremum, sought.gauge.side, scale);
        sought.bound.is_approximate = peak.supremum != Supremum::Empty;
        sought.is_settled = match peak.supremum {
            Supremum::Empty => true,
            Supremum::Finite(bound) => is_integer || bound >= Bound::at_most(-limit),
            Supremum::Unbounded => false,
        };
        sought.bound.is_approximate && (sought.is_settled || peak.is_endless)
    }

    fn confirm(
        &mut self,
        at: usize,
        witnesses: &[GlobalNodeId],
        explorer: &mut Explorer,
        exploration: &mut Exploration,
    ) -> Result<(), Stop> {
        for &node in witnesses {
            if !self.all[at].bound.is_approximate {
                break;
            }
            let outcome = self.all[at].run_through(node, self.start, explorer, exploration);
            let trace = match unless_spurious(outcome) {
                Ok(Some(trace)) => trace,
                // The bound is safe without a run.
                Ok(None) | Err(Stop::Limit(Limit::Time | Limit::Memory)) => continue,
                Err(stop) => return Err(stop),
            };
            // Only at the end of the run is a pattern known to be matched.
            let counted = match explorer.follow {
                Some(_) => &trace.entries[trace.entries.len() - 1..],
                None => &trace.entries,
            };
            for other in self.all.iter_mut().filter(|one| one.bound.is_approximate) {
                if let Supremum::Finite(bound) = other.bound.supremum()
                    && other.is_settled
                {
                    let scale = other.bound.scale();
                    let is_attained = (counted.iter())
                        .any(|entry| other.gauge.is_attained_at(entry, &trace, bound, scale));
                    other.bound.is_approximate = !is_attained;
                }
            }
            let sought = &mut self.all[at];
            sought.bound.is_approximate = false;
            sought.is_settled = true;
            if sought.bound.supremum() != Supremum::Unbounded {
                let limits = explorer.limits().beside(exploration.bytes());
                sought.run = Some(Run::confirmed(trace, sought.detail, &limits));
            }
        }
        Ok(())
    }

    /// Gives each bound that a walk could confirm an equal part of the time.
    fn hunt(&mut self, explorer: &mut Explorer) -> Result<(), Stop> {
        let is_open =
            |sought: &&mut Sought| sought.bound.is_approximate && sought.bound.is_attained();
        let open: Vec<_> = self.all.iter_mut().filter(is_open).collect();
        let time = HUNTING_TIME / open.len().max(1) as u32;
        for sought in open {
            let goal = sought.goal()?.expect("the bound is attained");
            let camp = Camp::new();
            let mut hunting = Hunting::beside(explorer, &camp, self.start, &goal);
            match explorer.briefly(|explorer| hunting.turn_of(time, explorer, 0)) {
                Ok(_) | Err(Stop::Limit(Limit::Time)) => {}
                Err(stop) => return Err(stop),
            }
            if let Some(searched) = hunting.answer(explorer, sought.detail)? {
                sought.bound.is_approximate = false;
                sought.run = searched.run;
            }
        }
        Ok(())
    }
}

/// A bound for each of `measures`, and the run that confirms the first, if that is finite.
pub(in crate::check) fn bounds(
    explorer: &mut Explorer,
    start: &Start,
    (within, measures, side): (&Predicate, &[Measure], Side),
    detail: Detail,
) -> Result<(Vec<Extremum>, Option<Run>), NoAnswer> {
    let sought = |measure| Sought {
        gauge: Gauge {
            within,
            measure,
            side,
        },
        bound: Extremum::new(Supremum::Unbounded, side, 1),
        is_settled: false,
        detail: Detail::Verdict,
        run: None,
    };
    let mut all: Vec<_> = measures.iter().map(sought).collect();
    all[0].detail = detail;
    let mut search = Search { start, all };
    let needs = within.needs(explorer.coarse(start))?;
    let mut limit = i128::from(explorer.abstraction(needs)?.largest()).max(1);
    let mut visits = search.round(explorer, limit)?;
    for _ in 0..MOST_RISES {
        if search.all.iter().all(|one| one.is_settled) || visits > MOST_VISITS_BEFORE_A_RISE {
            break;
        }
        limit *= GROWTH;
        visits = match search.round(explorer, limit) {
            Ok(visits) => visits,
            Err(NoAnswer::Stopped(stop @ (Stop::Limit(Limit::Interrupt) | Stop::Bug(_)))) => {
                return Err(stop.into());
            }
            // The bounds so far are safe.
            Err(_) => break,
        };
    }
    search.hunt(explorer)?;
    let run = search.all[0].run.take().filter(|_| detail == Detail::Trace);
    Ok((search.all.into_iter().map(|one| one.bound).collect(), run))
}
