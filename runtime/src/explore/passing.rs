//! Passes through committed states without storing them (Behrmann, Larsen and Pelánek, "To store
//! or not to store").
//!
//! A committed successor that has at most one successor itself is replaced by that one. This loses
//! no state beyond it, since it is expanded just as if it had been stored. Nor does it lose a goal:
//! the query has no clocks, and reads only *watched* cells, in which the state must agree with the
//! stored one from which it comes. A state with an illegal step is stored, and so is reported as
//! any other. A chain has a greatest length, so a cycle of committed states is stored somewhere.

use crate::kernel::{Abstraction, Kernel};
use crate::limits::{Limits, WIDE_STEP};
use crate::model::{Awake, System};
use crate::semantics::Misstep;
use crate::stop::Stop;
use crate::store::{Found, GlobalNodeId, Heading, Outbox};
use crate::trace::Waypoint;
use std::iter::zip;
use std::sync::Arc;
use tagen_lang::description::{Location, Urgency};
use tagen_zones::Key;

/// The most states that are passed in a row.
const LONGEST_CHAIN: usize = 64;

pub(super) struct Passer {
    /// Those of the stored state.
    successors: Outbox,
    chain: Chain,
}

/// Follows one successor through committed states.
struct Chain {
    system: Arc<System>,
    /// The bits of the watched cells.
    watched: Vec<u64>,
    committed: Awake,
    /// By process and location, whether a state has had several successors there. Such a state is
    /// expanded in vain, so none is tried there again.
    has_branched: Vec<Vec<bool>>,
    /// The successors of the latest state that was passed, and of the one that is being tried.
    latest: Outbox,
    tried: Outbox,
}

/// As [`Kernel::expand`], through the passer if there is one.
#[inline(always)]
pub(super) fn expand(
    kernel: &mut Kernel,
    passer: &mut Option<Box<Passer>>,
    (state, key): (&[u64], &Key),
    parent: GlobalNodeId,
    out: &mut Outbox,
    limits: &Limits,
) -> Result<Option<Box<Misstep>>, Stop> {
    let Some(passer) = passer else {
        return kernel.expand(state, key, parent, out, limits);
    };
    passer.successors.batches[0].clear();
    let misstep = kernel.expand(state, key, parent, &mut passer.successors, limits)?;
    if let Err(stop) = passer.pass_on(kernel, state, out, limits) {
        out.withdraw(parent, state.len());
        return Err(stop);
    }
    Ok(misstep)
}

impl Passer {
    /// `None` if every state is to be stored.
    pub fn new(abstraction: &Abstraction) -> Option<Box<Self>> {
        let system = &abstraction.system;
        let mut watched = vec![0; system.words];
        for &cell in abstraction.merging.watched.as_ref()? {
            let field = system.field(cell);
            // A function's scratch cells lie past the state.
            if let Some(word) = watched.get_mut(field.word as usize) {
                *word |= field.mask << field.shift;
            }
        }
        let is_quiet = |location: &Location| location.urgency != Urgency::Committed;
        let processes = system.description.processes.iter();
        let unbranched = processes.map(|process| vec![false; process.locations.len()]);
        let chain = Chain {
            system: system.clone(),
            watched,
            committed: Awake::new(&system.description, system.fields, is_quiet),
            has_branched: unbranched.collect(),
            latest: Outbox::single(),
            tried: Outbox::single(),
        };
        let successors = Outbox::single();
        Some(Box::new(Self { successors, chain }))
    }

    /// Adds to `out` what is to be stored for each of the successors of `source`.
    fn pass_on(
        &mut self,
        kernel: &mut Kernel,
        source: &[u64],
        out: &mut Outbox,
        limits: &Limits,
    ) -> Result<(), Stop> {
        let successors = &self.successors.batches[0];
        for at in 0..successors.len() {
            if at % WIDE_STEP == WIDE_STEP - 1 {
                out.check(limits)?;
            }
            let first = successors.get(at, source.len());
            if let Some(end) = self.chain.end(kernel, source, first, limits)? {
                let heading = Heading {
                    state: end.state,
                    parent: end.parent,
                    marks: end.marks,
                };
                out.add_key(heading, end.key);
            }
        }
        Ok(())
    }
}

