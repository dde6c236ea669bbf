//! Pictures of a model and of its runs. Whatever a model says stays text in them.

mod diagram;
mod report;
mod timeline;

pub(crate) use report::report;
