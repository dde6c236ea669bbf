//! A small zone graph, in Graphviz's language.

use crate::check::NoAnswer;
use crate::explore::{Ends, Explorer, ZoneGraph};
use crate::kernel::Observer;
use crate::limits::Limit;
use crate::model::System;
use crate::property::Start;
use crate::trace::Time;
use std::collections::BTreeSet;
use tagen_lang::dot::quoted;
use tagen_zones::{AnyZone, Bound, Constraint};

/// A larger graph could not be read.
const MOST_NODES: usize = 1000;

/// The constraints that the others do not obviously imply.
fn describe(zone: &AnyZone, system: &System) -> Vec<String> {
    let (names, scale) = (&system.description.clocks, system.description.scale.into());
    let telling = |atom: &Constraint| match (atom.left, atom.right) {
        (0, _) => atom.bound != Bound::ZERO,
        (_, 0) => true,
        (left, right) => atom.bound < zone.bound(left, 0) + zone.bound(0, right),
    };
    let text = |Constraint { left, right, bound }: Constraint| {
        let (or_equal, constant) = (
            if bound.is_strict() { "" } else { "=" },
            bound.finite_constant(),
        );
        match (left, right) {
            (0, _) => format!("{}>{or_equal}{}", names[right], Time::new(-constant, scale)),
            (_, 0) => format!("{}<{or_equal}{}", names[left], Time::new(constant, scale)),
            _ => format!(
                "{}-{}<{or_equal}{}",
                names[left],
                names[right],
                Time::new(constant, scale)
            ),
        }
    };
    zone.constraints()
        .into_iter()
        .filter(telling)
        .map(text)
        .collect()
}

pub(crate) fn draw(explorer: &mut Explorer, start: &Start) -> Result<String, NoAnswer> {
    let (system, abstraction) = (
        explorer.system,
        explorer.abstraction(explorer.coarse(start))?,
    );
    let description = &system.description;
    let mut graph = ZoneGraph::new(&abstraction, Observer::default(), Ends::None);
    let roots = graph.add(explorer, |general, limits, sink| {
        general.roots(start, limits, sink)
    })?;
    let (mut dot, mut edges) = (
        format!(
            "digraph {} {{\n  node [shape=box];\n",
            quoted(&description.name)
        ),
        BTreeSet::new(),
    );
    let mut node = 0;
    while (node as usize) < graph.len() {
        if graph.len() > MOST_NODES {
            return Err(Limit::other(format!(
                "the zone graph has more than {MOST_NODES} nodes, too many to draw"
            ))
            .into());
        }
        graph.count_visit(explorer)?;
        if let Some((state, zone)) = graph.zone(node) {
            let locations = description
                .processes
                .iter()
                .map(|process| system.location(process, &state).name.clone());
            let variables = description
                .variables()
                .map(|(at, cell)| format!("{}={}", cell.name, system.field(at).read(&state)));
            let lines = [
                locations.collect(),
                variables.collect(),
                describe(&zone, system),
            ]
            .map(|line: Vec<_>| line.join(", "));
            let label = lines
                .into_iter()
                .filter(|line| !line.is_empty())
                .collect::<Vec<_>>()
                .join("\n");
            dot += &format!(
                "  n{node} [label={}{}];\n",
                quoted(&label),
                if roots.contains(&node) {
                    ", peripheries=2"
                } else {
                    ""
                }
            );
            let limits = graph.limits(explorer);
            for successor in graph
                .kernel
                .general
                .listed_successors(&state, &zone, &limits)?
            {
                let label = quoted(
                    successor
                        .step
                        .iter()
                        .flat_map(|step| step.labels(description))
                        .next()
                        .unwrap_or_default(),
                );
                let targets = graph.add_one(explorer, &successor)?;
                edges.extend(
                    targets
                        .into_iter()
                        .map(|target| (node, target, label.clone())),
                );
            }
        }
        node += 1;
    }
    dot.extend(
        edges
            .iter()
            .map(|(from, to, label)| format!("  n{from} -> n{to} [label={label}];\n")),
    );
    Ok(dot + "}\n")
}
