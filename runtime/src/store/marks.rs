//! What an edge between symbolic states does.

/// What an edge of the symbolic graph does, as a set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Marks(u32);

impl Marks {
    pub const NONE: Self = Self(0);
    /// A step of the model.
    pub const ACTION: Self = Self(1);
    /// A whole period of time has passed since the last tick.
    pub const TICK: Self = Self(2);
    /// The bits of the two marks above. Each further bit is a visit.
    const FIXED_BITS: usize = 2;
    /// How many conditions a run can be asked to pass through.
    pub const MOST_VISITS: usize = u32::BITS as usize - Self::FIXED_BITS;

    /// The run is in a state where the condition with this number holds.
    pub fn visit(condition: usize) -> Self {
        assert!(condition < Self::MOST_VISITS);
        Self(1 << (Self::FIXED_BITS + condition))
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn contains(self, other: Self) -> bool {
        other.without(self) == Self::NONE
    }

    pub fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}
