//! Which valuations a search may treat as alike: the model's LU bounds, joined with what a query needs.
//!
//! LU bounds are those of Behrmann, Bouyer, Larsen and Pelánek, "Lower and upper bounds in zone-based
//! abstractions of timed automata". They do not see clock differences, so zones are also split along each
//! difference that is tested, and only zones on the same sides are compared.

use super::KeyOrder;
use crate::lang::arithmetic::Range;
use crate::lang::diagnostic::{Diagnostic, Span};
use crate::lang::ir::Atom;
use crate::model::{Assignment, ClockBounds, Description, Difference, Field, System};
use crate::zone::{AnyZone, Bound, Constraint, Width, Zones};
use std::collections::BTreeSet;
use std::sync::Arc;

/// The largest constant, after scaling, that a key can hold.
pub const LARGEST_CONSTANT: i64 = (1 << 61) - 2;
/// The most differences along which zones are split.
const MOST_DIFFERENCES: usize = 5000;

/// For each clock, the largest constant that bounds it from below, and from above; -1 for none.
#[derive(Clone, Debug, PartialEq)]
pub struct Lu {
    pub lower: Vec<i64>,
    pub upper: Vec<i64>,
}

impl Lu {
    /// The zero clock has the bounds 0.
    fn none(dimension: usize) -> Self {
        let mut bounds = vec![-1; dimension];
        bounds[0] = 0;
        Self { lower: bounds.clone(), upper: bounds }
    }

    fn raise(&mut self, clock: usize, lower: i64, upper: i64) -> bool {
        let raised = lower > self.lower[clock] || upper > self.upper[clock];
        (self.lower[clock], self.upper[clock]) = (lower.max(self.lower[clock]), upper.max(self.upper[clock]));
        raised
    }

    fn all(&self) -> impl Iterator<Item = i64> {
        self.lower.iter().chain(&self.upper).copied()
    }
}

/// Why there is no finite abstraction.
#[derive(Debug)]
pub enum Unbounded {
    /// This clock update makes the bounds grow for ever.
    Update(Span),
    Differences,
    Overflow,
}

impl Unbounded {
    /// `elsewhere` is the place to blame when no update is.
    pub fn explain(&self, elsewhere: Span) -> Diagnostic {
        match self {
            Self::Update(span) => span
                .error("this clock update leaves no finite bounds, so the search might never end")
                .note("reachability is undecidable if clocks can be decreased, or shifted while their differences are tested"),
            Self::Differences => {
                elsewhere.error(format!("clock differences are compared with more than {MOST_DIFFERENCES} values"))
            }
            Self::Overflow => elsewhere.error("a constant overflows 61 bits once all fractions have one denominator"),
        }
    }
}

/// What must be told apart in every state, beyond the bounds of the locations.
#[derive(Clone, Debug, PartialEq)]
pub struct Needs {
    /// Constants count in units of `1 / scale`. It is a multiple of the model's.
    pub scale: i64,
    pub floor: Lu,
    /// Whether L and U are merged. Only then are deadlocks and priorities preserved.
    pub symmetric: bool,
    differences: BTreeSet<Difference>,
    /// Whether there is one more clock, which ticks so that a search can see time diverge.
    pub ticking: bool,
}

impl Needs {
    pub fn new(description: &Description, scale: i64) -> Self {
        let floor = Lu::none(description.clocks.len());
        Self {
            scale,
            floor,
            symmetric: description.has_priorities(),
            differences: BTreeSet::new(),
            ticking: false,
        }
    }

    pub(crate) fn ticking(self, ticking: bool) -> Self {
        Self { ticking, ..self }
    }

    /// The same needs at a multiple of the scale.
    pub(crate) fn rescaled(&self, scale: i64) -> Result<Self, Unbounded> {
        let times = |constant: i64| narrow(i128::from(constant) * i128::from(scale / self.scale));
        let each = |bounds: &[i64]| {
            bounds
                .iter()
                .map(|&bound| if bound < 0 { Ok(-1) } else { times(bound) })
                .collect::<Result<_, _>>()
        };
        let differences =
            self.differences.iter().map(|test| Ok(Difference { bound: times(test.bound)?, ..*test }));
        let floor = Lu { lower: each(&self.floor.lower)?, upper: each(&self.floor.upper)? };
        Ok(Self {
            scale: narrow(scale.into())?,
            floor,
            differences: differences.collect::<Result<_, _>>()?,
            ..*self
        })
    }

    /// Notes every test that `atom` may make, if its bound lies in `range`.
    pub fn atom(&mut self, atom: &Atom, range: Range) -> Result<(), Unbounded> {
        let (dimension, factor) = (self.floor.lower.len(), i128::from(self.scale / atom.denominator));
        for (left, right) in atom
            .left
            .clocks(dimension)
            .flat_map(|left| atom.right.clocks(dimension).map(move |right| (left, right)))
        {
            let mut test = |bound: i64| self.test(left, right, atom.strict, i128::from(bound) * factor);
            if left == 0 || right == 0 || left == right {
                [range.0, range.1].into_iter().try_for_each(&mut test)?;
            } else {
                range.values().try_for_each(&mut test)?;
            }
        }
        Ok(())
    }

