//! Text to tokens, for every format and for queries.

use crate::diagnostic::Span;
use std::collections::BTreeSet;
use std::ops::Bound;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// The paper's format: names may hold hyphens.
    Paper,
    /// TChecker's attributes: names may hold dots.
    TChecker,
    Uppaal,
    /// UPPAAL's expressions without side effects, where `=` compares.
    Query,
}

impl Dialect {
    pub(crate) fn is_like_uppaal(self) -> bool {
        matches!(self, Self::Uppaal | Self::Query)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Name(String),
    Int(i64),
    /// A numerator and a power of ten.
    Decimal(i64, i64),
    Symbol(&'static str),
    /// A string in double quotes.
    Text(String),
    /// Something unreadable, with the reason. It is an error only once a parser comes to it.
    Bad(String),
    End,
}

// The first symbol that matches is taken, so each stands before those that it starts with.
const SHARED: &[&str] = &[
    "<=", ">=", "==", "!=", "&&", "||", "(", ")", "[", "]", "{", "}", ",", ";", ":", ".", "?", "!",
    "<", ">", "=", "+", "-", "*", "/", "%", "&", "|", "^", "'",
];
const UPPAAL: &[&str] = &[
    "<<=", ">>=", "<<", ">>", "<?", ">?", "++", "--", "+=", "-=", "*=", "/=", "%=", "&=", "|=",
    "^=", ":=", "->", "**",
];
const QUERY: &[&str] = &["-->", "<<", ">>", "<?", ">?", "**"];
/// As UPPAAL 3.x spelt them, and as they are spelt today.
const OLD_COMPARISONS: [(&str, &str); 2] = [("=<", "<="), ("=>", ">=")];

/// What a character pasted from a paper stands for.
fn typeset(c: char) -> Option<&'static str> {
    Some(match c {
        '≤' | '⩽' | '≦' => "<=",
        '≥' | '⩾' | '≧' => ">=",
        '≠' => "!=",
        '∧' => "&&",
        '∨' => "||",
        '¬' => "!",
        '−' | '–' | '‐' | '‑' => "-",
        '×' => "*",
        '→' => "->",
        '⇝' | '↝' => "-->",
        _ => return None,
    })
}

/// White space, a byte-order mark, a zero-width space, or the end-of-file mark of DOS.
pub fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

pub fn starts_name(c: char) -> bool {
    c == '_' || unicode_ident::is_xid_start(c)
}

pub fn continues_name(c: char) -> bool {
    unicode_ident::is_xid_continue(c)
}

/// The length of the start of `text` whose characters all pass `test`.
pub fn prefix(text: &str, test: impl Fn(char) -> bool) -> usize {
    text.find(|c| !test(c)).unwrap_or(text.len())
}

/// Splits `text`, and ends with [`Token::End`].
///
/// `compound` holds the declared names with a hyphen or a dot in them, which win over the
/// operators.
pub fn lex(text: &str, dialect: Dialect, compound: &BTreeSet<String>) -> Vec<(Token, Span)> {
    let mut tokens = Vec::new();
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        if let Some(length) = skipped_length(rest, first, dialect) {
            at += length;
            continue;
        }
        let (token, length) = token(rest, first, dialect, compound);
        debug_assert!(length > 0);
        tokens.push((token, Span::new(at..at + length)));
        at += length;
    }
    tokens.push((Token::End, Span::new(at..at)));
    tokens
}

/// The length of the blank or the comment that `text` starts with, if it does.
fn skipped_length(text: &str, first: char, dialect: Dialect) -> Option<usize> {
    if is_blank(first) {
        return Some(first.len_utf8());
    }
    let slash_comment = text.starts_with("//") && dialect != Dialect::TChecker;
    let hash_comment = first == '#' && dialect != Dialect::Uppaal;
    if slash_comment || hash_comment {
        return Some(prefix(text, |c| c != '\n'));
    }
    if !dialect.is_like_uppaal() {
        return None;
    }
    let after = after_continuation(text).or_else(|| after_block_comment(text))?;
    Some(text.len() - after.len())
}

/// What follows a backslash that ends its line, if `text` starts with one.
fn after_continuation(text: &str) -> Option<&str> {
    text.strip_prefix('\\')?
        .trim_start_matches([' ', '\t'])
        .strip_prefix('\n')
}

fn after_block_comment(text: &str) -> Option<&str> {
    let (_, after) = text.strip_prefix("/*")?.split_once("*/")?;
    Some(after)
}

/// The token that `text` starts with, and its length in bytes.
fn token(text: &str, first: char, dialect: Dialect, compound: &BTreeSet<String>) -> (Token, usize) {
    if text.starts_with("/*") && dialect.is_like_uppaal() {
        (
            Token::Bad("this comment is never closed".into()),
            text.len(),
        )
    } else if starts_name(first) || first == '$' && dialect == Dialect::TChecker {
        let length = name_length(text, dialect, compound);
        (Token::Name(text[..length].into()), length)
    } else if first.is_ascii_digit() {
        let numeral = Numeral::read(text);
        (numeral.token(dialect), numeral.length)
    } else {
        symbol(text, first, dialect)
    }
}

