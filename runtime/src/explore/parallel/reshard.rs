//! Dealing an exploration's nodes out to several shards, and running a thread for each.

use super::partition::{SAMPLE, is_lopsided};
use super::worker::Task;
use super::{partition, worker};
use crate::explore::exploration::{Exploration, Stint};
use crate::explore::order::Order;
use crate::explore::shard::{MOST_NUMBERS, ROOT, Shard};
use crate::limits::{Limit, Limits, Pace};
use crate::stop::Stop;
use crate::store::{Batch, Found, Marks, Outbox, Owners};
use std::sync::Arc;

pub(crate) struct Deal {
    owners: Arc<Owners>,
    /// Whether the owners are a guess from the first states, to be given up if the shards grow lopsided.
    on_trial: bool,
    /// Each deal renumbers the nodes and the discrete states.
    pub number: u32,
}

impl Exploration {
    pub(crate) fn outbox(&self) -> Outbox {
        self.deal.as_ref().map_or_else(Outbox::single, |deal| {
            Outbox::new(self.shards.len(), &deal.owners)
        })
    }

    /// Whether there is memory for a second copy with its new numbers, and those fit even if one shard gets all.
    pub(crate) fn can_be_dealt(&self, count: usize, limits: &Limits) -> bool {
        let nodes: usize = self.shards.iter().map(|shard| shard.nodes.len()).sum();
        limits.has_room(self.bytes() * 5 / 2) && nodes * count <= MOST_NUMBERS
    }

    /// Turns the one shard into `count`.
    pub(crate) fn share(
        &mut self,
        count: usize,
        order: Order,
        limits: &Limits,
    ) -> Result<(), Limit> {
        let Shard { nodes, states, .. } = &self.shards[0];
        let latest = nodes[nodes.len() / 2..]
            .iter()
            .step_by(nodes.len().div_ceil(2 * SAMPLE));
        let steps = latest.filter_map(|node| {
            Some((
                states.get(node.state),
                states.get(nodes.get(node.parent as usize)?.state),
            ))
        });
        let guess = partition::by_steady_bits(&steps.collect::<Vec<_>>(), count);
        self.deal(count, guess, order, limits)
    }

    /// Goes on for a stint, with a thread for each shard.
    pub(crate) fn advance_shared(&mut self, stint: Stint, order: Order) -> Result<(), Stop> {
        let deal = self.deal.as_mut().expect("the nodes have been dealt");
        worker::advance(
            &mut self.shards,
            Task {
                stint,
                owners: &deal.owners,
                watch_balance: deal.on_trial,
            },
        )?;
        let was_on_trial = deal.on_trial;
        self.check_whole()?;
        if was_on_trial && is_lopsided(self.shards.iter().map(|shard| shard.nodes.len())) {
            self.deal
                .as_mut()
                .expect("the nodes have been dealt")
                .on_trial = false;
            if !self.is_complete() && self.can_be_dealt(self.shards.len(), &stint.limits) {
                self.deal(self.shards.len(), None, order, &stint.limits)?;
            }
        }
        Ok(())
    }

    /// Deals the nodes out to `count` new shards, by the `guess` or else by all bits of the state.
    /// If it is stopped, the old shards stay.
    fn deal(
        &mut self,
        count: usize,
        guess: Option<Owners>,
        order: Order,
        limits: &Limits,
    ) -> Result<(), Limit> {
        let on_trial = guess.is_some();
        let owners =
            Arc::new(guess.unwrap_or_else(|| Owners::even(count, self.shards[0].states.words())));
        let shard = |at| Shard::new(self.kernel(), order.strategy(), (at as u32, count as u32));
        let mut shards: Vec<_> = (0..count).map(shard).collect();
        copy(&self.shards, &mut shards, &owners, limits)?;
        self.shards = shards;
        self.deal = Some(Deal {
            owners,
            on_trial,
            number: self.deal.as_ref().map_or(1, |deal| deal.number + 1),
        });
        Ok(())
    }
}

/// Copies each node to the shard that owns it among the `new`, empty ones.
fn copy(old: &[Shard], new: &mut [Shard], owners: &Owners, limits: &Limits) -> Result<(), Limit> {
    let mut pace = Pace::default();
    let mut check = || {
        if pace.is_due() {
            limits.check_time()
        } else {
            Ok(())
        }
    };
    let earlier = || {
        old.iter()
            .flat_map(|shard| (0..shard.layer_end as usize).map(move |at| (shard, at)))
    };
    let later = || {
        old.iter().flat_map(|shard| {
            (shard.layer_end as usize..shard.nodes.len()).map(move |at| (shard, at))
        })
    };
    // A parent may come after its children, so all nodes get their new numbers first.
    let mut numbers: Vec<_> = old
        .iter()
        .map(|shard| Vec::with_capacity(shard.nodes.len()))
        .collect();
    let mut counts = vec![0; new.len()];
    for (shard, at) in earlier().chain(later()) {
        check()?;
        let owner = owners.of(shard.states.get(shard.nodes[at].state));
        numbers[shard.place.0 as usize].push(new[owner].id(counts[owner]));
        counts[owner] += 1;
    }
    let renumbered = |id: u32| {
        if id == ROOT {
            ROOT
        } else {
            numbers[id as usize % old.len()][id as usize / old.len()]
        }
    };
    let adopt = |new: &mut [Shard], (shard, at): (&Shard, usize)| {
        let node = shard.nodes[at];
        let (state, key, parent) = (
            shard.states.get(node.state),
            shard.keys.get(node.key),
            renumbered(node.parent),
        );
        let found = Found {
            hash: Batch::hash(state),
            state,
            key,
            parent,
            marks: Marks::ACTION,
        };
        new[owners.of(state)].adopt(found, shard.statuses[at]);
    };
    for node in earlier() {
        check()?;
        adopt(new, node);
    }
    new.iter_mut().for_each(Shard::begin_layer);
    for node in later() {
        check()?;
        adopt(new, node);
    }
    new[0].visited = old.iter().map(|shard| shard.visited).sum();
    new[0].faulty = old
        .iter()
        .find_map(|shard| shard.faulty.clone())
        .map(|(node, misstep)| (renumbered(node), misstep));
    Ok(())
}
