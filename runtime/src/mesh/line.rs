//! A connection as timely gets it. Its threads panic when one fails, so this one never does: it tells
//! the watch, and then blocks until the program ends.

use super::watch::Watch;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use timely::communication::allocator::zero_copy::stream::Stream;

#[derive(Clone)]
pub(super) struct Line {
    pub stream: Arc<TcpStream>,
    /// That of the host at its other end.
    pub rank: usize,
    pub watch: Arc<Watch>,
    /// The bytes that this host has written to all its lines.
    pub sent: Arc<AtomicU64>,
}

impl Line {
    /// The number of bytes that one call of `transfer` has moved, which is not zero.
    fn unfailing(&self, mut transfer: impl FnMut(&TcpStream) -> io::Result<usize>) -> usize {
        loop {
            match transfer(&self.stream) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(_) | Ok(0) => break,
                Ok(bytes) => return bytes,
            }
        }
        self.watch.suspect(self.rank);
        loop {
            std::thread::park();
        }
    }
}

impl Read for Line {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(self.unfailing(|mut stream| stream.read(buffer)))
    }
}

impl Write for Line {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        let bytes = self.unfailing(|mut stream| stream.write(buffer));
        self.sent.fetch_add(bytes as u64, Relaxed);
        Ok(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Line {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(self.clone())
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.stream.set_nonblocking(nonblocking)
    }

    /// It stays open until the program ends, since the watch tells the others of that.
    fn shutdown(&self, _: Shutdown) -> io::Result<()> {
        Ok(())
    }
}
