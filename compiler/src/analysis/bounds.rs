//! The L and U bounds of each clock in each location (Behrmann, Bouyer, Fleury and Larsen, "Static guard
//! analysis in timed automata verification"), with clock copies.
//!
//! A bound flows backwards along its own process's edges until the clock is surely set. A copy `x = y + c`
//! hands on to `y`, less `c`, whatever this process or any other may still ask of `x`.

use super::effects::{Effect, Effects};
use super::ranges::Ranges;
use crate::network::{Guard, Network};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use tagen_lang::description::{Assignment, ClockBounds, Timing};
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::id::ClockId;
use tagen_lang::needs::{LARGEST_CONSTANT, Needs, Unbounded};

/// A constant, and through how many decreasing copies it came.
#[derive(Clone, Copy)]
struct Need {
    constant: i64,
    decreases: usize,
}

/// By clock, and by side: `false` for L and `true` for U.
#[derive(Clone, Default)]
struct Bounds(BTreeMap<(usize, bool), Need>);

impl Bounds {
    fn raise(&mut self, key: (usize, bool), need: Need) -> bool {
        let raised = key.0 != 0 && need.constant > self.0.get(&key).map_or(-1, |old| old.constant);
        self.0.extend(raised.then_some((key, need)));
        raised
    }

    fn merge(&mut self, other: &Self) -> bool {
        other.0.iter().fold(false, |raised, (&key, &need)| {
            self.raise(key, need) | raised
        })
    }

    fn test(&mut self, clock: usize, upper: bool, constant: i64, both_sides: bool) {
        for side in [upper, upper != both_sides] {
            self.raise(
                (clock, side),
                Need {
                    constant,
                    decreases: 0,
                },
            );
        }
    }
}

struct Arc {
    process: usize,
    source: usize,
    effects: Vec<Effect>,
}

struct Analysis {
    /// For the locations of all processes in a row.
    bounds: Vec<Bounds>,
    /// The most that each process may ask anywhere.
    asked: Vec<Bounds>,
    /// A bound that came through more decreasing copies than there are has gone round a cycle of them.
    most_decreases: usize,
}

impl Analysis {
    /// What must be known before `arc`, for its target to know `after`.
    fn before(&self, arc: &Arc, after: &Bounds) -> Result<Bounds> {
        let mut bounds = after.clone();
        for effect in arc.effects.iter().rev() {
            let mut handed = Bounds::default();
            for key in effect
                .clocks
                .clone()
                .filter(|_| effect.copies())
                .flat_map(|clock| [(clock, false), (clock, true)])
            {
                let others = self
                    .asked
                    .iter()
                    .enumerate()
                    .filter(|&(process, _)| process != arc.process)
                    .map(|(_, asked)| asked);
                if let Some(need) = others
                    .chain([&bounds])
                    .filter_map(|asked| asked.0.get(&key))
                    .max_by_key(|need| need.constant)
                {
                    let decreases = need.decreases + usize::from(effect.offset.min < 0);
                    let constant = need.constant.saturating_sub(effect.offset.min);
                    if decreases > self.most_decreases || constant > LARGEST_CONSTANT {
                        return Err(Unbounded::Update(effect.span).explain(effect.span));
                    }
                    effect.from.clone().for_each(|from| {
                        _ = handed.raise(
                            (from, key.1),
                            Need {
                                constant,
                                decreases,
                            },
                        )
                    });
                }
            }
            // Whether a decreased clock goes negative must be known exactly.
            effect
                .from
                .clone()
                .filter(|_| effect.offset.min < 0)
                .for_each(|from| handed.test(from, true, -effect.offset.min, true));
            if effect.certain {
                [false, true]
                    .into_iter()
                    .for_each(|side| _ = bounds.0.remove(&(effect.clocks.start, side)));
            }
            bounds.merge(&handed);
        }
        Ok(bounds)
    }

    fn solve(&mut self, incoming: &[Vec<Arc>], owners: &[usize]) -> Result<()> {
        let has_copies = incoming
            .iter()
            .flatten()
            .flat_map(|arc| &arc.effects)
            .any(Effect::copies);
        loop {
            let (mut queue, mut queued): (VecDeque<_>, _) = (
                (0..incoming.len()).rev().collect(),
                vec![true; incoming.len()],
            );
            while let Some(target) = queue.pop_front() {
                queued[target] = false;
                for arc in &incoming[target] {
                    let before = self.before(arc, &self.bounds[target])?;
                    if self.bounds[arc.source].merge(&before)
                        && !std::mem::replace(&mut queued[arc.source], true)
                    {
                        queue.push_back(arc.source);
                    }
                }
            }
            if !has_copies
                || !owners
                    .iter()
                    .zip(&self.bounds)
                    .fold(false, |more, (&owner, bounds)| {
                        self.asked[owner].merge(bounds) | more
                    })
            {
                return Ok(());
            }
        }
    }
}

