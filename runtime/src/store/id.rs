//! A type for each kind of number that a search hands out.

/// A search stops once it has this many of anything. An antichain packs ids into 31 bits, and the
/// gap up to 2³¹ is for what is added between two looks at the limits.
pub(crate) const MOST_IDS: usize = 2_000_000_000;

/// A discrete state, among those of one store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct StateId(u32);

/// A key, by the place of its first block among those of one store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct KeyId(u32);

/// A symbolic state of an exploration, among those of its shard. Later ones are greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct NodeId(u32);

/// A vertex of a graph in which cycles are sought.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct VertexId(u32);

/// A place in an array, in 32 bits.
pub(crate) trait Id: Copy + Default {
    fn from_raw(raw: u32) -> Self;

    fn raw(self) -> u32;

    #[inline(always)]
    fn new(index: usize) -> Self {
        debug_assert!(u32::try_from(index).is_ok());
        Self::from_raw(index as u32)
    }

    #[inline(always)]
    fn index(self) -> usize {
        self.raw() as usize
    }
}

macro_rules! ids {
    ($($name:ident)*) => {$(
        impl Id for $name {
            #[inline(always)]
            fn from_raw(raw: u32) -> Self {
                Self(raw)
            }

            #[inline(always)]
            fn raw(self) -> u32 {
                self.0
            }
        }
    )*};
}

ids!(StateId KeyId NodeId VertexId);

/// A shard of an exploration, and the worker that runs it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ShardId(u16);

impl ShardId {
    pub const FIRST: Self = Self(0);

    pub fn new(index: usize) -> Self {
        Self(u16::try_from(index).expect("the number of threads is capped"))
    }

    /// The first `count` of them.
    pub fn all(count: usize) -> impl Iterator<Item = Self> {
        (0..count).map(Self::new)
    }

    #[inline(always)]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// A node among those of all shards: `node * shard_count + shard`. Resharding changes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GlobalNodeId(u32);

impl GlobalNodeId {
    /// Stands for the parent of what has none, in no more room than a real one takes.
    pub const NONE: Self = Self(u32::MAX);

    #[inline(always)]
    pub fn new(shard: ShardId, node: NodeId, shard_count: u32) -> Self {
        debug_assert!(u32::from(shard.0) < shard_count);
        let id = Self(node.0 * shard_count + u32::from(shard.0));
        debug_assert!(id != Self::NONE);
        id
    }

    /// Itself, unless it is [`Self::NONE`].
    #[inline(always)]
    pub fn get(self) -> Option<Self> {
        (self != Self::NONE).then_some(self)
    }

    /// The inverse of [`Self::new`].
    pub fn split(self, shard_count: u32) -> (ShardId, NodeId) {
        debug_assert!(self != Self::NONE);
        let shard = ShardId::new((self.0 % shard_count) as usize);
        (shard, NodeId(self.0 / shard_count))
    }
}
