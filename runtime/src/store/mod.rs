//! What a search has seen: discrete states, keys, and for each state the keys that nothing subsumes.

mod antichains;
mod keys;
mod lists;
mod nodes;
mod pages;
mod states;
mod table;

pub(crate) use antichains::{Antichains, Member};
pub(crate) use keys::{KeyRef, Keys};
pub(crate) use nodes::{First, Nodes, Probe};
pub(crate) use pages::{prefetch, push};
pub(crate) use states::States;
use table::Table;