    /// Notes every test that the negation of `atom` may make.
    pub(crate) fn negated_atom(&mut self, atom: &Atom) -> Result<(), Unbounded> {
        let (left, right) = (atom.right.clone(), atom.left.clone());
        let range = Range(atom.range.1.saturating_neg(), atom.range.0.saturating_neg());
        self.atom(&Atom { left, right, strict: !atom.strict, ..atom.clone() }, range)
    }

    pub fn differences(&self) -> Vec<Difference> {
        self.differences.iter().copied().collect()
    }

    /// Notes a test of `left - right` against `bound`.
    pub fn test(&mut self, left: usize, right: usize, strict: bool, bound: i128) -> Result<(), Unbounded> {
        let harmless = left == right || left == 0 && bound > 0 || right == 0 && bound < 0;
        if harmless {
            return Ok(());
        }
        let bound = narrow(bound)?;
        match (left, right) {
            (0, _) => _ = self.floor.raise(right, -bound, -1),
            (_, 0) => _ = self.floor.raise(left, -1, bound),
            // A difference and its negation split a zone in the same place.
            _ if left > right => return self.test(right, left, !strict, (-bound).into()),
            _ => {
                _ = self.differences.insert(Difference {
                    left: left as u32,
                    right: right as u32,
                    strict,
                    bound,
                })
            }
        }
        if self.differences.len() > MOST_DIFFERENCES { Err(Unbounded::Differences) } else { Ok(()) }
    }

    /// Whether a search with these needs answers a query with the other's.
    pub fn covers(&self, other: &Self) -> bool {
        let factor = self.scale / other.scale;
        let known = |wanted: &Difference| {
            wanted
                .bound
                .checked_mul(factor)
                .is_some_and(|bound| self.differences.contains(&Difference { bound, ..*wanted }))
        };
        self.scale % other.scale == 0
            && self.symmetric >= other.symmetric
            && self
                .floor
                .all()
                .zip(other.floor.all())
                .all(|(have, want)| want < 0 || have >= want.saturating_mul(factor))
            && other.differences.iter().all(known)
    }

    /// Adds the model's differences, and all that a test becomes when it is carried back over an update.
    /// Gives the largest constant.
    pub fn close(&mut self, description: &Description) -> Result<i64, Unbounded> {
        let (timing, factor) = (&description.timing, i128::from(self.scale / description.scale));
        let largest = narrow(i128::from(timing.largest) * factor)?;
        for test in &timing.differences {
            self.test(test.left as usize, test.right as usize, test.strict, i128::from(test.bound) * factor)?;
        }
        let mut seen = BTreeSet::new();
        while let fresh = self.differences.difference(&seen).copied().collect::<Vec<_>>()
            && !fresh.is_empty()
        {
            for &test in &fresh {
                for update in
                    timing.assignments.iter().filter(|update| [test.left, test.right].contains(&update.clock))
                {
                    self.carry_back(test, update, factor).map_err(|_| Unbounded::Update(update.span))?;
                }
            }
            seen.extend(fresh);
        }
        // As in Bellman and Ford: without a cycle that decreases a clock, one round a clock is enough.
        for round in 0.. {
            let mut raised = None;
            for update in timing.assignments.iter().filter(|update| update.from != 0) {
                let (clock, least) = (update.clock as usize, i128::from(update.offset.0) * factor);
                let before =
                    |bound: i64| if bound < 0 { Ok(-1) } else { narrow((i128::from(bound) - least).max(-1)) };
                let (lower, upper) = (before(self.floor.lower[clock])?, before(self.floor.upper[clock])?);
                if self.floor.raise(update.from as usize, lower, upper) && (raised.is_none() || least < 0) {
                    raised = Some(update.span);
                }
            }
            match raised {
                None => break,
                Some(span) if round > description.clocks.len() => return Err(Unbounded::Update(span)),
                Some(_) => {}
            }
        }
        Ok(self.floor.all().fold(largest, i64::max))
    }

    /// Notes what `test` asks, on either side, of the clocks before `update`.
    fn carry_back(&mut self, test: Difference, update: &Assignment, factor: i128) -> Result<(), Unbounded> {
        let (left, right, from) = (test.left as usize, test.right as usize, update.from as usize);
        let (left, right, sign) = if test.left == update.clock { (from, right, -1) } else { (left, from, 1) };
        let on_one_clock = from == 0 || left == right;
        let offsets: Vec<_> = if on_one_clock {
            vec![update.offset.0, update.offset.1]
        } else {
            update.offset.values().take(MOST_DIFFERENCES + 1).collect()
        };
        offsets.into_iter().try_for_each(|offset| {
            let bound = i128::from(test.bound) + sign * i128::from(offset) * factor;
            self.test(left, right, test.strict, bound)?;
            self.test(right, left, !test.strict, -bound)
        })
    }
}

