//! How a cluster ends, well or badly.
//!
//! Any two hosts have a *watch line*, beside that of the dataflow. A thread at each end sends a beat every
//! second, however busy the search is. Whoever learns of an end says so on all its watch lines before it
//! goes. So all name the host that was lost first, and not one that ended because of it.

use std::io::{self, BufRead, BufReader, Write};
use std::net::TcpStream;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock};
use std::time::{Duration, Instant};

const BEAT: Duration = Duration::from_secs(1);
/// How long the news of an end may take, after a line of the dataflow has broken because of it.
const NEWS_TIME: Duration = Duration::from_secs(3);

// What is said on a watch line. An empty line is a beat.
const DONE: &str = "done";
const LOST: &str = "lost ";

#[derive(Clone)]
pub(crate) enum End {
    /// Host 0 has no more queries.
    Done,
    /// A message, which names the host.
    Lost(String),
}

pub(crate) struct Watch {
    /// The `host:port` of each rank.
    pub addresses: Vec<String>,
    /// How long a host may take to come, or stay silent.
    pub patience: Duration,
    end: OnceLock<End>,
    /// The watch lines that are open, with the ranks at their other ends.
    lines: Mutex<Vec<(usize, Arc<TcpStream>)>>,
    changed: Condvar,
}

fn say(mut stream: &TcpStream, line: &str) {
    // If this fails, the line's reader finds it closed.
    let _ = stream.write_all(format!("{line}\n").as_bytes());
}

fn announce(stream: &TcpStream, end: &End) {
    match end {
        End::Done => say(stream, DONE),
        End::Lost(message) => say(stream, &format!("{LOST}{message}")),
    }
}

impl Watch {
    pub fn new(addresses: Vec<String>, patience: Duration) -> Arc<Self> {
        Arc::new(Self {
            addresses,
            patience,
            end: OnceLock::new(),
            lines: Mutex::default(),
            changed: Condvar::new(),
        })
    }

    /// What messages call a host.
    pub fn name(&self, rank: usize) -> String {
        format!("host {rank} ({})", self.addresses[rank])
    }

    fn lines(&self) -> MutexGuard<'_, Vec<(usize, Arc<TcpStream>)>> {
        self.lines.lock().expect("nothing panics with the lock")
    }

    pub fn ended(&self) -> Option<&End> {
        self.end.get()
    }

    /// Ends the cluster, unless it has ended. It gives the end that counts.
    pub fn finish(&self, end: End) -> &End {
        let lines = self.lines();
        let end = self.end.get_or_init(|| {
            for (_, stream) in lines.iter() {
                announce(stream, &end);
            }
            end
        });
        self.changed.notify_all();
        end
    }

    pub fn lose(&self, rank: usize, how: &str) {
        self.finish(End::Lost(format!("{} {how}", self.name(rank))));
    }

    pub fn wait_for_end(&self) -> &End {
        self.end.wait()
    }

    /// For a line of the dataflow that has broken. If no news tells why, that is the reason.
    pub fn suspect(&self, rank: usize) {
        let is_on = |_: &mut _| self.ended().is_none();
        drop(
            self.changed
                .wait_timeout_while(self.lines(), NEWS_TIME, is_on),
        );
        self.lose(rank, "can no longer be reached");
    }

    /// Gives the others a moment to hear of the end. A connection that is closed with something unread
    /// may lose what was last sent on it.
    pub fn linger(&self) {
        let is_open = |lines: &mut Vec<_>| !lines.is_empty();
        drop(
            self.changed
                .wait_timeout_while(self.lines(), BEAT / 2, is_open),
        );
    }

    /// Takes over the watch line to a host.
    pub fn keep(self: &Arc<Self>, rank: usize, stream: TcpStream) -> io::Result<()> {
        stream.set_read_timeout(Some(BEAT))?;
        let stream = Arc::new(stream);
        let mut lines = self.lines();
        if let Some(end) = self.ended() {
            announce(&stream, end);
        }
        lines.push((rank, stream.clone()));
        let watch = self.clone();
        std::thread::Builder::new().spawn(move || {
            watch.listen(rank, &stream);
            watch.lines().retain(|&(other, _)| other != rank);
            watch.changed.notify_all();
        })?;
        Ok(())
    }

    fn listen(&self, rank: usize, stream: &TcpStream) {
        let mut reader = BufReader::new(stream);
        let mut heard = Vec::new();
        let mut last_beat = Instant::now();
        // It is counted in beats, so that time in which this host was suspended does not count.
        let mut silence = Duration::ZERO;
        while silence <= self.patience.max(BEAT) + BEAT {
            if last_beat.elapsed() >= BEAT / 2 {
                say(stream, "");
                last_beat = Instant::now();
            }
            match reader.read_until(b'\n', &mut heard) {
                Err(error) if is_timeout(&error) => {
                    silence += BEAT;
                    continue;
                }
                Err(_) | Ok(0) => return self.lose(rank, "has ended"),
                Ok(_) => silence = Duration::ZERO,
            }
            let line = String::from_utf8_lossy(&heard);
            if line.trim_end() == DONE {
                self.finish(End::Done);
                return;
            }
            if let Some(message) = line.trim_end().strip_prefix(LOST) {
                self.finish(End::Lost(message.into()));
                return;
            }
            heard.clear();
        }
        self.lose(rank, &format!("has been silent for {:?}", self.patience));
    }
}

fn is_timeout(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut
    )
}
