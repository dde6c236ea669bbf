//! The tests on clocks that a search must keep apart in every state: those of a query, and the differences.
//!
//! The compiler closes them to refuse a model whose search might not end, and the runtime again for each query.

use crate::arithmetic::Range;
use crate::description::{Assignment, Description, Difference};
use crate::diagnostic::{Diagnostic, Span};
use crate::id::ClockId;
use crate::ir::Atom;
use std::collections::BTreeSet;

/// The largest constant, after scaling, that a key can hold.
pub const LARGEST_CONSTANT: i64 = (1 << 61) - 2;
/// The most differences along which zones are split.
const MOST_DIFFERENCES: usize = 5000;

/// For each clock, the largest constant that it is compared with from below, and from above; -1 for none.
#[derive(Clone, Debug, PartialEq)]
pub struct Floor {
    pub lower: Vec<i64>,
    pub upper: Vec<i64>,
}

impl Floor {
    /// The zero clock has the bounds 0.
    fn none(dimension: usize) -> Self {
        let mut bounds = vec![-1; dimension];
        bounds[0] = 0;
        Self {
            lower: bounds.clone(),
            upper: bounds,
        }
    }

    /// Tells whether that changed anything.
    fn raise(&mut self, clock: usize, lower: i64, upper: i64) -> bool {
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
    pub floor: Floor,
    /// Whether L and U are merged. Only then are deadlocks and priorities preserved.
    pub symmetric: bool,
    differences: BTreeSet<Difference>,
    /// Whether there is one more clock, which ticks so that a search can see time diverge.
    pub ticking: bool,
}

impl Needs {
    pub fn new(description: &Description, scale: i64) -> Self {
        let floor = Floor::none(description.clocks.len());
        Self {
            scale,
            floor,
            symmetric: description.has_priorities(),
            differences: BTreeSet::new(),
            ticking: false,
        }
    }

    pub fn ticking(self, ticking: bool) -> Self {
        Self { ticking, ..self }
    }

    /// The same needs at a multiple of the scale.
    pub fn rescaled(&self, scale: i64) -> Result<Self, Unbounded> {
        let times = |constant: i64| narrow(i128::from(constant) * i128::from(scale / self.scale));
        let each = |bounds: &[i64]| {
            bounds
                .iter()
                .map(|&bound| if bound < 0 { Ok(-1) } else { times(bound) })
                .collect::<Result<_, _>>()
        };
        let differences = self.differences.iter().map(|test| {
            Ok(Difference {
                bound: times(test.bound)?,
                ..*test
            })
        });
        let floor = Floor {
            lower: each(&self.floor.lower)?,
            upper: each(&self.floor.upper)?,
        };
        Ok(Self {
            scale: narrow(scale.into())?,
            floor,
            differences: differences.collect::<Result<_, _>>()?,
            ..*self
        })
    }

    /// Notes every test that `atom` may make, if its bound lies in `range`.
    pub fn atom(&mut self, atom: &Atom, range: Range) -> Result<(), Unbounded> {
        let dimension = self.floor.lower.len();
        let factor = i128::from(self.scale / atom.denominator);
        for left in atom.left.clock_ids(dimension) {
            for right in atom.right.clock_ids(dimension) {
                let mut test =
                    |bound: i64| self.test(left, right, atom.strict, i128::from(bound) * factor);
                // On one clock only the largest constant counts. Each one splits a difference.
                if left == ClockId::ZERO || right == ClockId::ZERO || left == right {
                    [range.min, range.max].into_iter().try_for_each(&mut test)?;
                } else {
                    range.values().try_for_each(&mut test)?;
                }
            }
        }
        Ok(())
    }

    /// Notes every test that the negation of `atom` may make.
    pub fn negated_atom(&mut self, atom: &Atom) -> Result<(), Unbounded> {
        let (left, right) = (atom.right.clone(), atom.left.clone());
        let range = Range::new(
            atom.range.max.saturating_neg(),
            atom.range.min.saturating_neg(),
        );
        self.atom(
            &Atom {
                left,
                right,
                strict: !atom.strict,
                ..atom.clone()
            },
            range,
        )
    }

