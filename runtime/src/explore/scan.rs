//! Looking through what an exploration has found, without looking at anything twice.

use super::exploration::Exploration;
use super::explorer::Explorer;
use super::shard::Status;
use crate::kernel::Kernel;
use crate::limits::{Limits, Pace};
use crate::property::{Filter, Predicate};
use crate::stop::Stop;
use tagen_zones::{AnyZone, Key};

#[derive(Clone, Default)]
struct Cursor {
    /// A bit for each discrete state that the filter has seen, set if it passed.
    passed: Vec<u64>,
    filtered: usize,
    /// The next state or node to look at.
    next: usize,
}

/// A scan of either the discrete states or the nodes. It starts again if the exploration is dealt anew.
pub(crate) struct Scan {
    filter: Filter,
    cursors: Vec<Cursor>,
    /// The number of the deal to which the cursors belong.
    deal: Option<u32>,
}

/// What a scan shows its caller.
pub(crate) struct Seen<'a> {
    pub kernel: &'a mut Kernel,
    pub state: &'a [u64],
    pub key: &'a Key,
    /// What is left beside the exploration.
    pub limits: &'a Limits<'a>,
}

impl Seen<'_> {
    /// The node's zone, unless `predicate` plainly fails in all of it.
    fn zone_for(&mut self, predicate: &Predicate) -> Option<AnyZone> {
        let Self {
            kernel, state, key, ..
        } = self;
        let may_hold = predicate.may_hold(state, &mut || kernel.is_surely_live(state, Some(key)));
        if may_hold {
            kernel.general.zone(state, key)
        } else {
            None
        }
    }

    /// The parts of the node's zone where `predicate` holds.
    pub fn parts(&mut self, predicate: &Predicate) -> Result<Vec<AnyZone>, Stop> {
        let Some(zone) = self.zone_for(predicate) else {
            return Ok(Vec::new());
        };
        predicate.restrict(
            &mut self.kernel.general.stepper,
            self.state,
            zone,
            self.limits,
        )
    }

    /// Whether there is such a part.
    pub fn meets(&mut self, predicate: &Predicate) -> Result<bool, Stop> {
        let Some(zone) = self.zone_for(predicate) else {
            return Ok(false);
        };
        Ok(predicate
            .first_part(
                &mut self.kernel.general.stepper,
                self.state,
                zone,
                self.limits,
            )?
            .is_some())
    }
}

impl Scan {
    pub fn new(filter: Filter) -> Self {
        Self {
            filter,
            cursors: Vec::new(),
            deal: None,
        }
    }

    fn cursors(&mut self, exploration: &Exploration) -> (&Filter, &mut [Cursor]) {
        let deal = exploration.deal.as_ref().map_or(0, |deal| deal.number);
        if self.deal.replace(deal) != Some(deal) {
            self.cursors = vec![Cursor::default(); exploration.shards.len()];
        }
        (&self.filter, &mut self.cursors)
    }

    /// The next discrete state that passes the filter and `test`, as its shard and its number there.
    pub fn states(
        &mut self,
        explorer: &Explorer,
        exploration: &mut Exploration,
        mut test: impl FnMut(&mut Kernel, &[u64], &Limits) -> Result<bool, Stop>,
    ) -> Result<Option<(usize, u32)>, Stop> {
        let (filter, cursors) = self.cursors(exploration);
        let follow = exploration.follow.clone();
        let limits = explorer.limits().beside(exploration.bytes());
        let mut pace = Pace::default();
        for (index, (shard, cursor)) in exploration.shards.iter_mut().zip(cursors).enumerate() {
            while cursor.next < shard.states.len() {
                if cursor.next == cursor.filtered {
                    cursor.filtered = filter.extend(
                        &mut cursor.passed,
                        cursor.filtered,
                        &mut shard.planes,
                        &shard.states,
                    );
                }
                let later = cursor.passed[cursor.next / 64] >> (cursor.next % 64);
                if later == 0 {
                    cursor.next = (cursor.next + 1).next_multiple_of(64).min(cursor.filtered);
                    continue;
                }
                let at = cursor.next as u32 + later.trailing_zeros();
                cursor.next = at as usize + 1;
                if pace.is_due() {
                    limits.check_time()?;
                }
                let state = shard.states.get(at);
                if follow.as_ref().is_none_or(|matcher| matcher.accepts(state))
                    && test(&mut shard.kernel, state, &limits)?
                {
                    return Ok(Some((index, at)));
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
    ) -> Result<Option<u32>, Stop> {
        let (filter, cursors) = self.cursors(exploration);
        let follow = exploration.follow.clone();
        let limits = explorer.limits().beside(exploration.bytes());
        let mut pace = Pace::default();
        // A subsumed node adds nothing to a verdict, but may be the end of a shorter run.
        let earliest = explorer.settings.short_runs;
        for (shard, cursor) in exploration.shards.iter_mut().zip(cursors) {
            while cursor.filtered < shard.states.len() {
                cursor.filtered = filter.extend(
                    &mut cursor.passed,
                    cursor.filtered,
                    &mut shard.planes,
                    &shard.states,
                );
            }
            while let Some(node) = shard.nodes.get(cursor.next) {
                let at = cursor.next;
                cursor.next += 1;
                let passed = cursor.passed[node.state as usize / 64] >> (node.state % 64) & 1 == 1;
                if !passed || !earliest && shard.statuses[at] == Status::Subsumed {
                    continue;
                }
                if pace.is_due() {
                    limits.check_time()?;
                }
                let (state, key) = (shard.states.get(node.state), shard.keys.get(node.key));
                let seen = Seen {
                    kernel: &mut shard.kernel,
                    state,
                    key,
                    limits: &limits,
                };
                if follow.as_ref().is_none_or(|matcher| matcher.accepts(state))
                    && test(explorer, seen)?
                {
                    return Ok(Some(shard.id(at as u32)));
                }
            }
        }
        Ok(None)
    }
}

impl Exploration {
    /// The first node of a discrete state that a scan has found.
    pub(crate) fn first_node(&self, (shard, state): (usize, u32)) -> u32 {
        let shard = &self.shards[shard];
        shard.id(shard
            .nodes
            .iter()
            .position(|node| node.state == state)
            .expect("each state has a node") as u32)
    }
}
