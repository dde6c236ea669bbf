//! Where each variable is live (Bozga, Fernandez and Ghirvu, "State space reduction based on live
//! variables analysis").
//!
//! A value is *needed* if it is a source of the behaviour: of a guard, an invariant, a channel, a
//! clock, an index or a fault. A variable is live where a needed read of it may come before the
//! next write. Take two states with the same locations that agree on their live variables. Every
//! needed value of a step is then the same in both, since it comes from needed reads alone, and
//! those see a live variable or one that the step has written with a needed value. So both have the
//! same steps, faults and delays, and [`liveness`] shows that the targets agree again.
//!
//! A query makes more values needed: the sources of the variables that it reads. For those
//! variables *every* read counts, which covers any query.

mod liveness;
mod moves;
#[cfg(test)]
mod tests;

use super::ranges::Ranges;
use crate::network::Network;
use liveness::Liveness;
use moves::Moves;
use std::collections::HashMap;
use tagen_lang::description::Description;
use tagen_lang::flow::{Loops, RangeCheck, Vertex, Walk};
use tagen_lang::id::CellId;
use tagen_lang::ir::{Program, Storage};
use tagen_lang::lifetime::{Cells, Lifetime, Live};

/// The lifetimes of one kind of variable may take a few tenths of a second.
const MOST_WORK: usize = 20_000_000;
/// Clearing so many flags is about one step of that work.
const FLAGS_PER_STEP: usize = 16;

/// What the network's code reads, writes and computes.
pub(super) struct Flows {
    /// By vertex.
    sources: Vec<Vec<Vertex>>,
    behaviour: Vertex,
    checks: Vec<RangeCheck>,
    moves: Moves,
}

/// For each vertex, whether some path of `edges` leads to it from one of `roots`.
fn reachable(edges: &[Vec<Vertex>], mut roots: Vec<Vertex>) -> Vec<bool> {
    let mut is_reached = vec![false; edges.len()];
    while let Some(vertex) = roots.pop() {
        if !std::mem::replace(&mut is_reached[vertex], true) {
            roots.extend(&edges[vertex]);
        }
    }
    is_reached
}

fn cells_of(program: &Program, storage: Storage) -> impl Iterator<Item = CellId> {
    let cells = (0..).map(CellId).zip(&program.cells);
    cells.filter_map(move |(id, cell)| (cell.storage == storage).then_some(id))
}

impl Flows {
    /// `None` if the code is too long to follow. Every variable then counts everywhere.
    pub fn new(network: &Network) -> Option<Self> {
        // Without variables there is nothing to find.
        network.description.variables().next()?;
        [Loops::Unrolled, Loops::Summarised]
            .into_iter()
            .find_map(|loops| {
                let mut walk = Walk::new(&network.description.program, loops);
                let moves = Moves::new(network, &mut walk, loops);
                (!walk.has_given_up()).then_some(Self {
                    sources: walk.sources,
                    behaviour: walk.behaviour,
                    checks: walk.checks,
                    moves,
                })
            })
    }

    /// Which vertices are sources of the behaviour, of `others`, or of a range check. `can_fail`
    /// tells which checks of variables count.
    fn needed(
        &self,
        program: &Program,
        others: impl IntoIterator<Item = Vertex>,
        can_fail: impl Fn(&RangeCheck, CellId) -> bool,
    ) -> Vec<bool> {
        let mut roots = vec![self.behaviour];
        roots.extend(others);
        for check in &self.checks {
            let is_scratch = |cell: CellId| program.cells[cell.index()].storage == Storage::Scratch;
            if (check.cells.iter()).any(|&cell| is_scratch(cell) || can_fail(check, cell)) {
                roots.push(check.vertex);
            }
        }
        reachable(&self.sources, roots)
    }

    /// The `meta` variables whose values reach nothing but each other.
    pub fn idle_meta(&self, program: &Program) -> Vec<CellId> {
        let ordinary = cells_of(program, Storage::Variable).map(CellId::index);
        // What a variable's check depends on is among the sources of the variable.
        let is_exact = self.needed(program, ordinary, |_, _| false);
        let meta = cells_of(program, Storage::Meta);
        meta.filter(|cell| !is_exact[cell.index()]).collect()
    }

