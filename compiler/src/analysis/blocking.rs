//! Which tests of clocks decide whether one step blocks another of a lower priority.
//!
//! LU bounds promise that whatever a valuation `v` can do, a `v'` that simulates it can do too.
//! Under priorities, a step is taken at `v` only if no higher step `h` is enabled there. So the
//! promise needs the converse for `h`: if it is enabled at `v'`, then it is at `v`. That holds if
//! each test that enables `h` is either true at `v` anyway, or bounds its clock on both sides,
//! since `v` and `v'` then agree on it. An illegal step blocks like any other. The tests are:
//!
//! 1. The guards of the edges of `h`. They count on both sides.
//! 2. The negated guards of the receivers that stay behind, the checks that no clock becomes
//!    negative, and all tests of differences. These count on both sides without priorities too.
//! 3. The invariants of the locations that `h` enters. They count on both sides at the sources of
//!    its edges, except on a clock that the edge surely resets.
//! 4. The invariants of the processes that stand still. They are true at `v`, as long as **a kernel
//!    cuts each widened zone to its state's invariant before it applies priorities**. But one is a
//!    new test if `h` writes a variable that it reads, and then counts on both sides. A reset in
//!    `h` only makes a test of that clock come out alike for all valuations.
//!
//! If `h` may copy a clock, 3 and 4 may test any other clock. Then all invariants count on both
//! sides in their own locations, from where [`super::bounds`] carries them back over the copy.
//!
//! A step of the least priority blocks nothing, and needs none of this.

use super::footprint::Footprints;
use super::partners::Groups;
use crate::network::{Edge, Guard, Network};
use tagen_lang::ir::{Address, Expr, Node, Program, Stmt};

/// That of a step, as the runtime has it. The fields are compared in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Priority {
    channel: u32,
    /// The highest among the processes that take part.
    process: u32,
}

/// The priorities in a group of edges that may synchronise.
struct GroupPriorities {
    lowest_channel: u32,
    highest_channel: u32,
    /// The highest of a process that may join a sender.
    beside_sender: u32,
    /// The same for any other edge.
    beside_receiver: u32,
}

fn sends(edge: &Edge) -> bool {
    edge.port().is_some_and(|port| port.sends)
}

fn group_priorities(network: &Network, groups: &Groups) -> Vec<GroupPriorities> {
    let description = &network.description;
    let mut priorities = Vec::new();
    for channels in &groups.channels {
        let channels = description.channels[channels.clone()].iter();
        let levels = channels.map(|channel| channel.priority);
        priorities.push(GroupPriorities {
            lowest_channel: levels.clone().min().unwrap_or(description.default_priority),
            highest_channel: levels.max().unwrap_or(description.default_priority),
            beside_sender: 0,
            beside_receiver: 0,
        });
    }
    for (transition, edge) in description.transitions.iter().zip(&network.edges) {
        let Some(group) = groups.of(edge) else {
            continue;
        };
        let group = &mut priorities[group];
        let own = description.processes[transition.process.index()].priority;
        if !sends(edge) {
            group.beside_sender = group.beside_sender.max(own);
        }
        // Two receivers meet in a broadcast, and so do the parties of an event.
        if edge.port().is_none_or(|port| port.sends || port.broadcast) {
            group.beside_receiver = group.beside_receiver.max(own);
        }
    }
    priorities
}

/// For each edge, whether it may take part in a step that is above the least possible priority.
fn blockers(network: &Network) -> Vec<bool> {
    let description = &network.description;
    let groups = Groups::new(network);
    let priorities = group_priorities(network, &groups);
    let mut lowest = Vec::new();
    let mut highest = Vec::new();
    for (transition, edge) in description.transitions.iter().zip(&network.edges) {
        let mut low = Priority {
            channel: description.default_priority,
            process: description.processes[transition.process.index()].priority,
        };
        let mut high = low;
        if let Some(group) = groups.of(edge) {
            let group = &priorities[group];
            let partner = if sends(edge) {
                group.beside_sender
            } else {
                group.beside_receiver
            };
            low.channel = group.lowest_channel;
            high.channel = group.highest_channel;
            high.process = high.process.max(partner);
        }
        // A step on a channel is no lower than its sender.
        if edge.port().is_none_or(|port| port.sends) {
            lowest.push(low);
        }
        highest.push(high);
    }
    let least = lowest.into_iter().min();
    let is_above_least = |priority| least.is_some_and(|least| priority > least);
    highest.into_iter().map(is_above_least).collect()
}

/// Whether a node of `code` passes `test`, or calls a function that is marked in `callees`.
fn has<'a>(
    mut code: impl Iterator<Item = Node<'a>>,
    callees: &[bool],
    test: &impl Fn(Node) -> bool,
) -> bool {
    code.any(|root| {
        root.any(&mut |node| match node {
            Node::Expr(Expr::Call(function, _)) => callees[function.index()],
            _ => test(node),
        })
    })
}

/// For each function, whether it or one that it calls has a node that passes `test`.
fn functions_with(program: &Program, test: &impl Fn(Node) -> bool) -> Vec<bool> {
    let mut marked = Vec::new();
    // A function calls only earlier ones.
    for function in &program.functions {
        marked.push(has(function.body.iter().map(Node::Stmt), &marked, test));
    }
    marked
}

fn is_copy(node: Node) -> bool {
    matches!(node, Node::Stmt(Stmt::Reset { from, .. }) if *from != Address::ZERO)
}

pub(super) struct Blocking {
    /// For each edge, whether it may take part in a step that blocks another.
    pub edges: Vec<bool>,
    /// By process and location, whether the invariant counts on both sides there.
    pub invariants: Vec<Vec<bool>>,
}

impl Blocking {
    pub fn new(network: &Network, footprints: &Footprints) -> Self {
        let program = &network.description.program;
        let edges = blockers(network);
        let updates = || {
            let marked = network.edges.iter().zip(&edges);
            let blockers = marked.filter(|(_, blocks)| **blocks);
            blockers.flat_map(|(edge, _)| edge.update.iter().map(Node::Stmt))
        };
        let copies = has(updates(), &functions_with(program, &is_copy), &is_copy);

        // Only a query can read where a process is, so the updates are all that matters.
        let written = footprints.of(updates());
        let is_changed = |node: Node| match node {
            Node::Expr(Expr::Load(address)) => {
                footprints.may_write(&written, &address.candidates(program.cells.len()))
            }
            _ => false,
        };
        let readers = functions_with(program, &is_changed);
        let is_new_test =
            |invariant: &Guard| copies || has(invariant.timed_nodes(), &readers, &is_changed);
        let mut invariants = Vec::new();
        for own in &network.invariants {
            invariants.push(own.iter().map(is_new_test).collect());
        }
        Self { edges, invariants }
    }
}
