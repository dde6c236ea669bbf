//! The steps and the delays of a network, on zones and on concrete clock values.
//!
//! Nothing here extrapolates, and only the future of a zone in which clocks stand still is not exact.
//! A [`Stepper`] gives the [`Step`]s of a state, and its [`Stay`], which tells how time passes there.

mod concrete;
mod deadlock;
mod misstep;
mod partial;
mod partners;
mod priorities;
mod stay;
mod step;
mod stepper;
mod steps;
mod valuations;

pub(crate) use concrete::{GRAINS, Ray, Valuation, Window, in_grains};
pub(crate) use deadlock::{Extent, outside};
pub(crate) use misstep::Misstep;
pub(crate) use priorities::Priority;
pub(crate) use stay::Stay;
pub(crate) use step::{Step, labels};
pub(crate) use stepper::Stepper;
pub(crate) use valuations::Valuations;
