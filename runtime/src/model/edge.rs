//! An edge that a state offers, packed into two words.

use tagen_lang::id::{ProcessId, TransitionId};

/// An edge on offer, with the values chosen for its `select`. It is two words, to be passed in
/// registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    /// The transition in the low 32 bits, and the choice in the high 32.
    identity: u64,
    /// The process in the low 16 bits, then 16 bits of flags. The high 32 are zero, or one more
    /// than the place of the edge's fault among those of its [`Moves`](super::Moves).
    flags: u64,
}

impl Edge {
    const TIMED: u64 = 1 << 16;
    const COMMITTED: u64 = 1 << 17;
    const OPTIONAL: u64 = 1 << 18;
    const BROADCAST: u64 = 1 << 19;
    const CHOICE_SHIFT: u32 = 32;
    const FAULT_SHIFT: u32 = 32;

    #[inline(always)]
    pub const fn new(transition: TransitionId, process: ProcessId) -> Self {
        assert!(process.0 <= u16::MAX as u32);
        Self {
            identity: transition.0 as u64,
            flags: process.0 as u64,
        }
    }

    #[inline(always)]
    pub const fn transition(self) -> TransitionId {
        TransitionId(self.identity as u32)
    }

    /// The number of the combination of values that was chosen for its `select`.
    #[inline(always)]
    pub const fn choice(self) -> u32 {
        (self.identity >> Self::CHOICE_SHIFT) as u32
    }

    #[inline(always)]
    pub(crate) fn process(self) -> ProcessId {
        ProcessId((self.flags as u16).into())
    }

    #[inline(always)]
    const fn with_flags(self, flags: u64) -> Self {
        Self {
            flags: self.flags | flags,
            ..self
        }
    }

    /// Marks an edge with a clock guard.
    #[inline(always)]
    pub const fn timed(self) -> Self {
        self.with_flags(Self::TIMED)
    }

    /// Marks an edge that leaves a committed location.
    #[inline(always)]
    pub const fn committed(self) -> Self {
        self.with_flags(Self::COMMITTED)
    }

    #[inline(always)]
    pub const fn choosing(self, choice: u32) -> Self {
        debug_assert!(self.choice() == 0, "an edge chooses once");
        Self {
            identity: self.identity | ((choice as u64) << Self::CHOICE_SHIFT),
            ..self
        }
    }

    /// The edge as the sender of a broadcast.
    #[inline(always)]
    pub(super) const fn broadcasting(self) -> Self {
        self.with_flags(Self::BROADCAST)
    }

    #[inline(always)]
    pub(super) fn is_broadcast(self) -> bool {
        self.flags & Self::BROADCAST != 0
    }

    /// The edge as the receiver of a broadcast, which is optional if it has a clock guard.
    #[inline(always)]
    pub(super) fn hearing_broadcast(self) -> Self {
        self.with_flags(if self.is_timed() { Self::OPTIONAL } else { 0 })
    }

    /// The edge with the fault at `place`, unless it has an earlier one.
    #[inline]
    pub(super) fn with_fault(self, place: usize) -> Self {
        debug_assert!(place < u32::MAX as usize);
        match self.fault_place() {
            Some(_) => self,
            None => self.with_flags((place as u64 + 1) << Self::FAULT_SHIFT),
        }
    }

    #[inline]
    pub(super) fn fault_place(self) -> Option<usize> {
        ((self.flags >> Self::FAULT_SHIFT) as usize).checked_sub(1)
    }

    #[inline(always)]
    pub(crate) fn is_timed(self) -> bool {
        self.flags & Self::TIMED != 0
    }

    #[inline]
    pub(crate) fn is_committed(self) -> bool {
        self.flags & Self::COMMITTED != 0
    }

    /// Whether its process stays behind where the clock guard fails, as a broadcast's receiver
    /// does.
    #[inline]
    pub(crate) fn is_optional(self) -> bool {
        self.flags & Self::OPTIONAL != 0
    }
}
