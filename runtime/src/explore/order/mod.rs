//! Which waiting state is explored next.

mod adaptive;
mod strategy;

pub use strategy::{BreadthFirst, DepthFirst, Order, StateView, Strategy, Waiting};
