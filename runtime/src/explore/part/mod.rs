//! The part of a cluster's exploration that one worker owns.
//!
//! It is an [`Exploration`] with one shard, of the discrete states that hash to the worker. So the kernel,
//! the store, subsumption and the scans are those of one machine, and each part can number as many nodes
//! as a machine. A node's parent is a node of the worker that sent it.
//!
//! Between two circuits each successor has been absorbed by its owner. The parts together then keep the
//! invariant of one exploration: once no node waits in any, every reachable state is simulated in one.

mod spread;
mod tally;

pub(crate) use tally::Tally;

use super::exploration::Exploration;
use super::explorer::Explorer;
use super::order::StrategyChoice;
use super::passing::expand;
use super::shard::{Shard, too_many_states};
use crate::kernel::Abstraction;
use crate::limits::{Limits, WIDE_STEP};
use crate::mesh::{Parcel, Port, Standing};
use crate::property::Start;
use crate::semantics::Misstep;
use crate::stop::Stop;
use crate::store::{
    Batch, GlobalNodeId, Heading, Id, NodeId, Outbox, Owners, Packer, ShardId, unpack,
};
use crate::trace::Waypoint;
use std::sync::Arc;
use std::time::{Duration, Instant};

// A round of a circuit ends after so many nodes for each worker, so many bytes of successors, or so
// much time. Each round costs system calls and wakes threads, so they are long.
const NODES_A_WORKER: u64 = 8192;
const ROUND_BYTES: usize = 2 << 20;
const ROUND_TIME: Duration = Duration::from_millis(20);

/// A node on the way back to a root.
pub(crate) struct Ancestor {
    pub waypoint: Waypoint,
    /// Its parent's worker and number there.
    pub parent: Option<(usize, u32)>,
}

pub(crate) struct Part {
    pub exploration: Exploration,
    pub owners: Arc<Owners>,
    /// Whether they go by a few steady bits of a state, which may leave the parts uneven.
    pub is_guessed: bool,
    own: usize,
    /// For each node, the worker of its parent.
    origins: Vec<ShardId>,
    out: Outbox,
    packer: Packer,
    /// What is being absorbed of a parcel.
    incoming: Batch,
}

impl Part {
    /// One in which the worker's own roots wait.
    pub fn new(
        explorer: &Explorer,
        abstraction: Arc<Abstraction>,
        start: &Start,
        port: &Port,
        may_guess: bool,
        limits: &Limits,
    ) -> Result<Self, Stop> {
        let empty = || {
            let strategy = StrategyChoice::BuiltIn(explorer.settings.order);
            Exploration::empty(
                abstraction.clone(),
                start,
                explorer.follow.clone(),
                strategy,
            )
        };
        let guess = match may_guess {
            true => spread::guess(empty(), port.workers(), *limits)?,
            false => None,
        };
        let is_guessed = guess.is_some();
        let mut exploration = empty();
        let words = exploration.shards[0].states.words();
        let owners = Arc::new(guess.unwrap_or_else(|| Owners::by_all_bits(port.workers(), words)));
        let roots = exploration.roots(limits)?;
        let mut part = Self {
            exploration,
            owners: owners.clone(),
            is_guessed,
            own: port.index(),
            origins: Vec::new(),
            out: Outbox::new(port.workers(), &owners),
            packer: Packer::default(),
            incoming: Batch::default(),
        };
        for root in (0..roots.len()).map(|at| roots.get(at, words)) {
            if owners.of(root.state).index() == part.own {
                part.out.add_key(Heading::root(root.state), root.key);
            }
        }
        part.absorb_own(limits);
        part.exploration.check_intact()?;
        Ok(part)
    }

    fn shard(&self) -> &Shard {
        &self.exploration.shards[0]
    }

    pub fn bytes(&self) -> usize {
        self.exploration.bytes() + size_of_val(&self.origins[..]) + self.out.bytes()
    }

