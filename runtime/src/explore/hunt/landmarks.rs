//! The few positions from which later walks may start: those nearest to the goal, and those with
//! the rarest facts.

use super::novelty::{Fact, Novelty};
use super::walker::Position;
use fastrand::Rng;

/// The way to a landmark, by its number among a hunter's legs.
pub(super) type LegId = usize;

#[derive(Clone)]
pub(super) struct Landmark {
    pub position: Position,
    pub leg: LegId,
}

struct Near {
    distance: f64,
    /// How many walks have come to just this distance.
    arrivals: u32,
    landmark: Landmark,
}

struct Rare {
    fact: Fact,
    /// How many walks have started here.
    departures: u32,
    landmark: Landmark,
}

impl Rare {
    fn familiarity(&self, novelty: &Novelty) -> u32 {
        novelty.walks(self.fact).saturating_add(self.departures)
    }
}

pub(super) struct Landmarks {
    /// The most of each sort.
    capacity: usize,
    /// One for each distance, the least first.
    near: Vec<Near>,
    rare: Vec<Rare>,
}

impl Landmarks {
    pub fn new(capacity: usize) -> Self {
        debug_assert!(capacity > 0);
        Self {
            capacity,
            near: Vec::new(),
            rare: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.near.len() + self.rare.len()
    }

    /// Offers a position that is the nearest of its walk so far. The one that is kept for a distance
    /// may be a dead end, so now and then another takes its place.
    pub fn offer_near(
        &mut self,
        distance: f64,
        rng: &mut Rng,
        landmark: impl FnOnce() -> Landmark,
    ) {
        let at = self.near.partition_point(|near| near.distance < distance);
        if let Some(same) = self
            .near
            .get_mut(at)
            .filter(|near| near.distance == distance)
        {
            same.arrivals = same.arrivals.saturating_add(1);
            if rng.u32(..same.arrivals.isqrt()) == 0 {
                same.landmark = landmark();
            }
        } else if at < self.capacity {
            self.near.truncate(self.capacity - 1);
            let near = Near {
                distance,
                arrivals: 1,
                landmark: landmark(),
            };
            self.near.insert(at, near);
        }
    }

    /// Offers a position in which a fact has just come to hold.
    pub fn offer_rare(
        &mut self,
        fact: Fact,
        novelty: &Novelty,
        landmark: impl FnOnce() -> Landmark,
    ) {
        let walks = novelty.walks(fact);
        // That keeps the search of the list off the usual path.
        if !walks.is_power_of_two() {
            return;
        }
        if let Some(same) = self.rare.iter_mut().find(|rare| rare.fact == fact) {
            same.landmark = landmark();
            return;
        }
        if self.rare.len() == self.capacity {
            let familiarities = self.rare.iter().map(|rare| rare.familiarity(novelty));
            let (familiarity, at) = familiarities.zip(0..).max().expect("the list is full");
            if familiarity <= walks {
                return;
            }
            self.rare.swap_remove(at);
        }
        self.rare.push(Rare {
            fact,
            departures: 0,
            landmark: landmark(),
        });
    }

    pub fn has_near(&self) -> bool {
        !self.near.is_empty()
    }

    /// Mostly one of the very nearest.
    pub fn draw_near(&self, rng: &mut Rng) -> Option<&Landmark> {
        let among = (self.near.len() >> rng.u32(..6)).max(1);
        Some(&self.near.get(rng.usize(..among))?.landmark)
    }

    pub fn draw_rare(&mut self, novelty: &Novelty) -> Option<&Landmark> {
        let rarest = self
            .rare
            .iter_mut()
            .min_by_key(|rare| rare.familiarity(novelty))?;
        rarest.departures = rarest.departures.saturating_add(1);
        Some(&rarest.landmark)
    }
}
