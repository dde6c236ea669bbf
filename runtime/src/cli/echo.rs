//! A query as it is shown beside its answer.

use std::collections::BTreeSet;
use tagen_lang::lexer::{Dialect, lex};
use tagen_lang::text::printable;

/// The query on one line, where it must still read as the same query. A line comment would swallow
/// what follows it, so only the tokens are kept, with one space for whatever stood between two.
pub(super) fn on_one_line(query: &str, compound_names: &BTreeSet<String>) -> String {
    let mut line = String::new();
    let mut previous_end = 0;
    for (_, span) in lex(query, Dialect::Query, compound_names) {
        if span.start > previous_end {
            line.push(' ');
        }
        line += span.of(query);
        previous_end = span.end;
    }
    // A string, or a comment that is never closed, may span lines.
    printable(&line.trim().replace('\n', " "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_go_and_all_else_stays() {
        for (query, line) in [
            ("  E<> p // first\n  && q", "E<> p && q"),
            ("# why\nE<> p # first\n&& q # last", "E<> p && q"),
            ("E<> p/* a // b\n*/or q", "E<> p or q"),
            (
                "E<> s == \"a//b  # /*\" // c\n&& q",
                "E<> s == \"a//b  # /*\" && q",
            ),
            ("E<>\tP.x ≥ 1/2 && D-Wait", "E<> P.x ≥ 1/2 && D-Wait"),
            ("E<> p /* open\nq", "E<> p /* open q"),
        ] {
            assert_eq!(on_one_line(query, &BTreeSet::new()), line);
        }
    }
}
