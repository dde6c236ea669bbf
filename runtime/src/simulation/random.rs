//! Going on at random.

use super::{Refusal, Simulation, Window};
use crate::trace::{Ending, Time};
use fastrand::Rng;

impl Simulation {
    /// The ends of a window are where mistakes hide, so each is as likely as all that is between.
    fn random_delay(&self, window: Window, random: &mut Rng) -> Time {
        let scale = self.run.scale;
        let start = window.start();
        // No constraint tells longer delays apart.
        let largest = self.run.system.description.timing.largest.max(1);
        let horizon = start + i128::from(largest) * self.stepper().factor();
        let end = window.latest.constant().unwrap_or(horizon);
        let between = random.i128(start..=end);
        let delay = [start, between - between % scale, end][usize::from(random.u8(..3))];
        if window.contains(delay) {
            Time::new(delay, scale)
        } else {
            window.earliest_delay(scale)
        }
    }

    /// Takes one step, and tells whether there was one.
    pub fn step_at_random(&mut self, random: &mut Rng) -> Result<bool, Refusal> {
        // The same seed gives the same numbers on every machine only for a type of fixed size.
        let mut below = |count: usize| random.u64(..count as u64) as usize;
        let offers = self.offers()?;
        if offers.is_empty() {
            self.end_here(Ending::Stuck);
            return Ok(false);
        }
        let offer = &offers[below(offers.len())];
        let windows = offer.windows();
        let window = windows[below(windows.len())];
        let delay = self.random_delay(window, random);
        self.take(offer, Some(delay))?;
        Ok(true)
    }
}
