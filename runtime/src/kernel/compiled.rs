//! All that is compiled for one model.

use super::abstraction::Abstraction;
use super::fast::{Fast, FastKernel};
use crate::model::{Model, System};
use std::sync::Arc;

/// A model's code and description, and its own instance of the fast kernel.
#[derive(Clone)]
pub struct Compiled {
    pub(crate) system: Arc<System>,
    /// The second argument tells whether time never passes.
    pub(super) fast_kernel: fn(&Abstraction, bool) -> Box<dyn FastKernel>,
}

impl Compiled {
    pub fn of<M: Model>() -> Self {
        Self {
            system: System::of::<M>().into(),
            fast_kernel: |abstraction, frozen| Box::new(Fast::<M>::new(abstraction, frozen)),
        }
    }
}
