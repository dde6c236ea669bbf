//! The habits of one walk: which moves it prefers, and how long it waits.
//!
//! A walk that draws evenly hardly ever does the same thing many times in a row, but most goals
//! need just that: every station sends, each delay is the longest. So each walk gets strong habits
//! of its own, drawn at random. Delays favour the ends of their windows, as in Kiviriga, Larsen and
//! Nyman, "Randomized reachability analysis in UPPAAL".

use super::distance::Slope;
use super::walker::Chooser;
use crate::model::Edge;
use crate::semantics::{GRAINS, Window};
use fastrand::Rng;
use std::collections::HashMap;
use std::hash::Hash;
use std::iter::zip;
use tagen_lang::description::{Description, Process};

/// A set of transitions that have the same place in like processes.
#[derive(Clone, Copy)]
struct Kind {
    number: u32,
    /// The binary logarithm of how many times fewer there are of this kind than of the commonest.
    rarity: u8,
}

/// What a policy knows of a transition.
#[derive(Clone, Copy)]
struct Traits {
    /// Where processes are alike if their graphs are, and the goal asks the same of them.
    kind: Kind,
    /// Where they must also compare their clocks with the same constants.
    variant: Kind,
    /// 2 if it brings its process nearer to where the goal wants it, 0 if it leads away, or else 1.
    gain: u8,
}

/// What all policies of a hunt share.
pub(super) struct Terrain {
    /// By transition.
    traits: Vec<Traits>,
    /// A delay that is longer than any constant.
    horizon: i128,
    /// Whether the model has stopwatches, and so most likely schedules tasks.
    pub is_schedule: bool,
}

/// The same number for equal keys, counting from zero.
fn numbered<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<u32> {
    let mut numbers = HashMap::new();
    let number = |key| {
        let next = numbers.len() as u32;
        *numbers.entry(key).or_insert(next)
    };
    keys.map(number).collect()
}

/// The kind of each transition, if processes are alike when they have the same of `roles`.
fn kinds(description: &Description, roles: &[u32]) -> Vec<Kind> {
    let mut counts = vec![0; roles.len()];
    let numbers = numbered(description.transitions.iter().map(|edge| {
        let process = edge.process.index();
        counts[process] += 1;
        (roles[process], counts[process])
    }));
    let mut sizes = vec![0_u32; numbers.len()];
    for &number in &numbers {
        sizes[number as usize] += 1;
    }
    let largest = sizes.iter().copied().max().unwrap_or(1);
    let kind = |number| Kind {
        number,
        rarity: (largest / sizes[number as usize]).ilog2() as u8,
    };
    numbers.into_iter().map(kind).collect()
}

impl Terrain {
    pub fn new(description: &Description, slopes: &[Slope], horizon: i128) -> Self {
        let mut graphs = vec![Vec::new(); slopes.len()];
        for edge in &description.transitions {
            graphs[edge.process.index()].push((edge.source, edge.target));
        }
        let heights = |slope: &Slope| Vec::from_iter(slope.iter().map(|&height| height as u64));
        let roles = numbered(zip(graphs, slopes.iter().map(heights)));
        let constants = |process: &Process| {
            let bounds = process.locations.iter().flat_map(|one| &one.bounds);
            Vec::from_iter(bounds.map(|bounds| (bounds.lower, bounds.upper)))
        };
        let finer_roles = numbered(zip(&roles, description.processes.iter().map(constants)));
        let both_kinds = zip(kinds(description, &roles), kinds(description, &finer_roles));
        let traits = zip(&description.transitions, both_kinds).map(|(edge, (kind, variant))| {
            let slope = &slopes[edge.process.index()];
            let source = slope.get(edge.source.index());
            let target = slope.get(edge.target.index());
            Traits {
                kind,
                variant,
                gain: 1 + u8::from(target < source) - u8::from(target > source),
            }
        });
        let traits = traits.collect();
        Self {
            traits,
            horizon,
            is_schedule: description.has_stopwatches(),
        }
    }
}

/// Which edges have the same chance.
#[derive(Clone, Copy, PartialEq)]
enum Grouping {
    All,
    Kind,
    Variant,
    Process,
    Edge,
}

#[derive(Clone, Copy)]
enum Timing {
    /// Of 256 delays, how many are the shortest and how many the longest.
    Mixed { early: u16, late: u16 },
    /// Each group of steps always comes at the same end of its window.
    ByGroup,
}

/// The chance of an edge is a power of two, with an exponent up to this.
const LARGEST_EXPONENT: u32 = 21;

/// The habits, which a number decides.
#[derive(Clone, Copy)]
pub(super) struct Habits {
    /// It makes the chances of the groups.
    salt: u64,
    grouping: Grouping,
    /// The exponents of the groups lie below this.
    spread: u32,
    /// What one unit of gain adds to an exponent.
    greed: u32,
    timing: Timing,
    /// Whether it takes a step that needs no delay whenever there is one.
    pub is_eager: bool,
    /// Whether it keeps a little away from the ends of a window, which leaves room for a later step
    /// that must come strictly between.
    keeps_margins: bool,
    /// As [`Chooser::lets_steps_race`].
    has_races: bool,
}

