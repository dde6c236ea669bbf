//! Pictures of a model and of its runs. Whatever a model says stays text in them.

#[cfg(feature = "cli")]
mod diagram;
mod dot;
#[cfg(feature = "cli")]
mod report;
#[cfg(feature = "cli")]
mod timeline;

pub use dot::automata;
#[cfg(feature = "cli")]
pub(crate) use {dot::quoted, report::report};
