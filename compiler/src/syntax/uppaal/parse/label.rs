//! The labels of an edge.

use super::{binding, expressions};
use crate::syntax::uppaal::tree::{Edge, Synchronisation};
use tagen_lang::diagnostic::Result;
use tagen_lang::parser::Parser;

/// The kinds of an edge's labels that mean something to a symbolic search.
#[derive(Clone, Copy)]
pub enum Label {
    Select,
    Guard,
    Sync,
    Update,
}

/// Adds one label to `edge`.
pub fn label(parser: &mut Parser, kind: Label, edge: &mut Edge) -> Result<()> {
    match kind {
        Label::Select => edge.select.extend(parser.separated(",", binding)?),
        Label::Guard => edge.guard.extend(expressions(parser)?),
        Label::Update => edge.update.extend(expressions(parser)?),
        Label::Sync if edge.sync.is_some() => {
            let message = "an edge has at most one synchronisation";
            return Err(parser.span().error(message));
        }
        Label::Sync => edge.sync = Some(synchronisation(parser)?),
    }
    Ok(())
}

fn synchronisation(parser: &mut Parser) -> Result<Synchronisation> {
    let channel = parser.expr()?;
    let sends = parser.is(0, "!");
    if !sends && !parser.is(0, "?") {
        return Err(parser.expected("`!` or `?`"));
    }
    parser.advance();
    Ok(Synchronisation { channel, sends })
}
