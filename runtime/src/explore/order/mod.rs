//! Which waiting state is explored next.

mod adaptive;
mod strategy;

pub(super) use strategy::StrategyChoice;
pub use strategy::{BreadthFirst, DepthFirst, Order, StateView, Strategy, Waiting};