fn fits(constant: i64, span: Span) -> Result<i64> {
    if constant.unsigned_abs() <= LARGEST_CONSTANT as u64 {
        Ok(constant.abs())
    } else {
        Err(Unbounded::Overflow.explain(span))
    }
}

/// The bounds of all locations in a row, and what holds for the whole network.
pub fn infer(network: &Network, ranges: &Ranges) -> Result<(Vec<Vec<ClockBounds>>, Timing)> {
    let description = &network.description;
    let (dimension, mut everywhere, mut timing) = (
        description.clocks.len(),
        Needs::new(description, description.scale),
        Timing::default(),
    );
    let mut tests = |guard: &Guard, both_sides: bool, bounds: &mut Bounds| {
        guard.atoms.iter().try_for_each(|(_, atom)| {
            let range = ranges.of(&atom.bound, atom.range);
            everywhere
                .atom(atom, range)
                .map_err(|reason| reason.explain(atom.span))?;
            match (atom.left.clocks(dimension), atom.right.clocks(dimension)) {
                (left, right) if right.end == 1 => {
                    left.for_each(|clock| bounds.test(clock, true, range.max, both_sides))
                }
                (left, right) if left.end == 1 => right.for_each(|clock| {
                    bounds.test(clock, false, range.min.saturating_neg(), both_sides)
                }),
                _ => {}
            }
            Ok(())
        })
    };

    let owners: Vec<_> = network
        .invariants
        .iter()
        .enumerate()
        .flat_map(|(process, all)| all.iter().map(move |_| process))
        .collect();
    let mut bounds = vec![Bounds::default(); owners.len()];
    network
        .invariants
        .iter()
        .flatten()
        .zip(&mut bounds)
        .try_for_each(|(invariant, bounds)| tests(invariant, false, bounds))?;

    let effects = Effects::new(&description.program, ranges, dimension)?;
    let mut incoming: Vec<Vec<Arc>> = owners.iter().map(|_| Vec::new()).collect();
    let (mut most_decreases, mut assigned) = (0, BTreeSet::new());
    for (transition, edge) in description.transitions.iter().zip(&network.edges) {
        let process = transition.process.index();
        let first = owners.partition_point(|&owner| owner < process);
        let arc = Arc {
            process,
            source: first + transition.source.index(),
            effects: effects.of(&edge.update)?,
        };
        // A broadcast's receiver stays behind where its guard fails, so the guard's negation is tested too.
        tests(
            &edge.guard,
            edge.port()
                .is_some_and(|port| port.broadcast && !port.sends),
            &mut bounds[arc.source],
        )?;
        for Effect {
            clocks,
            from,
            offset,
            span,
            ..
        } in &arc.effects
        {
            timing.largest = timing
                .largest
                .max(fits(offset.min, *span)?)
                .max(fits(offset.max, *span)?);
            most_decreases += if offset.min < 0 { clocks.len() } else { 0 };
            if assigned.insert((
                clocks.start,
                clocks.end,
                from.start,
                from.end,
                offset.min,
                offset.max,
            )) {
                let pairs = clocks.clone().flat_map(|clock| {
                    from.clone()
                        .map(move |from| (ClockId(clock as u32), ClockId(from as u32)))
                });
                timing
                    .assignments
                    .extend(pairs.map(|(clock, from)| Assignment {
                        clock,
                        from,
                        offset: *offset,
                        span: *span,
                    }));
            }
        }
        incoming[first + transition.target.index()].push(arc);
    }

    let mut analysis = Analysis {
        bounds,
        asked: vec![Bounds::default(); description.processes.len()],
        most_decreases,
    };
    analysis.solve(&incoming, &owners)?;
    let listed = |bounds: &Bounds| {
        let clocks: BTreeSet<_> = bounds.0.keys().map(|&(clock, _)| clock).collect();
        let side = |clock, upper| {
            bounds
                .0
                .get(&(clock, upper))
                .map_or(-1, |need| need.constant)
        };
        clocks
            .into_iter()
            .map(|clock| ClockBounds {
                clock: ClockId(clock as u32),
                lower: side(clock, false),
                upper: side(clock, true),
            })
            .collect()
    };
    let needs = analysis.bounds.iter().flat_map(|bounds| bounds.0.values());
    timing.differences = everywhere.differences();
    timing.largest = needs
        .map(|need| need.constant)
        .fold(timing.largest, i64::max);
    Ok((analysis.bounds.iter().map(listed).collect(), timing))
}
