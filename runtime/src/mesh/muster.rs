//! Connects each host with each other. A host calls those of lower ranks, and listens for the rest.

use super::handshake::{self, Card, Credentials, Purpose, Rejection};
use super::port::Socket;
use super::watch::{End, Watch};
use std::collections::HashSet;
use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{Builder, sleep};
use std::time::{Duration, Instant};

/// Between two looks at the listener and at the watch.
const LOOK_INTERVAL: Duration = Duration::from_millis(1);
/// Between two calls of a host that is not there yet.
const CALL_INTERVAL: Duration = Duration::from_millis(100);
const CONNECT_TIME: Duration = Duration::from_secs(3);
/// While so many handshakes are under way, further callers wait.
const MOST_HANDSHAKES: usize = 256;
/// So many of those who are turned away are told of, and so many missing hosts are named.
const MOST_NAMED: usize = 8;

pub(crate) enum NoCluster {
    /// This host does not belong to the cluster that it called.
    Refused(String),
    /// It has ended, perhaps before this host was needed.
    Ended(End),
    /// This host lacks something, as threads or ports.
    Broken(io::Error),
}

impl From<io::Error> for NoCluster {
    fn from(error: io::Error) -> Self {
        Self::Broken(error)
    }
}

enum Event {
    Joined(Card, Purpose, TcpStream),
    TurnedAway(SocketAddr, Rejection),
    RefusedBy(usize, String),
}

pub(crate) struct Muster {
    pub rank: usize,
    /// The most that this host may run. All run as many as the one that may run the fewest.
    pub threads: usize,
    pub credentials: Credentials,
    pub listener: TcpListener,
    pub watch: Arc<Watch>,
}

/// What the threads of a muster share.
struct Shared {
    card: Card,
    secret: Vec<u8>,
    events: Sender<Event>,
    /// The lines that callers have been given.
    taken: Mutex<HashSet<(usize, Purpose)>>,
    handshakes: AtomicUsize,
    is_over: AtomicBool,
}

impl Shared {
    fn call(&self, rank: usize, address: &str, purpose: Purpose) {
        let own = Card {
            purpose,
            ..self.card.clone()
        };
        while !self.is_over.load(Relaxed) {
            // A name may not be known before its host has started.
            for address in address.to_socket_addrs().into_iter().flatten() {
                let Ok(stream) = TcpStream::connect_timeout(&address, CONNECT_TIME) else {
                    continue;
                };
                let event = match handshake::call(&stream, &self.secret, &own) {
                    Ok(card) if card.rank == rank => Event::Joined(card, purpose, stream),
                    Ok(card) => Event::RefusedBy(rank, format!("it has the rank {}", card.rank)),
                    Err(Rejection::Outsider(reason)) => Event::RefusedBy(rank, reason),
                    Err(Rejection::Stranger) => continue,
                };
                // This fails only once the muster is over.
                let _ = self.events.send(event);
                return;
            }
            sleep(CALL_INTERVAL);
        }
    }

    fn taken(&self) -> MutexGuard<'_, HashSet<(usize, Purpose)>> {
        self.taken.lock().expect("nothing panics with the lock")
    }

    fn objection(&self, caller: &Card) -> Option<String> {
        let is_expected = (self.card.rank + 1..self.card.hosts).contains(&caller.rank);
        let is_welcome = is_expected && self.taken().insert((caller.rank, caller.purpose));
        (!is_welcome).then(|| format!("the rank {} is taken", caller.rank))
    }

    fn answer(&self, stream: TcpStream, caller: SocketAddr) {
        let mut given = None;
        let outcome = handshake::answer(&stream, &self.secret, &self.card, |card| {
            let objection = self.objection(card);
            given = objection.is_none().then_some((card.rank, card.purpose));
            objection
        });
        // The caller has not heard that it is welcome, and will call again.
        if let (Err(_), Some(line)) = (&outcome, given) {
            self.taken().remove(&line);
        }
        let _ = self.events.send(match outcome {
            Ok(card) => Event::Joined(card.clone(), card.purpose, stream),
            Err(rejection) => Event::TurnedAway(caller, rejection),
        });
    }

    /// Each caller has a thread, so that none can keep another waiting.
    fn accept_all(self: &Arc<Self>, listener: &TcpListener) {
        while self.handshakes.load(Relaxed) < MOST_HANDSHAKES
            && let Ok((stream, caller)) = listener.accept()
        {
            let shared = self.clone();
            self.handshakes.fetch_add(1, Relaxed);
            let spawned = Builder::new().spawn(move || {
                shared.answer(stream, caller);
                shared.handshakes.fetch_sub(1, Relaxed);
            });
            if spawned.is_err() {
                self.handshakes.fetch_sub(1, Relaxed);
            }
        }
    }
}

