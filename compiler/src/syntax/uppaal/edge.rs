//! The labels of an edge, or of a way through a branchpoint.

use super::tree;
use super::tree::Template;
use crate::network::{Action, Builder, Edge, Port, limits};
use tagen_lang::ast;
use tagen_lang::ast::{Kind, Name};
use tagen_lang::diagnostic::Result;
use tagen_lang::symbols::{Symbols, Type};

/// `way` is one edge, or an edge into a branchpoint and one out of it.
pub(super) fn lower(
    template: &Template,
    way: &[&tree::Edge],
    builder: &mut Builder,
) -> Result<Edge> {
    let mut lowering = Lowering {
        builder,
        edge: Edge::default(),
        selected: Symbols::new(),
    };
    for &written in way {
        let leaves_branchpoint = template
            .branchpoints
            .iter()
            .any(|point| point.id == written.source.text);
        if leaves_branchpoint && !written.guard.is_empty() {
            return Err(written
                .span
                .error("an edge out of a branchpoint has no guard"));
        }
        lowering.labels(written)?;
    }
    Ok(lowering.edge)
}

struct Lowering<'a> {
    builder: &'a mut Builder,
    edge: Edge,
    /// All that has been selected on the way so far.
    selected: Symbols,
}

impl Lowering<'_> {
    fn labels(&mut self, written: &tree::Edge) -> Result<()> {
        self.select(written)?;
        if !written.guard.is_empty() {
            self.in_scope(written, &written.guard, |builder, edge| {
                builder.guard_with_choices(&written.guard, edge)
            })?;
        }
        if let Some((channel, sends)) = &written.sync {
            let label = std::slice::from_ref(channel);
            let port =
                self.in_scope(written, label, |builder, _| port(channel, *sends, builder))?;
            if let Some((_, atom)) = self.edge.guard.atoms.first().filter(|_| port.urgent) {
                return Err(atom
                    .span
                    .error("an edge on an urgent channel cannot have a clock guard"));
            }
            self.edge.action = Action::Channel(port);
        }
        self.in_scope(written, &written.update, |builder, edge| {
            written
                .update
                .iter()
                .try_for_each(|expr| builder.lowerer.effect(expr, &mut edge.update))
        })
    }

    fn select(&mut self, written: &tree::Edge) -> Result<()> {
        let lowerer = &mut self.builder.lowerer;
        let mut own = lowerer.scoped(|lowerer| {
            for (name, domain) in &written.select {
                let range = lowerer.domain(domain)?;
                let local = lowerer.declare_local(name, Type::Int(range), true)?;
                self.edge.select.push((local, range));
                if self.edge.choices() > limits::CHOICES {
                    let most = limits::CHOICES;
                    return Err(name.span.error(format!(
                        "this edge selects from more than {most} combinations, the limit"
                    )));
                }
            }
            Ok(lowerer.scopes.last().cloned().unwrap_or_default())
        })?;
        self.selected.append(&mut own);
        Ok(())
    }

    /// Runs `lower` on a label of `written`, among the selected names that the label sees.
    ///
    /// UPPAAL's parser lets it see only those of its own edge that come before it in the file. We add
    /// the others where they hide nothing, since the label could otherwise only be refused.
    fn in_scope<T>(
        &mut self,
        written: &tree::Edge,
        label: &[ast::Expr],
        lower: impl FnOnce(&mut Builder, &mut Edge) -> Result<T>,
    ) -> Result<T> {
        let comes_first = |name: &Name| label.iter().all(|expr| name.span < expr.span);
        let lowerer = &mut self.builder.lowerer;
        let mut scope = Symbols::new();
        for (text, symbol) in &self.selected {
            let in_reach = written
                .select
                .iter()
                .any(|(name, _)| name.text == *text && comes_first(name));
            if in_reach || lowerer.lookup(text).is_none() {
                scope.insert(text.clone(), symbol.clone());
            } else if let Some(used) = label.iter().find_map(|expr| use_of(text, expr)) {
                let warning = used.span.error(format!(
                    "this is the declared `{text}`, not the selected one"
                ));
                lowerer
                    .warn(warning.note("a `select` reaches only the later labels of its own edge"));
            }
        }
        lowerer.scopes.push(scope);
        let outcome = lower(self.builder, &mut self.edge);
        self.builder.lowerer.scopes.pop();
        outcome
    }
}

fn use_of<'a>(name: &str, expr: &'a ast::Expr) -> Option<&'a ast::Expr> {
    match &expr.kind {
        Kind::Name(used) if used == name => Some(expr),
        _ => expr
            .children()
            .into_iter()
            .find_map(|child| use_of(name, child)),
    }
}

fn port(channel: &ast::Expr, sends: bool, builder: &mut Builder) -> Result<Port> {
    let place = builder
        .lowerer
        .pure("a synchronisation", channel.span, |lowerer| {
            lowerer.place(channel)
        })?;
    match place.ty {
        Type::Channel { urgent, broadcast } => Ok(Port {
            channel: place.at,
            sends,
            broadcast,
            urgent,
        }),
        other => Err(channel
            .span
            .error(format!("expected a channel, found {}", other.describe()))),
    }
}
