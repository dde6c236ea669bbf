//! One process from a template whose parameters are bound.

use super::tree::Template;
use super::{declare, edge, tree};
use crate::network::Builder;
use std::collections::{BTreeMap, BTreeSet};
use tagen_lang::ast::Name;
use tagen_lang::description::{Location, Transition};
use tagen_lang::diagnostic::Result;
use tagen_lang::id::{LocationId, ProcessId};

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
    let folded = folded_branchpoints(template);
    let committed = template
        .branchpoints
        .iter()
        .filter(|point| !folded.contains_key(point.id.as_str()));
    let locations = locations(
        template,
        template.locations.iter().chain(committed),
        process,
        builder,
    )?;
    let find = |id: &Name| {
        let missing = || {
            id.span
                .error(format!("there is no location `{}`", id.text))
                .suggest(&id.text, locations.keys().copied())
        };
        locations.get(id.text.as_str()).copied().ok_or_else(missing)
    };
    let initial = template.initial.as_ref().ok_or_else(|| {
        template
            .name
            .span
            .error("this template has no initial location")
    })?;
    builder
        .location_mut(
            process,
            find(initial).map_err(|error| template.in_declarations(error))?,
        )
        .initial = true;

    for first in &template.edges {
        if folded.contains_key(first.source.text.as_str()) {
            continue;
        }
        let ways: Vec<Vec<&tree::Edge>> = match folded.get(first.target.text.as_str()) {
            Some(branches) => branches.iter().map(|&branch| vec![first, branch]).collect(),
            None => vec![vec![first]],
        };
        for way in ways {
            if builder.is_hopeless() {
                return Ok(());
            }
            let outcome = edge::lower(template, &way, builder).and_then(|edge| {
                let texts: Vec<_> = way.iter().flat_map(|part| &part.texts).cloned().collect();
                let text = texts.join(", ");
                builder.lowerer.spend(text.len() as u64 / 16, first.span)?;
                let source = find(&first.source)?;
                let target = find(&way[way.len() - 1].target)?;
                let label = "tau".into();
                builder.edge(
                    Transition {
                        process,
                        source,
                        target,
                        label,
                        span: first.span,
                        text,
                    },
                    edge,
                )
            });
            builder.report(outcome.map_err(|error| template.in_edge(error, first)));
        }
    }
    Ok(())
}

/// The branchpoints that need no state, each with the edges out of it. To a symbolic search a branch is one
/// more choice, so each way through such a point is one transition.
///
/// A transition has one synchronisation at most. So a point from which an edge synchronises, or leads to
/// another point, is left out here and becomes a committed location.
fn folded_branchpoints(template: &Template) -> BTreeMap<&str, Vec<&tree::Edge>> {
    let points: BTreeSet<_> = template
        .branchpoints
        .iter()
        .map(|point| point.id.as_str())
        .collect();
    let mut folded: BTreeMap<_, _> = points.iter().map(|&point| (point, Vec::new())).collect();
    for edge in &template.edges {
        let source = edge.source.text.as_str();
        if edge.sync.is_some() || points.contains(edge.target.text.as_str()) {
            folded.remove(source);
        } else if let Some(branches) = folded.get_mut(source) {
            branches.push(edge);
        }
    }
    folded
}

/// The locations, by their ids.
fn locations<'a>(
    template: &Template,
    written: impl Iterator<Item = &'a tree::Location>,
    process: ProcessId,
    builder: &mut Builder,
) -> Result<BTreeMap<&'a str, LocationId>> {
    let (mut locations, mut names) = (BTreeMap::new(), BTreeSet::new());
    for tree::Location {
        id,
        name,
        urgency,
        invariant,
        text,
    } in written
    {
        builder.lowerer.spend(text.len() as u64 / 16, name.span)?;
        let location = Location {
            name: name.text.clone(),
            span: name.span,
            urgency: *urgency,
            text: text.clone(),
            ..Location::default()
        };
        let location = builder.location(process, location)?;
        let taken = builder
            .lowerer
            .scopes
            .last()
            .is_some_and(|own| own.contains_key(&name.text));
        let invariant = if locations.insert(id.as_str(), location).is_some()
            || !names.insert(&name.text)
            || taken
        {
            Err(name
                .span
                .error(format!("`{}` is declared twice", name.text)))
        } else {
            builder.guard("an invariant", invariant)
        };
        let invariant =
            builder.report(invariant.map_err(|error| template.in_location(error, name)));
        builder.network.invariants[process.index()][location.index()] =
            invariant.unwrap_or_default();
    }
    Ok(locations)
}
