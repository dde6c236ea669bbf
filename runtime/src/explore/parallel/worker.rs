//! One thread for each shard. A thread explores its own states and posts each successor to its owner,
//! so no store is ever shared or locked.
//!
//! The threads go through the layers in step. One that ran ahead would explore zones that a slower one's
//! successors subsume, and on some models do twice the work. So that none waits long for the others, a thread
//! that falls behind lends nodes to the one furthest ahead.

use super::exchange::{Mail, Office};
use super::partition::is_lopsided;
use crate::explore::exploration::Stint;
use crate::explore::shard::{Shard, too_many_states};
use crate::limits::{Limit, Limits, Pace, WIDE_STEP};
use crate::stop::Stop;
use crate::store::{Batch, Outbox, Owners};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

/// After finding this many new nodes, a thread ends its turn and looks at the limits.
const LONG_TURN: usize = 16 * WIDE_STEP;

/// What the threads are to do.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub stint: Stint<'a>,
    pub owners: &'a Arc<Owners>,
    /// Whether to stop early if the shards grow lopsided.
    pub watch_balance: bool,
}

/// A shard's size, as the other threads see it.
struct Size {
    bytes: AtomicUsize,
    nodes: AtomicUsize,
}

struct Team<'a> {
    task: Task<'a>,
    office: Office,
    sizes: Vec<Size>,
    visited: AtomicU64,
}

/// Closes the office when a thread leaves, even by a panic, so that no other waits for ever.
struct Leaving<'a>(&'a Office);

impl Drop for Leaving<'_> {
    fn drop(&mut self) {
        self.0.close();
    }
}

impl Team<'_> {
    fn bytes(&self) -> usize {
        self.sizes.iter().map(|size| size.bytes.load(Relaxed)).sum()
    }

    /// One thread's share of what is left.
    fn share(&self) -> Limits<'_> {
        self.task
            .stint
            .limits
            .beside(self.bytes())
            .shared_by(self.sizes.len())
    }

    /// Whether to stop, now that `shard` has visited `fresh` more states, and its thread has `grown` batches by these bytes.
    fn is_done(&self, shard: &Shard, fresh: u64, grown: usize) -> Result<bool, Stop> {
        let Task {
            stint,
            watch_balance,
            ..
        } = self.task;
        let size = &self.sizes[shard.place.0 as usize];
        size.bytes.store(shard.bytes() + grown, Relaxed);
        size.nodes.store(shard.nodes.len(), Relaxed);
        stint.limits.check(self.bytes())?;
        if shard.is_full() {
            return Err(too_many_states().into());
        }
        Ok(self.visited.fetch_add(fresh, Relaxed) + fresh >= stint.more
            || stint.wants_pause()
            || watch_balance && is_lopsided(self.sizes.iter().map(|size| size.nodes.load(Relaxed))))
    }

    /// Explores some nodes of its own, exchanges mail, and handles what has come. Batches only grow, and are
    /// used again wherever they end, so the bytes that this gives add up to the memory of them all.
    fn turn(
        &self,
        shard: &mut Shard,
        out: &mut Outbox,
        mail: &mut Mail,
        limits: &Limits,
    ) -> Result<usize, Stop> {
        // More threads need longer turns, to keep their batches long and the lock free.
        let (me, most_rounds) = (shard.place.0 as usize, (3 * self.sizes.len()).min(48));
        let before = out.bytes();
        let nodes = shard.nodes.len();
        // Turns get shorter towards the end of a layer, so that the threads can finish it together.
        for _ in 0..(shard.due / (16 * shard.round())).clamp(1, most_rounds) {
            shard.explore(out, limits)?;
            shard.absorb(&mut out.batches[me], limits);
            if shard.nodes.len() - nodes > LONG_TURN {
                break;
            }
        }
        let mut grown = out.bytes() - before;
        let slack = 2 * shard.round() + shard.due / 32;
        if let Some(mut request) =
            self.office
                .exchange(me, (shard.due, slack), &mut out.batches, mail)
        {
            let before = request.loan.bytes();
            shard.lend(
                request.nodes.min(most_rounds * shard.round()),
                &mut request.loan,
            );
            grown += request.loan.bytes() - before;
            self.office.lend(request);
        }
        for batch in &mut mail.found {
            batch.prefetch();
            shard.absorb(batch, limits);
        }
        if let Some(loan) = &mut mail.loan {
            let before = out.bytes();
            shard.explore_lent(loan, out, limits)?;
            shard.absorb(&mut out.batches[me], limits);
            grown += out.bytes() - before;
        }
        Ok(grown)
    }

    /// Whatever stops it, what is left undone is in the office, in `out` or in the loan in `mail`.
    fn work(&self, shard: &mut Shard, out: &mut Outbox, mail: &mut Mail) -> Result<(), Stop> {
        let (me, mut counted, mut pace) = (shard.place.0 as usize, shard.visited, Pace::default());
        let mut grown = 0;
        let mut limits = self.share();
        while self.office.is_open() {
            let nodes = shard.nodes.len();
            grown += self.turn(shard, out, mail, &limits)?;
            let was_long = shard.nodes.len() - nodes > LONG_TURN;
            if shard.due == 0
                && out.batches.iter().all(Batch::is_empty)
                && self.office.wait(me, shard.waiting)
            {
                shard.begin_layer();
            }
            if pace.is_due() || was_long {
                let fresh = shard.visited - std::mem::replace(&mut counted, shard.visited);
                if self.is_done(shard, fresh, grown)? {
                    break;
                }
                limits = self.share();
            }
        }
        Ok(())
    }
}

