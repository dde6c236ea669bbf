//! One process from a template whose parameters are bound.

use super::declare;
use super::tree::{self, Template};
use crate::network::{Action, Builder, Edge, Port, limits};
use std::collections::{BTreeMap, BTreeSet};
use tagen_runtime::lang::ast::{self, Name};
use tagen_runtime::lang::diagnostic::Result;
use tagen_runtime::lang::ir::{LocationId, ProcessId};
use tagen_runtime::lang::symbols::Type;
use tagen_runtime::model::{Location, Transition};

pub(super) fn process(
    template: &Template,
    process: ProcessId,
    owner: &str,
    builder: &mut Builder,
) -> Result<()> {
    for declaration in &template.declarations {
        builder.lowerer.spend(1, template.name.span)?;
        let outcome = declare::declaration(declaration, owner, builder)
            .map_err(|error| template.in_declarations(error));
        builder.report(outcome);
    }
    let locations = locations(template, process, builder)?;
    let find = |id: &Name| {
        let missing = || {
            id.span
                .error(format!("there is no location `{}`", id.text))
                .suggest(&id.text, locations.keys().copied())
        };
        locations.get(id.text.as_str()).copied().ok_or_else(missing)
    };
    let initial = template
        .initial
        .as_ref()
        .ok_or_else(|| template.name.span.error("this template has no initial location"))?;
    builder.location_mut(process, find(initial).map_err(|error| template.in_declarations(error))?).initial =
        true;

    // To a symbolic search, a branch is one more choice: each way through a branchpoint is a transition.
    let mut branches: BTreeMap<_, Vec<_>> =
        template.branchpoints.iter().map(|point| (&point.text, Vec::new())).collect();
    template.edges.iter().for_each(|edge| {
        branches.get_mut(&edge.source.text).into_iter().for_each(|out| out.push(Some(edge)))
    });
    for first in template.edges.iter().filter(|edge| !branches.contains_key(&edge.source.text)) {
        for &branch in branches.get(&first.target.text).map_or(&[None][..], Vec::as_slice) {
            if builder.is_hopeless() {
                return Ok(());
            }
            builder.lowerer.scopes.push(Default::default());
            let outcome = edge(first, branch, builder).and_then(|edge| {
                let text = first
                    .texts
                    .iter()
                    .chain(branch.iter().flat_map(|branch| &branch.texts))
                    .cloned()
                    .collect::<Vec<_>>()
                    .join(", ");
                let (source, target) = (find(&first.source)?, find(&branch.unwrap_or(first).target)?);
                builder.lowerer.spend(text.len() as u64 / 16, first.span)?;
                builder.edge(
                    Transition { process, source, target, label: "tau".into(), span: first.span, text },
                    edge,
                )
            });
            builder.lowerer.scopes.pop();
            builder.report(outcome.map_err(|error| template.in_edge(error, first)));
        }
    }
    Ok(())
}

/// The locations, by their ids.
fn locations<'a>(
    template: &'a Template,
    process: ProcessId,
    builder: &mut Builder,
) -> Result<BTreeMap<&'a str, LocationId>> {
    let (mut locations, mut names) = (BTreeMap::new(), BTreeSet::new());
    for tree::Location { id, name, urgency, invariant, text } in &template.locations {
        builder.lowerer.spend(text.len() as u64 / 16, name.span)?;
        let location = Location {
            name: name.text.clone(),
            span: name.span,
            urgency: *urgency,
            text: text.clone(),
            ..Location::default()
        };
        let location = builder.location(process, location)?;
        let taken = builder.lowerer.scopes.last().is_some_and(|own| own.contains_key(&name.text));
        let invariant =
            if locations.insert(id.as_str(), location).is_some() || !names.insert(&name.text) || taken {
                Err(name.span.error(format!("`{}` is declared twice", name.text)))
            } else {
                builder.guard("an invariant", invariant)
            };
        let invariant = builder.report(invariant.map_err(|error| template.in_location(error, name)));
        builder.network.invariants[process.index()][location.index()] = invariant.unwrap_or_default();
    }
    Ok(locations)
}

fn edge(first: &tree::Edge, branch: Option<&tree::Edge>, builder: &mut Builder) -> Result<Edge> {
    if let Some(branch) = branch.filter(|branch| !branch.guard.is_empty() || branch.sync.is_some()) {
        return Err(branch.span.error("an edge out of a branchpoint has no guard and no synchronisation"));
    }
    let mut edge = Edge::default();
    select(first, &mut edge, builder)?;
    edge.guard = builder.guard("a guard", &first.guard)?;
    if let Some((channel, sends)) = &first.sync {
        let port = port(channel, *sends, builder)?;
        if let Some((_, atom)) = edge.guard.atoms.first().filter(|_| port.urgent) {
            return Err(atom.span.error("an edge on an urgent channel cannot have a clock guard"));
        }
        edge.action = Action::Channel(port);
    }
    first.update.iter().try_for_each(|expr| builder.lowerer.effect(expr, &mut edge.update))?;
    if let Some(branch) = branch {
        select(branch, &mut edge, builder)?;
        branch.update.iter().try_for_each(|expr| builder.lowerer.effect(expr, &mut edge.update))?;
    }
    Ok(edge)
}

fn select(written: &tree::Edge, edge: &mut Edge, builder: &mut Builder) -> Result<()> {
    for (name, domain) in &written.select {
        let range = builder.lowerer.domain(domain)?;
        edge.select.push((builder.lowerer.declare_local(name, Type::Int(range), true)?, range));
        if edge.select.iter().map(|(_, range)| range.count()).product::<u64>() > limits::CHOICES {
            return Err(name.span.error(format!(
                "this edge selects from more than {} combinations, the limit",
                limits::CHOICES
            )));
        }
    }
    Ok(())
}

fn port(channel: &ast::Expr, sends: bool, builder: &mut Builder) -> Result<Port> {
    let place = builder.lowerer.pure("a synchronisation", channel.span, |lowerer| lowerer.place(channel))?;
    match place.ty {
        Type::Channel { urgent, broadcast } => Ok(Port { channel: place.at, sends, broadcast, urgent }),
        other => Err(channel.span.error(format!("expected a channel, found {}", other.describe()))),
    }
}
