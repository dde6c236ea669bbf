//! Files and streams of queries: one a line, with UPPAAL's comments and continued lines.

use tagen_lang::lexer::is_blank;

#[derive(Debug, PartialEq)]
pub(super) struct Query {
    pub text: String,
    pub first_line: usize,
    /// The last block comment before it, which is where UPPAAL puts what is said of a query.
    pub comment: String,
}

impl Query {
    fn new(text: &str, first_line: usize) -> Self {
        Self {
            text: text.into(),
            first_line,
            comment: String::new(),
        }
    }
}

/// Gathers lines into queries.
#[derive(Default)]
pub(super) struct Splitter {
    /// The query so far, with blanks in the place of comments so that columns stay right.
    text: String,
    first_line: usize,
    /// How many lines have come.
    lines: usize,
    /// The line on which an open block comment began.
    comment: Option<usize>,
    /// The text of the latest one that stood before the query.
    remark: String,
    /// Whether the query has more than blanks.
    has_begun: bool,
}

impl Splitter {
    /// Takes a line. Gives a query, if this completes one.
    pub fn push(&mut self, line: &str) -> Option<Query> {
        self.lines += 1;
        if self.text.trim().is_empty() {
            self.text.clear();
            self.first_line = self.lines;
        }
        let is_hash_comment = self.comment.is_none() && line.trim_start().starts_with('#');
        if !is_hash_comment {
            self.append(line);
        }
        if self.comment.is_some() {
            self.remark_on('\n');
        }
        self.text.truncate(self.text.trim_end_matches(' ').len());
        let is_continued = self.text.ends_with('\\');
        if is_continued {
            self.text.pop();
        }
        if is_continued || self.comment.is_some() {
            self.text.push('\n');
            return None;
        }
        self.take()
    }

    /// Adds a line to the query, with blanks for its comments.
    fn append(&mut self, line: &str) {
        let mut rest = line;
        while let Some(first) = rest.chars().next() {
            let mark = if self.comment.is_some() { "*/" } else { "/*" };
            let mut length = first.len_utf8();
            if rest.starts_with(mark) {
                self.comment = match self.comment {
                    Some(_) => None,
                    None => Some(self.lines),
                };
                if self.comment.is_some() && !self.has_begun {
                    self.remark.clear();
                }
                self.text += "  ";
                length = mark.len();
            } else if self.comment.is_some() || is_blank(first) {
                if self.comment.is_some() {
                    self.remark_on(first);
                }
                self.text.push(' ');
            } else if rest.starts_with("//") {
                break;
            } else {
                length = self.verbatim_length(rest).unwrap_or(length);
                self.text += &rest[..length];
                self.has_begun = true;
            }
            rest = &rest[length..];
        }
    }

    fn remark_on(&mut self, character: char) {
        if !self.has_begun {
            self.remark.push(character);
        }
    }

    /// The length of the string or the `#` comment that starts `rest`. No other comment can begin
    /// in either.
    fn verbatim_length(&self, rest: &str) -> Option<usize> {
        if rest.starts_with('#') && self.text.ends_with(' ') {
            return Some(rest.len());
        }
        let inside = rest.strip_prefix('"')?.find('"')?;
        Some(inside + "\"\"".len())
    }

    fn take(&mut self) -> Option<Query> {
        let text = std::mem::take(&mut self.text);
        let text = text.trim_end();
        self.has_begun = false;
        (!text.is_empty()).then(|| Query {
            comment: std::mem::take(&mut self.remark).trim().into(),
            ..Query::new(text, self.first_line)
        })
    }

    /// What is left at the end. A comment that was never closed comes back in a query, to be
    /// refused.
    pub fn finish(&mut self) -> Option<Query> {
        let Some(comment_line) = self.comment.take() else {
            return self.take();
        };
        let Some(mut query) = self.take() else {
            return Some(Query::new("/*", comment_line));
        };
        query.text += " /*";
        Some(query)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_vanish_and_continued_lines_join() {
        let file = "// a\n/* b\nc */\nE<> p /* d */ && q // e\n\n# f\n\
                    A[] r \\\n && s\\\n\nexplore\n/* g\nE<> lost";
        let mut splitter = Splitter::default();
        let mut queries: Vec<_> = file
            .lines()
            .filter_map(|line| splitter.push(line))
            .collect();
        queries.extend(splitter.finish());
        let expected = [
            ("E<> p         && q", 4),
            ("A[] r \n && s", 7),
            ("explore", 10),
            ("/*", 11),
        ];
        assert_eq!(std::mem::take(&mut queries[0].comment), "b\nc");
        assert_eq!(queries, expected.map(|(text, line)| Query::new(text, line)));
    }

    #[test]
    fn no_comment_begins_inside_a_string_or_another_comment() {
        for (line, query) in [
            (r#"E<> s == "a//b" // c"#, r#"E<> s == "a//b""#),
            (r#"E<> s == "/*" /* " */"#, r#"E<> s == "/*""#),
            (r#"E<> s == " # " // c"#, r#"E<> s == " # ""#),
            (r#"E<> " // never closed"#, r#"E<> ""#),
            ("E<> p # see models/*.q", "E<> p # see models/*.q"),
        ] {
            assert_eq!(Splitter::default().push(line), Some(Query::new(query, 1)));
        }
    }
}