impl Muster {
    /// The lines that this host is to have, by the ranks at their other ends.
    fn lines(&self) -> Vec<(usize, Purpose)> {
        let mut lines = Vec::new();
        for other in (0..self.watch.addresses.len()).filter(|&other| other != self.rank) {
            lines.extend([(other, Purpose::Dataflow), (other, Purpose::Watch)]);
        }
        lines
    }

    /// Waits for all hosts, and gives a socket for each of this one's workers. Nobody is listened to
    /// afterwards. `warn` is told of those who are turned away.
    pub fn gather(self, warn: fn(&str)) -> Result<Vec<Socket>, NoCluster> {
        let (events, arrivals) = channel();
        let Credentials {
            secret,
            model,
            program,
            options,
        } = self.credentials.clone();
        let shared = Arc::new(Shared {
            card: Card {
                rank: self.rank,
                hosts: self.watch.addresses.len(),
                threads: self.threads,
                purpose: Purpose::Dataflow,
                model,
                program,
                options,
                objection: String::new(),
            },
            secret,
            events,
            taken: Mutex::default(),
            handshakes: AtomicUsize::new(0),
            is_over: AtomicBool::new(false),
        });
        let mut missing = self.lines();
        for &(rank, purpose) in missing.iter().filter(|&&(rank, _)| rank < self.rank) {
            let shared = shared.clone();
            let address = self.watch.addresses[rank].clone();
            Builder::new().spawn(move || shared.call(rank, &address, purpose))?;
        }
        self.listener.set_nonblocking(true)?;

        let began = Instant::now();
        let mut streams: Vec<_> = self.watch.addresses.iter().map(|_| None).collect();
        let mut threads = self.threads;
        let mut turned_away = 0;
        while !missing.is_empty() {
            if began.elapsed() > self.watch.patience {
                self.watch.finish(End::Lost(self.absentees(&missing)));
            }
            if let Some(end) = self.watch.ended() {
                return Err(NoCluster::Ended(end.clone()));
            }
            shared.accept_all(&self.listener);
            match arrivals.recv_timeout(LOOK_INTERVAL) {
                Ok(Event::Joined(card, purpose, stream)) => {
                    missing.retain(|&line| line != (card.rank, purpose));
                    threads = threads.min(card.threads);
                    match purpose {
                        Purpose::Watch => self.watch.keep(card.rank, stream)?,
                        Purpose::Dataflow => streams[card.rank] = Some(stream),
                    }
                }
                Ok(Event::RefusedBy(rank, reason)) => {
                    let name = self.watch.name(rank);
                    return Err(NoCluster::Refused(format!("cannot join {name}: {reason}")));
                }
                Ok(Event::TurnedAway(caller, rejection)) if turned_away < MOST_NAMED => {
                    turned_away += 1;
                    let reason = match &rejection {
                        Rejection::Stranger => "it is no checker",
                        Rejection::Outsider(reason) => reason,
                    };
                    warn(&format!("{caller} was turned away: {reason}"));
                }
                Ok(Event::TurnedAway(..)) | Err(_) => {}
            }
        }
        shared.is_over.store(true, Relaxed);
        Ok(Socket::all(streams, self.rank, threads, &self.watch)?)
    }

    fn absentees(&self, missing: &[(usize, Purpose)]) -> String {
        let mut names: Vec<_> = missing
            .iter()
            .map(|&(rank, _)| self.watch.name(rank))
            .collect();
        names.dedup();
        if names.len() > MOST_NAMED {
            let more = names.len() - MOST_NAMED;
            names.truncate(MOST_NAMED);
            names.push(format!("{more} more"));
        }
        format!(
            "{} did not come within {:?}",
            names.join(", "),
            self.watch.patience
        )
    }
}