/// Afterwards every successor is in its shard unless that is torn, and no node is lent, whatever stopped the
/// threads.
pub(crate) fn advance(shards: &mut [Shard], task: Task) -> Result<(), Stop> {
    let size = |shard: &Shard| Size {
        bytes: shard.bytes().into(),
        nodes: shard.nodes.len().into(),
    };
    let team = Team {
        task,
        office: Office::new(shards.iter().map(|shard| shard.due)),
        sizes: shards.iter().map(size).collect(),
        visited: 0.into(),
    };
    let run = |shard: &mut Shard| {
        let _leaving = Leaving(&team.office);
        let (mut out, mut mail) = (Outbox::new(team.sizes.len(), task.owners), Mail::default());
        (team.work(shard, &mut out, &mut mail), out, mail.loan)
    };
    let mut outcome = Ok(());
    let ends = std::thread::scope(|scope| {
        let (first, others) = shards.split_first_mut().expect("there is a shard");
        let mut threads = Vec::new();
        for shard in others {
            match std::thread::Builder::new()
                .stack_size(8 << 20)
                .spawn_scoped(scope, || run(shard))
            {
                Ok(thread) => threads.push(thread),
                Err(error) => {
                    let reason =
                        format!("cannot start a thread: {error}; try fewer with --threads");
                    outcome = Err(Limit::other(reason).into());
                    team.office.close();
                    break;
                }
            }
        }
        let joined = threads.into_iter().map(|thread| {
            thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        [run(first)].into_iter().chain(joined).collect::<Vec<_>>()
    });
    let mut loans = Vec::new();
    for (shard, mut mail) in shards.iter_mut().zip(team.office.into_mail()) {
        mail.found
            .iter_mut()
            .for_each(|batch| shard.absorb(batch, &task.stint.limits));
        loans.extend(mail.loan);
    }
    for (ended, mut out, loan) in ends {
        shards
            .iter_mut()
            .zip(&mut out.batches)
            .for_each(|(shard, batch)| shard.absorb(batch, &task.stint.limits));
        loans.extend(loan);
        outcome = outcome.and(ended);
    }
    for loan in &loans {
        shards.iter_mut().for_each(|shard| shard.take_back(loan));
    }
    outcome
}
