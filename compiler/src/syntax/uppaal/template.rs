//! One process from a template whose parameters are bound.

use super::declare::{self, Owner};
use super::edge;
use super::tree::{self, Template};
use crate::network::Builder;
use std::collections::{BTreeMap, BTreeSet};
use tagen_lang::ast::Name;
use tagen_lang::description::{Location, Transition};
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::id::{LocationId, ProcessId};

/// Each process copies its template's texts. So that these count towards the limit on the size of
/// a model, this many bytes count as one node of an expression.
const BYTES_PER_NODE: u64 = 16;

struct Lowering<'a> {
    template: &'a Template,
    process: ProcessId,
    builder: &'a mut Builder,
    /// By the id that edges use.
    locations: BTreeMap<&'a str, LocationId>,
    location_names: BTreeSet<&'a str>,
}

/// Fills in the process called `name`. Its declarations go into the innermost scope.
pub(super) fn process(
    template: &Template,
    process: ProcessId,
    name: &str,
    builder: &mut Builder,
) -> Result<()> {
    for declaration in &template.declarations {
        builder.lowerer.spend(1, template.name.span)?;
        if let Err(mistake) = declare::declaration(declaration, Owner::Process(name), builder) {
            builder.mistake(template.in_declarations(mistake));
        }
    }
    let mut lowering = Lowering {
        template,
        process,
        builder,
        locations: BTreeMap::new(),
        location_names: BTreeSet::new(),
    };
    let folded = folded_branchpoints(template);
    let unfolded = template
        .branchpoints
        .iter()
        .filter(|point| !folded.contains_key(point.id.as_str()));
    for location in template.locations.iter().chain(unfolded) {
        lowering.location(location)?;
    }
    lowering.mark_initial()?;
    for edge in &template.edges {
        if folded.contains_key(edge.source.text.as_str()) {
            continue;
        }
        let paths = match folded.get(edge.target.text.as_str()) {
            Some(branches) => branches.iter().map(|&branch| vec![edge, branch]).collect(),
            None => vec![vec![edge]],
        };
        for path in paths {
            if lowering.builder.is_hopeless() {
                return Ok(());
            }
            if let Err(mistake) = lowering.transition(&path) {
                lowering.builder.mistake(template.in_edge(mistake, edge));
            }
        }
    }
    Ok(())
}

/// The branchpoints that need no state, each with the edges out of it. To a symbolic search a
/// branch is one more choice, so each path through such a point is one transition.
///
/// A transition has one synchronisation at most. So a point from which an edge synchronises, or
/// leads to another point, is left out here and becomes a committed location.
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

impl<'a> Lowering<'a> {
    fn count_text(&mut self, text: &str, span: Span) -> Result<()> {
        let nodes = text.len() as u64 / BYTES_PER_NODE;
        self.builder.lowerer.spend(nodes, span)
    }

    fn location(&mut self, written: &'a tree::Location) -> Result<()> {
        let name = &written.name;
        self.count_text(&written.text, name.span)?;
        let location = Location {
            name: name.text.clone(),
            span: name.span,
            urgency: written.urgency,
            text: written.text.clone(),
            ..Location::default()
        };
        let location = self.builder.location(self.process, location)?;
        let invariant = self
            .register(written, location)
            .and_then(|()| self.builder.invariant_with_rates(&written.invariant));
        match invariant {
            Ok(invariant) => self
                .builder
                .set_invariant(self.process, location, invariant),
            Err(mistake) => self
                .builder
                .mistake(self.template.in_location(mistake, name)),
        }
        Ok(())
    }

    /// The id and the name must be new. `P.x` in a query may be a location or a declaration of the
    /// process, so the two cannot share a name.
    fn register(&mut self, written: &'a tree::Location, location: LocationId) -> Result<()> {
        let Name { text, span } = &written.name;
        let twice = || span.error(format!("`{text}` is declared twice"));
        let earlier = self.locations.insert(&written.id, location);
        if earlier.is_some() {
            return Err(twice());
        }
        let is_new = self.location_names.insert(text);
        let scope = self.builder.lowerer.scopes.last();
        let is_declared = scope.is_some_and(|scope| scope.contains_key(text));
        if !is_new || is_declared {
            return Err(twice());
        }
        Ok(())
    }

    fn find(&self, id: &Name) -> Result<LocationId> {
        let found = self.locations.get(id.text.as_str());
        found.copied().ok_or_else(|| {
            id.span
                .error(format!("there is no location `{}`", id.text))
                .suggest(&id.text, self.locations.keys().copied())
        })
    }

    fn mark_initial(&mut self) -> Result<()> {
        let template = self.template;
        let Some(id) = &template.initial else {
            let message = "this template has no initial location";
            return Err(template.name.span.error(message));
        };
        let initial = self
            .find(id)
            .map_err(|error| template.in_declarations(error))?;
        self.builder.location_mut(self.process, initial).initial = true;
        Ok(())
    }

    /// `path` is one edge, or an edge into a folded branchpoint and one out of it.
    fn transition(&mut self, path: &[&tree::Edge]) -> Result<()> {
        debug_assert!(matches!(path.len(), 1 | 2));
        let first = path[0];
        let last = path[path.len() - 1];
        let edge = edge::lower(self.template, path, self.builder)?;
        let texts: Vec<_> = path.iter().flat_map(|edge| &edge.texts).cloned().collect();
        let text = texts.join(", ");
        self.count_text(&text, first.span)?;
        let transition = Transition {
            process: self.process,
            source: self.find(&first.source)?,
            target: self.find(&last.target)?,
            label: "tau".into(),
            span: first.span,
            text,
        };
        self.builder.edge(transition, edge)
    }
}
