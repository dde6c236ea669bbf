//! One thread for each shard. A thread explores its own states and posts each successor to its owner,
//! so no store is ever shared or locked.

use super::shard::Shard;
use super::{Limits, Stop};
use crate::kernel::Batch;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// A batch for another thread is posted at this length, or sooner if that thread has nothing to do.
const FULL_BATCH: usize = 96;
const SPINS: u32 = 2000;

#[derive(Default)]
struct Post {
    inboxes: Vec<Vec<Batch>>,
    spare: Vec<Batch>,
    idle: usize,
    error: Option<Stop>,
}

/// What one thread reads often and others write seldom, on a cache line of its own.
#[derive(Default)]
#[repr(align(128))]
struct Desk {
    has_mail: AtomicBool,
    hungry: AtomicBool,
    bytes: AtomicUsize,
    bell: Condvar,
}

/// The flags are hints. Whatever decides the result is read under the lock.
struct Office<'a> {
    post: Mutex<Post>,
    desks: Vec<Desk>,
    closed: AtomicBool,
    visited: AtomicU64,
    goal: u64,
    limits: &'a Limits,
}

/// Closes the office when a thread leaves, even by a panic, so that no other waits for ever.
struct Leaving<'a>(&'a Office<'a>);

impl Drop for Leaving<'_> {
    fn drop(&mut self) {
        let _post = self.0.lock();
        self.0.closed.store(true, Relaxed);
        self.0.desks.iter().for_each(|desk| desk.bell.notify_one());
    }
}

impl Office<'_> {
    fn lock(&self) -> MutexGuard<'_, Post> {
        self.post.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn send(&self, to: usize, batch: &mut Batch) {
        let mut post = self.lock();
        let empty = post.spare.pop().unwrap_or_default();
        post.inboxes[to].push(std::mem::replace(batch, empty));
        self.desks[to].has_mail.store(true, Relaxed);
        // Under the lock, a thread either waits already or will yet see the mail, so none misses the bell.
        let hungry = self.desks[to].hungry.swap(false, Relaxed);
        drop(post);
        if hungry {
            self.desks[to].bell.notify_one();
        }
    }

    /// Looks for mail for a moment, since falling asleep and being woken takes longer than most lulls.
    fn spin(&self, me: usize) -> bool {
        let desk = &self.desks[me];
        desk.hungry.store(true, Relaxed);
        (0..SPINS).any(|_| {
            std::hint::spin_loop();
            desk.has_mail.load(Relaxed)
        })
    }

    /// Waits for mail; `false` if none can come, since every thread waits, or if the office has closed.
    fn wait(&self, me: usize) -> bool {
        let (mut post, desk) = (self.lock(), &self.desks[me]);
        post.idle += 1;
        while post.inboxes[me].is_empty() {
            if self.closed.load(Relaxed)
                || post.idle == self.desks.len() && post.inboxes.iter().all(Vec::is_empty)
            {
                return false;
            }
            desk.hungry.store(true, Relaxed);
            post = desk.bell.wait(post).unwrap_or_else(PoisonError::into_inner);
        }
        post.idle -= 1;
        desk.has_mail.store(true, Relaxed);
        true
    }

    fn work(&self, shard: &mut Shard, out: &mut [Batch]) -> Result<(), Stop> {
        let (me, mut mail, mut counted) = (shard.place.0 as usize, Vec::new(), shard.visited);
        let mut pace = self.limits.pace();
        while !self.closed.load(Relaxed) {
            if self.desks[me].has_mail.load(Relaxed) {
                let mut post = self.lock();
                self.desks[me].has_mail.store(false, Relaxed);
                post.spare.append(&mut mail);
                std::mem::swap(&mut mail, &mut post.inboxes[me]);
                drop(post);
                for batch in &mut mail {
                    batch.prefetch();
                    shard.absorb(batch);
                }
            }
            shard.explore(out)?;
            shard.absorb(&mut out[me]);
            for (to, batch) in out.iter_mut().enumerate().filter(|(_, batch)| !batch.is_empty()) {
                if batch.len() >= FULL_BATCH || shard.waiting == 0 || self.desks[to].hungry.load(Relaxed) {
                    self.send(to, batch);
                }
            }
            if pace.is_due() {
                self.desks[me].bytes.store(shard.bytes(), Relaxed);
                let posted: usize = self.lock().inboxes.iter().flatten().map(Batch::bytes).sum();
                self.limits.check(
                    posted + self.desks.iter().map(|desk| desk.bytes.load(Relaxed)).sum::<usize>(),
                    shard.is_full(),
                )?;
                let fresh = shard.visited - std::mem::replace(&mut counted, shard.visited);
                if self.visited.fetch_add(fresh, Relaxed) + fresh >= self.goal || self.limits.wants_report() {
                    break;
                }
            }
            if shard.waiting == 0 && !self.spin(me) && !self.wait(me) {
                break;
            }
        }
        Ok(())
    }
}

/// Visits about `more` states. Afterwards every successor is in its shard, whatever stopped the threads.
pub(super) fn advance(shards: &mut [Shard], more: u64, limits: &Limits) -> Result<(), Stop> {
    let count = shards.len();
    let office = Office {
        post: Mutex::new(Post { inboxes: shards.iter().map(|_| Vec::new()).collect(), ..Post::default() }),
        desks: shards.iter().map(|shard| Desk { bytes: shard.bytes().into(), ..Desk::default() }).collect(),
        closed: false.into(),
        visited: 0.into(),
        goal: more,
        limits,
    };
    let run = |shard: &mut Shard| {
        let _leaving = Leaving(&office);
        let mut out: Vec<_> = (0..count).map(|_| Batch::default()).collect();
        let outcome = office.work(shard, &mut out);
        let mut post = office.lock();
        post.inboxes.iter_mut().zip(out).for_each(|(inbox, batch)| inbox.push(batch));
        post.error = post.error.take().or(outcome.err());
    };
    std::thread::scope(|scope| {
        let (first, others) = shards.split_first_mut().expect("there is a shard");
        for shard in others {
            if let Err(error) =
                std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, || run(shard))
            {
                office.lock().error =
                    Some(Stop::Limit(format!("cannot start a thread: {error}; try fewer with --threads")));
                return drop(Leaving(&office));
            }
        }
        run(first);
    });
    let post = office.post.into_inner().unwrap_or_else(PoisonError::into_inner);
    for (shard, mut inbox) in shards.iter_mut().zip(post.inboxes) {
        inbox.iter_mut().for_each(|batch| shard.absorb(batch));
    }
    post.error.map_or(Ok(()), Err)
}
