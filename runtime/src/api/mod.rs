//! What a Rust program sees: a checker, its options, its answers, and queries built in Rust.

mod answer;
mod checker;
#[cfg(feature = "cluster")]
mod cluster;
mod default_memory;
mod engine;
mod options;
mod typed;

pub use answer::{Answer, Error, ErrorKind};
pub use checker::Checker;
pub(crate) use engine::Engine;
pub use options::Options;
pub use typed::{At, Clock, Condition, Fraction, Query, Variable};
