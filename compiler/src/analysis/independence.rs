//! Which processes may keep a time of their own.
//!
//! The search in local time lets a *team* of processes run ahead of the others, and sorts the steps
//! by their times afterwards. That needs the steps of different teams to commute: neither may read
//! or write what the other writes. So two processes are of one team if
//!
//! - both name a clock, or a cell that some process may write;
//! - both use a broadcast channel, or are parties of a synchronisation with a weak one. Who stays
//!   behind in such a step depends on where the others are at that moment.
//!
//! Priorities and urgent channels look at all processes at once, so a model with either has no
//! teams. Nor has one that the local matrices do not cover: with a test of a clock difference, a
//! copy of a clock with an offset, or a meta variable.

use super::footprint::{Stretch, coalesced};
use crate::network::{Guard, Network};
use tagen_lang::description::{Assignment, NearMiss, Reduction, Teams};
use tagen_lang::diagnostic::Span;
use tagen_lang::id::ClockId;
use tagen_lang::ir::{Expr, Node, Stmt, Storage};

/// Each waiting state has a matrix with a row for each clock and each team.
const MOST_CLOCKS_AND_PROCESSES: usize = 256;
/// A line is worth naming only if there would be this many teams without it.
const FEWEST_TEAMS_MISSED: usize = 3;

/// What the code of one process names, with the functions that it calls.
#[derive(Default)]
struct Named {
    cells: Vec<Stretch>,
    written: Vec<Stretch>,
    clocks: Vec<Stretch>,
    broadcasts: Vec<Stretch>,
    /// By function, whether its body has been seen.
    called: Vec<bool>,
}

impl Named {
    fn add_guard(&mut self, guard: &Guard, network: &Network) {
        let dimension = network.description.clocks.len();
        for conditional in &guard.atoms {
            self.clocks.push(conditional.atom.left.clocks(dimension));
            self.clocks.push(conditional.atom.right.clocks(dimension));
        }
    }

    fn add_code<'a>(&mut self, code: impl Iterator<Item = Node<'a>>, network: &'a Network) {
        let program = &network.description.program;
        let dimension = network.description.clocks.len();
        self.called.resize(program.functions.len(), false);
        let mut waiting: Vec<_> = code.collect();
        while let Some(root) = waiting.pop() {
            root.each(&mut |node| match node {
                Node::Expr(Expr::Load(address)) => {
                    self.cells.push(address.candidates(program.cells.len()));
                }
                Node::Stmt(Stmt::Store(address, ..)) => {
                    self.cells.push(address.candidates(program.cells.len()));
                    self.written.push(address.candidates(program.cells.len()));
                }
                Node::Stmt(Stmt::Reset { clock, from, .. }) => {
                    self.clocks.push(clock.clocks(dimension));
                    self.clocks.push(from.clocks(dimension));
                }
                Node::Expr(Expr::Call(function, _)) if !self.called[function.index()] => {
                    self.called[function.index()] = true;
                    let body = &program.functions[function.index()].body;
                    waiting.extend(body.iter().map(Node::Stmt));
                }
                _ => {}
            });
        }
    }
}

fn named_by_each_process(network: &Network) -> Vec<Named> {
    let description = &network.description;
    let mut all = Vec::new();
    for (process, invariants) in description.processes.iter().zip(&network.invariants) {
        let mut named = Named::default();
        let location = process.cell.index()..process.cell.index() + 1;
        named.cells.push(location.clone());
        named.written.push(location);
        for invariant in invariants {
            named.add_guard(invariant, network);
            named.add_code(invariant.nodes(), network);
        }
        all.push(named);
    }
    for (transition, edge) in description.transitions.iter().zip(&network.edges) {
        let named = &mut all[transition.process.index()];
        named.add_guard(&edge.guard, network);
        named.add_code(edge.nodes(), network);
        if let Some(port) = edge.port().filter(|port| port.broadcast) {
            let channels = port.channel.candidates(description.channels.len());
            named.broadcasts.push(channels);
        }
    }
    all
}

/// For each process, the first of its team.
struct Leaders(Vec<usize>);

impl Leaders {
    fn join(&mut self, one: usize, other: usize) {
        let first = self.0[one].min(self.0[other]);
        let second = self.0[one].max(self.0[other]);
        if first != second {
            let led = self.0.iter_mut().filter(|leader| **leader == second);
            led.for_each(|leader| *leader = first);
        }
    }

    /// Joins the processes that name the same place of a row, where that `binds` them. Gives the
    /// first process to name each such place.
    fn join_users<'a>(
        &mut self,
        named: impl Iterator<Item = &'a Vec<Stretch>>,
        binds: &[bool],
    ) -> Vec<Option<usize>> {
        let mut users = vec![None; binds.len()];
        for (process, stretches) in named.enumerate() {
            let places = coalesced(stretches.clone()).into_iter().flatten();
            for place in places.filter(|&place| binds[place]) {
                self.join(process, *users[place].get_or_insert(process));
            }
        }
        users
    }

    /// The number of each process's team. They count from zero, in the order of their leaders.
    fn numbered(&self) -> Vec<u32> {
        let leaders_before = |end| (0..end).filter(|&at| self.0[at] == at).count() as u32;
        self.0.iter().copied().map(leaders_before).collect()
    }
}

