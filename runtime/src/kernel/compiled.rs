//! All that is compiled for one model.

use super::abstraction::Abstraction;
use super::fast::{Fast, FastKernel};
use super::guided::{GuidedZone, new_guided_zone};
use crate::model::{Model, System};
use std::sync::Arc;

/// Makes a model's fast kernel, in which time never passes if it is `frozen`.
pub(super) type NewFastKernel = fn(&Abstraction, frozen: bool) -> Box<dyn FastKernel>;

/// Makes a model's packed zone, for the guided kernel.
pub(super) type NewGuidedZone = fn(&Abstraction) -> Box<dyn GuidedZone>;

/// A model's code and description, and its own instances of the fast kernel and of a packed zone.
#[derive(Clone)]
pub struct Compiled {
    pub(crate) system: Arc<System>,
    pub(super) fast_kernel: NewFastKernel,
    pub(super) guided_zone: NewGuidedZone,
}

impl Compiled {
    pub fn of<M: Model>() -> Self {
        Self {
            system: System::of::<M>().into(),
            fast_kernel: |abstraction, frozen| Box::new(Fast::<M>::new(abstraction, frozen)),
            guided_zone: new_guided_zone::<M::Zone>,
        }
    }
}
