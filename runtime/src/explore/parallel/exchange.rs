//! How the threads of a search hand each other work, and learn that a layer is finished.

use super::cores;
use crate::store::Batch;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long a thread stays awake with nothing to do, if each has a core. Being woken takes longer than most
/// lulls, but a longer spin would rob the others where a virtual machine's cores are shared.
const PATIENCE: Duration = Duration::from_micros(50);

/// The office closes after this many layers in a row with fewer nodes than this for each thread, since one
/// thread gets through such layers sooner.
const NARROW_LAYERS: u32 = 32;
const NARROW: usize = 16;

/// Work for one thread.
#[derive(Default)]
pub(crate) struct Mail {
    /// Successors that it owns.
    pub found: Vec<Batch>,
    /// Another thread's waiting nodes, for it to explore.
    pub loan: Option<Batch>,
}

/// What the others know of a thread.
#[derive(Default)]
struct Clerk {
    inbox: Mail,
    /// How many of its nodes were due in this layer, when it last came.
    due: usize,
    /// Whether it has been promised a loan that it has not fetched.
    promised: bool,
    /// How many of its nodes wait for the next layer, if it is idle. An idle thread has no mail.
    idle: Option<usize>,
    asleep: bool,
}

/// All that decides the result is read here, under the lock.
#[derive(Default)]
struct Post {
    clerks: Vec<Clerk>,
    layer: u64,
    narrow_layers: u32,
    /// Empty batches. Those for loans grow larger, and are kept apart.
    spare: Vec<Batch>,
    spare_loans: Vec<Batch>,
}

/// How an idle thread is called, on a cache line of its own.
#[derive(Default)]
#[repr(align(128))]
struct Desk {
    called: AtomicBool,
    bell: Condvar,
}

pub(crate) struct Office {
    post: Mutex<Post>,
    desks: Vec<Desk>,
    closed: AtomicBool,
}

/// A thread that has much less to do than the one that came, and how many nodes would even that out.
pub(crate) struct Request {
    to: usize,
    pub nodes: usize,
    pub loan: Batch,
}

