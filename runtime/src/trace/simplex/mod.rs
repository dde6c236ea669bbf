//! Solves a system of linear inequalities on instants, in exact fractions.
//!
//! It is the simplex method without an objective, with a symbolic ε for strict bounds (Dutertre and
//! de Moura, "A fast linear-arithmetic solver for DPLL(T)"). A path has far more inequalities than
//! instants, so only the instants have rows. Each is an [`Affine`] sum of variables that are all
//! zero at the moment: instants that nothing has moved yet, which are *free*, and the slacks of
//! inequalities that are tight, which must not be negative.
//!
//! A broken inequality is made tight by raising a variable that helps it, and its slack takes that
//! variable's place. If none helps, there is no solution.

mod affine;

use crate::limits::{Limit, Limits, Pace, heap_bytes};
use affine::{Affine, Amount, Fraction};
use num_traits::{CheckedDiv, One, Signed, Zero};
use std::collections::BTreeMap;
use tagen_zones::Bound;

/// After so many pivots for each inequality, Bland's rule takes over. It is slow, but cannot cycle.
const PIVOTS_BEFORE_BLAND: usize = 4;
/// The memory of a term of a row and of its entry among the users, in lists that are half full.
const ENTRY_BYTES: usize = 2 * (size_of::<(usize, Fraction)>() + size_of::<usize>());
/// A finer grid might overflow where a trace is replayed.
const FINEST_GRID: i128 = 1 << 40;

/// Instants, each with its factor.
pub(super) type Terms = Vec<(usize, i128)>;

/// The sum of the terms keeps the bound.
#[derive(Clone)]
pub(super) struct Inequality {
    pub terms: Terms,
    pub bound: Bound,
}

/// A time for each instant, in units of which `points` make one of the bounds'.
#[derive(Debug, PartialEq)]
pub(super) struct Times {
    pub points: i128,
    pub times: Vec<i128>,
}

/// Each instant once, the latest first, and none with the factor zero.
pub(super) fn collected(mut terms: Terms) -> Terms {
    terms.sort_unstable_by(|a, b| b.cmp(a));
    terms.dedup_by(|next, kept| {
        let is_same = next.0 == kept.0;
        if is_same {
            kept.1 += next.1;
        }
        is_same
    });
    terms.retain(|&(_, factor)| factor != 0);
    terms
}

fn exact<T>(outcome: Option<T>) -> Result<T, Limit> {
    outcome.ok_or_else(|| Limit::other("the times of the run need more than 128 bits"))
}

impl Inequality {
    fn limit(&self) -> Amount {
        Amount {
            real: self.bound.finite_constant().into(),
            epsilons: (-i128::from(self.bound.is_strict())).into(),
        }
    }

    fn latest_instant(&self) -> usize {
        self.terms.first().map_or(0, |term| term.0)
    }
}

/// Each list is in the order of the latest instants, and has no sum twice.
struct System {
    /// Those whose sums must be at their bounds.
    equations: Vec<Inequality>,
    inequalities: Vec<Inequality>,
}

impl System {
    fn new(all: impl Iterator<Item = Inequality>, limits: &mut Limits) -> Result<Self, Limit> {
        let mut tightest = BTreeMap::<Terms, Bound>::new();
        let mut bytes = 0;
        let mut pace = Pace::default();
        for Inequality { terms, bound } in all {
            let known = tightest
                .entry(collected(terms))
                .or_insert_with_key(|terms| {
                    bytes += 3 * size_of::<Inequality>() + 2 * heap_bytes(terms);
                    bound
                });
            *known = bound.min(*known);
            if pace.is_due() {
                limits.check(bytes)?;
            }
        }
        limits.spend(bytes)?;
        let mut system = Self {
            equations: Vec::new(),
            inequalities: Vec::new(),
        };
        for (terms, &bound) in &tightest {
            let negated: Terms = terms.iter().map(|&(at, factor)| (at, -factor)).collect();
            let opposite = tightest.get(&negated);
            let list = match opposite.is_some_and(|&other| other + bound == Bound::ZERO) {
                // One of its two halves will do.
                true if negated < *terms => continue,
                true => &mut system.equations,
                false => &mut system.inequalities,
            };
            let terms = terms.clone();
            list.push(Inequality { terms, bound });
        }
        Ok(system)
    }
}

/// The variable of an instant has its number, and the slacks come after those.
struct Tableau<'a> {
    /// By instant.
    rows: Vec<Affine>,
    /// By variable, the instants in whose rows it is or has been.
    users: Vec<Vec<usize>>,
    /// How many entries those lists have. No fewer than the rows have terms.
    entries: usize,
    limits: Limits<'a>,
}

