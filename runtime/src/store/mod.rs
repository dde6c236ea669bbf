//! What a search has seen: discrete states, keys, and for each state the keys that none subsumes.
//!
//! A store belongs to one thread. It only grows, so an id stays valid as long as its store lives.

mod antichains;
mod batch;
mod hash;
mod id;
mod keys;
mod lists;
mod lookahead;
mod marks;
mod outbox;
mod pages;
mod planes;
mod states;
mod table;
mod vertices;
#[cfg(feature = "cluster")]
mod wire;

pub(crate) use antichains::{Antichains, Member, Subsumption};
pub(crate) use batch::{Batch, Found, Heading};
pub(crate) use hash::{hash_state, mix};
pub(crate) use id::{GlobalNodeId, Id, KeyId, MOST_IDS, NodeId, ShardId, StateId, VertexId};
pub(crate) use keys::Keys;
pub(crate) use lookahead::{Lookahead, STRETCH};
pub(crate) use marks::Marks;
pub(crate) use outbox::{MOST_SHARDS, Outbox, Owners};
pub(crate) use pages::{prefetch_element, push};
pub(crate) use planes::Planes;
pub(crate) use states::States;
pub(crate) use vertices::{FirstVertex, Probe, Vertex, Vertices};
#[cfg(feature = "cluster")]
pub(crate) use wire::{Packer, unpack};
