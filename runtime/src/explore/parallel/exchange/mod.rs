//! How workers hand each other work, and learn that a layer is over.

use super::cores;
use super::stealing::Stolen;
use crate::store::{Batch, ShardId};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long an idle worker spins before it sleeps, if each has a core. Being woken takes longer
/// than most lulls, but a longer spin would rob the others where a virtual machine's cores are
/// shared.
const SPIN_TIME: Duration = Duration::from_micros(50);

/// A layer is *narrow* if it has fewer nodes than this for each worker.
const NARROW: usize = 16;
/// The exchange closes after this many narrow layers in a row, since one thread gets through such
/// layers sooner.
const MOST_NARROW_LAYERS: u32 = 32;

/// Work for one worker.
#[derive(Default)]
pub(super) struct Mailbox {
    /// Those that its shard owns.
    pub successors: Vec<Batch>,
    pub stolen: Option<Stolen>,
}

impl Mailbox {
    fn is_empty(&self) -> bool {
        self.successors.is_empty() && self.stolen.is_none()
    }

    /// Whether all that came in it has been dealt with, so that only empty batches are left.
    pub fn is_handled(&self) -> bool {
        self.successors.iter().all(Batch::is_empty) && self.stolen.iter().all(Stolen::is_empty)
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Activity {
    #[default]
    Busy,
    /// It has finished the layer, and has no mail.
    Idle {
        /// How many of its nodes wait for the next layer.
        waiting: usize,
    },
}

/// What the others know of a worker.
#[derive(Default)]
struct WorkerState {
    mailbox: Mailbox,
    /// How many of its nodes were due in this layer, when it last said.
    due: usize,
    /// Whether stolen nodes are on their way to it, or in its mailbox.
    is_stealing: bool,
    activity: Activity,
    /// Whether it is blocked on its [`Signal`].
    is_asleep: bool,
}

/// All that decides the result is read here, under the lock.
#[derive(Default)]
struct Shared {
    workers: Vec<WorkerState>,
    /// How many layers are over.
    layer: u64,
    /// How many of the latest were narrow.
    narrow_layers: u32,
    /// Empty batches, to be used again. Those for stolen nodes grow larger, and are kept apart.
    spare_batches: Vec<Batch>,
    spare_stolen: Vec<Stolen>,
}

/// How an idle worker is woken, on a cache line of its own.
#[derive(Default)]
#[repr(align(128))]
struct Signal {
    /// Ends its spinning. This is only a hint: it then takes the lock, and looks.
    woken: AtomicBool,
    /// Ends its sleep.
    condvar: Condvar,
}

pub(super) struct Exchange {
    shared: Mutex<Shared>,
    signals: Vec<Signal>,
    /// Written only under the lock, and never reset.
    closed: AtomicBool,
}

/// What a worker has left to do in this layer.
#[derive(Clone, Copy)]
pub(super) struct Backlog {
    pub due: usize,
    /// By how many nodes it may be behind another before that steals from it.
    pub slack: usize,
}

/// A claim on a victim's nodes, which the victim must fill and pass to [`Exchange::deliver`].
#[must_use]
pub(super) struct Steal {
    thief: ShardId,
    /// How many nodes would leave both with the same number.
    pub wanted: usize,
    pub stolen: Stolen,
}

/// Why a worker has stopped waiting.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Wake {
    /// It has mail, or the exchange has closed.
    SameLayer,
    /// Every worker has finished the layer.
    NextLayer,
}

impl Exchange {
    /// For workers with these numbers of nodes due.
    pub fn new(due: impl Iterator<Item = usize>) -> Self {
        let worker = |due| WorkerState {
            due,
            ..WorkerState::default()
        };
        let workers: Vec<_> = due.map(worker).collect();
        Self {
            signals: workers.iter().map(|_| Signal::default()).collect(),
            shared: Mutex::new(Shared {
                workers,
                ..Shared::default()
            }),
            closed: false.into(),
        }
    }

