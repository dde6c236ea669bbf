//! The attributes that hold code: invariants, guards and updates. They are read last, since they
//! may use any variable of the file.

use super::declarations::Declaration;
use super::statements;
use crate::network::{Action, Builder, Conditional, Edge, Guard, Sync};
use crate::syntax::piece_parser;
use std::collections::BTreeMap;
use tagen_lang::arithmetic::Range;
use tagen_lang::ast::Name;
use tagen_lang::description::Transition;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::id::{LocationId, ProcessId};
use tagen_lang::ir::{Address, Atom, Expr, Stmt};
use tagen_lang::lexer::Dialect;
use tagen_lang::parser::Parser;

/// The locations and the edges whose code has yet to be read.
#[derive(Default)]
pub(super) struct Pending<'a> {
    pub locations: Vec<PendingLocation<'a>>,
    pub edges: Vec<PendingEdge<'a>>,
}

pub(super) struct PendingLocation<'a> {
    pub process: ProcessId,
    pub location: LocationId,
    pub declaration: &'a Declaration,
}

pub(super) struct PendingEdge<'a> {
    pub transition: Transition,
    pub declaration: &'a Declaration,
}

/// How a process takes part in an event.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// Every `sync` that names it waits for it.
    Strong,
    /// Some `sync` goes on without it.
    Weak,
}

pub(super) fn lower(text: &str, pending: Pending, builder: &mut Builder) -> Result<()> {
    for pending in pending.locations {
        let conditions = pending.declaration.values("invariant");
        let invariant = conjunction(text, "an invariant", conditions, builder);
        let invariant = builder.report(invariant).unwrap_or_default();
        builder.set_invariant(pending.process, pending.location, invariant);
    }
    let roles = roles(&builder.network.syncs);
    for PendingEdge {
        transition,
        declaration,
    } in pending.edges
    {
        if builder.is_hopeless() {
            break;
        }
        let role = roles.get(&(transition.process, transition.label.clone()));
        let edge = edge(text, declaration, role.copied(), builder);
        builder.edge(transition, edge)?;
    }
    Ok(())
}

/// By process and event, for each such pair that a `sync` names.
fn roles(syncs: &[Sync]) -> BTreeMap<(ProcessId, String), Role> {
    let mut roles = BTreeMap::new();
    for party in syncs.iter().flat_map(|sync| &sync.parties) {
        let key = (party.process, party.label.clone());
        let role = roles.entry(key).or_insert(Role::Strong);
        if party.weak {
            *role = Role::Weak;
        }
    }
    roles
}

/// An edge without a role is taken alone.
fn edge(text: &str, declaration: &Declaration, role: Option<Role>, builder: &mut Builder) -> Edge {
    let guard = conjunction(text, "a guard", declaration.values("provided"), builder);
    let mut guard = builder.report(guard).unwrap_or_default();
    let update = update(text, declaration, builder);
    if role == Some(Role::Weak)
        && let Some(written) = declaration.values("provided").next()
    {
        let checked = weak_guard(guard, written.span);
        guard = builder.report(checked).unwrap_or_default();
    }
    let action = match role {
        Some(_) => Action::Event,
        None => Action::Alone,
    };
    Edge {
        select: Vec::new(),
        guard,
        action,
        update,
    }
}

/// Reads the whole of an attribute's value.
fn parse<T>(text: &str, value: &Name, rule: impl FnOnce(&mut Parser) -> Result<T>) -> Result<T> {
    let offset_in_file = |offset| value.span.start + offset;
    let mut parser = piece_parser(text, &value.text, Dialect::TChecker, offset_in_file);
    let parsed = rule(&mut parser)?;
    parser.expect_end()?;
    Ok(parsed)
}

fn conjunction<'a>(
    text: &str,
    what: &str,
    values: impl Iterator<Item = &'a Name>,
    builder: &mut Builder,
) -> Result<Guard> {
    let mut conditions = Vec::new();
    for value in values {
        conditions.push(parse(text, value, |parser| parser.expr())?);
    }
    builder.guard(what, &conditions)
}

fn update(text: &str, declaration: &Declaration, builder: &mut Builder) -> Vec<Stmt> {
    builder.scoped(|builder| {
        let mut update = Vec::new();
        for value in declaration.values("do") {
            let body = parse(text, value, |parser| {
                statements::attribute(parser, &mut builder.lowerer)
            });
            update.extend(builder.report(body).unwrap_or_default());
        }
        update
    })
}

/// TChecker takes only constant guards on weak edges. A weak partner with a false one still joins,
/// and so blocks the step, which is what a clock guard that no valuation meets does here.
fn weak_guard(guard: Guard, span: Span) -> Result<Guard> {
    match guard.condition {
        Expr::Int(0) if guard.atoms.is_empty() => {
            let zero_below_zero = Atom {
                left: Address::ZERO,
                right: Address::ZERO,
                strict: true,
                bound: Expr::Int(0),
                range: Range::only(0),
                denominator: 1,
                span,
            };
            Ok(Guard {
                atoms: vec![Conditional::always(zero_below_zero)],
                ..Guard::default()
            })
        }
        Expr::Int(_) if guard.atoms.is_empty() => Ok(guard),
        _ => Err(span
            .error("an edge on a weakly synchronised event cannot have a guard, as in TChecker")),
    }
}
