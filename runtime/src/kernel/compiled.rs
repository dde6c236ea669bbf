//! All that is compiled for one model.

use super::abstraction::Abstraction;
use super::fast::{Fast, FastKernel};
use super::guided::{GuidedZone, new_guided_zone};
use crate::model::{Code, Model, System};
use std::sync::Arc;
use tagen_lang::description::Description;
use tagen_lang::field::Field;

/// Makes what works on a model's packed zone.
#[derive(Clone, Copy)]
pub(super) struct PackedParts {
    /// The fast kernel, in which time never passes if it is `frozen`.
    pub fast_kernel: fn(&Abstraction, frozen: bool) -> Box<dyn FastKernel>,
    /// The zone itself, for the guided kernel.
    pub guided_zone: fn(&Abstraction) -> Box<dyn GuidedZone>,
}

/// A model's code and description, and its own instances of the fast kernel and of a packed zone.
#[derive(Clone)]
pub struct Compiled {
    pub(crate) system: Arc<System>,
    /// `None` if the model has too many clocks.
    pub(super) packed: Option<PackedParts>,
}

impl Compiled {
    pub fn of<M: Model>() -> Self {
        // The branch that is not taken is not compiled.
        let packed = if M::IS_PACKED {
            Some(PackedParts {
                fast_kernel: |abstraction, frozen| Box::new(Fast::<M>::new(abstraction, frozen)),
                guided_zone: new_guided_zone::<M::Zone>,
            })
        } else {
            None
        };
        Self {
            system: System::of::<M>().into(),
            packed,
        }
    }

    /// A model that was not compiled, whose `code` is an interpreter. It has no packed zone.
    pub fn interpreted(
        code: &dyn Code,
        description: Description,
        fields: &'static [Field],
        words: usize,
    ) -> Self {
        Self {
            system: System::described(code, description, fields, words).into(),
            packed: None,
        }
    }

    /// As [`System::with_total_time`]. The packed zone has no room for that clock.
    pub(crate) fn with_total_time(&self) -> Self {
        Self {
            system: self.system.with_total_time().into(),
            packed: None,
        }
    }
}
