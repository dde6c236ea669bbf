//! A type for each kind of number that stands for a part of a model.

use nanoserde::{DeJson, SerJson};

/// An index into a program's sites.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, SerJson, DeJson)]
#[nserde(transparent)]
pub struct SiteId(pub u32);

/// An index into a program's locals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, SerJson, DeJson)]
#[nserde(transparent)]
pub struct LocalId(pub u32);

/// An index into a program's functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, SerJson, DeJson)]
#[nserde(transparent)]
pub struct FunctionId(pub u32);

/// An index into a program's tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, SerJson, DeJson)]
#[nserde(transparent)]
pub struct TableId(pub u32);

/// A process, in the order of the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, SerJson, DeJson)]
#[nserde(transparent)]
pub struct ProcessId(pub u32);

/// A location among those of its process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, SerJson, DeJson)]
#[nserde(transparent)]
pub struct LocationId(pub u32);

/// An index into a program's cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, SerJson, DeJson)]
#[nserde(transparent)]
pub struct CellId(pub u32);

/// A clock. The zones' crate, whose interface is public, knows it by its [index](Self::index).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, SerJson, DeJson)]
#[nserde(transparent)]
pub struct ClockId(pub u32);

/// A channel, or one element of an array of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, SerJson, DeJson)]
#[nserde(transparent)]
pub struct ChannelId(pub u32);

/// A transition among those of all processes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, SerJson, DeJson)]
#[nserde(transparent)]
pub struct TransitionId(pub u32);

macro_rules! indices {
    ($($name:ident)*) => {$(
        impl $name {
            #[inline(always)]
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

indices!(SiteId LocalId FunctionId TableId);
indices!(ProcessId LocationId CellId ClockId ChannelId TransitionId);

impl ClockId {
    /// The clock that is always zero.
    pub const ZERO: Self = Self(0);
}

/// An array takes consecutive numbers, and a reference is the number itself.
macro_rules! rows {
    ($($name:ident)*) => {$(
        impl $name {
            /// The one that is `offset` further on, which is known to be within the array.
            #[inline(always)]
            pub fn plus(self, offset: i64) -> Self {
                debug_assert!(u32::try_from(offset).is_ok());
                Self(self.0 + offset as u32)
            }

            /// The one that a reference with this value points to.
            #[inline(always)]
            pub fn at(reference: i64) -> Self {
                Self(0).plus(reference)
            }
        }
    )*};
}

rows!(CellId ClockId);
