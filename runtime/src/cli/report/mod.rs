//! Pictures of a model and of its runs. Whatever a model says stays text in them.

mod authored;
mod chart;
mod diagram;
mod drawing;
mod layered;
mod layers;
mod markup;
mod page;
mod verdicts;

pub(super) use verdicts::{Row, report};
#[cfg(feature = "simulator")]
pub(super) use {chart::chart, diagram::diagrams, markup::escaped, page::Page};
