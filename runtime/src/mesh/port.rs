//! One worker's end of the dataflows, and the letters that it exchanges with the others.

use super::line::Line;
use super::watch::{End, Watch};
use crate::limits::Limit;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::net::TcpStream;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::allocator::TcpBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{Allocator, Hooks};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::InputHandle;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::Operator;
use timely::worker::Worker;

/// A worker with nothing to do looks at the watch and at the limits this often.
pub(super) const NAP: Duration = Duration::from_millis(20);

/// Of a megabyte each, for each end of a line. Otherwise timely keeps all that it has ever needed.
const SPARE_BUFFERS: usize = 1;

/// The addressee, the sender, the number of a circuit that is to halt or else zero, and a text.
type Letter = (usize, usize, u64, String);

#[derive(Default)]
struct Mailbox {
    /// Each with its sender.
    texts: VecDeque<(usize, String)>,
    /// The latest circuit that some worker has halted.
    halted: u64,
}

/// What becomes a [`Port`], on the thread that is to use it.
pub(crate) struct Socket {
    builder: TcpBuilder,
    threads: usize,
    watch: Arc<Watch>,
    sent: Arc<AtomicU64>,
}

impl Socket {
    /// One for each thread. `streams` lead to the hosts, and the one at `rank` is `None`.
    pub(super) fn all(
        streams: Vec<Option<TcpStream>>,
        rank: usize,
        threads: usize,
        watch: &Arc<Watch>,
    ) -> io::Result<Vec<Self>> {
        let sent = Arc::new(AtomicU64::new(0));
        let line = |(rank, stream): (usize, Option<TcpStream>)| {
            Some(Line {
                stream: stream?.into(),
                rank,
                watch: watch.clone(),
                sent: sent.clone(),
            })
        };
        let lines = streams.into_iter().enumerate().map(line).collect();
        let mut hooks = Hooks::default();
        hooks.refill.limit = Some(SPARE_BUFFERS);
        let local = ProcessBuilder::new_typed_vector(threads, hooks.refill.clone(), None);
        let (builders, guard) =
            initialize_networking_from_sockets(local, lines, rank, threads, hooks)?;
        // It would wait for timely's threads, which end only with the program.
        std::mem::forget(guard);
        let socket = |builder| Self {
            builder,
            threads,
            watch: watch.clone(),
            sent: sent.clone(),
        };
        Ok(builders.into_iter().map(socket).collect())
    }

    /// It waits until the host's other sockets are being opened too.
    pub fn open(self) -> Port {
        let allocator = Allocator::Tcp(self.builder.build());
        // Without a timer, a worker never parks.
        let mut worker = Worker::new(Default::default(), allocator, Some(Instant::now()));
        let mailbox = Rc::new(RefCell::new(Mailbox::default()));
        let mut letters = InputHandle::new();
        worker.dataflow::<u64, _, _>(|scope| {
            let mailbox = mailbox.clone();
            let by_addressee = Exchange::new(|letter: &Letter| letter.0 as u64);
            (letters.to_stream(scope)).sink(by_addressee, "mailbox", move |(input, _)| {
                input.for_each(|_, letters: &mut Vec<Letter>| {
                    let mut mailbox = mailbox.borrow_mut();
                    for (_, sender, halted, text) in letters.drain(..) {
                        match halted {
                            0 => mailbox.texts.push_back((sender, text)),
                            _ => mailbox.halted = mailbox.halted.max(halted),
                        }
                    }
                });
            });
        });
        Port {
            worker,
            letters,
            mailbox,
            circuits: 0,
            threads: self.threads,
            watch: self.watch,
            sent: self.sent,
        }
    }
}

/// The workers are numbered through all hosts, in the order of the ranks.
pub(crate) struct Port {
    pub(super) worker: Worker,
    letters: InputHandle<u64, CapacityContainerBuilder<Vec<Letter>>>,
    mailbox: Rc<RefCell<Mailbox>>,
    /// How many have been begun. All workers run the same ones, in the same order.
    pub(super) circuits: u64,
    /// On each host.
    threads: usize,
    watch: Arc<Watch>,
    sent: Arc<AtomicU64>,
}

impl Port {
    pub fn index(&self) -> usize {
        self.worker.index()
    }

    pub fn workers(&self) -> usize {
        self.worker.peers()
    }

    pub fn hosts(&self) -> usize {
        self.watch.addresses.len()
    }

    /// What messages call the host of a worker.
    pub fn host_of(&self, worker: usize) -> String {
        self.watch.name(worker / self.threads)
    }

    /// The bytes that its host has sent to others, which only the host's first worker counts.
    pub fn sent(&self) -> u64 {
        match self.index() % self.threads {
            0 => self.sent.load(Relaxed),
            _ => 0,
        }
    }

    /// Lets timely work, and waits for up to `nap` if it has nothing to do.
    pub(super) fn step(&mut self, nap: Duration) -> Result<(), Limit> {
        self.worker.step_or_park(Some(nap));
        self.check()
    }

    /// Fails once the cluster has ended.
    pub fn check(&self) -> Result<(), Limit> {
        match self.watch.ended() {
            None => Ok(()),
            Some(End::Done) => Err(Limit::Interrupt),
            Some(End::Lost(message)) => Err(Limit::other(&**message)),
        }
    }

    /// Letters between two workers stay in order.
    pub fn post(&mut self, addressees: impl IntoIterator<Item = usize>, text: &str) {
        self.send(addressees, 0, text);
    }

    fn send(&mut self, addressees: impl IntoIterator<Item = usize>, halted: u64, text: &str) {
        for addressee in addressees {
            self.letters
                .send((addressee, self.index(), halted, text.into()));
        }
        // These two make them leave now, and not after this worker's next long task.
        self.letters.advance_to(self.letters.time() + 1);
        self.worker.step();
    }

    /// Waits for the next letter, and gives its sender too.
    pub fn receive(&mut self) -> Result<(usize, String), Limit> {
        loop {
            if let Some(letter) = self.mailbox.borrow_mut().texts.pop_front() {
                return Ok(letter);
            }
            self.step(NAP)?;
        }
    }

    /// Tells all workers to halt the present circuit.
    pub(super) fn halt(&mut self) {
        self.mailbox.borrow_mut().halted = self.circuits;
        self.send(0..self.workers(), self.circuits, "");
    }

    pub(super) fn is_halted(&self) -> bool {
        self.mailbox.borrow().halted >= self.circuits
    }
}
