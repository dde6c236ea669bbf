//! What can be said of states and runs: predicates, the states at which runs start, and patterns of
//! labels.

mod filter;
mod follow;
mod places;
mod predicate;
mod shape;
mod split;
mod start;

pub(crate) use filter::Filter;
pub use follow::Follow;
pub(crate) use follow::Matcher;
pub(crate) use predicate::Predicate;
pub(crate) use shape::Shape;
pub(crate) use start::{Region, Start, initial_values};
