//! Looking through what an exploration has found, without looking at anything twice.

use super::exploration::Exploration;
use super::explorer::Explorer;
use super::shard::{Shard, Status};
use crate::kernel::Kernel;
use crate::limits::{Limits, Pace};
use crate::property::{Filter, Predicate};
use crate::stop::Stop;
use crate::store::{GlobalNodeId, Id, NodeId, ShardId, StateId};
use tagen_zones::{AnyZone, Key};

const WORD_BITS: usize = u64::BITS as usize;

/// How far a scan has come in one shard.
#[derive(Clone, Default)]
struct Cursor {
    /// A bit for each discrete state that the filter has seen, set if it passed.
    passed: Vec<u64>,
    /// How many those are.
    filtered: usize,
    /// The next state or node to look at.
    next: usize,
}

impl Cursor {
    /// Shows the filter some more of the shard's states.
    #[inline]
    fn filter_more(&mut self, filter: &Filter, shard: &mut Shard) {
        let Shard { planes, states, .. } = shard;
        self.filtered = filter.extend(&mut self.passed, self.filtered, planes, states);
    }

    #[inline]
    fn has_passed(&self, state: StateId) -> bool {
        debug_assert!(state.index() < self.filtered);
        self.passed[state.index() / WORD_BITS] >> (state.index() % WORD_BITS) & 1 == 1
    }

    /// Moves past the next discrete state that passes the filter.
    #[inline]
    fn next_state(&mut self, filter: &Filter, shard: &mut Shard) -> Option<StateId> {
        while self.next < shard.states.len() {
            if self.next == self.filtered {
                self.filter_more(filter, shard);
            }
            // The bits of this state and of the later ones in its word.
            let later = self.passed[self.next / WORD_BITS] >> (self.next % WORD_BITS);
            if later == 0 {
                let next_word = (self.next + 1).next_multiple_of(WORD_BITS);
                self.next = next_word.min(self.filtered);
                continue;
            }
            let found = self.next + later.trailing_zeros() as usize;
            debug_assert!(found < self.filtered);
            self.next = found + 1;
            return Some(StateId::new(found));
        }
        None
    }
}

/// A scan of either the discrete states or the nodes of one exploration. It starts again if that is
/// resharded.
pub(crate) struct Scan {
    filter: Filter,
    /// One for each shard, or none before the first use.
    cursors: Vec<Cursor>,
    /// The [`Exploration::generation`] to which the cursors belong.
    generation: u32,
    /// Whether it shows the nodes that are subsumed, even if no short run is wanted.
    shows_subsumed: bool,
}

/// A discrete state that a scan has found.
#[derive(Clone, Copy)]
pub(crate) struct FoundState {
    shard: ShardId,
    state: StateId,
}

/// A node, as a scan shows it to its caller.
pub(crate) struct Seen<'a> {
    pub id: GlobalNodeId,
    pub kernel: &'a mut Kernel,
    pub state: &'a [u64],
    pub key: &'a Key,
    /// What is left beside the exploration.
    pub limits: &'a Limits<'a>,
}

impl Seen<'_> {
    /// The node's zone, unless `predicate` plainly fails in all of it.
    fn zone_for(&mut self, predicate: &Predicate) -> Option<AnyZone> {
        let mut is_surely_live = || {
            self.kernel
                .is_surely_live(self.state, Some(self.key), self.limits)
        };
        if predicate.may_hold(self.state, &mut is_surely_live) {
            self.kernel.general.zone(self.state, self.key)
        } else {
            None
        }
    }

    /// The parts of the node's zone where `predicate` holds.
    pub fn parts(&mut self, predicate: &Predicate) -> Result<Vec<AnyZone>, Stop> {
        let Some(zone) = self.zone_for(predicate) else {
            return Ok(Vec::new());
        };
        let stepper = &mut self.kernel.general.stepper;
        predicate.restrict(stepper, self.state, zone, self.limits)
    }

    /// The same, but it passes over the valuations where the predicate is undefined.
    pub fn defined_parts(&mut self, predicate: &Predicate) -> Result<Vec<AnyZone>, Stop> {
        let Some(zone) = self.zone_for(predicate) else {
            return Ok(Vec::new());
        };
        let stepper = &mut self.kernel.general.stepper;
        predicate.defined_parts(stepper, self.state, zone, self.limits)
    }

    /// Whether there is such a part.
    pub fn meets(&mut self, predicate: &Predicate) -> Result<bool, Stop> {
        let Some(zone) = self.zone_for(predicate) else {
            return Ok(false);
        };
        let stepper = &mut self.kernel.general.stepper;
        let part = predicate.first_part(stepper, self.state, zone, self.limits)?;
        Ok(part.is_some())
    }
}

