//! Spreading an exploration's nodes over several shards, and again if those grow lopsided.

use super::partition::{self, SAMPLE_SIZE, Step, is_lopsided};
use super::pool::{self, Task};
use super::tuning::ParallelEvents;
use crate::explore::exploration::{Budget, Exploration};
use crate::explore::order::{Order, StrategyChoice};
use crate::explore::shard::{IllegalStep, Shard};
use crate::limits::{Limit, Limits, Pace};
use crate::stop::Stop;
use crate::store::{
    Found, GlobalNodeId, Id, MOST_IDS, Marks, NodeId, Outbox, Owners, ShardId, hash_state,
};
use std::sync::Arc;

/// How the discrete states are spread over the shards.
pub(in crate::explore) struct Sharding {
    owners: Arc<Owners>,
    /// Whether the owners are a guess from the first states, to be given up if the shards grow
    /// lopsided.
    is_provisional: bool,
    generation: u32,
}

impl Exploration {
    /// How often the nodes and the discrete states have been given new ids.
    pub(in crate::explore) fn generation(&self) -> u32 {
        self.sharding
            .as_ref()
            .map_or(0, |sharding| sharding.generation)
    }

    pub(in crate::explore) fn outbox(&self) -> Outbox {
        match &self.sharding {
            Some(sharding) => Outbox::new(self.shards.len(), &sharding.owners),
            None => Outbox::single(),
        }
    }

    /// Whether there is room to copy the nodes to `count` shards.
    pub(in crate::explore) fn can_reshard(&self, count: usize, limits: &Limits) -> bool {
        // The old shards, the new ones, and half as much for the map from old ids to new.
        let bytes = self.bytes() * 5 / 2;
        // The ids must fit even if one shard gets all nodes.
        limits.has_room(bytes) && self.node_count() * count <= MOST_IDS
    }

    /// Turns the one shard into `count`.
    pub(in crate::explore) fn share(
        &mut self,
        count: usize,
        order: Order,
        limits: &Limits,
    ) -> Result<(), Limit> {
        self.reshard(count, self.guess_owners(count), order, limits)?;
        ParallelEvents::count(|events| events.shares += 1);
        Ok(())
    }

    /// Owners for so many shards that would keep most steps at home, to judge by the nodes so far.
    pub(in crate::explore) fn guess_owners(&self, count: usize) -> Option<Owners> {
        partition::by_steady_bits(&self.sample_steps(), count, &self.thresholds)
    }

