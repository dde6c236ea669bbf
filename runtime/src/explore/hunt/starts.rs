//! Draws the first position of a walk.

use super::walker::Position;
use crate::limits::{Limits, heap_bytes};
use crate::property::{Matcher, Start};
use crate::semantics::{GRAINS, Stay, Stepper, Valuation, Window, in_grains};
use crate::stop::Stop;
use fastrand::Rng;
use tagen_zones::{AnyZone, Bound, Constraint, Zones};

/// A first state, and the values that its clocks may have.
struct Root {
    state: Vec<u64>,
    stay: Stay,
    /// In grains, and none is strict. So each value within a clock's bounds leaves one for the next.
    constraints: Vec<Constraint>,
    /// The bounds of each clock, unless the value of one narrows those of another.
    independent: Option<Vec<Window>>,
}

pub(super) struct Starts {
    roots: Vec<Root>,
    dimension: usize,
    /// How far beyond its least value a clock without a greatest one may start.
    horizon: i128,
}

fn values_of(clock: usize, zone: &AnyZone) -> Window {
    Window {
        first: -zone.bound(0, clock).finite_constant(),
        last: zone.bound(clock, 0).constant().unwrap_or(Window::FOR_EVER),
    }
}

impl Starts {
    pub fn new(
        start: &Start,
        stepper: &mut Stepper,
        has_matcher: bool,
        horizon: i128,
        limits: &mut Limits,
    ) -> Result<Self, Stop> {
        let dimension = stepper.system.description.clocks.len();
        let mut roots = Vec::new();
        for (mut state, mut constraints) in start.zones(stepper.scale) {
            let stay = stepper.try_stay(&state).map_err(Stop::IllegalStart)?;
            let Some(stay) = stay else { continue };
            constraints.extend(&stay.invariant);
            for constraint in &mut constraints {
                constraint.bound = Bound::at_most(in_grains(constraint.bound));
            }
            limits.spend(2 * heap_bytes(&constraints) + dimension * size_of::<Window>())?;
            let Some(zone) = Zones::DBM.zone(dimension, &constraints) else {
                continue;
            };
            let is_single = |atom: &Constraint| atom.left == 0 || atom.right == 0;
            let bounds = || {
                (0..dimension)
                    .map(|clock| values_of(clock, &zone))
                    .collect()
            };
            state.extend(has_matcher.then_some(Matcher::START));
            roots.push(Root {
                state,
                stay,
                independent: constraints.iter().all(is_single).then(bounds),
                constraints,
            });
        }
        Ok(Self {
            roots,
            dimension,
            horizon,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.roots.is_empty()
    }

    pub fn draw(&self, rng: &mut Rng) -> Position {
        let root = &self.roots[rng.usize(..self.roots.len())];
        let clocks = match &root.independent {
            Some(bounds) => Valuation::new(bounds.iter().map(|&own| self.value(own, rng))),
            None => self.one_by_one(&root.constraints, rng),
        };
        Position::new(root.state.clone(), clocks, &root.stay)
    }

    fn one_by_one(&self, constraints: &[Constraint], rng: &mut Rng) -> Valuation {
        let zone = Zones::DBM.zone(self.dimension, constraints);
        let mut zone = zone.expect("a root is not empty");
        let mut values = vec![0; self.dimension];
        let mut order: Vec<_> = (1..self.dimension).collect();
        rng.shuffle(&mut order);
        for clock in order {
            let value = self.value(values_of(clock, &zone), rng);
            let at_most = Constraint::new(clock, 0, Bound::at_most(value));
            let at_least = Constraint::new(0, clock, Bound::at_most(-value));
            let pinned = zone.and([&at_most, &at_least]);
            zone = pinned.expect("the value is within the zone");
            values[clock] = value;
        }
        Valuation::new(values.into_iter())
    }

    /// Guards compare with whole numbers, so those and the ends are favoured.
    fn value(&self, Window { first, last }: Window, rng: &mut Rng) -> i128 {
        if first == last {
            return first;
        }
        let last = last.min(first + self.horizon);
        match rng.u8(..8) {
            0 | 1 => first,
            2 => last,
            3 | 4 => rng.i128(first..=last),
            _ => (rng.i128(first..=last) / GRAINS * GRAINS).max(first),
        }
    }
}
