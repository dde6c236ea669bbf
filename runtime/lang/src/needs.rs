//! The tests on clocks that a search must keep apart in every state: those of a query, and the
//! differences.
//!
//! Extrapolation is sound only for the tests that it is told of. A test on one clock raises that
//! clock's L or U. A test on a difference survives no extrapolation, so zones are split along it.
//! A test made after `x = y + c` is a test on `y` before it, so the tests are closed under the
//! model's updates. The compiler closes them to refuse a model whose search might not end, and the
//! runtime again for each query.

use crate::arithmetic::Range;
use crate::description::{Assignment, Description, Difference, NO_BOUND};
use crate::diagnostic::{Diagnostic, Span};
use crate::id::ClockId;
use crate::ir::Atom;
use crate::local_bounds::LocalBounds;
use std::collections::BTreeSet;

/// The largest constant, after scaling, that a key can hold.
pub const LARGEST_CONSTANT: i64 = (1 << 61) - 2;
/// The most differences along which zones are split.
const MOST_DIFFERENCES: usize = 5000;

/// The least L and U that each clock has in every state, or [`NO_BOUND`].
#[derive(Clone, Debug, PartialEq)]
pub struct Floor {
    /// The largest constant that each clock is compared with from below.
    pub lower: Vec<i64>,
    /// The same from above.
    pub upper: Vec<i64>,
}

impl Floor {
    /// The zero clock has the bounds 0.
    fn none(dimension: usize) -> Self {
        let mut bounds = vec![NO_BOUND; dimension];
        bounds[ClockId::ZERO.index()] = 0;
        Self {
            lower: bounds.clone(),
            upper: bounds,
        }
    }

    /// Tells whether that changed anything.
    fn raise(&mut self, clock: ClockId, lower: i64, upper: i64) -> bool {
        let clock = clock.index();
        let raised = lower > self.lower[clock] || upper > self.upper[clock];
        self.lower[clock] = self.lower[clock].max(lower);
        self.upper[clock] = self.upper[clock].max(upper);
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
    /// There are too many differences to split along.
    Differences,
    /// A constant is past [`LARGEST_CONSTANT`].
    Overflow,
}

impl Unbounded {
    /// `elsewhere` is the place to blame when no update is.
    pub fn explain(&self, elsewhere: Span) -> Diagnostic {
        match self {
            Self::Update(span) => span
                .error("this clock update leaves no finite bounds, so the search might never end")
                .note(
                    "reachability is undecidable if clocks can be decreased, \
                     or shifted while their differences are tested",
                ),
            Self::Differences => elsewhere.error(format!(
                "clock differences are compared with more than {MOST_DIFFERENCES} values"
            )),
            Self::Overflow => elsewhere
                .error("a constant overflows 61 bits once all fractions have one denominator"),
        }
    }
}

/// `left - right < bound`, or `<=` unless `strict`. Either clock may be the zero clock.
#[derive(Clone, Copy, Debug)]
pub struct ClockTest {
    pub left: ClockId,
    pub right: ClockId,
    pub strict: bool,
    /// Wide enough for any product with a scale. It is narrowed only if the test matters.
    pub bound: i128,
}

impl ClockTest {
    fn scaled(difference: Difference, factor: i128) -> Self {
        Self {
            left: difference.left,
            right: difference.right,
            strict: difference.strict,
            bound: i128::from(difference.bound) * factor,
        }
    }

    fn negated(self) -> Self {
        Self {
            left: self.right,
            right: self.left,
            strict: !self.strict,
            bound: -self.bound,
        }
    }

    /// Whether it has one outcome for all valuations, in which no clock is negative.
    fn is_trivial(self) -> bool {
        self.left == self.right
            || self.left == ClockId::ZERO && self.bound > 0
            || self.right == ClockId::ZERO && self.bound < 0
    }
}

/// What must be told apart in every state, beyond the bounds of the locations.
#[derive(Clone, Debug, PartialEq)]
pub struct Needs {
    /// Constants count in units of `1 / scale`. It is a multiple of the model's.
    pub scale: i64,
    pub floor: Floor,
    /// Those that hold only in some locations. `None` if all tests are to go to the floor.
    pub local: Option<LocalBounds>,
    /// Whether L and U are merged. Only then are deadlocks preserved. What priorities need is in
    /// the bounds of the locations.
    pub symmetric: bool,
    /// In each, `left < right`, and neither is the zero clock.
    differences: BTreeSet<Difference>,
    /// Whether there is one more clock, which ticks so that a search can see time diverge.
    pub ticking: bool,
}

impl Needs {
    pub fn new(description: &Description, scale: i64) -> Self {
        Self {
            scale,
            floor: Floor::none(description.clocks.len()),
            local: None,
            symmetric: false,
            differences: BTreeSet::new(),
            ticking: false,
        }
    }

