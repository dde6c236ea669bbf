//! Small pieces of Rust that need no knowledge of the model.

use proc_macro2::{Literal, TokenStream};
use quote::quote;
use tagen_lang::text::one_line;

/// The most characters of a model that a doc comment shows.
const LONGEST_QUOTATION: usize = 400;
/// The most operands in a row. rustc recurses once for each.
const LONGEST_CHAIN: usize = 32;

/// The type of a number, and how it is written.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Numeral {
    /// An `i64`.
    Integer,
    /// The same with a suffix.
    TypedInteger,
    /// A `u32`.
    Count,
}

/// A number without a suffix.
pub(super) fn number(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

/// An `i64` without a suffix.
pub(super) fn integer(value: i64) -> TokenStream {
    if value == i64::MIN {
        return quote!(i64::MIN);
    }
    let literal = Literal::i64_unsuffixed(value);
    quote!(#literal)
}

/// With its type, where inference would otherwise choose `i32`.
fn typed_integer(value: i64) -> TokenStream {
    if value == i64::MIN {
        return quote!(i64::MIN);
    }
    let literal = Literal::i64_suffixed(value);
    quote!(#literal)
}

pub(super) fn numeral(kind: Numeral, value: i64) -> TokenStream {
    match kind {
        Numeral::Integer | Numeral::Count => integer(value),
        Numeral::TypedInteger => typed_integer(value),
    }
}

/// A piece of a model, made safe for a doc comment: it can neither end nor start a span of code.
pub(super) fn doc_text(text: &str) -> String {
    one_line(text).replace('`', "'")
}

/// A doc comment that shows a piece of a model, and cannot be anything else.
pub(super) fn doc_comment(text: &str) -> TokenStream {
    let text: String = doc_text(text).chars().take(LONGEST_QUOTATION).collect();
    let line = format!(" `{text}`");
    quote!(#[doc = #line])
}

/// Operands with `operator` between them. Long lists go in groups, to keep rustc's recursion
/// shallow.
pub(super) fn chain(operands: Vec<TokenStream>, operator: &TokenStream) -> TokenStream {
    if operands.len() > LONGEST_CHAIN {
        let mut groups = Vec::new();
        for group in operands.chunks(LONGEST_CHAIN) {
            let group = chain(group.to_vec(), operator);
            groups.push(quote!((#group)));
        }
        return chain(groups, operator);
    }
    operands
        .into_iter()
        .reduce(|all, next| quote!(#all #operator #next))
        .unwrap_or_default()
}
