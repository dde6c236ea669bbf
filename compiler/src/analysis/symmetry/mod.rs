//! Finds the processes that can be swapped: it guesses, and then proves each guess.
//!
//! Nothing in `outline`, `sorts` or `guess` needs to be right. The argument is in `proof`, and in
//! [`tagen_lang::symmetry`].

mod guess;
mod outline;
mod proof;
mod roles;
mod sorts;
#[cfg(test)]
mod tests;

use crate::network::Network;
use guess::Guesser;
use outline::Item;
use proof::{Obstacle, Prover};
use roles::Roles;
use std::collections::BTreeSet;
use tagen_lang::arithmetic::Range;
use tagen_lang::description::{Description, NearMiss, Reduction};
use tagen_lang::id::{CellId, ProcessId};
use tagen_lang::symmetry::Class;

/// More alike processes than this are not looked at, since a proof takes quadratic time.
const MOST_MEMBERS: usize = 512;
/// A class of this many is trusted to go on as it began. All of it is proved in the end.
const PROVED_ONE_BY_ONE: usize = 4;
/// With how many of the latest classes a process is compared.
const MOST_TRIES: usize = 3;
const MOST_NEAR_MISSES: usize = 5;

#[derive(Default)]
pub(super) struct Symmetry {
    /// Any order of the members of one maps the network to itself. No two have anything in common.
    pub classes: Vec<Class>,
    pub near_misses: Vec<NearMiss>,
}

/// Needs the ranges and the bounds of the description. It may widen the ranges that cells reach.
pub(super) fn find(network: &mut Network) -> Symmetry {
    let before = widen_holders(network);
    let symmetry = guess_and_prove(network);
    // Where nothing rests on the wider range, the narrower one makes a smaller state.
    if symmetry.classes.is_empty() {
        for (cell, reached) in before {
            network.description.program.cells[cell.index()].reached = reached;
        }
    }
    symmetry
}

/// A guesser, and the groups of processes that are worth a guess.
fn alike_processes(network: &Network) -> (Guesser<'_>, Vec<Vec<ProcessId>>) {
    let mut guesser = Guesser::new(network);
    let mut groups = guesser.alike_processes();
    groups.retain(|group| (2..=MOST_MEMBERS).contains(&group.len()));
    if !groups.is_empty() {
        guesser.prepare(&groups);
    }
    (guesser, groups)
}

/// Lets all cells that seem to hold the same names reach the same values, and gives what they
/// reached before. A cell that only ever gets its own process's name has another range in each.
fn widen_holders(network: &mut Network) -> Vec<(CellId, Range)> {
    let (guesser, groups) = alike_processes(network);
    let mut sorts = BTreeSet::new();
    for group in groups {
        for pair in guesser.swap(group[0], group[1]).pairs {
            if let Item::Value(sort, _) = pair[0] {
                sorts.insert(sort);
            }
        }
    }
    let holders: Vec<_> = sorts
        .into_iter()
        .map(|sort| guesser.sorts().cells_of(sort))
        .collect();
    let cells = &mut network.description.program.cells;
    let mut before = Vec::new();
    for holders in holders {
        let reached = holders.iter().map(|cell| cells[cell.index()].reached);
        let all = reached
            .reduce(Range::join)
            .expect("a sort with names has a cell");
        for id in holders {
            let cell = &mut cells[id.index()];
            // A cell with one value counts as a constant.
            if cell.reached.count() > 1 {
                before.push((id, cell.reached));
                cell.reached = all.within(cell.range);
            }
        }
    }
    before
}

fn guess_and_prove(network: &Network) -> Symmetry {
    let (guesser, groups) = alike_processes(network);
    let Some(largest) = groups.iter().map(Vec::len).max() else {
        return Symmetry::default();
    };
    let mut finder = Finder {
        description: &network.description,
        guesser,
        prover: Prover::new(network, largest),
        taken: BTreeSet::new(),
        found: Symmetry::default(),
    };
    for group in groups {
        for roles in finder.candidates(&group) {
            finder.confirm(&roles);
        }
    }
    finder.found
}

struct Finder<'a> {
    description: &'a Description,
    guesser: Guesser<'a>,
    prover: Prover<'a>,
    /// All that belongs to the members of the classes so far.
    taken: BTreeSet<Item>,
    found: Symmetry,
}

impl Finder<'_> {
    /// Sorts the processes of a group into classes that are likely to hold.
    fn candidates(&mut self, group: &[ProcessId]) -> Vec<Roles> {
        let mut candidates: Vec<Roles> = Vec::new();
        for &process in group {
            let cell = self.description.processes[process.index()].cell;
            if self.taken.contains(&Item::cell(cell)) || self.prover.is_exhausted() {
                continue;
            }
            let mut latest = (0..candidates.len()).rev().take(MOST_TRIES);
            match latest.find(|&at| self.admit(&mut candidates[at], process)) {
                // The class that has just grown is the first to be tried again.
                Some(at) => candidates[at..].rotate_left(1),
                None => candidates.push(Roles::of(process)),
            }
        }
        candidates.retain(|roles| roles.len() > 1);
        candidates
    }

    /// Adds a process to a class if it seems to belong there, and tells whether it did.
    fn admit(&mut self, roles: &mut Roles, process: ProcessId) -> bool {
        let latest = roles.latest();
        let swap = self.guesser.swap(latest, process);
        if roles.len() < PROVED_ONE_BY_ONE || !roles.fits(&swap) {
            let pair = Roles::of_swap(latest, process, &swap).class(&self.guesser);
            let [renaming, _] = pair.generators(&[0, 1]);
            if let Err(obstacle) = self.prover.prove(&renaming) {
                self.note_near_miss([latest, process], obstacle);
                return false;
            }
        }
        roles.add(process, &swap)
    }

    /// Keeps the parts of a class that can be proved.
    fn confirm(&mut self, roles: &Roles) {
        if roles.items().any(|item| self.taken.contains(&item)) {
            return;
        }
        let class = roles.class(&self.guesser);
        let all: Vec<_> = (0..class.members.len()).collect();
        let mut obstacle = None;
        let parts = class.split(&all, |renaming| match self.prover.prove(renaming) {
            Ok(()) => true,
            Err(found) => {
                obstacle = Some(found);
                false
            }
        });
        let is_with_first = |at: &usize| parts.iter().any(|part| part[0] == 0 && part.contains(at));
        let outsider = all[1..].iter().find(|at| !is_with_first(at));
        if let (Some(obstacle), Some(&outsider)) = (obstacle, outsider) {
            self.note_near_miss([roles.process(0), roles.process(outsider)], obstacle);
        }
        if !parts.is_empty() {
            self.taken.extend(roles.items());
        }
        for part in parts {
            self.found.classes.push(Class {
                members: part.iter().map(|&at| class.members[at].clone()).collect(),
                holders: class.holders.clone(),
            });
        }
    }

    fn note_near_miss(&mut self, pair: [ProcessId; 2], obstacle: Obstacle) {
        let [first, second] = pair.map(|process| &self.description.processes[process.index()]);
        let span = obstacle.span.unwrap_or(second.locations[0].span);
        let near_misses = &mut self.found.near_misses;
        let is_new = near_misses.iter().all(|known| known.span != span);
        if is_new && near_misses.len() < MOST_NEAR_MISSES {
            near_misses.push(NearMiss {
                reduction: Reduction::Symmetry,
                span,
                reason: format!(
                    "{} and {} cannot be swapped: {}",
                    first.name, second.name, obstacle.reason
                ),
            });
        }
    }
}