    /// The description must have its idle `meta` variables.
    pub fn lifetimes(&self, description: &Description, ranges: &Ranges) -> Vec<Lifetime> {
        let is_idle = |cell: CellId| description.idle_meta.binary_search(&cell).is_ok();
        let program = &description.program;
        let can_fail = |check: &RangeCheck, cell| ranges.may_overflow(check.site) && !is_idle(cell);
        let mut finder = Finder {
            description,
            is_needed: self.needed(program, [], can_fail),
            liveness: Liveness::new(description, &self.moves),
            users: vec![Vec::new(); self.sources.len()],
            fed: HashMap::new(),
            work: 0,
        };
        for (vertex, sources) in self.sources.iter().enumerate() {
            for &source in sources {
                finder.users[source].push(vertex);
            }
        }
        let mut lifetimes = Vec::new();
        for storage in [Storage::Meta, Storage::Variable] {
            let varies = |cell: &CellId| ranges.cells[cell.index()].count() > 1 || is_idle(*cell);
            let cells: Vec<_> = cells_of(program, storage).filter(varies).collect();
            // All or none are found, so that processes which are alike are treated alike.
            let found = finder.lifetimes(&cells);
            lifetimes.extend(found.unwrap_or_else(|| finder.rough_lifetimes(&cells)));
        }
        lifetimes.sort_by_key(|lifetime| lifetime.cells.first);
        lifetimes
    }
}

/// Adds a lifetime to a list, as a part of the last one if that says the same of its neighbours.
fn append(lifetimes: &mut Vec<Lifetime>, next: Lifetime) {
    match lifetimes.last_mut() {
        Some(last)
            if last.cells.last.0 + 1 == next.cells.first.0
                && last.needed == next.needed
                && last.read == next.read
                && last.feeds == next.feeds =>
        {
            last.cells.last = next.cells.last;
        }
        _ => lifetimes.push(next),
    }
}

struct Finder<'a> {
    description: &'a Description,
    /// By vertex.
    is_needed: Vec<bool>,
    liveness: Liveness<'a>,
    /// For each vertex, those of which it is a source.
    users: Vec<Vec<Vertex>>,
    /// The variables that each list of users leads to. The cells of an array mostly share one.
    fed: HashMap<Vec<Vertex>, Vec<Cells>>,
    work: usize,
}

impl Finder<'_> {
    /// `None` if that is too much work.
    fn lifetimes(&mut self, cells: &[CellId]) -> Option<Vec<Lifetime>> {
        let most_work = self.work + self.liveness.work + MOST_WORK;
        let mut lifetimes = Vec::new();
        for &cell in cells {
            if self.work + self.liveness.work > most_work {
                return None;
            }
            let needed = self.liveness.of(cell, |read| self.is_needed[read]);
            if needed == Live::Everywhere {
                continue;
            }
            let read = self.liveness.of(cell, |_| true);
            // A query that an idle variable feeds also makes its overflow a fault.
            let is_idle = self.description.idle_meta.binary_search(&cell).is_ok();
            let feeds = if read != needed || is_idle {
                self.fed_by(cell)
            } else {
                Vec::new()
            };
            let lifetime = Lifetime {
                cells: Cells::only(cell),
                needed,
                read,
                feeds,
            };
            append(&mut lifetimes, lifetime);
        }
        Some(lifetimes)
    }

    /// Only those of the cells that are needed nowhere. Each may feed any other of them.
    fn rough_lifetimes(&self, cells: &[CellId]) -> Vec<Lifetime> {
        let is_needless = |cell: &CellId| !self.is_needed[cell.index()];
        let idle = &self.description.idle_meta;
        let all = Cells {
            first: CellId(0),
            last: CellId(self.description.program.cells.len() as u32 - 1),
        };
        let all_idle = stretches(idle.iter().copied());
        let mut lifetimes = Vec::new();
        for cell in cells.iter().copied().filter(is_needless) {
            let is_idle = idle.binary_search(&cell).is_ok();
            let lifetime = Lifetime {
                cells: Cells::only(cell),
                needed: Live::At(Vec::new()),
                read: Live::Everywhere,
                feeds: if is_idle { all_idle.clone() } else { vec![all] },
            };
            append(&mut lifetimes, lifetime);
        }
        lifetimes
    }

    fn fed_by(&mut self, cell: CellId) -> Vec<Cells> {
        let users = &self.users[cell.index()];
        if users.is_empty() {
            return Vec::new();
        }
        let fed = self.fed.entry(users.clone()).or_insert_with(|| {
            let is_fed = reachable(&self.users, users.clone());
            self.work += self.description.program.cells.len() + is_fed.len() / FLAGS_PER_STEP;
            let variables = self.description.variables().map(|(id, _)| id);
            stretches(variables.filter(|id| is_fed[id.index()]))
        });
        self.work += fed.len();
        fed.clone()
    }
}

/// The same cells, which are in order, with neighbours joined.
fn stretches(cells: impl Iterator<Item = CellId>) -> Vec<Cells> {
    let mut stretches: Vec<Cells> = Vec::new();
    for cell in cells {
        match stretches.last_mut() {
            Some(stretch) if stretch.last.0 + 1 == cell.0 => stretch.last = cell,
            _ => stretches.push(Cells::only(cell)),
        }
    }
    stretches
}