    /// The steps to some of the later half of the nodes, which tell most of what is to come.
    fn sample_steps(&self) -> Vec<Step<'_>> {
        debug_assert_eq!(self.shards.len(), 1);
        let Shard { nodes, states, .. } = &self.shards[0];
        let later_half = &nodes[nodes.len() / 2..];
        let stride = nodes.len().div_ceil(2 * SAMPLE_SIZE);
        let mut steps = Vec::new();
        for node in later_half.iter().step_by(stride) {
            if let Some(parent) = node.parent.get() {
                let (_, parent) = self.locate(parent);
                steps.push(Step {
                    source: states.get(parent.state),
                    target: states.get(node.state),
                });
            }
        }
        steps
    }

    /// Goes on with a worker for each shard, and reshards if they show that the guess was bad.
    pub(in crate::explore) fn advance_in_parallel(
        &mut self,
        budget: Budget,
        order: Order,
    ) -> Result<(), Stop> {
        let sharding = self.sharding.as_ref().expect("the nodes have been shared");
        let task = Task {
            budget,
            owners: &sharding.owners,
            slack_rounds: self.thresholds.slack_rounds,
            watch_balance: sharding.is_provisional,
        };
        pool::advance(&mut self.shards, task)?;
        self.check_intact()?;
        let node_counts = self.shards.iter().map(|shard| shard.nodes.len());
        if let Some(sharding) = &mut self.sharding
            && sharding.is_provisional
            && is_lopsided(node_counts)
        {
            // If there is no room to reshard, the guess stays for good.
            sharding.is_provisional = false;
            let count = self.shards.len();
            if !self.is_complete() && self.can_reshard(count, &budget.limits) {
                self.reshard(count, None, order, &budget.limits)?;
                ParallelEvents::count(|events| events.reshards += 1);
            }
        }
        Ok(())
    }

    /// Moves the nodes to `count` new shards, by the `guess` or else by all bits of the state.
    /// If it is stopped, the old shards stay.
    fn reshard(
        &mut self,
        count: usize,
        guess: Option<Owners>,
        order: Order,
        limits: &Limits,
    ) -> Result<(), Limit> {
        // The new shards would forget either flaw.
        debug_assert!(self.check_intact().is_ok() && !self.is_pruned());
        let is_provisional = guess.is_some();
        let words = self.shards[0].states.words();
        let owners = guess.unwrap_or_else(|| Owners::by_all_bits(count, words));
        let new_shard =
            |id| Shard::new(self.new_kernel(), StrategyChoice::BuiltIn(order), id, count);
        let mut shards: Vec<_> = ShardId::all(count).map(new_shard).collect();
        self.copy_to(&mut shards, &owners, limits)?;
        assert_eq!(
            shards.iter().map(Shard::waiting).sum::<usize>(),
            self.waiting(),
            "resharding keeps each waiting node"
        );
        self.shards = shards;
        self.sharding = Some(Sharding {
            owners: Arc::new(owners),
            is_provisional,
            generation: self.generation() + 1,
        });
        Ok(())
    }

    /// Copies each node to the shard that owns it among the `new`, empty ones.
    fn copy_to(&self, new: &mut [Shard], owners: &Owners, limits: &Limits) -> Result<(), Limit> {
        let old = &self.shards[..];
        // A parent may come after its children, so all nodes get their new ids first.
        let new_ids = NewIds::assign(old, new, owners, limits)?;
        let mut pace = Pace::default();
        for age in Age::BOTH {
            for (shard, id) in nodes_of_age(old, age) {
                if pace.is_due() {
                    limits.check_time()?;
                }
                let node = shard.node(id);
                let state = shard.states.get(node.state);
                let found = Found {
                    hash: hash_state(state),
                    state,
                    key: shard.keys.get(node.key),
                    parent: new_ids.of(node.parent),
                    marks: Marks::ACTION,
                };
                let owner = &mut new[owners.of(state).index()];
                debug_assert_eq!(
                    new_ids.of(shard.global_id(id)),
                    owner.global_id(NodeId::new(owner.nodes.len()))
                );
                owner.adopt(found, shard.status(id));
            }
            if age == Age::BeforeLayer {
                for shard in new.iter_mut() {
                    shard.begin_layer();
                }
            }
        }
        new[0].visited = self.visited();
        if let Some(IllegalStep { node, misstep }) = self.illegal_step() {
            new[0].note_illegal_step(new_ids.of(node), misstep);
        }
        Ok(())
    }
}

/// When a node was found. The older are copied first, so that the new shards go on with the layer.
#[derive(Clone, Copy, PartialEq)]
enum Age {
    BeforeLayer,
    InLayer,
}

impl Age {
    const BOTH: [Self; 2] = [Self::BeforeLayer, Self::InLayer];
}

fn nodes_of_age(shards: &[Shard], age: Age) -> impl Iterator<Item = (&Shard, NodeId)> {
    shards.iter().flat_map(move |shard| {
        let layer_end = shard.layer_end().index();
        let indices = match age {
            Age::BeforeLayer => 0..layer_end,
            Age::InLayer => layer_end..shard.nodes.len(),
        };
        indices.map(move |index| (shard, NodeId::new(index)))
    })
}

/// The id that each node will have after resharding.
struct NewIds {
    /// By old shard, and by node in that.
    ids: Vec<Vec<GlobalNodeId>>,
    old_shard_count: u32,
}

impl NewIds {
    fn assign(
        old: &[Shard],
        new: &[Shard],
        owners: &Owners,
        limits: &Limits,
    ) -> Result<Self, Limit> {
        let room = |shard: &Shard| Vec::with_capacity(shard.nodes.len());
        let mut ids: Vec<_> = old.iter().map(room).collect();
        let mut counts = vec![0; new.len()];
        let mut pace = Pace::default();
        for age in Age::BOTH {
            for (shard, id) in nodes_of_age(old, age) {
                if pace.is_due() {
                    limits.check_time()?;
                }
                let owner = owners.of(shard.states.get(shard.node(id).state)).index();
                ids[shard.id.index()].push(new[owner].global_id(NodeId::new(counts[owner])));
                counts[owner] += 1;
            }
        }
        Ok(Self {
            ids,
            old_shard_count: old[0].shard_count,
        })
    }

    fn of(&self, old: GlobalNodeId) -> GlobalNodeId {
        let Some(old) = old.get() else {
            return GlobalNodeId::NONE;
        };
        let (shard, node) = old.split(self.old_shard_count);
        self.ids[shard.index()][node.index()]
    }
}