fn narrow(constant: i128) -> Result<i64, Unbounded> {
    if constant.abs() <= LARGEST_CONSTANT.into() { Ok(constant as i64) } else { Err(Unbounded::Overflow) }
}

pub struct Abstraction {
    pub(crate) system: Arc<System>,
    /// What was asked for, before it was closed.
    pub(crate) needs: Needs,
    pub(crate) zones: Zones,
    pub(crate) order: KeyOrder,
    pub(super) dimension: usize,
    pub(super) differences: Vec<Constraint>,
    floor: Lu,
    largest: i64,
}

/// The bounds of every location, for a kernel that merges them itself.
pub struct Tables {
    /// The location field of each process that has bounds, and its first row.
    pub processes: Vec<(Field, usize)>,
    /// Row 0 holds everywhere.
    pub rows: Vec<Lu>,
    pub narrow: bool,
}

impl Abstraction {
    pub(crate) fn new(system: Arc<System>, needs: Needs, zones: Zones) -> Result<Arc<Self>, Unbounded> {
        let mut closed = needs.clone();
        let largest = closed.close(&system.description)?;
        let mut floor = closed.floor;
        if needs.ticking {
            floor.lower.push(largest.max(1));
            floor.upper.push(-1);
        }
        let split = |test: Difference| {
            Constraint::new(
                test.left as usize,
                test.right as usize,
                Bound::new(test.bound.into(), test.strict),
            )
        };
        let differences = closed.differences.into_iter().map(split).collect();
        let width = if largest <= 61 { Width::I8 } else { Width::for_zones(largest).unwrap_or(Width::I64) };
        let order = if zones.matrices { KeyOrder::Lanes(width) } else { KeyOrder::Atoms };
        Ok(Arc::new(Self {
            system,
            needs,
            zones,
            order,
            dimension: floor.lower.len(),
            differences,
            floor,
            largest,
        }))
    }

    pub(crate) fn dimension(&self) -> usize {
        self.dimension
    }

    pub(crate) fn largest(&self) -> i64 {
        self.largest
    }

    /// Whether exploring under this costs about as much as under a `coarser` one.
    pub(crate) fn is_near(&self, coarser: &Self) -> bool {
        let tested = |abstraction: &Self| abstraction.floor.all().filter(|&bound| bound >= 0).count();
        self.needs.symmetric == coarser.needs.symmetric
            && self.needs.scale == coarser.needs.scale
            && self.largest / 2 <= coarser.largest
            && tested(self) <= 2 * tested(coarser) - 2
            && self.differences.len() <= 2 * coarser.differences.len()
    }

    pub(crate) fn zone(&self, constraints: &[Constraint]) -> Option<AnyZone> {
        self.zones.zone(self.dimension, constraints)
    }

    /// The ticking clock and its period. Any period shows divergence; a long one adds the fewest zones.
    pub(crate) fn tick(&self) -> Option<(usize, i128)> {
        self.needs.ticking.then(|| (self.dimension - 1, self.largest.max(1).into()))
    }

    pub(crate) fn suits_fast_kernel(&self) -> bool {
        let description = &self.system.description;
        let shifts = description
            .timing
            .assignments
            .iter()
            .any(|update| update.from != 0 && (update.offset.0, update.offset.1) != (0, 0));
        let width = Width::for_zones(self.largest);
        self.zones.matrices
            && self.needs.scale == description.scale
            && width.is_some_and(|width| Some(width) == Width::for_zones(description.timing.largest))
            && self.differences.is_empty()
            && !(shifts || self.needs.ticking || description.has_priorities())
    }

    fn merged<'a>(&self, bounds: impl Iterator<Item = &'a ClockBounds>) -> Lu {
        let factor = self.needs.scale / self.system.description.scale;
        let mut merged = self.floor.clone();
        for &ClockBounds(clock, lower, upper) in bounds {
            merged.raise(clock as usize, lower * factor, upper * factor);
        }
        if self.needs.symmetric {
            for clock in 1..self.system.description.clocks.len() {
                merged.raise(clock, merged.upper[clock], merged.lower[clock]);
            }
        }
        merged
    }

    pub(super) fn bounds(&self, state: &[u64]) -> Lu {
        let processes = self.system.description.processes.iter();
        self.merged(processes.flat_map(|process| &self.system.location(process, state).bounds))
    }

    pub(crate) fn tables(&self) -> Tables {
        let narrow = self.order == KeyOrder::Lanes(Width::I8);
        let mut tables = Tables { processes: Vec::new(), rows: vec![self.merged([].iter())], narrow };
        for process in &self.system.description.processes {
            if process.locations.iter().any(|location| !location.bounds.is_empty()) {
                tables.processes.push((self.system.location_field(process), tables.rows.len()));
                tables
                    .rows
                    .extend(process.locations.iter().map(|location| self.merged(location.bounds.iter())));
            }
        }
        tables
    }
}