impl Habits {
    pub fn draw(terrain: &Terrain, rng: &mut Rng) -> Self {
        use Grouping::{All, Edge, Kind, Process, Variant};
        fn one_of<T: Copy, const N: usize>(rng: &mut Rng, choices: [T; N]) -> T {
            choices[rng.usize(..N)]
        }
        let mixed = |early, late| Timing::Mixed { early, late };
        let timings = [
            mixed(256, 0),
            mixed(256, 0),
            mixed(0, 256),
            mixed(224, 32),
            mixed(32, 224),
            mixed(128, 128),
            mixed(96, 64),
            Timing::ByGroup,
            Timing::ByGroup,
        ];
        Self {
            salt: rng.u64(..),
            grouping: one_of(rng, [All, All, Kind, Kind, Variant, Variant, Process, Edge]),
            spread: one_of(rng, [3, 6, 12]),
            greed: one_of(rng, [0, 2, 5]),
            timing: one_of(rng, timings),
            is_eager: rng.bool(),
            keeps_margins: rng.u8(..8) == 0,
            // A race looks at all moves. But only so does a task end as early as it may, before the
            // next one is released.
            has_races: terrain.is_schedule && rng.u8(..4) > 0,
        }
    }

    /// Random bits that are always the same for one key.
    #[inline]
    fn noise(&self, key: u64) -> u32 {
        const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
        let product = (key ^ self.salt).wrapping_mul(ODD);
        ((product ^ (product >> 32)).wrapping_mul(ODD) >> 32) as u32
    }
}

pub(super) struct Policy<'a> {
    terrain: &'a Terrain,
    pub habits: Habits,
    rng: Rng,
    /// Whether a step that needs a delay will do.
    pub may_wait: bool,
}

impl<'a> Policy<'a> {
    pub fn new(terrain: &'a Terrain, habits: Habits, rng: Rng) -> Self {
        Self {
            terrain,
            habits,
            rng,
            may_wait: true,
        }
    }

    #[inline]
    fn traits(&self, edge: Edge) -> Traits {
        self.terrain.traits[edge.transition().index()]
    }

    #[inline]
    fn exponent(&self, edge: Edge) -> u32 {
        let habits = &self.habits;
        let traits = self.traits(edge);
        let of_group =
            |key| ((u64::from(habits.noise(key)) * u64::from(habits.spread)) >> 32) as u32;
        // A process that is set apart is not to be lost in the crowd.
        let of_kind = |kind: Kind| of_group(kind.number.into()) + u32::from(kind.rarity);
        let own = match habits.grouping {
            Grouping::All => 0,
            Grouping::Kind => of_kind(traits.kind),
            Grouping::Variant => of_kind(traits.variant),
            Grouping::Process => of_group(edge.process().0.into()),
            Grouping::Edge => {
                of_group(u64::from(edge.transition().0) << 32 | u64::from(edge.choice()))
            }
        };
        (own + habits.greed * u32::from(traits.gain)).min(LARGEST_EXPONENT)
    }

    /// The number of the steps that come at the same end of their windows, if any do.
    fn timing_group(&self, edge: Edge) -> u32 {
        match self.habits.grouping {
            Grouping::All | Grouping::Kind => self.traits(edge).kind.number,
            Grouping::Variant => self.traits(edge).variant.number,
            Grouping::Process => edge.process().0,
            Grouping::Edge => edge.transition().0,
        }
    }

    /// A delay inside a window. Half of them end at a whole time, where guards tend to open.
    fn inside(&mut self, Window { first, last }: Window, now: i128) -> i128 {
        let delay = self.rng.i128(first..=last);
        if self.rng.bool() {
            return delay;
        }
        (delay - (now + delay) % GRAINS).max(first)
    }
}

impl Chooser for Policy<'_> {
    #[inline]
    fn weight(&self, edges: &[Edge]) -> u64 {
        let first = self.exponent(edges[0]);
        let last = match edges {
            [_, .., last] => self.exponent(*last),
            _ => first,
        };
        1 << (first + last)
    }

    fn preference(&self, edge: Edge) -> u64 {
        1 << self.exponent(edge)
    }

    fn abstains(&mut self, _: &[Edge]) -> bool {
        self.rng.bool()
    }

    fn delay(&mut self, edges: &[Edge], window: Window, now: i128) -> Option<i128> {
        let first = window.first;
        if first > 0 && !self.may_wait {
            return None;
        }
        if first == window.last {
            return Some(first);
        }
        // Any longer delay would pass the same constants.
        let last = window.last.min(first + self.terrain.horizon);
        let (early, late) = match self.habits.timing {
            Timing::Mixed { early, late } => (early, late),
            Timing::ByGroup => match self.habits.noise(self.timing_group(edges[0]).into()) % 2 {
                0 => (256, 0),
                _ => (0, 256),
            },
        };
        let margin = match self.habits.keeps_margins {
            true => self.rng.i128(0..=(last - first).min(GRAINS) / 4),
            false => 0,
        };
        Some(match self.rng.u16(..256) {
            draw if draw < early => first + margin,
            draw if draw < early + late => last - margin,
            _ => self.inside(Window { first, last }, now),
        })
    }

    fn lets_steps_race(&self) -> bool {
        self.habits.has_races
    }

    fn rng(&mut self) -> &mut Rng {
        &mut self.rng
    }
}
