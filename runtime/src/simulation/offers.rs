//! The steps that can be taken from the present, and when.

use super::{Refusal, Simulation, Window, limits, too_many_steps};
use crate::model::Edge;
use crate::semantics::Step;
use std::cmp::Reverse;
use std::collections::HashMap;
use tagen_lang::id::TransitionId;

/// The steps that take the same transitions to the same effect. They differ in what they select, or
/// in which case of a guard holds, and are one to a user.
pub(crate) struct Offer {
    /// The first of them.
    pub step: Step,
    /// The edges of each, and when it can be taken.
    ways: Vec<(Vec<Edge>, Window)>,
}

impl Offer {
    pub fn transitions(&self) -> impl Iterator<Item = TransitionId> {
        self.step.edges.iter().map(|edge| edge.transition())
    }

    /// They are apart, and in order.
    pub fn windows(&self) -> Vec<Window> {
        let mut all: Vec<_> = self.ways.iter().map(|&(_, window)| window).collect();
        all.sort_by_key(|window| Reverse(window.earliest));
        let mut apart: Vec<Window> = Vec::new();
        for window in all {
            if let Some(last) = apart.last_mut()
                && let Some(joined) = last.joined(window)
            {
                *last = joined;
            } else {
                apart.push(window);
            }
        }
        apart
    }

    /// As a constraint on the delay `d`.
    pub fn when(&self, scale: i128) -> String {
        let windows = self.windows().into_iter();
        let worded: Vec<_> = windows.map(|window| window.worded(scale)).collect();
        worded.join(" or ")
    }

    /// The delay counts in units that are `factor` times smaller than the offer's.
    pub(super) fn edges_after(&self, delay: i128, factor: i128) -> Option<&[Edge]> {
        let mut ways = self.ways.iter();
        let (edges, _) = ways.find(|(_, window)| window.refined(factor).contains(delay))?;
        Some(edges)
    }
}

impl Simulation {
    /// In the order of the model's text. They count in the run's present units.
    pub fn offers(&self) -> Result<Vec<Offer>, Refusal> {
        let stay = self.stay();
        let limits = limits();
        let steps = (self.stepper()).steps(&self.present().state, self.delays(&stay), &limits)?;
        let mut offers: Vec<Offer> = Vec::new();
        let mut numbers = HashMap::new();
        let mut bytes = 0;
        for step in steps {
            let (step, delays) = step.map_err(too_many_steps)?;
            // Once for the offer, and once for its key.
            bytes += 2 * step.bytes();
            limits.check_list(bytes).map_err(too_many_steps)?;
            let transitions: Vec<_> = step.edges.iter().map(|edge| edge.transition()).collect();
            let effect = (step.target.clone().ok(), step.updates.clone());
            let way = (step.edges.clone(), delays.window);
            let key = (transitions, step.channel, effect);
            let number = *numbers.entry(key).or_insert_with(|| {
                let ways = Vec::new();
                offers.push(Offer { step, ways });
                offers.len() - 1
            });
            offers[number].ways.push(way);
        }
        offers.sort_by(|a, b| a.transitions().cmp(b.transitions()));
        Ok(offers)
    }
}
