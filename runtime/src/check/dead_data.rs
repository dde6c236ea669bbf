//! Which dead variables the searches for one question clear, and which committed states they pass.

use crate::explore::{Explorer, Order, Reduce};
use crate::kernel::{Clearing, Reductions};
use crate::property::Predicate;
use crate::query::{Measure, Question};
use std::collections::BTreeMap;
use tagen_lang::description::{Description, Urgency};
use tagen_lang::flow::cells_read;
use tagen_lang::id::{CellId, LocationId};
use tagen_lang::ir::{Expr, Formula, Storage};
use tagen_lang::lifetime::{Live, Place};
use tagen_lang::symmetry::Renaming;

/// A reduced exploration serves fewer later queries. So by itself tagen clears ordinary variables
/// only if one is dead at the start, or in more than this share of all combinations of locations.
const LEAST_DEAD_SHARE: f64 = 0.125;

/// All that the question evaluates in a predicate's program, beside that predicate.
fn measured(question: &Question) -> Vec<&Expr> {
    let Question::Extremum { measures, .. } = question else {
        return Vec::new();
    };
    let mut exprs = Vec::new();
    for measure in measures {
        match measure {
            Measure::Integer(expr) => exprs.push(expr),
            Measure::Clocks { left, right } => {
                exprs.extend(left.offset.as_deref());
                exprs.extend(right.offset.as_deref());
            }
        }
    }
    exprs
}

/// In order.
fn cells_named(measured: &[&Expr], predicates: &[&Predicate]) -> Vec<CellId> {
    let mut cells = Vec::new();
    for predicate in predicates {
        let mut exprs = measured.to_vec();
        for leaf in predicate.formula.leaves() {
            match leaf {
                Formula::Discrete(expr) => exprs.push(expr),
                Formula::Clock(atom) => exprs.extend(atom.expressions()),
                _ => {}
            }
        }
        cells.extend(cells_read(predicate.program(), &exprs));
    }
    cells.sort_unstable();
    cells.dedup();
    cells
}

fn is_often_dead(description: &Description, live: &Live) -> bool {
    let Live::At(places) = live else {
        return false;
    };
    let locations = |place: &Place| &description.processes[place.process.index()].locations;
    let is_initial = |place: &Place| locations(place)[place.location.index()].initial;
    let by_process = places.chunk_by(|a, b| a.process == b.process);
    let shares = by_process.map(|own| 1.0 - own.len() as f64 / locations(&own[0]).len() as f64);
    !places.iter().any(is_initial) || shares.product::<f64>() > LEAST_DEAD_SHARE
}

/// Whether the model has a `meta` variable that a query could bring to life.
pub(super) fn has_mortal_meta(description: &Description) -> bool {
    let cells = &description.program.cells;
    let mut lifetimes = description.lifetimes.iter();
    lifetimes.any(|lifetime| cells[lifetime.cells.first.index()].storage == Storage::Meta)
}

/// All that does not matter to a goal.
pub(super) fn clearing_for(description: &Description, goal: &Predicate) -> Clearing {
    Clearing::for_query(description, &cells_named(&[], &[goal]))
}

/// `predicates` are the question's.
pub(super) fn clearing(
    explorer: &Explorer,
    question: &Question,
    predicates: &[&Predicate],
) -> Clearing {
    let description = &explorer.system.description;
    if description.lifetimes.is_empty() || matches!(question, Question::Explore) {
        return Clearing::default();
    }
    let clearing = Clearing::for_query(description, &cells_named(&measured(question), predicates));
    let is_automatic = explorer.settings.reduce == Reduce::Auto;
    let pays = |(cell, live): (CellId, &Live)| {
        description.program.cells[cell.index()].storage == Storage::Variable
            && (!is_automatic || is_often_dead(description, live))
    };
    if explorer.may_use(Reductions::DATA) && clearing.mortal(description).any(pays) {
        clearing
    } else {
        clearing.without_reduction()
    }
}

/// The cells that must tell a committed state apart from a stored one, if others need not be
/// stored.
pub(super) fn watched(
    explorer: &Explorer,
    question: &Question,
    predicates: &[&Predicate],
) -> Option<Vec<CellId>> {
    let is_integer = |measure: &Measure| matches!(measure, Measure::Integer(_));
    let reads_only_cells = match question {
        Question::Reach { goal, .. } => goal.is_discrete(),
        Question::Extremum {
            within, measures, ..
        } => within.is_discrete() && measures.iter().all(is_integer),
        _ => false,
    };
    let settings = &explorer.settings;
    let processes = explorer.system.description.processes.iter();
    let mut locations = processes.flat_map(|process| &process.locations);
    let applies = reads_only_cells
        && explorer.may_use(Reductions::DATA)
        // It saves memory but costs time, since such a state is expanded at each arrival.
        && settings.reduce != Reduce::Auto
        // A pattern may accept in just such a state, and a short run counts it.
        && explorer.follow.is_none()
        && !(settings.short_runs && settings.order == Order::BreadthFirst)
        && locations.any(|location| location.urgency == Urgency::Committed);
    applies.then(|| cells_named(&measured(question), predicates))
}

/// For each variable that a clearing may clear, the places where it is live, in order. Each is the
/// cell of a process and one of its locations.
pub(super) struct Mortals(BTreeMap<CellId, Vec<(CellId, LocationId)>>);

impl Mortals {
    pub fn new(description: &Description, clearing: &Clearing) -> Self {
        let mut mortals = BTreeMap::new();
        for (cell, live) in clearing.mortal(description) {
            if let Live::At(places) = live {
                let by_cell = |place: &Place| {
                    (
                        description.processes[place.process.index()].cell,
                        place.location,
                    )
                };
                let mut places: Vec<_> = places.iter().map(by_cell).collect();
                places.sort_unstable();
                mortals.insert(cell, places);
            }
        }
        Self(mortals)
    }

    /// Whether a state may be renamed as well as cleared.
    ///
    /// Liveness rests on the values that the variables really take, so it holds only for a state
    /// whose live variables are those of a reachable one. The image of such a state is another if
    /// the renaming keeps the start, and maps the dead variables to dead ones.
    pub fn allow(&self, renaming: &Renaming, description: &Description) -> bool {
        let is_kept = |(&cell, places): (&CellId, &Vec<(CellId, LocationId)>)| {
            let image =
                |&(process, location): &(CellId, LocationId)| (renaming.cell(process), location);
            let mut images: Vec<_> = places.iter().map(image).collect();
            images.sort_unstable();
            self.0.get(&renaming.cell(cell)) == Some(&images)
        };
        let is_ever_live = |cell| self.0.get(&cell).is_none_or(|places| !places.is_empty());
        self.0.is_empty()
            || self.0.iter().all(is_kept)
                && renaming.keeps_initial_values(description, is_ever_live)
    }
}