impl Chain {
    /// A process that is committed, and its location.
    fn commitment(&self, state: &[u64]) -> Option<(usize, usize)> {
        let mut found = None;
        self.committed.for_each(state, |number| {
            let process = &self.system.description.processes[number];
            let at = self.system.location_field(process).read(state) as usize;
            if process.locations[at].urgency == Urgency::Committed {
                found = Some((number, at));
            }
        });
        found
    }

    fn looks_the_same(&self, source: &[u64], state: &[u64]) -> bool {
        let differences = zip(source, state).map(|(old, new)| old ^ new);
        zip(differences, &self.watched).all(|(differing, watched)| differing & watched == 0)
    }

    /// The first state from `first` on that must be stored. `None` if the chain ends before.
    fn end<'a>(
        &'a mut self,
        kernel: &mut Kernel,
        source: &[u64],
        first: Found<'a>,
        limits: &Limits,
    ) -> Result<Option<Found<'a>>, Stop> {
        let mut passed = 0;
        while passed < LONGEST_CHAIN {
            let next = match passed {
                0 => first,
                _ => self.latest.batches[0].get(0, source.len()),
            };
            let Some((process, location)) = self.commitment(next.state) else {
                break;
            };
            if self.has_branched[process][location] || !self.looks_the_same(source, next.state) {
                break;
            }
            let tried = &mut self.tried;
            tried.batches[0].clear();
            let misstep = kernel.expand(next.state, next.key, next.parent, tried, limits)?;
            match (tried.batches[0].len(), misstep) {
                (0, None) => return Ok(None),
                (1, None) => std::mem::swap(&mut self.latest, tried),
                _ => {
                    self.has_branched[process][location] = true;
                    break;
                }
            }
            passed += 1;
        }
        Ok(Some(match passed {
            0 => first,
            _ => self.latest.batches[0].get(0, source.len()),
        }))
    }
}

/// The states that were passed between a stored node and its child.
pub(super) fn passed_between(
    kernel: &mut Kernel,
    from: &Waypoint,
    to: &Waypoint,
    limits: &Limits,
) -> Result<Vec<Waypoint>, Stop> {
    let system = kernel.general.abstraction.system.clone();
    let is_committed = |state: &[u64]| {
        let mut processes = system.description.processes.iter();
        processes.any(|process| system.location(process, state).urgency == Urgency::Committed)
    };
    let mut successors = |from: &Waypoint| {
        let mut out = Outbox::single();
        kernel.expand(&from.state, &from.key, GlobalNodeId::NONE, &mut out, limits)?;
        let batch = &out.batches[0];
        let found = (0..batch.len()).map(|at| batch.get(at, from.state.len()));
        let mut waypoints: Vec<_> = found.map(Waypoint::from).collect();
        // With other memory left, another kernel may give the only successor twice.
        waypoints.dedup();
        Ok::<_, Stop>(waypoints)
    };
    // Breadth first, so that the usual case of no such state takes one expansion.
    let mut chains: Vec<_> = successors(from)?.into_iter().map(|one| vec![one]).collect();
    for length in 0..=LONGEST_CHAIN {
        if let Some(chain) = chains.iter_mut().find(|chain| chain[length] == *to) {
            chain.pop();
            return Ok(std::mem::take(chain));
        }
        chains.retain(|chain| is_committed(&chain[length].state));
        for mut chain in std::mem::take(&mut chains) {
            limits.check_time()?;
            if let Ok([only]) = <[_; 1]>::try_from(successors(&chain[length])?) {
                chain.push(only);
                chains.push(chain);
            }
        }
    }
    let what = "the committed states of a path could not be found again";
    Err(Stop::Bug(what.into()))
}
