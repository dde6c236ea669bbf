//! The meaning of one field of a declaration: a name, an integer or a size.

use std::collections::BTreeMap;
use tagen_lang::arithmetic::Range;
use tagen_lang::ast::Name;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::lexer::{continues_name, starts_name};
use tagen_lang::lower::MOST_CELLS;
use tagen_lang::symbols::Type;

/// What a name stands for. It must have been declared as a `kind`, such as "process".
pub(super) fn find<T: Copy>(known: &BTreeMap<&str, T>, name: &Name, kind: &str) -> Result<T> {
    known.get(name.text.as_str()).copied().ok_or_else(|| {
        name.span
            .error(format!("no {kind} `{}` has been declared", name.text))
            .suggest(&name.text, known.keys().copied())
    })
}

/// A name that is legal.
pub(super) fn identifier(field: &Name) -> Result<&str> {
    let allowed = |c| continues_name(c) || c == '.' || c == '$';
    if !field.text.starts_with(starts_name) || !field.text.chars().all(allowed) {
        let message = "expected a name: a letter or `_`, then letters, digits, `_` and `.`";
        return Err(field.span.error(message));
    }
    Ok(&field.text)
}

/// A name that is legal and new.
pub(super) fn fresh<'a, T>(known: &BTreeMap<&str, T>, field: &'a Name) -> Result<&'a str> {
    let name = identifier(field)?;
    if known.contains_key(name) {
        return Err(field.span.error(format!("`{name}` is declared twice")));
    }
    Ok(name)
}

/// Its sign may be the typographic minus.
pub(super) fn integer(field: &Name) -> Result<i64> {
    let text = field.text.replace('−', "-");
    text.parse()
        .map_err(|_| field.span.error("expected an integer"))
}

/// The type of `size` elements, a number that stands at `span`. An array of one is a scalar.
pub(super) fn array(element: Type, size: i64, span: Span) -> Result<Type> {
    if !(1..=MOST_CELLS as i64).contains(&size) {
        return Err(span.error(format!("a size must be from 1 to {MOST_CELLS}, the limit")));
    }
    if size == 1 {
        return Ok(element);
    }
    Ok(Type::Array(element.into(), Range::new(0, size - 1)))
}