    pub fn differences(&self) -> Vec<Difference> {
        self.differences.iter().copied().collect()
    }

    /// Notes a test of `left - right` against `bound`.
    pub fn test(
        &mut self,
        left: ClockId,
        right: ClockId,
        strict: bool,
        bound: i128,
    ) -> Result<(), Unbounded> {
        let harmless = left == right
            || left == ClockId::ZERO && bound > 0
            || right == ClockId::ZERO && bound < 0;
        if harmless {
            return Ok(());
        }
        let bound = narrow(bound)?;
        match (left, right) {
            (ClockId::ZERO, _) => _ = self.floor.raise(right.index(), -bound, -1),
            (_, ClockId::ZERO) => _ = self.floor.raise(left.index(), -1, bound),
            // A difference and its negation split a zone in the same place.
            _ if left > right => return self.test(right, left, !strict, (-bound).into()),
            _ => {
                _ = self.differences.insert(Difference {
                    left,
                    right,
                    strict,
                    bound,
                })
            }
        }
        if self.differences.len() > MOST_DIFFERENCES {
            Err(Unbounded::Differences)
        } else {
            Ok(())
        }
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
        let (timing, factor) = (
            &description.timing,
            i128::from(self.scale / description.scale),
        );
        let largest = narrow(i128::from(timing.largest) * factor)?;
        for test in &timing.differences {
            self.test(
                test.left,
                test.right,
                test.strict,
                i128::from(test.bound) * factor,
            )?;
        }
        let mut seen = BTreeSet::new();
        while let fresh = self
            .differences
            .difference(&seen)
            .copied()
            .collect::<Vec<_>>()
            && !fresh.is_empty()
        {
            for &test in &fresh {
                for update in timing
                    .assignments
                    .iter()
                    .filter(|update| [test.left, test.right].contains(&update.clock))
                {
                    self.carry_back(test, update, factor)
                        .map_err(|_| Unbounded::Update(update.span))?;
                }
            }
            seen.extend(fresh);
        }
        // As in Bellman and Ford: without a cycle that decreases a clock, one round a clock is enough.
        for round in 0.. {
            let mut raised = None;
            for update in timing
                .assignments
                .iter()
                .filter(|update| update.from != ClockId::ZERO)
            {
                let (clock, least) = (update.clock.index(), i128::from(update.offset.min) * factor);
                let before = |bound: i64| {
                    if bound < 0 {
                        Ok(-1)
                    } else {
                        narrow((i128::from(bound) - least).max(-1))
                    }
                };
                let (lower, upper) = (
                    before(self.floor.lower[clock])?,
                    before(self.floor.upper[clock])?,
                );
                if self.floor.raise(update.from.index(), lower, upper)
                    && (raised.is_none() || least < 0)
                {
                    raised = Some(update.span);
                }
            }
            match raised {
                None => break,
                Some(span) if round > description.clocks.len() => {
                    return Err(Unbounded::Update(span));
                }
                Some(_) => {}
            }
        }
        Ok(self.floor.all().fold(largest, i64::max))
    }

    /// Notes what `test` asks, on either side, of the clocks before `update`.
    fn carry_back(
        &mut self,
        test: Difference,
        update: &Assignment,
        factor: i128,
    ) -> Result<(), Unbounded> {
        let (left, right, from) = (test.left, test.right, update.from);
        let (left, right, sign) = if test.left == update.clock {
            (from, right, -1)
        } else {
            (left, from, 1)
        };
        let on_one_clock = from == ClockId::ZERO || left == right;
        let offsets: Vec<_> = if on_one_clock {
            vec![update.offset.min, update.offset.max]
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
    if constant.abs() <= LARGEST_CONSTANT.into() {
        Ok(constant as i64)
    } else {
        Err(Unbounded::Overflow)
    }
}
