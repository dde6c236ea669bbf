//! Which dead variables the searches for one question clear.

use crate::explore::{Explorer, Reduce};
use crate::kernel::{Clearing, Reductions};
use crate::property::Predicate;
use crate::query::{Measure, Question};
use tagen_lang::description::Description;
use tagen_lang::flow::cells_read;
use tagen_lang::id::CellId;
use tagen_lang::ir::{Expr, Formula, Storage};
use tagen_lang::lifetime::{Live, Place};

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
fn cells_named(question: &Question, predicates: &[&Predicate]) -> Vec<CellId> {
    let mut cells = Vec::new();
    for predicate in predicates {
        let mut exprs = measured(question);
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
    let clearing = Clearing::for_query(description, &cells_named(question, predicates));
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