impl Scan {
    pub fn new(filter: Filter) -> Self {
        Self {
            filter,
            cursors: Vec::new(),
            generation: 0,
            shows_subsumed: false,
        }
    }

    pub fn with_subsumed(self) -> Self {
        Self {
            shows_subsumed: true,
            ..self
        }
    }

    fn restart_if_resharded(&mut self, exploration: &Exploration) {
        if self.cursors.is_empty() || self.generation != exploration.generation() {
            self.cursors = vec![Cursor::default(); exploration.shards.len()];
            self.generation = exploration.generation();
        }
        debug_assert_eq!(self.cursors.len(), exploration.shards.len());
    }

    /// The next discrete state that passes the filter and `test`.
    pub fn states(
        &mut self,
        explorer: &Explorer,
        exploration: &mut Exploration,
        mut test: impl FnMut(&mut Kernel, &[u64], &Limits) -> Result<bool, Stop>,
    ) -> Result<Option<FoundState>, Stop> {
        self.restart_if_resharded(exploration);
        let follow = exploration.follow.clone();
        let limits = explorer.limits().beside(exploration.bytes());
        let mut pace = Pace::default();
        for (shard, cursor) in exploration.shards.iter_mut().zip(&mut self.cursors) {
            while let Some(id) = cursor.next_state(&self.filter, shard) {
                if pace.is_due() {
                    limits.check_time()?;
                }
                let state = shard.states.get(id);
                let counts = follow.as_ref().is_none_or(|matcher| matcher.accepts(state));
                if counts && test(&mut shard.kernel, state, &limits)? {
                    return Ok(Some(FoundState {
                        shard: shard.id,
                        state: id,
                    }));
                }
            }
        }
        Ok(None)
    }

    /// The next node that passes the filter and `test`.
    pub fn nodes(
        &mut self,
        explorer: &mut Explorer,
        exploration: &mut Exploration,
        mut test: impl FnMut(&mut Explorer, Seen) -> Result<bool, Stop>,
    ) -> Result<Option<GlobalNodeId>, Stop> {
        self.restart_if_resharded(exploration);
        let follow = exploration.follow.clone();
        let limits = explorer.limits().beside(exploration.bytes());
        let mut pace = Pace::default();
        // A subsumed node adds nothing to a verdict, but may be the end of a shorter run.
        let skips_subsumed = !explorer.settings.short_runs && !self.shows_subsumed;
        for (shard, cursor) in exploration.shards.iter_mut().zip(&mut self.cursors) {
            while cursor.filtered < shard.states.len() {
                cursor.filter_more(&self.filter, shard);
            }
            while let Some(node) = shard.nodes.get(cursor.next) {
                let id = NodeId::new(cursor.next);
                cursor.next += 1;
                if !cursor.has_passed(node.state)
                    || (skips_subsumed && shard.status(id) == Status::Subsumed)
                {
                    continue;
                }
                if pace.is_due() {
                    limits.check_time()?;
                }
                let state = shard.states.get(node.state);
                let seen = Seen {
                    id: shard.global_id(id),
                    kernel: &mut shard.kernel,
                    state,
                    key: shard.keys.get(node.key),
                    limits: &limits,
                };
                let counts = follow.as_ref().is_none_or(|matcher| matcher.accepts(state));
                if counts && test(explorer, seen)? {
                    return Ok(Some(shard.global_id(id)));
                }
            }
        }
        Ok(None)
    }
}

impl Exploration {
    /// The first node of a discrete state that a scan has just found.
    pub fn first_node(&self, found: FoundState) -> GlobalNodeId {
        let shard = &self.shards[found.shard.index()];
        let first = shard
            .nodes
            .iter()
            .position(|node| node.state == found.state);
        shard.global_id(NodeId::new(first.expect("each state has a node")))
    }
}
