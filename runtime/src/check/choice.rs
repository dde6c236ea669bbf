//! Which states the searches for one question may merge.

use super::dead_data::{Mortals, clearing, has_mortal_meta, watched};
use crate::explore::{Explorer, Reduce};
use crate::kernel::{Group, Merging, Reductions};
use crate::property::Start;
use crate::query::{Measure, Question};
use std::collections::HashSet;
use tagen_lang::description::Description;
use tagen_lang::id::CellId;
use tagen_lang::ir::Storage;
use tagen_lang::symmetry::{Normaliser, Renaming, Row, TermId, Terms, Unproved};

/// All proofs about one query may take a few tenths of a second.
const WORK: u64 = 1 << 25;
/// Sorting a successor takes two or three times as long as computing it, so by itself tagen sorts
/// only where that merges up to this many states.
const FEWEST_ORDERS: usize = 6;

pub(super) fn merging(explorer: &Explorer, question: &Question, start: &Start) -> Merging {
    let mut merging = Merging::default();
    let is_automatic = explorer.settings.reduce == Reduce::Auto;
    let needs_no_search = match question {
        Question::Explore => true,
        Question::Reach { goal, .. } => goal.is_discrete(),
        _ => false,
    };
    let may_be_served = is_automatic && needs_no_search && explorer.has_explored_all(start);
    if may_be_served && !has_mortal_meta(&explorer.system.description) {
        return merging;
    }
    merging.data = clearing(explorer, question, &question.predicates());
    if may_be_served && !merging.data.keeps_meta() {
        return Merging::default();
    }
    merging.watched = watched(explorer, question, &question.predicates());
    let description = &explorer.system.description;
    // A pattern names labels, which the classes know nothing of.
    if explorer.may_use(Reductions::SYMMETRY)
        && explorer.follow.is_none()
        && explorer.only_hunts().is_none()
        && !description.classes.is_empty()
    {
        let mortals = Mortals::new(description, &merging.data);
        merging.groups = groups(description, question, &mortals);
        let factors = merging
            .groups
            .iter()
            .flat_map(|group| 1..=group.members.len());
        if is_automatic && factors.fold(1, usize::saturating_mul) < FEWEST_ORDERS {
            merging.groups.clear();
        }
    }
    merging
}

/// For a picture of the zone graph, which shows the real states unless a reduction is asked for.
pub(crate) fn merging_to_draw(explorer: &Explorer, start: &Start) -> Merging {
    // It names nothing, and needs every state of a cycle.
    let any_cycle = Question::Recurs(Vec::new());
    match explorer.settings.reduce {
        Reduce::Auto => Merging::default(),
        Reduce::Only(_) => merging(explorer, &any_cycle, start),
    }
}

/// The members that the question does not tell apart.
///
/// Only `explore` and dead variables ask that the start be kept too. Otherwise the image of a run
/// from the start is as good as the run, and a trace is unfolded from the true start.
fn groups(description: &Description, question: &Question, mortals: &Mortals) -> Vec<Group> {
    let mut groups = Vec::new();
    for (number, class) in description.classes.iter().enumerate() {
        let all: Vec<_> = (0..class.members.len()).collect();
        let mut terms = Terms::new(all.len(), WORK);
        let Ok(original) = normal_form(question, &Renaming::default(), &mut terms) else {
            continue;
        };
        let keeps = |renaming: &Renaming| match question {
            _ if !mortals.allow(renaming, description) => false,
            Question::Explore => renaming.keeps_initial_values(description, |_| true),
            _ => normal_form(question, renaming, &mut terms).is_ok_and(|form| form == original),
        };
        for members in class.split(&all, keeps) {
            groups.push(Group {
                class: number,
                members,
            });
        }
    }
    if matches!(question, Question::Explore) {
        keep_countable(description, &mut groups);
    }
    groups
}

/// The question's predicates and measures, under a renaming.
fn normal_form(
    question: &Question,
    renaming: &Renaming,
    terms: &mut Terms,
) -> Result<Vec<TermId>, Unproved> {
    let mut form = Vec::new();
    for predicate in question.predicates() {
        let program = predicate.program();
        form.push(Normaliser::new(program, renaming, terms).formula(&predicate.formula)?);
    }
    if let Question::Extremum {
        within, measures, ..
    } = question
    {
        let mut normaliser = Normaliser::new(within.program(), renaming, terms);
        for measure in measures {
            match measure {
                Measure::Integer(expr) => form.push(normaliser.term_of(expr)?),
                Measure::Clocks { left, right } => {
                    // Each clock that may be picked is measured by itself, so none may move.
                    for address in [left, right] {
                        let (term, clocks) = normaliser.address(Row::Clocks, address)?;
                        if clocks.iter().any(|&clock| renaming.moves_clock(clock)) {
                            return Err(Unproved);
                        }
                        form.push(term);
                    }
                }
            }
        }
    }
    Ok(form)
}

/// Drops the groups whose members hold names. Sorting does not tell their orbits apart.
fn keep_countable(description: &Description, groups: &mut Vec<Group>) {
    let classes = groups.iter().map(|group| group.class(description));
    let holders = classes.flat_map(|class| class.holders.iter().flatten());
    let is_counted =
        |cell: &&CellId| description.program.cells[cell.index()].storage == Storage::Variable;
    let holders: HashSet<_> = holders.filter(is_counted).collect();
    groups.retain(|group| {
        let first = &group.class(description).members[group.members[0]];
        !first.cells.iter().any(|cell| holders.contains(cell))
    });
}