    pub fn ticking(self, ticking: bool) -> Self {
        Self { ticking, ..self }
    }

    /// The same, with room for local bounds if there are `many_clocks`. With few they would save
    /// little, and fewer queries could share an exploration.
    pub fn local_if(self, many_clocks: bool) -> Self {
        let local = many_clocks.then(LocalBounds::default);
        Self { local, ..self }
    }

    /// The same needs at a multiple of the scale.
    pub fn rescaled(&self, scale: i64) -> Result<Self, Unbounded> {
        let factor = factor_between(self.scale, scale);
        let mut rescaled = Self {
            scale: narrow(scale.into())?,
            floor: self.floor.clone(),
            local: self.local.clone(),
            differences: BTreeSet::new(),
            ..*self
        };
        let Floor { lower, upper } = &mut rescaled.floor;
        for bound in lower.iter_mut().chain(upper) {
            if *bound != NO_BOUND {
                *bound = narrow(i128::from(*bound) * factor)?;
            }
        }
        for &difference in &self.differences {
            let bound = narrow(i128::from(difference.bound) * factor)?;
            rescaled.differences.insert(Difference {
                bound,
                ..difference
            });
        }
        Ok(rescaled)
    }

    /// Notes every test that `atom` may make, if its bound lies in `range`.
    pub fn atom(&mut self, atom: &Atom, range: Range) -> Result<(), Unbounded> {
        let dimension = self.floor.lower.len();
        let factor = factor_between(atom.denominator, self.scale);
        for left in atom.left.clock_ids(dimension) {
            for right in atom.right.clock_ids(dimension) {
                let against = |bound: i64| ClockTest {
                    left,
                    right,
                    strict: atom.strict,
                    bound: i128::from(bound) * factor,
                };
                // On one clock only the largest constant counts. Each one splits a difference.
                if left == ClockId::ZERO || right == ClockId::ZERO || left == right {
                    self.note(against(range.min))?;
                    self.note(against(range.max))?;
                } else {
                    for bound in range.values() {
                        self.note(against(bound))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Notes every test that the negation of `atom` may make.
    pub fn negated_atom(&mut self, atom: &Atom) -> Result<(), Unbounded> {
        let mirrored = Atom {
            left: atom.right.clone(),
            right: atom.left.clone(),
            strict: !atom.strict,
            ..atom.clone()
        };
        // Saturating is harmless: what saturates is far past the largest constant either way.
        let Range { min, max } = atom.range;
        self.atom(
            &mirrored,
            Range::new(max.saturating_neg(), min.saturating_neg()),
        )
    }

    pub fn differences(&self) -> Vec<Difference> {
        self.differences.iter().copied().collect()
    }

    /// Makes the abstraction fine enough for `test`.
    pub fn note(&mut self, test: ClockTest) -> Result<(), Unbounded> {
        if test.is_trivial() {
            return Ok(());
        }
        let ClockTest {
            left,
            right,
            strict,
            ..
        } = test;
        let bound = narrow(test.bound)?;
        if left == ClockId::ZERO {
            self.floor.raise(right, -bound, NO_BOUND);
        } else if right == ClockId::ZERO {
            self.floor.raise(left, NO_BOUND, bound);
        } else if left > right {
            // A difference and its negation split a zone in the same place.
            return self.note(test.negated());
        } else {
            self.differences.insert(Difference {
                left,
                right,
                strict,
                bound,
            });
        }
        if self.differences.len() > MOST_DIFFERENCES {
            return Err(Unbounded::Differences);
        }
        Ok(())
    }

    /// Whether a search with these needs answers a query with the other's. Whether they tick is
    /// not compared.
    pub fn covers(&self, other: &Self) -> bool {
        if self.scale % other.scale != 0 || other.symmetric && !self.symmetric {
            return false;
        }
        let factor = self.scale / other.scale;
        let is_high_enough =
            |(own, wanted): (i64, i64)| wanted == NO_BOUND || own >= wanted.saturating_mul(factor);
        let is_split = |wanted: &Difference| match wanted.bound.checked_mul(factor) {
            Some(bound) => self.differences.contains(&Difference { bound, ..*wanted }),
            None => false,
        };
        let mut bounds = self.floor.all().zip(other.floor.all());
        let none = LocalBounds::default();
        let [own, wanted] = [self, other].map(|needs| needs.local.as_ref().unwrap_or(&none));
        own.covers(wanted) && bounds.all(is_high_enough) && other.differences.iter().all(is_split)
    }

    /// Adds the model's differences, and all that a test becomes when it is carried back over an
    /// update. Gives the largest constant.
    pub fn close(&mut self, description: &Description) -> Result<i64, Unbounded> {
        let timing = &description.timing;
        let factor = factor_between(description.scale, self.scale);
        let largest_local = self.local.as_ref().map_or(0, LocalBounds::largest);
        let largest = narrow(i128::from(timing.largest.max(largest_local)) * factor)?;
        for &difference in &timing.differences {
            self.note(ClockTest::scaled(difference, factor))?;
        }
        // A difference may give rise to a bound, but never a bound to a difference.
        self.close_differences(&timing.assignments, factor)?;
        self.close_floor(&timing.assignments, factor)?;
        Ok(self.floor.all().fold(largest, i64::max))
    }

    /// Carries each difference back over each update of its clocks, until no new one appears.
    /// `factor` takes the updates' offsets to this scale.
    fn close_differences(&mut self, updates: &[Assignment], factor: i128) -> Result<(), Unbounded> {
        let mut done = BTreeSet::new();
        loop {
            let fresh: Vec<Difference> = self.differences.difference(&done).copied().collect();
            if fresh.is_empty() {
                return Ok(());
            }
            for &difference in &fresh {
                for update in updates {
                    if update.clock == difference.left || update.clock == difference.right {
                        self.carry_back(difference, update, factor)
                            .map_err(|_| Unbounded::Update(update.span))?;
                    }
                }
            }
            done.extend(fresh);
        }
    }

    /// Notes what `difference` asks, on either side, of the clocks before `update`.
    fn carry_back(
        &mut self,
        difference: Difference,
        update: &Assignment,
        factor: i128,
    ) -> Result<(), Unbounded> {
        // After `x = z + c`, `x - y < b` asks `z - y < b - c`,
        // and `y - x < b` asks `y - z < b + c`.
        let mut test = ClockTest::scaled(difference, 1);
        let sign = if difference.left == update.clock {
            test.left = update.from;
            -1
        } else {
            test.right = update.from;
            1
        };
        let on_one_clock = update.from == ClockId::ZERO || test.left == test.right;
        let offsets: Vec<_> = if on_one_clock {
            vec![update.offset.min, update.offset.max]
        } else {
            // Each offset gives a difference of its own, so this many are sure to be refused.
            update.offset.values().take(MOST_DIFFERENCES + 1).collect()
        };
        for offset in offsets {
            let bound = test.bound + sign * i128::from(offset) * factor;
            let before = ClockTest { bound, ..test };
            self.note(before)?;
            self.note(before.negated())?;
        }
        Ok(())
    }

    /// For each `x = y + c`, raises the bounds of `y` to those of `x` less `c`, until none rises.
    fn close_floor(&mut self, updates: &[Assignment], factor: i128) -> Result<(), Unbounded> {
        // As in Bellman and Ford: without a cycle that decreases a clock, one round a clock is
        // enough.
        let dimension = self.floor.lower.len();
        let mut round = 0;
        while let Some(culprit) = self.raise_sources(updates, factor)? {
            if round > dimension {
                return Err(Unbounded::Update(culprit));
            }
            round += 1;
        }
        Ok(())
    }

    /// One round of [`Self::close_floor`]. If a bound rose, gives the place of an update that
    /// raised one, and if possible of one that decreases its clock.
    fn raise_sources(
        &mut self,
        updates: &[Assignment],
        factor: i128,
    ) -> Result<Option<Span>, Unbounded> {
        let mut culprit = None;
        for update in updates.iter().filter(|update| update.from != ClockId::ZERO) {
            // The least offset asks the most of the source.
            let least = i128::from(update.offset.min) * factor;
            let before = |bound: i64| match bound {
                NO_BOUND => Ok(NO_BOUND),
                _ => narrow((i128::from(bound) - least).max(NO_BOUND.into())),
            };
            let lower = before(self.floor.lower[update.clock.index()])?;
            let upper = before(self.floor.upper[update.clock.index()])?;
            let raised = self.floor.raise(update.from, lower, upper);
            if raised && (culprit.is_none() || least < 0) {
                culprit = Some(update.span);
            }
        }
        Ok(culprit)
    }
}

/// What takes a constant in units of `1 / coarse` to units of `1 / fine`.
fn factor_between(coarse: i64, fine: i64) -> i128 {
    debug_assert!(fine % coarse == 0, "{fine} is no multiple of {coarse}");
    (fine / coarse).into()
}

fn narrow(constant: i128) -> Result<i64, Unbounded> {
    if constant.abs() <= LARGEST_CONSTANT.into() {
        Ok(constant as i64)
    } else {
        Err(Unbounded::Overflow)
    }
}
