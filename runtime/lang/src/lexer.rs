//! Text to tokens, for every format and for queries.

use crate::diagnostic::Span;
use std::collections::BTreeSet;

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

const SHARED: &[&str] = &[
    "<=", ">=", "==", "!=", "&&", "||", "(", ")", "[", "]", "{", "}", ",", ";", ":", ".", "?", "!",
    "<", ">", "=", "+", "-", "*", "/", "%", "&", "|", "^", "'",
];
const UPPAAL: &[&str] = &[
    "<<=", ">>=", "<<", ">>", "<?", ">?", "++", "--", "+=", "-=", "*=", "/=", "%=", "&=", "|=",
    "^=", ":=", "->", "**",
];
/// As UPPAAL 3.x spelt them, and as they are spelt today.
const OLD_COMPARISONS: [(&str, &str); 2] = [("=<", "<="), ("=>", ">=")];
const QUERY: &[&str] = &["-->", "<<", ">>", "<?", ">?", "**"];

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
/// `compound` holds the declared names with a hyphen or a dot in them, which win over the operators.
pub fn lex(text: &str, dialect: Dialect, compound: &BTreeSet<String>) -> Vec<(Token, Span)> {
    let mut tokens = Vec::new();
    let mut at = 0;
    let like_uppaal = matches!(dialect, Dialect::Uppaal | Dialect::Query);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let line_comment = rest.starts_with("//") && dialect != Dialect::TChecker
            || first == '#' && dialect != Dialect::Uppaal;
        let (token, length) = if is_blank(first) {
            (None, first.len_utf8())
        } else if let Some(length) = continuation(rest).filter(|_| like_uppaal) {
            (None, length)
        } else if line_comment {
            (None, prefix(rest, |c| c != '\n'))
        } else if rest.starts_with("/*") && like_uppaal {
            match rest[2..].find("*/") {
                Some(end) => (None, end + 4),
                None => (
                    Some(Token::Bad("this comment is never closed".into())),
                    rest.len(),
                ),
            }
        } else if starts_name(first) || first == '$' && dialect == Dialect::TChecker {
            let length = name_length(rest, dialect, compound);
            (Some(Token::Name(rest[..length].into())), length)
        } else {
            let (token, length) = if first.is_ascii_digit() {
                number(rest, dialect)
            } else {
                symbol(rest, first, dialect)
            };
            (Some(token), length)
        };
        tokens.extend(token.map(|token| (token, Span::new(at..at + length))));
        at += length;
    }
    tokens.push((Token::End, Span::new(at..at)));
    tokens
}

/// The length of a backslash that ends its line, if `text` starts with one.
fn continuation(text: &str) -> Option<usize> {
    let after = text
        .strip_prefix('\\')?
        .trim_start_matches([' ', '\t'])
        .strip_prefix('\n')?;
    Some(text.len() - after.len())
}

fn name_length(text: &str, dialect: Dialect, compound: &BTreeSet<String>) -> usize {
    let plain = prefix(text, continues_name);
    match dialect {
        Dialect::Paper => text[..prefix(text, |c| continues_name(c) || c == '-')]
            .trim_end_matches('-')
            .len(),
        Dialect::TChecker => prefix(text, |c| continues_name(c) || c == '.' || c == '$'),
        Dialect::Uppaal => prefix(text, |c| continues_name(c) || c == '$' || c == '#'),
        Dialect::Query => {
            let stem = &text[..plain];
            let later = compound
                .range::<str, _>((std::ops::Bound::Included(stem), std::ops::Bound::Unbounded));
            let whole = |name: &&String| {
                text.strip_prefix(*name)
                    .is_some_and(|rest| !rest.starts_with(continues_name))
            };
            later
                .take_while(|name| name.starts_with(stem))
                .filter(whole)
                .map(String::len)
                .max()
                .unwrap_or(plain)
        }
    }
}

fn number(text: &str, dialect: Dialect) -> (Token, usize) {
    let digits = |text: &str| prefix(text, |c| c.is_ascii_digit());
    let whole = digits(text);
    let places = text[whole..].strip_prefix('.').map_or(0, digits);
    let plain = if places == 0 {
        whole
    } else {
        whole + 1 + places
    };
    let exponent = text[plain..]
        .strip_prefix(['e', 'E'])
        .map(|rest| rest.strip_prefix(['-', '+']).unwrap_or(rest));
    let length = exponent
        .filter(|rest| digits(rest) > 0)
        .map_or(plain, |rest| text.len() - rest.len() + digits(rest));
    let decimal = || {
        let fraction = text[plain - places..plain].trim_end_matches('0');
        let numerator: i64 = format!("{}{fraction}", &text[..whole]).parse().ok()?;
        let exponent: i64 = if length > plain {
            text[plain + 1..length].parse().ok()?
        } else {
            0
        };
        let shift = exponent.checked_sub(fraction.len() as i64)?;
        let power = 10_i64.checked_pow(shift.unsigned_abs().try_into().ok()?)?;
        Some(if shift < 0 {
            Token::Decimal(numerator, power)
        } else {
            Token::Decimal(numerator.checked_mul(power)?, 1)
        })
    };
    // In a UPPAAL model a decimal is a double, whose value counts only if it is whole. Any fraction will do.
    let ignored = (dialect == Dialect::Uppaal).then_some(Token::Decimal(1, 10));
    let token = if length == whole {
        text[..whole].parse().ok().map(Token::Int)
    } else {
        decimal().or(ignored)
    };
    (
        token.unwrap_or_else(|| Token::Bad("this number has too many digits for 64 bits".into())),
        length,
    )
}

fn symbol(text: &str, first: char, dialect: Dialect) -> (Token, usize) {
    let own = match dialect {
        Dialect::Uppaal => UPPAAL,
        Dialect::Query => QUERY,
        Dialect::Paper | Dialect::TChecker => &[],
    };
    if dialect == Dialect::Uppaal
        && let Some((old, new)) = OLD_COMPARISONS
            .into_iter()
            .find(|(old, _)| text.starts_with(old))
    {
        return (Token::Symbol(new), old.len());
    }
    if let Some(symbol) = own
        .iter()
        .chain(SHARED)
        .find(|&symbol| text.starts_with(symbol))
    {
        return (Token::Symbol(symbol), symbol.len());
    }
    if let Some(symbol) = typeset(first) {
        return (Token::Symbol(symbol), first.len_utf8());
    }
    if let Some(end) = text.strip_prefix('"').and_then(|rest| rest.find('"')) {
        return (Token::Text(text[1..end + 1].into()), end + 2);
    }
    (
        Token::Bad(format!("unexpected character `{}`", first.escape_debug())),
        first.len_utf8(),
    )
}