fn name_length(text: &str, dialect: Dialect, compound: &BTreeSet<String>) -> usize {
    match dialect {
        Dialect::Paper => {
            let with_hyphens = prefix(text, |c| continues_name(c) || c == '-');
            text[..with_hyphens].trim_end_matches('-').len()
        }
        Dialect::TChecker => prefix(text, |c| continues_name(c) || c == '.' || c == '$'),
        Dialect::Uppaal => prefix(text, |c| continues_name(c) || c == '$' || c == '#'),
        Dialect::Query => longest_name(text, compound),
    }
}

/// The length of the longest compound name that `text` starts with, or else of its plain name.
fn longest_name(text: &str, compound: &BTreeSet<String>) -> usize {
    let stem = &text[..prefix(text, continues_name)];
    // In sorted order, the names that start with the stem come right after it.
    let candidates = compound
        .range::<str, _>((Bound::Included(stem), Bound::Unbounded))
        .take_while(|name| name.starts_with(stem));
    let mut longest = stem.len();
    for name in candidates {
        if let Some(rest) = text.strip_prefix(name.as_str())
            && !rest.starts_with(continues_name)
        {
            longest = longest.max(name.len());
        }
    }
    longest
}

/// A number as it is written: `12`, `12.50` or `12.5e-3`.
struct Numeral<'a> {
    whole: &'a str,
    /// The digits after the point.
    fraction: Option<&'a str>,
    /// What follows the `e`, with its sign.
    exponent: Option<&'a str>,
    length: usize,
}

impl<'a> Numeral<'a> {
    /// A point or an `e` belongs to the number only if a digit follows.
    fn read(text: &'a str) -> Self {
        let (whole, mut rest) = text.split_at(count_digits(text));
        let mut fraction = None;
        if let Some(after_point) = rest.strip_prefix('.')
            && let digits @ 1.. = count_digits(after_point)
        {
            fraction = Some(&after_point[..digits]);
            rest = &after_point[digits..];
        }
        let mut exponent = None;
        if let Some(after_e) = rest.strip_prefix(['e', 'E'])
            && let sign = usize::from(after_e.starts_with(['-', '+']))
            && let digits @ 1.. = count_digits(&after_e[sign..])
        {
            exponent = Some(&after_e[..sign + digits]);
            rest = &after_e[sign + digits..];
        }
        Self {
            whole,
            fraction,
            exponent,
            length: text.len() - rest.len(),
        }
    }

    fn token(&self, dialect: Dialect) -> Token {
        let too_long = || Token::Bad("this number has too many digits for 64 bits".into());
        if self.fraction.is_none() && self.exponent.is_none() {
            return self.whole.parse().map_or_else(|_| too_long(), Token::Int);
        }
        match self.decimal() {
            Some(token) => token,
            // In a UPPAAL model a decimal is a double, whose value counts only if it is whole.
            // Any fraction will do.
            None if dialect == Dialect::Uppaal => Token::Decimal(1, 10),
            None => too_long(),
        }
    }

    /// `None` if the numerator or the denominator does not fit in 64 bits.
    fn decimal(&self) -> Option<Token> {
        let fraction = self.fraction.unwrap_or("").trim_end_matches('0');
        let digits: i64 = format!("{}{fraction}", self.whole).parse().ok()?;
        let exponent: i64 = self.exponent.unwrap_or("0").parse().ok()?;
        // The number is `digits * 10^shift`.
        let shift = exponent.checked_sub(fraction.len() as i64)?;
        let power = 10_i64.checked_pow(shift.unsigned_abs().try_into().ok()?)?;
        Some(if shift < 0 {
            Token::Decimal(digits, power)
        } else {
            Token::Decimal(digits.checked_mul(power)?, 1)
        })
    }
}

fn count_digits(text: &str) -> usize {
    prefix(text, |c| c.is_ascii_digit())
}

/// An operator, a punctuation mark or a string, and its length in bytes.
fn symbol(text: &str, first: char, dialect: Dialect) -> (Token, usize) {
    if dialect == Dialect::Uppaal {
        for (old, new) in OLD_COMPARISONS {
            if text.starts_with(old) {
                return (Token::Symbol(new), old.len());
            }
        }
    }
    let own = match dialect {
        Dialect::Uppaal => UPPAAL,
        Dialect::Query => QUERY,
        Dialect::Paper | Dialect::TChecker => &[],
    };
    for symbol in own.iter().chain(SHARED) {
        if text.starts_with(symbol) {
            return (Token::Symbol(symbol), symbol.len());
        }
    }
    if let Some(symbol) = typeset(first) {
        return (Token::Symbol(symbol), first.len_utf8());
    }
    if let Some(opened) = text.strip_prefix('"')
        && let Some((inside, after)) = opened.split_once('"')
    {
        return (Token::Text(inside.into()), text.len() - after.len());
    }
    let reason = format!("unexpected character `{}`", first.escape_debug());
    (Token::Bad(reason), first.len_utf8())
}