impl Office {
    /// For threads with these numbers of nodes due.
    pub fn new(due: impl Iterator<Item = usize>) -> Self {
        let clerks: Vec<_> = due
            .map(|due| Clerk {
                due,
                ..Clerk::default()
            })
            .collect();
        let desks = clerks.iter().map(|_| Desk::default()).collect();
        Self {
            post: Mutex::new(Post {
                clerks,
                ..Post::default()
            }),
            desks,
            closed: false.into(),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Post> {
        self.post.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_open(&self) -> bool {
        !self.closed.load(Relaxed)
    }

    pub fn close(&self) {
        let post = &mut *self.lock();
        self.closed.store(true, Relaxed);
        self.call_all(post);
    }

    /// What each thread has not fetched.
    pub fn into_mail(self) -> impl Iterator<Item = Mail> {
        let post = self
            .post
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        post.clerks.into_iter().map(|clerk| clerk.inbox)
    }

    fn call(&self, post: &mut Post, to: usize) {
        if post.clerks[to].idle.take().is_some() {
            self.desks[to].called.store(true, Relaxed);
        }
        if std::mem::take(&mut post.clerks[to].asleep) {
            self.desks[to].bell.notify_one();
        }
    }

    fn call_all(&self, post: &mut Post) {
        (0..self.desks.len()).for_each(|to| self.call(post, to));
    }

    /// Posts the batches in `out`, and swaps the emptied ones in `mail` for what has come. If another thread
    /// is ahead by more than `slack` nodes, this gives a request, which must be answered with [`Self::lend`].
    pub fn exchange(
        &self,
        me: usize,
        (due, slack): (usize, usize),
        out: &mut [Batch],
        mail: &mut Mail,
    ) -> Option<Request> {
        let post = &mut *self.lock();
        post.spare.append(&mut mail.found);
        post.spare_loans.extend(mail.loan.take());
        for (to, batch) in out
            .iter_mut()
            .enumerate()
            .filter(|(_, batch)| !batch.is_empty())
        {
            let empty = post.spare.pop().unwrap_or_default();
            post.clerks[to]
                .inbox
                .found
                .push(std::mem::replace(batch, empty));
            self.call(post, to);
        }
        let mine = &mut post.clerks[me];
        std::mem::swap(mail, &mut mine.inbox);
        mine.promised &= mail.loan.is_none();
        mine.due = due;

        let free = post
            .clerks
            .iter_mut()
            .enumerate()
            .filter(|(_, clerk)| !clerk.promised);
        let (to, ahead) = free.min_by_key(|(_, clerk)| clerk.due)?;
        let lead = due.saturating_sub(ahead.due);
        ahead.promised = lead > slack;
        ahead.promised.then(|| Request {
            to,
            nodes: lead / 2,
            loan: post.spare_loans.pop().unwrap_or_default(),
        })
    }

    pub fn lend(&self, request: Request) {
        let post = &mut *self.lock();
        post.clerks[request.to].inbox.loan = Some(request.loan);
        self.call(post, request.to);
    }

    /// For a thread that has posted all it found in this layer, and has `waiting` nodes for the next. It returns
    /// when there is mail or the office has closed, or with `true` when every thread has finished the layer.
    pub fn wait(&self, me: usize, waiting: usize) -> bool {
        let (mut post, desk) = (self.lock(), &self.desks[me]);
        let (layer, mine) = (post.layer, &mut post.clerks[me]);
        if !mine.inbox.found.is_empty() || mine.inbox.loan.is_some() || !self.is_open() {
            return false;
        }
        (mine.idle, mine.due) = (Some(waiting), 0);
        if post.clerks.iter().all(|clerk| clerk.idle.is_some()) {
            post.clerks
                .iter_mut()
                .for_each(|clerk| clerk.due = clerk.idle.unwrap_or(0));
            post.layer += 1;
            let due: usize = post.clerks.iter().map(|clerk| clerk.due).sum();
            post.narrow_layers = if due < NARROW * self.desks.len() {
                post.narrow_layers + 1
            } else {
                0
            };
            self.closed
                .store(due == 0 || post.narrow_layers == NARROW_LAYERS, Relaxed);
            self.call_all(&mut post);
            return true;
        }
        desk.called.store(false, Relaxed);
        drop(post);
        let (began, has_core) = (Instant::now(), self.desks.len() <= cores());
        while has_core && !desk.called.load(Relaxed) && began.elapsed() < PATIENCE {
            std::hint::spin_loop();
        }
        let mut post = self.lock();
        while post.clerks[me].idle.is_some() {
            post.clerks[me].asleep = true;
            post = desk.bell.wait(post).unwrap_or_else(PoisonError::into_inner);
        }
        post.layer != layer
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Marks;

    fn batches() -> [Batch; 3] {
        Default::default()
    }

    #[test]
    fn the_thread_furthest_ahead_is_promised_one_loan_at_a_time() {
        let (office, mut mail) = (Office::new([100, 40, 20].into_iter()), Mail::default());
        let mut ask = |me, due| office.exchange(me, (due, 10), &mut batches(), &mut mail);
        let [first, second] = [ask(0, 100).unwrap(), ask(0, 60).unwrap()];
        assert_eq!(
            [(first.to, first.nodes), (second.to, second.nodes)],
            [(2, 40), (1, 10)]
        );
        assert!(ask(0, 50).is_none());
        office.lend(first);
        assert!(!office.wait(2, 0) && ask(2, 45).is_none());
        assert!(ask(0, 55).is_none() && ask(0, 56).is_some_and(|request| request.to == 2));
    }

    #[test]
    fn the_office_closes_after_many_narrow_layers_in_a_row() {
        let office = Office::new([0].into_iter());
        let widths = [3; 31].into_iter().chain([16]).chain([3; 99]);
        assert_eq!(
            widths
                .take_while(|&waiting| office.wait(0, waiting))
                .count(),
            64
        );
    }

    #[test]
    fn a_layer_ends_only_when_all_its_mail_is_fetched_and_the_last_closes_the_office() {
        const LAYERS: usize = 200;
        let office = Office::new([0; 3].into_iter());
        let work = |me: usize| {
            let (mut mail, mut out) = (Mail::default(), batches());
            for layer in 0..LAYERS {
                out[(me + 1) % 3].add_key((&[layer as u64], 0, Marks::NONE), &[]);
                let mut fetched = Vec::new();
                while office.is_open() {
                    office.exchange(me, (0, 0), &mut out, &mut mail);
                    fetched.extend(mail.found.drain(..).map(|batch| batch.get(0, 1).state[0]));
                    if office.wait(
                        me,
                        if me == 1 && layer + 1 < LAYERS {
                            100
                        } else {
                            0
                        },
                    ) {
                        break;
                    }
                }
                if fetched != [layer as u64] {
                    office.close();
                    return false;
                }
            }
            true
        };
        let agreed = std::thread::scope(|scope| {
            [0, 1, 2]
                .map(|me| scope.spawn(move || work(me)))
                .map(|thread| thread.join().unwrap())
        });
        assert!(agreed == [true; 3] && !office.is_open());
    }
}
