//! The loop of one thread. In each *turn* it explores a few rounds of its shard's nodes, visits the
//! exchange, and handles what has come.

use super::exchange::{Backlog, Exchange, Mailbox, Steal, Wake};
use super::pool::Pool;
use super::stealing::Stolen;
use crate::explore::shard::Shard;
use crate::limits::{Limits, Pace, WIDE_STEP};
use crate::stop::Stop;
use crate::store::Outbox;

/// After finding this many new nodes, a worker ends its turn and looks at the limits.
const LONG_TURN: usize = 16 * WIDE_STEP;
/// More workers need longer turns, to keep their batches long and the lock free. A turn has at most
/// this many rounds for each worker, and at most so many in all.
const ROUNDS_PER_WORKER: usize = 3;
const MOST_ROUNDS: usize = 48;
/// A turn takes at most one part in this many of the nodes that are due. So turns get shorter
/// towards the end of a layer, and the workers can finish it together.
const TURNS_PER_BACKLOG: usize = 16;
/// Beside a few rounds, a worker may be behind another by one part in this many of the nodes that
/// are due, before that steals from it.
const SLACK_PARTS: usize = 32;

/// Numbers of stolen nodes.
#[derive(Default)]
pub(super) struct StealCounts {
    /// As a victim.
    pub handed_over: usize,
    /// As a thief.
    pub explored: usize,
}

/// How a worker ended, and the work that was in its hands.
pub(super) struct Leftovers {
    pub outcome: Result<(), Stop>,
    pub unsent: Outbox,
    pub unexplored: Option<Stolen>,
    pub steals: StealCounts,
}

/// Closes the exchange when a worker leaves, even by a panic, so that no other waits for ever.
struct CloseOnDrop<'a>(&'a Exchange);

impl Drop for CloseOnDrop<'_> {
    fn drop(&mut self) {
        self.0.close();
    }
}

pub(super) struct Worker<'a> {
    pool: &'a Pool<'a>,
    shard: &'a mut Shard,
    out: Outbox,
    /// What it last fetched from its mailbox.
    mail: Mailbox,
    /// By how much it has made batches grow. They never shrink, and are used again wherever they
    /// end, so the sum over all workers is the memory of them all.
    batch_bytes: usize,
    steals: StealCounts,
}

impl<'a> Worker<'a> {
    /// Works on `shard` until the exchange closes or there is reason to close it.
    pub fn run(pool: &'a Pool<'a>, shard: &'a mut Shard) -> Leftovers {
        let _close = CloseOnDrop(&pool.exchange);
        let mut worker = Self {
            pool,
            shard,
            out: pool.outbox(),
            mail: Mailbox::default(),
            batch_bytes: 0,
            steals: StealCounts::default(),
        };
        let outcome = worker.work();
        let unexplored = worker.mail.stolen.take();
        assert!(worker.mail.is_handled(), "no fetched successor is lost");
        Leftovers {
            outcome,
            unsent: worker.out,
            unexplored,
            steals: worker.steals,
        }
    }

    fn work(&mut self) -> Result<(), Stop> {
        let pool = self.pool;
        let mut reported_visits = self.shard.visited;
        let mut pace = Pace::default();
        let mut limits = pool.worker_limits();
        while pool.exchange.is_open() {
            let nodes_before = self.shard.nodes.len();
            self.explore_own(&limits)?;
            self.visit_exchange();
            self.handle_mail(&limits)?;
            let was_long = self.shard.nodes.len() - nodes_before > LONG_TURN;
            if self.shard.due() == 0 && self.out.is_empty() {
                self.idle();
            }
            if pace.is_due() || was_long {
                let visits = self.shard.visited - reported_visits;
                reported_visits = self.shard.visited;
                pool.report(self.shard, visits, self.batch_bytes)?;
                if pool.should_stop() {
                    break;
                }
                limits = pool.worker_limits();
            }
        }
        Ok(())
    }

    fn most_rounds(&self) -> usize {
        (ROUNDS_PER_WORKER * self.pool.worker_count()).min(MOST_ROUNDS)
    }

    fn explore_own(&mut self, limits: &Limits) -> Result<(), Stop> {
        let bytes_before = self.out.bytes();
        let nodes_before = self.shard.nodes.len();
        let rounds = self.shard.due() / (TURNS_PER_BACKLOG * self.shard.round_size());
        for _ in 0..rounds.clamp(1, self.most_rounds()) {
            self.shard.explore_round(&mut self.out, limits)?;
            self.absorb_own_successors(limits);
            if self.shard.nodes.len() - nodes_before > LONG_TURN {
                break;
            }
        }
        self.batch_bytes += self.out.bytes() - bytes_before;
        Ok(())
    }

    /// These need not go through the exchange.
    fn absorb_own_successors(&mut self, limits: &Limits) {
        let batch = &mut self.out.batches[self.shard.id.index()];
        self.shard.absorb(batch, limits);
    }

    fn visit_exchange(&mut self) {
        let due = self.shard.due();
        let slack = self.pool.task.slack_rounds * self.shard.round_size() + due / SLACK_PARTS;
        let steal = self.pool.exchange.send_and_receive(
            self.shard.id,
            Backlog { due, slack },
            &mut self.out.batches,
            &mut self.mail,
        );
        if let Some(steal) = steal {
            self.serve_thief(steal);
        }
    }

    /// Hands over at most a turn's worth of nodes.
    fn serve_thief(&mut self, mut steal: Steal) {
        let bytes_before = steal.stolen.bytes();
        let most = steal
            .wanted
            .min(self.most_rounds() * self.shard.round_size());
        self.shard.hand_over(most, &mut steal.stolen);
        self.steals.handed_over += steal.stolen.len();
        self.batch_bytes += steal.stolen.bytes() - bytes_before;
        self.pool.exchange.deliver(steal);
    }

    fn handle_mail(&mut self, limits: &Limits) -> Result<(), Stop> {
        for batch in &mut self.mail.successors {
            batch.prefetch();
            self.shard.absorb(batch, limits);
        }
        if let Some(stolen) = &mut self.mail.stolen {
            let bytes_before = self.out.bytes();
            let count = stolen.len();
            self.shard.explore_stolen(stolen, &mut self.out, limits)?;
            self.steals.explored += count;
            self.absorb_own_successors(limits);
            self.batch_bytes += self.out.bytes() - bytes_before;
        }
        Ok(())
    }

    /// Waits for mail, or for the next layer.
    fn idle(&mut self) {
        debug_assert!(self.out.is_empty() && self.mail.is_handled());
        match self.pool.exchange.wait(self.shard.id, self.shard.waiting()) {
            Wake::NextLayer => self.shard.begin_layer(),
            Wake::SameLayer => {}
        }
    }
}
