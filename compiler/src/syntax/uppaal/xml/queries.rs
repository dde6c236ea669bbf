//! The queries that a file holds. They are kept as text, and read only when they are asked.

use super::child;
use super::file::File;
use crate::syntax::tokens;
use roxmltree::Node;
use tagen_lang::description::StoredQuery;
use tagen_lang::diagnostic::{Source, Span};
use tagen_lang::lexer::{Dialect, Token};

/// Each formula keeps its line and its column, so that a mistake in it can be placed in the file.
pub(super) fn stored(file: File, queries: Node) -> Vec<StoredQuery> {
    let mut stored = Vec::new();
    // Lines are counted from one formula to the next, so that many formulas take one pass.
    let mut counted_to = 0;
    let mut line = 1;
    for formula in queries
        .children()
        .filter_map(|query| child(query, "formula"))
    {
        let (text, start) = match file.content(formula) {
            Ok(content) => {
                let start = content.offset_in_file(0) as usize;
                (content.text, start)
            }
            // A formula with markup in it is kept whole, and fails only when it is asked.
            Err(_) => {
                let span = file.span(formula);
                (span.of(file.text).into(), span.start as usize)
            }
        };
        if is_blank(&text) {
            continue;
        }
        line += file.text[counted_to..start].matches('\n').count() as u32;
        counted_to = start;
        let comment = formula.parent().and_then(|query| child(query, "comment"));
        stored.push(StoredQuery {
            comment: comment
                .and_then(|node| node.text())
                .unwrap_or_default()
                .trim()
                .into(),
            ..StoredQuery::new(&text, line, column(file.text, start))
        });
    }
    stored
}

fn is_blank(formula: &str) -> bool {
    matches!(tokens(formula, Dialect::Query)[..], [(Token::End, _), ..])
}

fn column(text: &str, offset: usize) -> usize {
    let line_start = text[..offset].rfind('\n').map_or(0, |newline| newline + 1);
    let in_line = offset - line_start;
    let from_line = Source::new("", &text[line_start..]);
    let (_, column) = from_line.position(Span::new(in_line..in_line));
    column
}
