//! The steps and the delays of a network, on zones and on concrete clock values.

mod deadlock;
mod misstep;
mod partners;
mod priorities;
mod steps;

pub(crate) use deadlock::{Extent, outside};
pub(crate) use misstep::{Culprit, Misstep};
pub(crate) use steps::{Stay, Step, Stepper, Valuations, labels};
