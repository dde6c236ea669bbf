//! Which waiting state is explored next.

mod adaptive;
mod earliest;
mod strategy;

pub(crate) use earliest::{Earliest, Frontier};
pub(super) use strategy::StrategyChoice;
pub use strategy::{BreadthFirst, DepthFirst, Order, StateView, Strategy, Waiting};
