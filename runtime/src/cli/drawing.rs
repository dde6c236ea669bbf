//! A small zone graph, in Graphviz's language.

use crate::check::{NoAnswer, merging_to_draw};
use crate::explore::{Ends, Explorer, ZoneGraph};
use crate::kernel::{Observer, Successor};
use crate::limits::Limit;
use crate::model::System;
use crate::property::Start;
use crate::store::{Id, VertexId};
use crate::trace::Time;
use std::collections::BTreeSet;
use tagen_lang::description::Description;
use tagen_lang::dot::quoted;
use tagen_zones::{AnyZone, Bound, Constraint};

/// A larger graph could not be read.
const MOST_NODES: usize = 1000;

/// The derived order, in which edges are written, follows that of the fields.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    from: usize,
    to: usize,
    quoted_label: String,
}

/// False for `x >= 0`, and for a difference that the bounds of its two clocks imply.
fn is_informative(constraint: &Constraint, zone: &AnyZone) -> bool {
    match (constraint.left, constraint.right) {
        (0, _) => constraint.bound != Bound::ZERO,
        (_, 0) => true,
        (left, right) => constraint.bound < zone.bound(left, 0) + zone.bound(0, right),
    }
}

fn constraint_text(constraint: &Constraint, description: &Description) -> String {
    let left = &description.clocks[constraint.left];
    let right = &description.clocks[constraint.right];
    let or_equal = if constraint.bound.is_strict() {
        ""
    } else {
        "="
    };
    let constant = constraint.bound.finite_constant();
    let time = |constant| Time::new(constant, description.scale.into());
    match (constraint.left, constraint.right) {
        (0, _) => format!("{right}>{or_equal}{}", time(-constant)),
        (_, 0) => format!("{left}<{or_equal}{}", time(constant)),
        _ => format!("{left}-{right}<{or_equal}{}", time(constant)),
    }
}

/// A line each for the locations, the variables and the zone, unless it would be empty.
fn node_label(system: &System, state: &[u64], zone: &AnyZone) -> String {
    let description = &system.description;
    let mut locations = Vec::new();
    for process in &description.processes {
        locations.push(system.location(process, state).name.clone());
    }
    let mut variables = Vec::new();
    for (at, cell) in description.variables() {
        variables.push(format!("{}={}", cell.name, system.field(at).read(state)));
    }
    let mut constraints = Vec::new();
    for constraint in zone.constraints() {
        if is_informative(&constraint, zone) {
            constraints.push(constraint_text(&constraint, description));
        }
    }
    let mut lines = vec![
        locations.join(", "),
        variables.join(", "),
        constraints.join(", "),
    ];
    lines.retain(|line| !line.is_empty());
    lines.join("\n")
}

fn edge_label<'a>(successor: &'a Successor, description: &'a Description) -> &'a str {
    let step = successor.step.as_ref();
    step.and_then(|step| step.labels(description).next())
        .unwrap_or_default()
}

pub(super) fn draw(explorer: &mut Explorer, start: &Start) -> Result<String, NoAnswer> {
    let system = explorer.system;
    let description = &system.description;
    explorer.merging = merging_to_draw(explorer, start);
    let abstraction = explorer.abstraction(explorer.coarse(start))?;
    let mut graph = ZoneGraph::new(&abstraction, Observer::default(), Ends::None);
    let roots = graph.add_all(explorer, |general, limits, sink| {
        general.roots(start, limits, sink)
    })?;
    let name = quoted(&description.name);
    let mut dot = format!("digraph {name} {{\n  node [shape=box];\n");
    let mut edges = BTreeSet::new();
    // Nodes are numbered as they are found, so this is a breadth-first search.
    for node in 0.. {
        if node == graph.len() {
            break;
        }
        let vertex = VertexId::new(node);
        if graph.len() > MOST_NODES {
            let reason =
                format!("the zone graph has more than {MOST_NODES} nodes, too many to draw");
            return Err(Limit::other(reason).into());
        }
        graph.count_visit(explorer)?;
        let Some((state, zone)) = graph.symbolic_state(vertex) else {
            continue;
        };
        let label = quoted(&node_label(system, &state, &zone));
        let is_root = roots.contains(&vertex);
        let border = if is_root { ", peripheries=2" } else { "" };
        dot += &format!("  n{node} [label={label}{border}];\n");
        let limits = graph.limits(explorer);
        let general = &mut graph.kernel.general;
        for successor in general.listed_successors(&state, &zone, &limits)? {
            for target in graph.add_successor(explorer, &successor)? {
                edges.insert(Edge {
                    from: node,
                    to: target.index(),
                    quoted_label: quoted(edge_label(&successor, description)),
                });
            }
        }
    }
    for edge in edges {
        let label = edge.quoted_label;
        dot += &format!("  n{} -> n{} [label={label}];\n", edge.from, edge.to);
    }
    Ok(dot + "}\n")
}