    fn absorb_own(&mut self, limits: &Limits) {
        let shard = &mut self.exploration.shards[0];
        shard.absorb(&mut self.out.batches[self.own], limits);
        self.origins
            .resize(shard.nodes.len(), ShardId::new(self.own));
    }

    /// A limit may cost the exploration successors, as on one machine.
    pub fn absorb(&mut self, parcel: &Parcel, limits: &Limits) {
        let shard = &mut self.exploration.shards[0];
        let words = shard.states.words();
        let mut place = 0;
        // A piece stays in the cache between its unpacking and its lookups.
        while place < parcel.words.len() && shard.lost_successors.is_none() {
            place = unpack(
                &parcel.words,
                place,
                words,
                2 * WIDE_STEP,
                &mut self.incoming,
            );
            shard.absorb(&mut self.incoming, limits);
        }
        self.origins
            .resize(shard.nodes.len(), ShardId::new(parcel.worker));
    }

    pub fn check(&self, limits: &Limits) -> Result<(), Stop> {
        self.exploration.check_intact()?;
        limits.check(self.bytes())?;
        match self.shard().is_full() {
            true => Err(too_many_states().into()),
            false => Ok(()),
        }
    }

    /// A worker that began a layer before the last had arrived would explore zones that are about to be
    /// subsumed.
    pub fn standing(&self) -> Standing {
        match (self.shard().due(), self.shard().waiting()) {
            (_, 0) => Standing::Idle,
            (0, _) => Standing::AfterTheOthers,
            (_, _) => Standing::Ready,
        }
    }

    /// Explores for one round of a circuit. Even if it is stopped, the parcels must be sent, since the
    /// parents of their successors count as explored.
    pub fn round(&mut self, limits: &Limits) -> (Vec<Parcel>, Result<(), Stop>) {
        let limits = limits.beside(self.bytes());
        let began = Instant::now();
        let goal = self.shard().visited + NODES_A_WORKER * self.out.batches.len() as u64;
        if self.shard().due() == 0 {
            self.exploration.shards[0].begin_layer();
        }
        let mut outcome = Ok(());
        while outcome.is_ok() && self.shard().due() > 0 && self.shard().visited < goal {
            outcome = self.exploration.shards[0].explore_round(&mut self.out, &limits);
            self.absorb_own(&limits);
            let bytes: usize = self.out.batches.iter().map(Batch::filled_bytes).sum();
            if bytes > ROUND_BYTES || began.elapsed() > ROUND_TIME {
                break;
            }
        }
        let words = self.shard().states.words();
        let mut parcels = Vec::new();
        for (worker, batch) in self.out.batches.iter_mut().enumerate() {
            if !batch.is_empty() {
                let words = self.packer.pack(batch, words);
                parcels.push(Parcel { worker, words });
                batch.clear();
            }
        }
        (parcels, outcome)
    }

    /// The number by which other workers know a node.
    pub fn number(node: GlobalNodeId) -> u32 {
        node.split(1).1.raw()
    }

    pub fn ancestor(&self, number: u32) -> Ancestor {
        let node = NodeId::from_raw(number);
        let parent = self.shard().node(node).parent.get();
        Ancestor {
            waypoint: self.exploration.waypoint(self.shard().global_id(node)),
            parent: parent.map(|parent| (self.origins[node.index()].index(), Self::number(parent))),
        }
    }

    /// The illegal step of a node of any part that has one.
    pub fn misstep(&mut self, node: &Waypoint, limits: &Limits) -> Result<Box<Misstep>, Stop> {
        let Shard { kernel, passer, .. } = &mut self.exploration.shards[0];
        let source = (&node.state[..], &node.key[..]);
        let misstep = expand(
            kernel,
            passer,
            source,
            GlobalNodeId::NONE,
            &mut Outbox::single(),
            limits,
        )?;
        misstep.ok_or_else(|| Stop::Bug("two hosts disagree on an illegal step".into()))
    }
}
