//! What a search has seen: discrete states, keys, and for each state the keys that nothing subsumes.

mod antichains;
mod batch;
mod keys;
mod lists;
mod marks;
mod outbox;
mod pages;
mod planes;
mod states;
mod table;
mod vertices;

pub(crate) use antichains::{Antichains, Member};
pub(crate) use batch::{Batch, Found};
pub(crate) use keys::{KeyRef, Keys};
pub(crate) use marks::Marks;
pub(crate) use outbox::{MOST_SHARDS, Outbox, Owners};
pub(crate) use pages::{prefetch, push};
pub(crate) use planes::Planes;
pub(crate) use states::States;
pub(crate) use vertices::{First, Nodes, Probe};
