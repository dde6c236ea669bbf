//! The process of a deputy, and the line to it. Its standard input is a socket, which carries both
//! ways. It ends when that is closed, and so with the console, however that ends.

use super::messages::{Reply, Request, receive, send};
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufReader};
use std::path::Path;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

/// How soon an interrupt is passed on.
const LOOK_INTERVAL: Duration = Duration::from_millis(20);

pub(in crate::cli) struct Deputy {
    child: Child,
    line: File,
    replies: Receiver<Reply>,
}

#[cfg(unix)]
fn both_ends() -> io::Result<(File, File)> {
    let (one, other) = std::os::unix::net::UnixStream::pair()?;
    let as_file = |end| File::from(std::os::fd::OwnedFd::from(end));
    Ok((as_file(one), as_file(other)))
}

/// The deputy's end.
#[cfg(unix)]
pub(in crate::cli) fn line_to_console() -> io::Result<File> {
    use std::os::fd::AsFd;
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

#[cfg(not(unix))]
fn both_ends() -> io::Result<(File, File)> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(not(unix))]
pub(in crate::cli) fn line_to_console() -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

impl Deputy {
    pub(super) fn start(checker: &Path, arguments: &[OsString]) -> io::Result<Self> {
        let (line, its_end) = both_ends()?;
        let mut reader = BufReader::new(line.try_clone()?);
        let (replying, replies) = channel();
        std::thread::Builder::new().spawn(move || {
            while let Some(reply) = receive(&mut reader)
                && replying.send(reply).is_ok()
            {}
        })?;
        let mut command = Command::new(checker);
        let child = command.arg("--deputy").args(arguments).stdin(its_end);
        Ok(Self {
            child: child.spawn()?,
            line,
            replies,
        })
    }

    /// Waits for the reply, and passes an `interrupt` on. `None` if the deputy has died.
    pub fn carry_out(&self, request: &Request, interrupt: &AtomicBool) -> Option<Reply> {
        send(request, &self.line).ok()?;
        let mut is_interrupted = false;
        loop {
            match self.replies.recv_timeout(LOOK_INTERVAL) {
                Ok(reply) => return Some(reply),
                Err(RecvTimeoutError::Disconnected) => return None,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if !is_interrupted && interrupt.load(Relaxed) {
                is_interrupted = true;
                send(&Request::Interrupt, &self.line).ok()?;
            }
        }
    }
}

impl Drop for Deputy {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
