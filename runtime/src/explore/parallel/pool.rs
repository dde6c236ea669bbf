//! Starting a worker for each shard, deciding when they stop, and collecting what they leave.

use super::exchange::Exchange;
use super::partition::is_lopsided;
use super::tuning::ParallelEvents;
use super::worker::{Leftovers, Worker};
use super::worker_thread;
use crate::explore::exploration::Budget;
use crate::explore::shard::{Shard, too_many_states};
use crate::limits::{Limit, Limits};
use crate::stop::Stop;
use crate::store::{Outbox, Owners};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

/// What the workers are to do.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub budget: Budget<'a>,
    pub owners: &'a Arc<Owners>,
    /// See [`super::Thresholds::slack_rounds`].
    pub slack_rounds: usize,
    /// Whether to stop early if the shards grow lopsided.
    pub watch_balance: bool,
}

/// A shard's size, as its worker last published it.
struct Size {
    bytes: AtomicUsize,
    nodes: AtomicUsize,
}

/// What the workers have in common.
pub(super) struct Pool<'a> {
    pub task: Task<'a>,
    pub exchange: Exchange,
    sizes: Vec<Size>,
    /// How much of the budget is spent.
    visits: AtomicU64,
}

impl<'a> Pool<'a> {
    fn new(shards: &[Shard], task: Task<'a>) -> Self {
        let size = |shard: &Shard| Size {
            bytes: shard.bytes().into(),
            nodes: shard.nodes.len().into(),
        };
        Self {
            task,
            exchange: Exchange::new(shards.iter().map(Shard::due)),
            sizes: shards.iter().map(size).collect(),
            visits: 0.into(),
        }
    }

    pub fn worker_count(&self) -> usize {
        self.sizes.len()
    }

    pub fn outbox(&self) -> Outbox {
        Outbox::new(self.worker_count(), self.task.owners)
    }

    fn bytes(&self) -> usize {
        self.sizes.iter().map(|size| size.bytes.load(Relaxed)).sum()
    }

    /// One worker's part of what is left.
    pub fn worker_limits(&self) -> Limits<'a> {
        let left = self.task.budget.limits.beside(self.bytes());
        left.shared_by(self.worker_count())
    }

    /// Takes note of a shard's size, of its visits since the last report, and of the memory that
    /// its worker has added to batches. It fails if a limit is reached.
    pub fn report(&self, shard: &Shard, visits: u64, batch_bytes: usize) -> Result<(), Limit> {
        let size = &self.sizes[shard.id.index()];
        size.bytes.store(shard.bytes() + batch_bytes, Relaxed);
        size.nodes.store(shard.nodes.len(), Relaxed);
        self.visits.fetch_add(visits, Relaxed);
        self.task.budget.limits.check(self.bytes())?;
        if shard.is_full() {
            return Err(too_many_states());
        }
        Ok(())
    }

    /// Whether the reports so far are reason to stop.
    pub fn should_stop(&self) -> bool {
        let node_counts = self.sizes.iter().map(|size| size.nodes.load(Relaxed));
        self.visits.load(Relaxed) >= self.task.budget.visits
            || self.task.budget.wants_pause()
            || (self.task.watch_balance && is_lopsided(node_counts))
    }

    /// Runs the workers until the exchange closes: the first on this thread, and each other on a
    /// new one. What they leave is appended to `leftovers`, even if a thread cannot be started.
    fn run(&self, shards: &mut [Shard], leftovers: &mut Vec<Leftovers>) -> Result<(), Stop> {
        let (first, others) = shards.split_first_mut().expect("there is a shard");
        std::thread::scope(|scope| {
            let mut outcome = Ok(());
            let mut threads = Vec::new();
            for shard in others {
                let builder = worker_thread();
                match builder.spawn_scoped(scope, || Worker::run(self, shard)) {
                    Ok(thread) => threads.push(thread),
                    Err(error) => {
                        let reason =
                            format!("cannot start a thread: {error}; try fewer with --threads");
                        outcome = Err(Limit::other(reason).into());
                        self.exchange.close();
                        break;
                    }
                }
            }
            leftovers.push(Worker::run(self, first));
            for thread in threads {
                match thread.join() {
                    Ok(left) => leftovers.push(left),
                    Err(panic) => std::panic::resume_unwind(panic),
                }
            }
            outcome
        })
    }
}

/// Explores with a worker for each shard. Whatever stops them, afterwards each successor has been
/// absorbed by its shard, and each stolen node has been explored or waits again.
pub(super) fn advance(shards: &mut [Shard], task: Task) -> Result<(), Stop> {
    let pool = Pool::new(shards, task);
    let mut leftovers = Vec::new();
    let mut outcome = pool.run(shards, &mut leftovers);

    let limits = &task.budget.limits;
    let mut unexplored = Vec::new();
    for (shard, mut mailbox) in shards.iter_mut().zip(pool.exchange.into_mailboxes()) {
        for batch in &mut mailbox.successors {
            shard.absorb(batch, limits);
        }
        unexplored.extend(mailbox.stolen);
    }
    let mut handed_over = 0;
    let mut explored = 0;
    for mut left in leftovers {
        for (shard, batch) in shards.iter_mut().zip(&mut left.unsent.batches) {
            shard.absorb(batch, limits);
        }
        unexplored.extend(left.unexplored);
        handed_over += left.steals.handed_over;
        explored += left.steals.explored;
        outcome = outcome.and(left.outcome);
    }
    let mut taken_back = 0;
    for stolen in &unexplored {
        for shard in shards.iter_mut() {
            shard.take_back(stolen);
        }
        taken_back += stolen.len();
    }
    assert_eq!(handed_over, explored + taken_back, "no stolen node is lost");
    ParallelEvents::count(|events| events.stolen_nodes += explored as u64);
    outcome
}
