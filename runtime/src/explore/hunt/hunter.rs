//! One thread's walks, which it can stop and resume at any step.
//!
//! A walk goes on while it gets nearer to the goal or sees new facts, and for some more steps: its
//! *patience*. It starts afresh or from a landmark, and each of those ways gets as many steps. Its
//! choices depend on nothing but its seed, so no step is recorded: the walks that led to the goal
//! are taken again. From time to time all landmarks are forgotten, lest they lead astray for ever.

use super::distance::HOPELESS;
use super::ground::Ground;
use super::landmarks::{Landmark, Landmarks, LegId};
use super::novelty::Novelty;
use super::policy::{Habits, Policy};
use super::target::Sight;
use super::walker::{Chooser, Walker};
use crate::limits::{Limit, Limits};
use crate::trace::{Arrival, Stride, Walk};
use fastrand::Rng;

/// The patience of a walk is this, times a power of two that is drawn so that each takes about as
/// many steps in all.
const LEAST_PATIENCE: u64 = 8;
/// No patience is much more than all steps so far, divided by this.
const WALKS_AT_LEAST: u64 = 4;
/// The landmarks are kept for an *epoch*. That ends when the hunt has come no nearer in so many
/// steps, times the next term of Luby's sequence.
const SHORTEST_EPOCH: u64 = 1 << 14;
/// In a schedule, a deadline is missed long after the rare event that causes it, and no distance
/// shows progress. So epochs, and the walks from landmarks, are so many times as long.
const SCHEDULE_STRETCH: u64 = 128;
/// An epoch also ends at so many legs, and a walk adds no landmark beyond them.
const MOST_LEGS: usize = 1 << 15;
/// The landmarks of one sort are at most so many, and take at most so much memory.
const MOST_LANDMARKS: usize = 64;
const LANDMARK_BYTES: usize = 1 << 20;

/// The first steps of a walk.
#[derive(Clone, Copy)]
struct Leg {
    /// The way to where it starts, unless that is a first state.
    parent: Option<LegId>,
    habits: Habits,
    seed: u64,
    steps: u64,
}

#[derive(Clone, Copy)]
enum Origin {
    Start,
    Near,
    Rare,
}

/// The walk that is under way.
struct Current<'a> {
    leg: Leg,
    origin: Origin,
    policy: Policy<'a>,
    patience: u64,
    /// Whether a new fact counts as progress, beside a shorter distance.
    is_curious: bool,
    /// The number of steps at which it ends, unless it makes progress.
    end: u64,
    /// Its least distance so far.
    nearest: f64,
}

/// How a walk stands after a look at the goal.
enum Outcome {
    GoesOn,
    Ended,
    Arrived(Arrival),
}

pub(super) struct Hunter<'a> {
    ground: &'a Ground<'a>,
    walker: Walker,
    rng: Rng,
    current: Option<Current<'a>>,
    novelty: Novelty<'a>,
    landmarks: Landmarks,
    legs: Vec<Leg>,
    /// By origin.
    steps_from: [u64; 3],
    /// The number of the epoch, its least distance, and the work at which it has come to that.
    epoch: u64,
    nearest: f64,
    nearest_at: u64,
    pub walks: u64,
    pub steps: u64,
}

/// 1, 1, 2, 1, 1, 2, 4, 1, … from `index` 1 on. It gives each length of run the same total time.
fn luby(mut index: u64) -> u64 {
    while !(index + 1).is_power_of_two() {
        index -= (1 << index.ilog2()) - 1;
    }
    index.div_ceil(2)
}

/// Takes the next step of a walk, and gives its delay.
fn advance(
    walker: &mut Walker,
    policy: &mut Policy,
    limits: &Limits,
) -> Result<Option<i128>, Limit> {
    if policy.habits.is_eager && walker.position().longest > 0 {
        policy.may_wait = false;
        let outcome = walker.step(policy, limits);
        policy.may_wait = true;
        if outcome != Ok(None) {
            return outcome;
        }
    }
    walker.step(policy, limits)
}

