//! Files and streams of queries: one a line, with UPPAAL's comments and continued lines.

/// Gathers lines into queries.
#[derive(Default)]
pub(crate) struct Splitter {
    /// The query so far, with blanks in the place of comments so that columns stay right.
    text: String,
    first_line: usize,
    lines: usize,
    /// The line on which an open block comment began.
    comment: Option<usize>,
}

impl Splitter {
    /// Takes a line. Gives a query and the number of its first line, if this completes one.
    pub fn push(&mut self, line: &str) -> Option<(String, usize)> {
        self.lines += 1;
        if self.text.trim().is_empty() {
            (self.text, self.first_line) = (String::new(), self.lines);
        }
        let mut rest = if line.trim_start().starts_with('#') && self.comment.is_none() { "" } else { line };
        while let Some(first) = rest.chars().next() {
            let mark = if self.comment.is_some() { "*/" } else { "/*" };
            if let Some(after) = rest.strip_prefix(mark) {
                self.comment = self.comment.xor(Some(self.lines));
                self.text += "  ";
                rest = after;
            } else if self.comment.is_none() && rest.starts_with("//") {
                break;
            } else {
                self.text.push(if self.comment.is_some() || crate::lang::lexer::is_blank(first) {
                    ' '
                } else {
                    first
                });
                rest = &rest[first.len_utf8()..];
            }
        }
        self.text.truncate(self.text.trim_end_matches(' ').len());
        let continued = self.text.ends_with('\\') && self.text.pop().is_some();
        if continued || self.comment.is_some() {
            self.text.push('\n');
            return None;
        }
        self.take()
    }

    fn take(&mut self) -> Option<(String, usize)> {
        let text = std::mem::take(&mut self.text);
        (!text.trim().is_empty()).then(|| (text.trim_end().into(), self.first_line))
    }

    /// What is left at the end. A comment that was never closed comes back as a query, to be refused.
    pub fn finish(&mut self) -> Option<(String, usize)> {
        match self.comment.take() {
            Some(line) if self.text.trim().is_empty() => Some(("/*".into(), line)),
            Some(_) => self.take().map(|(text, line)| (text + " /*", line)),
            None => self.take(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_vanish_and_continued_lines_join() {
        let file =
            "// a\n/* b\nc */\nE<> p /* d */ && q // e\n\n# f\nA[] r \\\n && s\\\n\nexplore\n/* g\nE<> lost";
        let mut splitter = Splitter::default();
        let mut queries: Vec<_> = file.lines().filter_map(|line| splitter.push(line)).collect();
        queries.extend(splitter.finish());
        let expected = [("E<> p         && q", 4), ("A[] r \n && s", 7), ("explore", 10), ("/*", 11)];
        assert_eq!(queries, expected.map(|(text, line)| (text.to_owned(), line)));
    }
}
