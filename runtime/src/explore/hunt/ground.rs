//! What all hunters of one goal share, and none changes.

use super::novelty::Layout;
use super::policy::{Habits, Policy, Terrain};
use super::starts::Starts;
use super::target::Target;
use super::walker::Walker;
use crate::kernel::{Abstraction, Clearer};
use crate::limits::Limits;
use crate::property::{Matcher, Predicate, Start};
use crate::semantics::{GRAINS, Stepper};
use crate::stop::Stop;
use fastrand::Rng;
use std::sync::Arc;

pub(crate) struct Ground<'q> {
    /// A hunt widens nothing. It takes only the system, the scale and the largest constant.
    pub(super) abstraction: Arc<Abstraction>,
    pub(super) follow: Option<Arc<Matcher>>,
    pub(super) start: &'q Start,
    pub(super) starts: Starts,
    pub(super) target: Target<'q>,
    pub(super) layout: Layout,
    pub(super) terrain: Terrain,
}

fn stepper(abstraction: &Abstraction) -> Stepper {
    Stepper::new(abstraction.system.clone(), abstraction.needs.scale.into())
}

impl<'q> Ground<'q> {
    /// The abstraction must meet the needs of the goal, and `clearer` tells which variables do not
    /// matter to it.
    pub fn new(
        abstraction: Arc<Abstraction>,
        follow: Option<Arc<Matcher>>,
        start: &'q Start,
        goal: &'q Predicate,
        clearer: &Clearer,
        mut limits: Limits,
    ) -> Result<Self, Stop> {
        let system = &abstraction.system;
        let differences = abstraction.format.differences.iter();
        let constants = differences.map(|test| test.bound.finite_constant().abs());
        let largest = constants.fold(abstraction.largest().into(), i128::max);
        let horizon = (largest + 1) * GRAINS;
        let stepper = &mut stepper(&abstraction);
        let target = Target::new(goal);
        Ok(Self {
            starts: Starts::new(start, stepper, follow.is_some(), horizon, &mut limits)?,
            terrain: Terrain::new(&system.description, &target.distance.slopes, horizon),
            layout: Layout::new(system, clearer),
            abstraction,
            follow,
            start,
            target,
        })
    }

    /// Whether there is a first position at all.
    pub fn has_start(&self) -> bool {
        !self.starts.is_empty()
    }

    pub(super) fn walker(&self) -> Walker {
        Walker::new(stepper(&self.abstraction), self.follow.clone())
    }

    #[inline]
    pub(super) fn policy(&self, habits: Habits, seed: u64) -> Policy<'_> {
        Policy::new(&self.terrain, habits, Rng::with_seed(seed))
    }
}
