//! Pictures of a model and of its runs. Whatever a model says stays text in them.

mod diagram;
mod markup;
mod page;
mod timeline;

pub(super) use page::{Row, report};
