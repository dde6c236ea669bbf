//! The greatest values of some expressions in the zones of one exploration, and in a run.
//!
//! For `inf` the expressions are negated, so that all is about suprema.

use crate::check::extremum::Supremum;
use crate::explore::{Exploration, Explorer, Scan, Seen};
use crate::property::Predicate;
use crate::query::{Measure, Side};
use crate::stop::Stop;
use crate::store::GlobalNodeId;
use crate::trace::{Entry, Trace};
use tagen_lang::ir::Address;
use tagen_zones::{Bound, Constraint};

/// How many nodes with the greatest value are kept, each to suggest a run.
const MOST_WITNESSES: usize = 4;

/// What is measured, and where.
#[derive(Clone, Copy)]
pub(super) struct Gauge<'q> {
    pub within: &'q Predicate,
    pub measure: &'q Measure,
    pub side: Side,
}

/// The greatest value in any node, and the first nodes that have it.
pub(super) struct Peak {
    pub supremum: Supremum,
    pub witnesses: Vec<GlobalNodeId>,
    /// Whether the value rises for ever in these, by mere waiting.
    pub is_endless: bool,
}

impl<'q> Gauge<'q> {
    /// The clock that counts, and the one that is taken off it. `None` for an integer.
    pub fn clocks(&self) -> Option<[&'q Address; 2]> {
        match (self.measure, self.side) {
            (Measure::Integer(_), _) => None,
            (Measure::Clocks { left, right }, Side::Upper) => Some([left, right]),
            (Measure::Clocks { left, right }, Side::Lower) => Some([right, left]),
        }
    }

    /// That the clocks that `state` picks keep `bound`.
    pub fn keeping(&self, bound: Bound, state: &[u64]) -> Result<Constraint, Stop> {
        let [left, right] = self.clocks().expect("clocks are measured");
        let left = self.within.clock(left, state)?;
        let right = self.within.clock(right, state)?;
        Ok(Constraint::new(left, right, bound))
    }

    /// The value in `state`, given the bound on the difference of any two clocks.
    fn value(&self, state: &[u64], between: impl Fn(usize, usize) -> Bound) -> Result<Bound, Stop> {
        let Measure::Integer(expr) = self.measure else {
            let Constraint { left, right, .. } = self.keeping(Bound::ZERO, state)?;
            return Ok(between(left, right));
        };
        let value = i128::from(self.within.evaluate(expr, state)?);
        Ok(Bound::at_most(match self.side {
            Side::Upper => value,
            Side::Lower => -value,
        }))
    }

    /// Whether the value in a state of a run is at `bound`, which counts in units of `1 / scale`.
    /// It looks only if `within` has no clocks.
    pub fn is_attained_at(&self, entry: &Entry, trace: &Trace, bound: Bound, scale: i64) -> bool {
        if !self.within.is_discrete() || bound.is_strict() {
            return false;
        }
        // The run may be of another exploration, so neither scale need divide the other.
        let (own_scale, its_scale) = match self.measure {
            Measure::Integer(_) => (1, 1),
            Measure::Clocks { .. } => (i128::from(scale), trace.scale),
        };
        let between = |left, right| Bound::at_most(entry.clocks[left] - entry.clocks[right]);
        let Ok(value) = self.value(&entry.state, between) else {
            return false;
        };
        let found = value.finite_constant().checked_mul(own_scale);
        let wanted = bound.finite_constant().checked_mul(its_scale);
        found.is_some() && found == wanted && matches!(self.within.holds(&entry.state), Ok(true))
    }

    fn is_difference(&self) -> bool {
        let clocks = self.clocks();
        clocks.is_some_and(|clocks| !clocks.contains(&&Address::ZERO))
    }

    /// Whether waiting in the node's state raises the value for ever, and keeps to `within`.
    fn rises_for_ever(&self, seen: &mut Seen) -> Result<bool, Stop> {
        let stay = seen.kernel.general.stepper.stay(seen.state);
        if !stay.is_endless() || !self.within.is_discrete() {
            return Ok(false);
        }
        let Constraint { left, right, .. } = self.keeping(Bound::ZERO, seen.state)?;
        Ok(stay.stopped.lets_run(left) && !stay.stopped.lets_run(right))
    }
}

/// The value of each gauge in a node. It has none if `within`, which they share, holds nowhere.
fn values(gauges: &[Gauge], seen: &mut Seen, out: &mut Vec<Bound>) -> Result<(), Stop> {
    out.clear();
    let within = gauges[0].within;
    if !within.is_discrete() || gauges.iter().any(Gauge::is_difference) {
        let parts = seen.parts(within)?;
        for gauge in gauges.iter().filter(|_| !parts.is_empty()) {
            let between = |left, right| {
                let bounds = parts.iter().map(|part| part.bound(left, right));
                bounds.max().expect("there is a part")
            };
            out.push(gauge.value(seen.state, between)?);
        }
        return Ok(());
    }
    if !within.holds(seen.state)? {
        return Ok(());
    }
    // The key has the bounds of each clock, which spares making a zone of it.
    let abstraction = &seen.kernel.general.abstraction;
    let mut upper = vec![Bound::NONE; abstraction.dimension()];
    let mut lower = vec![Bound::ZERO; abstraction.dimension()];
    upper[0] = Bound::ZERO;
    for atom in abstraction.read_ranges(seen.state, seen.key) {
        match atom.right {
            0 => upper[atom.left] = atom.bound,
            clock => lower[clock] = atom.bound,
        }
    }
    for gauge in gauges {
        out.push(gauge.value(seen.state, |left, right| upper[left] + lower[right])?);
    }
    Ok(())
}

/// For a complete exploration, which is exact about the gauges' clocks up to `limit` in size.
///
/// A reachable valuation is simulated by one in a node. If it has a greater value than that, then
/// both are past the limit. So a value above the limit bounds nothing, and one below its negation
/// only shows that the true ones are below that too.
pub(super) fn peaks(
    explorer: &mut Explorer,
    exploration: &mut Exploration,
    gauges: &[Gauge],
    limit: i128,
) -> Result<Vec<Peak>, Stop> {
    debug_assert!(exploration.is_complete());
    let none = |_| Peak {
        supremum: Supremum::Empty,
        witnesses: Vec::new(),
        is_endless: false,
    };
    let mut peaks: Vec<_> = gauges.iter().map(none).collect();
    let mut in_node = Vec::new();
    let mut scan = Scan::new(gauges[0].within.filter());
    scan.nodes(explorer, exploration, |_, mut seen| {
        values(gauges, &mut seen, &mut in_node)?;
        for ((gauge, peak), &value) in gauges.iter().zip(&mut peaks).zip(&in_node) {
            let supremum = match gauge.measure {
                Measure::Integer(_) => Supremum::Finite(value),
                Measure::Clocks { .. } if value > Bound::at_most(limit) => Supremum::Unbounded,
                Measure::Clocks { .. } => Supremum::Finite(value.max(Bound::below(-limit))),
            };
            let is_endless = supremum == Supremum::Unbounded && gauge.rises_for_ever(&mut seen)?;
            let own = (supremum, is_endless);
            let best = (peak.supremum, peak.is_endless);
            if own > best {
                (peak.supremum, peak.is_endless) = own;
                peak.witnesses.clear();
            }
            if own >= best && peak.witnesses.len() < MOST_WITNESSES {
                peak.witnesses.push(seen.id);
            }
        }
        Ok(false)
    })?;
    Ok(peaks)
}