impl<'a> Hunter<'a> {
    pub fn new(ground: &'a Ground<'a>, rng: Rng) -> Self {
        Self {
            ground,
            walker: ground.walker(),
            rng,
            current: None,
            novelty: Novelty::new(&ground.layout),
            landmarks: Landmarks::new(1),
            legs: Vec::new(),
            steps_from: [0; 3],
            epoch: 0,
            nearest: HOPELESS,
            nearest_at: 0,
            walks: 0,
            steps: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        self.novelty.bytes()
            + self.landmarks.len() * self.walker.position().bytes()
            + self.legs.capacity() * size_of::<Leg>()
    }

    /// Begins a walk, or takes one step of it. Gives a walk that seems to reach the goal.
    #[inline]
    pub fn work(&mut self, limits: &Limits) -> Result<Option<Walk>, Limit> {
        let outcome = match self.current {
            None => self.begin_walk(limits),
            Some(_) => self.continue_walk(limits),
        };
        if let Ok(Outcome::GoesOn) = outcome {
            return Ok(None);
        }
        // A walk that a limit has stopped within a step could not be taken again.
        let current = self.current.take().expect("a walk has begun");
        self.steps_from[current.origin as usize] += current.leg.steps + 1;
        match outcome? {
            Outcome::Arrived(arrival) => self.recall(current.leg, arrival, *limits).map(Some),
            Outcome::GoesOn | Outcome::Ended => Ok(None),
        }
    }

    fn stretch(&self) -> u64 {
        match self.ground.terrain.is_schedule {
            true => SCHEDULE_STRETCH,
            false => 1,
        }
    }

    fn is_epoch_over(&self) -> bool {
        let in_vain = self.steps + self.walks - self.nearest_at;
        self.epoch == 0
            || in_vain >= SHORTEST_EPOCH * self.stretch() * luby(self.epoch)
            || self.legs.len() >= MOST_LEGS
    }

    fn begin_epoch(&mut self) {
        self.epoch += 1;
        self.nearest = HOPELESS;
        self.nearest_at = self.steps + self.walks;
        let bytes = self.ground.starts.draw(&mut self.rng).bytes();
        self.landmarks = Landmarks::new((LANDMARK_BYTES / bytes).clamp(1, MOST_LANDMARKS));
        self.novelty = Novelty::new(&self.ground.layout);
        self.legs.clear();
        self.steps_from = [0; 3];
    }

    fn begin_walk(&mut self, limits: &Limits) -> Result<Outcome, Limit> {
        if self.is_epoch_over() {
            self.begin_epoch();
        }
        let terrain = &self.ground.terrain;
        let stretch = self.stretch();
        let rng = &mut self.rng;
        let origins = [Origin::Start, Origin::Near, Origin::Rare].into_iter();
        let origin = origins.min_by_key(|&origin| self.steps_from[origin as usize]);
        let origin = origin.expect("there are origins");
        let landmark = match origin {
            Origin::Start => None,
            Origin::Near if !terrain.is_schedule || self.landmarks.has_near() => {
                self.landmarks.draw_near(rng)
            }
            Origin::Near | Origin::Rare => self.landmarks.draw_rare(&self.novelty),
        };
        let parent = landmark.map(|landmark| landmark.leg);
        let leg = Leg {
            parent,
            habits: match parent {
                // What has led here may well lead further.
                Some(parent) if rng.bool() => self.legs[parent].habits,
                _ => Habits::draw(terrain, rng),
            },
            seed: rng.u64(..),
            steps: 0,
        };
        let mut policy = self.ground.policy(leg.habits, leg.seed);
        self.walker.place(match landmark {
            Some(landmark) => landmark.position.clone(),
            None => self.ground.starts.draw(policy.rng()),
        });
        let least = LEAST_PATIENCE * if parent.is_some() { stretch } else { 1 };
        let drawn = least << rng.u32(1..).trailing_zeros();
        let patience = drawn.min(LEAST_PATIENCE + self.steps / WALKS_AT_LEAST);
        self.walks += 1;
        self.novelty.begin_walk();
        self.current = Some(Current {
            leg,
            origin,
            policy,
            patience,
            is_curious: rng.u8(..4) == 0,
            end: patience,
            nearest: HOPELESS,
        });
        self.look(limits)
    }

    fn continue_walk(&mut self, limits: &Limits) -> Result<Outcome, Limit> {
        let current = self.current.as_mut().expect("a walk has begun");
        if advance(&mut self.walker, &mut current.policy, limits)?.is_none() {
            return Ok(Outcome::Ended);
        }
        current.leg.steps += 1;
        self.steps += 1;
        self.look(limits)
    }

    /// Looks at the goal and at the facts, and leaves a landmark if the place is worth one.
    fn look(&mut self, limits: &Limits) -> Result<Outcome, Limit> {
        let Self {
            walker, legs, rng, ..
        } = self;
        let current = self.current.as_mut().expect("a walk has begun");
        // The walk's own draws must be the same when it is taken again, without these looks.
        let mut onlooker = self.ground.policy(current.leg.habits, self.steps);
        let distance = match self.ground.target.sight(walker, &mut onlooker, limits)? {
            Sight::Reached(arrival) => return Ok(Outcome::Arrived(arrival)),
            Sight::Away(HOPELESS) => return Ok(Outcome::Ended),
            Sight::Away(distance) => distance,
        };
        let is_nearer = distance < current.nearest;
        current.nearest = current.nearest.min(distance);
        if distance < self.nearest {
            self.nearest = distance;
            self.nearest_at = self.steps + self.walks;
        }
        let leg = current.leg;
        if leg.steps == 0 {
            return Ok(Outcome::GoesOn);
        }
        let position = walker.position();
        let fact = self.novelty.note(walker.source(), &position.state);
        if is_nearer || (current.is_curious && fact.is_some()) {
            current.end = leg.steps + current.patience;
        }
        if legs.len() < MOST_LEGS {
            let mut landmark = || {
                legs.push(leg);
                Landmark {
                    position: position.clone(),
                    leg: legs.len() - 1,
                }
            };
            if is_nearer {
                self.landmarks.offer_near(distance, rng, &mut landmark);
            }
            if let Some(fact) = fact {
                self.landmarks.offer_rare(fact, &self.novelty, landmark);
            }
        }
        Ok(match leg.steps < current.end {
            true => Outcome::GoesOn,
            false => Outcome::Ended,
        })
    }

    /// Takes the walks up to the end of `last` again, and writes their steps down.
    fn recall(&mut self, last: Leg, arrival: Arrival, mut limits: Limits) -> Result<Walk, Limit> {
        let parent = |leg: &Leg| Some(self.legs[leg.parent?]);
        let legs: Vec<_> = std::iter::successors(Some(last), parent).collect();
        let mut first = None;
        let mut strides = Vec::new();
        for leg in legs.into_iter().rev() {
            let mut policy = self.ground.policy(leg.habits, leg.seed);
            if leg.parent.is_none() {
                let position = first.insert(self.ground.starts.draw(policy.rng()));
                self.walker.place(position.clone());
            }
            for _ in 0..leg.steps {
                let delay = advance(&mut self.walker, &mut policy, &limits)?;
                let stride = Stride {
                    delay: delay.expect("the same seed takes the same steps"),
                    edges: self.walker.edges().into(),
                };
                limits.spend(stride.bytes())?;
                strides.push(stride);
            }
        }
        let first = first.expect("the first leg has no parent");
        Ok(Walk {
            first_state: first.state,
            first_clocks: first.clocks,
            strides,
            arrival,
        })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn epochs_follow_lubys_sequence() {
        let terms: Vec<_> = (1..=15).map(super::luby).collect();
        assert_eq!(terms, [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]);
    }
}
