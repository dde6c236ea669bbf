//! The labels of an edge, or of a path through a branchpoint.

use super::tree::{self, Binding, Synchronisation, Template};
use crate::network::{Action, Builder, Conditional, Edge, Port, limits};
use tagen_lang::ast::{self, Kind};
use tagen_lang::diagnostic::Result;
use tagen_lang::lower::Access;
use tagen_lang::symbols::{Symbols, Type};

/// `path` is one edge, or an edge into a branchpoint and one out of it.
pub(super) fn lower(
    template: &Template,
    path: &[&tree::Edge],
    builder: &mut Builder,
) -> Result<Edge> {
    let mut lowering = Lowering {
        builder,
        edge: Edge::default(),
        selected: Symbols::new(),
    };
    for &written in path {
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
    /// All that has been selected on the path so far.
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
        if let Some(sync) = &written.sync {
            self.synchronise(written, sync)?;
        }
        self.in_scope(written, &written.update, |builder, edge| {
            for expr in &written.update {
                builder.lowerer.effect(expr, &mut edge.update)?;
            }
            Ok(())
        })
    }

    fn select(&mut self, written: &tree::Edge) -> Result<()> {
        let mut own = self.builder.lowerer.scoped(|lowerer| {
            for Binding { name, domain } in &written.select {
                let range = lowerer.domain(domain)?;

                let local = lowerer.bind_local(name, Type::Int(range), Access::ReadOnly)?;
                self.edge.select.push((local, range));
                if self.edge.choices() > limits::CHOICES {
                    return Err(name.span.error(format!(
                        "this edge selects from more than {} combinations, the limit",
                        limits::CHOICES
                    )));
                }
            }
            let scope = lowerer.scopes.last().expect("the edge's scope is open");
            Ok(scope.clone())
        })?;
        self.selected.append(&mut own);
        Ok(())
    }

    fn synchronise(&mut self, written: &tree::Edge, sync: &Synchronisation) -> Result<()> {
        let label = std::slice::from_ref(&sync.channel);
        let port = self.in_scope(written, label, |builder, _| port(sync, builder))?;
        if port.urgent
            && let Some(Conditional { atom, .. }) = self.edge.guard.atoms.first()
        {
            let message = "an edge on an urgent channel cannot have a clock guard";
            return Err(atom.span.error(message));
        }
        self.edge.action = Action::Channel(port);
        Ok(())
    }

    /// Runs `lower` on a label of `written`, among the selected names that the label sees.
    fn in_scope<T>(
        &mut self,
        written: &tree::Edge,
        label: &[ast::Expr],
        lower: impl FnOnce(&mut Builder, &mut Edge) -> Result<T>,
    ) -> Result<T> {
        let scope = self.visible_names(written, label);
        self.builder.lowerer.scopes.push(scope);
        let outcome = lower(self.builder, &mut self.edge);
        self.builder.lowerer.scopes.pop();
        outcome
    }

    /// The selected names that a label of `written` sees.
    ///
    /// UPPAAL's parser lets it see only those of its own edge that come before it in the file. We
    /// add the others where they hide nothing, since the label could otherwise only be refused.
    fn visible_names(&mut self, written: &tree::Edge, label: &[ast::Expr]) -> Symbols {
        let precedes_label =
            |binding: &Binding| label.iter().all(|expr| binding.name.span < expr.span);
        let lowerer = &mut self.builder.lowerer;
        let mut visible = Symbols::new();
        for (name, symbol) in &self.selected {
            let in_reach = written
                .select
                .iter()
                .any(|binding| binding.name.text == *name && precedes_label(binding));
            if in_reach || lowerer.lookup(name).is_none() {
                visible.insert(name.clone(), symbol.clone());
            } else if let Some(used) = label.iter().find_map(|expr| first_use(name, expr)) {
                let message = format!("this is the declared `{name}`, not the selected one");
                let note = "a `select` reaches only the later labels of its own edge";
                lowerer.warn(used.span.error(message).note(note));
            }
        }
        visible
    }
}

fn first_use<'a>(name: &str, expr: &'a ast::Expr) -> Option<&'a ast::Expr> {
    match &expr.kind {
        Kind::Name(used) if used == name => Some(expr),
        _ => expr
            .children()
            .into_iter()
            .find_map(|child| first_use(name, child)),
    }
}

fn port(sync: &Synchronisation, builder: &mut Builder) -> Result<Port> {
    let span = sync.channel.span;
    let lowerer = &mut builder.lowerer;
    let place = lowerer.pure("a synchronisation", span, |lowerer| {
        lowerer.place(&sync.channel)
    })?;
    let Type::Channel { urgent, broadcast } = place.ty else {
        return Err(span.error(format!("expected a channel, found {}", place.ty.describe())));
    };
    Ok(Port {
        channel: place.at,
        sends: sync.sends,
        broadcast,
        urgent,
    })
}