impl Tableau<'_> {
    fn is_free(&self, variable: usize) -> bool {
        variable < self.rows.len()
    }

    /// By how much the inequality holds at the moment.
    fn slack_now(&self, inequality: &Inequality) -> Result<Amount, Limit> {
        let mut slack = inequality.limit();
        for &(instant, factor) in &inequality.terms {
            slack = exact(slack.plus_times((-factor).into(), self.rows[instant].constant))?;
        }
        Ok(slack)
    }

    fn slack(&self, inequality: &Inequality) -> Result<Affine, Limit> {
        let mut slack = Affine {
            constant: inequality.limit(),
            terms: Vec::new(),
        };
        for &(instant, factor) in &inequality.terms {
            slack = exact(slack.plus_times((-factor).into(), &self.rows[instant]))?;
        }
        Ok(slack)
    }

    /// Replaces `variable` by what makes `zero` zero. Gives the first instant that this changes.
    fn eliminate(&mut self, variable: usize, mut zero: Affine) -> Result<usize, Limit> {
        let factor = zero.remove(variable).expect("the variable is in the sum");
        let value = exact(Affine::default().plus_times(-factor.recip(), &zero))?;
        let mut first_changed = self.rows.len();
        let users = std::mem::take(&mut self.users[variable]);
        self.entries -= users.len();
        for instant in users {
            let row = &mut self.rows[instant];
            let Some(factor) = row.remove(variable) else {
                continue;
            };
            for &(other, _) in value.terms.iter().filter(|term| !row.has(term.0)) {
                self.users[other].push(instant);
                self.entries += 1;
            }
            *row = exact(row.plus_times(factor, &value))?;
            first_changed = first_changed.min(instant);
        }
        self.limits.check(self.entries * ENTRY_BYTES)?;
        Ok(first_changed)
    }

    /// Tells whether they have a solution. All variables are still free.
    fn meet_equations(&mut self, equations: &[Inequality]) -> Result<bool, Limit> {
        for equation in equations {
            let slack = self.slack(equation)?;
            match slack.terms.last() {
                Some(&(latest, _)) => _ = self.eliminate(latest, slack)?,
                None if slack.constant == Amount::default() => {}
                None => return Ok(false),
            }
        }
        Ok(true)
    }

    /// A variable by which `slack` can be raised. The latest one moves the fewest instants.
    fn helper(&self, slack: &Affine, by_bland: bool) -> Option<usize> {
        let mut variables = slack.terms.iter().map(|term| term.0);
        if let Some(free) = variables.rfind(|&variable| self.is_free(variable)) {
            return Some(free);
        }
        let mut helpers = slack.terms.iter().filter(|term| term.1.is_positive());
        let helper = match by_bland {
            true => helpers.next(),
            false => helpers.next_back(),
        };
        helper.map(|term| term.0)
    }

    /// Tells whether they have a solution.
    fn meet_inequalities(&mut self, inequalities: &[Inequality]) -> Result<bool, Limit> {
        let mut pivots = 0;
        // All before this one hold.
        let mut next = 0;
        while let Some(inequality) = inequalities.get(next) {
            if self.slack_now(inequality)? >= Amount::default() {
                next += 1;
                continue;
            }
            let slack = self.slack(inequality)?;
            let by_bland = pivots > PIVOTS_BEFORE_BLAND * inequalities.len();
            let Some(helper) = self.helper(&slack, by_bland) else {
                return Ok(false);
            };
            let own_variable = Affine {
                constant: Amount::default(),
                terms: vec![(self.rows.len() + next, Fraction::one())],
            };
            let zero = exact(slack.plus_times(-Fraction::one(), &own_variable))?;
            let first_changed = self.eliminate(helper, zero)?;
            next = inequalities.partition_point(|one| one.latest_instant() < first_changed);
            pivots += 1;
        }
        Ok(true)
    }

    /// The greatest of 1, 1/2, 1/4, … that is small enough for ε.
    fn epsilon(&self, inequalities: &[Inequality]) -> Result<Fraction, Limit> {
        let mut epsilon = Fraction::one();
        for inequality in inequalities {
            let slack = self.slack_now(inequality)?;
            while exact(slack.with_epsilon(epsilon))?.is_negative() {
                epsilon = exact(epsilon.checked_div(&2.into()))?;
            }
        }
        Ok(epsilon)
    }

    fn times(&self, epsilon: Fraction) -> Option<Times> {
        let values = (self.rows.iter()).map(|row| row.constant.with_epsilon(epsilon));
        let values = values.collect::<Option<Vec<_>>>()?;
        let mut points = 1_i128;
        for value in &values {
            let lacking = *Fraction::new(points, *value.denom()).denom();
            points = points.checked_mul(lacking).filter(|&n| n <= FINEST_GRID)?;
        }
        let on_grid = |value: &Fraction| value.numer().checked_mul(points / value.denom());
        let times = values.iter().map(on_grid).collect::<Option<_>>()?;
        Some(Times { points, times })
    }
}

/// A solution, if there is one. Times may be negative.
pub(super) fn solve(
    instants: usize,
    inequalities: impl Iterator<Item = Inequality>,
    mut limits: Limits,
) -> Result<Option<Times>, Limit> {
    let system = System::new(inequalities, &mut limits)?;
    let itself = |instant| Affine {
        constant: Amount::default(),
        terms: vec![(instant, Fraction::one())],
    };
    let mut users: Vec<_> = (0..instants).map(|instant| vec![instant]).collect();
    users.resize(instants + system.inequalities.len(), Vec::new());
    let mut tableau = Tableau {
        rows: (0..instants).map(itself).collect(),
        users,
        entries: instants,
        limits,
    };
    if !tableau.meet_equations(&system.equations)?
        || !tableau.meet_inequalities(&system.inequalities)?
    {
        return Ok(None);
    }
    let epsilon = tableau.epsilon(&system.inequalities)?;
    debug_assert!(!epsilon.is_zero());
    exact(tableau.times(epsilon)).map(Some)
}

#[cfg(test)]
mod tests;
