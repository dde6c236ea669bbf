//! The time and the memory that are left to a query.
//!
//! Every loop that the size of the model does not bound is handed [`Limits`], and looks at them.
//! Memory is not measured but counted: whoever holds some passes on limits with that much less.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// What an allocator adds to each block, on average.
const BLOCK_OVERHEAD: usize = 24;

/// A step with more successors than this is *wide*: the limits are looked at during and after it.
pub(crate) const WIDE_STEP: usize = 256;

/// The memory behind a vector.
pub(crate) fn heap_bytes<T>(list: &Vec<T>) -> usize {
    if list.capacity() == 0 {
        0
    } else {
        list.capacity() * size_of::<T>() + BLOCK_OVERHEAD
    }
}

/// Why work was given up.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Limit {
    Interrupt,
    Time,
    Memory,
    /// One that the user did not set, in words.
    Other(Box<str>),
}

impl Limit {
    pub fn other(reason: impl Into<Box<str>>) -> Self {
        Self::Other(reason.into())
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Interrupt => "interrupted",
            Self::Time => "the time limit was reached",
            Self::Memory => "the memory limit was reached",
            Self::Other(reason) => reason,
        })
    }
}

/// What a piece of work may still use. A copy counts on its own, so what is spent from it is free
/// again once it is dropped.
#[derive(Clone, Copy)]
pub(crate) struct Limits<'a> {
    deadline: Option<Instant>,
    interrupt: Option<&'a AtomicBool>,
    /// The bytes that nothing holds yet.
    free: usize,
    /// What a list may take even if nothing is free, so that a full store can take ordinary steps.
    reserve: usize,
}

impl<'a> Limits<'a> {
    /// The lists of one step are counted each alone, and about this many are alive at once.
    const LISTS: usize = 4;
    /// Together, the reserves of those lists are the limit divided by this, and their least size.
    const RESERVE_DIVISOR: usize = 5;
    const LEAST_RESERVE: usize = 1 << 20;

    pub fn new(deadline: Option<Instant>, interrupt: Option<&'a AtomicBool>, bytes: usize) -> Self {
        Self {
            deadline,
            interrupt,
            free: bytes,
            reserve: bytes / (Self::RESERVE_DIVISOR * Self::LISTS) + Self::LEAST_RESERVE,
        }
    }

    /// What is left beside something that holds `bytes`. That may be more than is free, since
    /// things grow between two checks and lists have their reserve.
    pub fn beside(self, bytes: usize) -> Self {
        Self {
            free: self.free.saturating_sub(bytes),
            ..self
        }
    }

    /// One thread's part.
    pub fn shared_by(self, threads: usize) -> Self {
        Self {
            free: self.free / threads,
            reserve: self.reserve / threads,
            ..self
        }
    }

    /// For work that can be done without: it gets at most `time`, and at most half of what is left.
    pub fn briefly(self, time: Duration) -> Self {
        let now = Instant::now();
        let left = match self.deadline {
            Some(deadline) => deadline.saturating_duration_since(now),
            None => Duration::MAX,
        };
        Self {
            deadline: Some(now + time.min(left / 2)),
            ..self
        }
    }

    pub fn has_room(&self, bytes: usize) -> bool {
        bytes <= self.free
    }

    /// The bytes that one list of a step may take.
    pub fn list_room(&self) -> usize {
        self.free / Self::LISTS + self.reserve
    }

    /// Checks that work which takes `time` can still be done.
    pub fn check_time_for(&self, time: Duration) -> Result<(), Limit> {
        if let Some(interrupt) = self.interrupt
            && interrupt.load(Ordering::Relaxed)
        {
            return Err(Limit::Interrupt);
        }
        if let Some(deadline) = self.deadline
            && Instant::now() + time >= deadline
        {
            return Err(Limit::Time);
        }
        Ok(())
    }

    /// This costs less than an operation on a zone of the general kernel, so loops over those need
    /// no [`Pace`].
    pub fn check_time(&self) -> Result<(), Limit> {
        self.check_time_for(Duration::ZERO)
    }

    /// Checks the time, and that there is room for something that lasts.
    pub fn check(&self, bytes: usize) -> Result<(), Limit> {
        self.check_time()?;
        if self.has_room(bytes) {
            Ok(())
        } else {
            Err(Limit::Memory)
        }
    }

    /// The same, and counts the bytes as held from here on, in small blocks. Freeing those takes up
    /// to a nanosecond a byte, so the deadline comes that much sooner.
    pub fn spend(&mut self, bytes: usize) -> Result<(), Limit> {
        self.check(bytes)?;
        self.free -= bytes;
        if let Some(deadline) = &mut self.deadline {
            let freeing = Duration::from_nanos(bytes as u64);
            *deadline = deadline.checked_sub(freeing).ok_or(Limit::Time)?;
        }
        Ok(())
    }

    /// Checks the time, and that there is room for a list that lasts only as long as one step.
    pub fn check_list(&self, bytes: usize) -> Result<(), Limit> {
        self.check_time()?;
        if bytes <= self.list_room() {
            Ok(())
        } else {
            Err(Limit::Memory)
        }
    }
}

/// Tells a loop when to look at its limits: about once a millisecond, however long a round takes.
pub(crate) struct Pace {
    /// When the limits were last due.
    last: Instant,
    /// The rounds from one look to the next. It doubles or halves, to approach the interval.
    stride: u32,
    /// The rounds until the next look, at least one.
    left: u32,
}

impl Default for Pace {
    fn default() -> Self {
        Self {
            last: Instant::now(),
            stride: 1,
            left: 1,
        }
    }
}

impl Pace {
    const INTERVAL: Duration = Duration::from_millis(1);
    /// Reading the time is negligible once in so many rounds, and a longer stride would only be
    /// late when the rounds turn slow.
    const LONGEST_STRIDE: u32 = 256;

    /// Counts a round.
    #[inline]
    pub fn is_due(&mut self) -> bool {
        self.left -= 1;
        if self.left > 0 {
            return false;
        }
        let previous = std::mem::replace(&mut self.last, Instant::now());
        let stride = if previous.elapsed() < Self::INTERVAL {
            self.stride * 2
        } else {
            self.stride / 2
        };
        self.stride = stride.clamp(1, Self::LONGEST_STRIDE);
        self.left = self.stride;
        true
    }

    /// Notes that a round had so many successors. After a wide one the limits are due at once.
    #[inline]
    pub fn note(&mut self, successors: usize) {
        if successors > WIDE_STEP {
            self.left = 1;
        }
    }
}