fn teams(network: &Network) -> Teams {
    let description = &network.description;
    let cells = &description.program.cells;
    let all = named_by_each_process(network);
    let mut leaders = Leaders((0..all.len()).collect());

    let mut is_written = vec![false; cells.len()];
    let written = all.iter().flat_map(|named| named.written.iter().cloned());
    for cell in coalesced(written.collect()).into_iter().flatten() {
        is_written[cell] = cells[cell].storage != Storage::Scratch;
    }
    leaders.join_users(all.iter().map(|named| &named.cells), &is_written);
    let every_channel = vec![true; description.channels.len()];
    leaders.join_users(all.iter().map(|named| &named.broadcasts), &every_channel);
    let real_clocks: Vec<_> = (0..description.clocks.len()).map(|at| at > 0).collect();
    let users = leaders.join_users(all.iter().map(|named| &named.clocks), &real_clocks);
    for sync in &network.syncs {
        if sync.parties.iter().any(|party| party.weak) {
            for party in &sync.parties {
                leaders.join(sync.parties[0].process.index(), party.process.index());
            }
        }
    }

    let of_process = leaders.numbered();
    // A clock that only a query reads may run with any team.
    let team_of = |user: Option<usize>| user.map_or(0, |process| of_process[process]);
    Teams {
        of_clock: users.into_iter().map(team_of).collect(),
        of_process,
    }
}

/// The first line that rules out local time, and what it does.
fn obstacle(network: &Network) -> Option<(Span, &'static str)> {
    let description = &network.description;
    let mut edges = description.transitions.iter().zip(&network.edges);
    let urgent = edges.find(|(_, edge)| edge.port().is_some_and(|port| port.urgent));
    if let Some((transition, _)) = urgent {
        let reason = "an urgent channel stops the time of all processes";
        return Some((transition.span, reason));
    }
    let has_offset = |update: &&Assignment| {
        update.from != ClockId::ZERO && (update.offset.min != 0 || update.offset.max != 0)
    };
    let copy = description.timing.assignments.iter().find(has_offset)?;
    Some((copy.span, "a clock is copied with an offset"))
}

/// Gives the description its teams, if there are several and nothing rules them out.
pub(super) fn describe(network: &mut Network) {
    let description = &network.description;
    let cells = &description.program.cells;
    if description.clocks.len() == 1
        || description.clocks.len() + description.processes.len() > MOST_CLOCKS_AND_PROCESSES
        || description.has_priorities()
        || !description.timing.differences.is_empty()
        || cells.iter().any(|cell| cell.storage == Storage::Meta)
    {
        return;
    }
    let teams = teams(network);
    match obstacle(network) {
        None if teams.count() > 1 => network.description.teams = teams,
        Some((span, reason)) if teams.count() >= FEWEST_TEAMS_MISSED => {
            network.description.near_misses.push(NearMiss {
                reduction: Reduction::LocalTime,
                span,
                reason: reason.into(),
            });
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use crate::analysis::analysed;
    use tagen_lang::description::{Description, Reduction};

    /// A model with a process for each of `edges`, which loops by that edge.
    fn described(declarations: &str, edges: [&str; 3]) -> Description {
        let mut text = format!("clock x, y, z; {declarations}\n");
        for (number, edge) in edges.iter().enumerate() {
            text +=
                &format!("process P{number}() {{ state l; init l; trans l -> l {{ {edge} }}; }}");
        }
        text += "system P0, P1, P2;";
        analysed(&text)
    }

    #[test]
    fn what_is_shared_joins_processes() {
        let apart = [0, 1, 2];
        let joined = [0, 1, 0];
        let function = "int v; int f() { return v; } int g() { return f(); }";
        for (declarations, first, last, expected) in [
            ("chan c;", "sync c!;", "sync c?;", apart),
            ("int v;", "guard v == 0;", "guard v == 1;", apart),
            ("int v[2];", "assign v[0] = 1;", "assign v[1] = 1;", apart),
            ("", "guard x > 1;", "assign x = 0;", joined),
            ("", "assign z = x;", "assign x = 0;", joined),
            ("int v;", "guard x > v;", "assign v = 1;", joined),
            ("int v; chan c[2];", "sync c[v]!;", "assign v = 1;", joined),
            (function, "guard g() > 0;", "assign v = 1;", joined),
            ("broadcast chan c;", "sync c!;", "sync c?;", joined),
        ] {
            let teams = described(declarations, [first, "assign y = 0;", last]).teams;
            assert_eq!(teams.of_process, expected, "{first} {last}");
            assert_eq!(teams.of_clock[2], 1);
        }
    }

    #[test]
    fn a_weak_party_joins_its_synchronisation() {
        let mut text = String::from("system:s\nevent:e\nclock:1:x\n");
        for name in ["P", "Q", "R"] {
            text += &format!("process:{name}\nlocation:{name}:l{{initial:}}\nedge:{name}:l:l:e\n");
        }
        let description = analysed(&(text + "sync:P@e:Q@e\nsync:Q@e:R@e?\n"));
        assert_eq!(description.teams.of_process, [0, 1, 1]);
    }

    #[test]
    fn an_urgent_channel_is_a_near_miss() {
        let description = described("urgent chan c;", ["sync c!;", "sync c?;", "assign x = 0;"]);
        assert_eq!(description.teams.count(), 0);
        let mut misses = description.near_misses.iter();
        assert!(misses.any(|miss| miss.reduction == Reduction::LocalTime));
    }
}
