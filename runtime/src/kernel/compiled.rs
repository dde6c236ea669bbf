//! All that is compiled for one model.

use super::abstraction::Abstraction;
use super::fast::{Fast, FastKernel};
use crate::model::{Model, System};
use std::sync::Arc;

/// Makes a model's fast kernel, in which time never passes if it is `frozen`.
pub(super) type NewFastKernel = fn(&Abstraction, frozen: bool) -> Box<dyn FastKernel>;

/// A model's code and description, and its own instance of the fast kernel.
#[derive(Clone)]
pub struct Compiled {
    pub(crate) system: Arc<System>,
    pub(super) fast_kernel: NewFastKernel,
}

impl Compiled {
    pub fn of<M: Model>() -> Self {
        Self {
            system: System::of::<M>().into(),
            fast_kernel: |abstraction, frozen| Box::new(Fast::<M>::new(abstraction, frozen)),
        }
    }
}