    /// After a panic the others must still get in, to learn that the exchange has closed.
    fn lock(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_open(&self) -> bool {
        !self.closed.load(Relaxed)
    }

    /// Tells all workers to stop.
    pub fn close(&self) {
        let shared = &mut *self.lock();
        self.closed.store(true, Relaxed);
        self.wake_all(shared);
    }

    /// What each worker has not fetched.
    pub fn into_mailboxes(self) -> impl Iterator<Item = Mailbox> {
        let shared = self.shared.into_inner();
        let workers = shared.unwrap_or_else(PoisonError::into_inner).workers;
        workers.into_iter().map(|worker| worker.mailbox)
    }

    fn wake(&self, shared: &mut Shared, id: ShardId) {
        let worker = &mut shared.workers[id.index()];
        let signal = &self.signals[id.index()];
        if worker.activity != Activity::Busy {
            worker.activity = Activity::Busy;
            signal.woken.store(true, Relaxed);
        }
        if worker.is_asleep {
            worker.is_asleep = false;
            signal.condvar.notify_one();
        }
    }

    fn wake_all(&self, shared: &mut Shared) {
        for id in ShardId::all(self.signals.len()) {
            self.wake(shared, id);
        }
    }

    /// Sends the batches in `out`, and swaps the handled `mail` for what has come. If another
    /// worker is far enough ahead, this gives its claim on the caller's nodes.
    pub fn send_and_receive(
        &self,
        me: ShardId,
        backlog: Backlog,
        out: &mut [Batch],
        mail: &mut Mailbox,
    ) -> Option<Steal> {
        debug_assert!(mail.is_handled());
        let shared = &mut *self.lock();
        shared.spare_batches.append(&mut mail.successors);
        shared.spare_stolen.extend(mail.stolen.take());
        for (owner, batch) in out.iter_mut().enumerate() {
            if !batch.is_empty() {
                let empty = shared.spare_batches.pop().unwrap_or_default();
                let full = std::mem::replace(batch, empty);
                shared.workers[owner].mailbox.successors.push(full);
                self.wake(shared, ShardId::new(owner));
            }
        }
        let worker = &mut shared.workers[me.index()];
        debug_assert!(worker.activity == Activity::Busy);
        std::mem::swap(mail, &mut worker.mailbox);
        if mail.stolen.is_some() {
            worker.is_stealing = false;
        }
        worker.due = backlog.due;
        shared.choose_thief(backlog)
    }

    /// Sends the nodes that a victim has handed over.
    pub fn deliver(&self, steal: Steal) {
        let shared = &mut *self.lock();
        let thief = &mut shared.workers[steal.thief.index()];
        assert!(
            thief.is_stealing && thief.mailbox.stolen.is_none(),
            "a worker steals from one victim at a time"
        );
        thief.mailbox.stolen = Some(steal.stolen);
        self.wake(shared, steal.thief);
    }

    /// Idles until there is something to do. It is for a worker that has no node due, has handled
    /// its mail, has sent all that it found, and has `waiting` nodes for the next layer.
    pub fn wait(&self, me: ShardId, waiting: usize) -> Wake {
        let mut shared = self.lock();
        let layer = shared.layer;
        let worker = &mut shared.workers[me.index()];
        if !worker.mailbox.is_empty() || !self.is_open() {
            return Wake::SameLayer;
        }
        worker.activity = Activity::Idle { waiting };
        worker.due = 0;
        let is_idle = |worker: &WorkerState| worker.activity != Activity::Busy;
        if shared.workers.iter().all(is_idle) {
            self.end_layer(&mut shared);
            return Wake::NextLayer;
        }

        let signal = &self.signals[me.index()];
        signal.woken.store(false, Relaxed);
        drop(shared);
        self.spin(signal);
        let mut shared = self.lock();
        while is_idle(&shared.workers[me.index()]) {
            shared.workers[me.index()].is_asleep = true;
            let woken = signal.condvar.wait(shared);
            shared = woken.unwrap_or_else(PoisonError::into_inner);
        }
        if shared.layer == layer {
            Wake::SameLayer
        } else {
            // No further layer can end without this worker.
            debug_assert_eq!(shared.layer, layer + 1);
            Wake::NextLayer
        }
    }

    fn spin(&self, signal: &Signal) {
        let began = Instant::now();
        let has_core = self.signals.len() <= cores();
        while has_core && !signal.woken.load(Relaxed) && began.elapsed() < SPIN_TIME {
            std::hint::spin_loop();
        }
    }

    /// Starts the next layer, or closes the exchange if that is not worth the threads.
    fn end_layer(&self, shared: &mut Shared) {
        let mut due = 0;
        for worker in &mut shared.workers {
            let Activity::Idle { waiting } = worker.activity else {
                unreachable!("a layer ends when all are idle");
            };
            // A victim is busy until it has delivered, and its thief from then on.
            assert!(
                worker.mailbox.is_empty() && !worker.is_stealing,
                "no work is under way when all workers are idle"
            );
            worker.due = waiting;
            due += waiting;
        }
        shared.layer += 1;
        if due < NARROW * shared.workers.len() {
            shared.narrow_layers += 1;
        } else {
            shared.narrow_layers = 0;
        }
        if due == 0 || shared.narrow_layers == MOST_NARROW_LAYERS {
            self.closed.store(true, Relaxed);
        }
        self.wake_all(shared);
    }
}

impl Shared {
    /// Lets the worker with the least to do steal from a victim with this backlog, if it is far
    /// enough ahead.
    fn choose_thief(&mut self, victim: Backlog) -> Option<Steal> {
        let workers = self.workers.iter_mut().enumerate();
        let candidates = workers.filter(|(_, worker)| !worker.is_stealing);
        let (index, thief) = candidates.min_by_key(|(_, worker)| worker.due)?;
        // This rules out the victim itself.
        if victim.due <= thief.due + victim.slack {
            return None;
        }
        thief.is_stealing = true;
        Some(Steal {
            thief: ShardId::new(index),
            wanted: (victim.due - thief.due) / 2,
            stolen: self.spare_stolen.pop().unwrap_or_default(),
        })
    }
}

#[cfg(test)]
mod tests;
