//! The guards that a checker keeps as data, to steer a hunt.
//!
//! A goal is often an observer's location, behind a guard such as `length >= 300` or `x > deadline`.
//! A checker reads its description at each start, so that of a large model has only some guards.

use crate::network::{Conditional, Network};
use std::collections::{HashMap, HashSet};
use tagen_lang::description::{Gate, Wait};
use tagen_lang::id::{ClockId, TransitionId};
use tagen_lang::ir::{Address, Expr};

/// The size of all gates together, in nodes of their expressions.
const MOST_NODES: usize = 2000;

fn wait(Conditional { when, atom }: &Conditional) -> Option<Wait> {
    let is_wait = *when == Expr::TRUE && atom.left == Address::ZERO && atom.right.offset.is_none();
    is_wait.then(|| Wait {
        clock: ClockId(atom.right.base),
        bound: atom.bound.clone(),
    })
}

pub(super) fn gates(network: &Network) -> Vec<Gate> {
    let transitions = &network.description.transitions;
    let sources = transitions.iter().map(|edge| (edge.process, edge.source));
    let sources: HashSet<_> = sources.collect();
    let mut instances = HashMap::new();
    for transition in transitions {
        *instances.entry(transition.span.start).or_insert(0) += 1;
    }
    // The edges into dead ends come first, and then those of templates with few instances.
    let mut order: Vec<_> = (0..transitions.len()).collect();
    order.sort_by_key(|&at| {
        let transition = &transitions[at];
        let leads_on = sources.contains(&(transition.process, transition.target));
        (leads_on, instances[&transition.span.start])
    });
    let mut gates = Vec::new();
    let mut room = MOST_NODES;
    for at in order {
        let edge = &network.edges[at];
        let guard = &edge.guard;
        let waits: Vec<_> = guard.atoms.iter().filter_map(wait).collect();
        let is_open = guard.condition == Expr::TRUE && waits.is_empty();
        let is_loop = transitions[at].source == transitions[at].target;
        let mut size = 0;
        guard.nodes().for_each(|node| node.each(&mut |_| size += 1));
        if is_open || is_loop || !edge.select.is_empty() || size > room {
            continue;
        }
        room -= size;
        gates.push(Gate {
            transition: TransitionId(at as u32),
            condition: guard.condition.clone(),
            waits,
        });
    }
    gates.sort_by_key(|gate| gate.transition);
    gates
}
