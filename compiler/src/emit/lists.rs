//! Numbers and lists: written out, or as holes if the model is being drafted.

use super::Emitter;
use super::draft::{Cases, Connective, Hole, List};
use super::tokens::{Numeral, numeral};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use tagen_lang::arithmetic::Range;
use tagen_lang::id::SiteId;

impl Emitter<'_> {
    fn numeral(&mut self, kind: Numeral, value: i64) -> TokenStream {
        match &mut self.names.draft {
            Some(draft) => draft.add(Hole::Number(kind, value)).into_token_stream(),
            None => numeral(kind, value),
        }
    }

    /// An `i64`.
    pub(super) fn literal(&mut self, value: i64) -> TokenStream {
        self.numeral(Numeral::Integer, value)
    }

    /// With its type, where inference would otherwise choose `i32`.
    pub(super) fn typed_literal(&mut self, value: i64) -> TokenStream {
        self.numeral(Numeral::TypedInteger, value)
    }

    /// A `u32`.
    pub(super) fn count(&mut self, value: u32) -> TokenStream {
        self.numeral(Numeral::Count, value.into())
    }

    pub(super) fn site(&mut self, site: SiteId) -> TokenStream {
        self.count(site.0)
    }

    pub(super) fn inclusive_range(&mut self, range: Range) -> TokenStream {
        let first = self.typed_literal(range.min);
        let last = self.literal(range.max);
        quote!(#first..=#last)
    }

    /// Whether so many pieces of code may be shared.
    pub(super) fn are_many(&self, pieces: usize) -> bool {
        let draft = self.names.draft.as_ref();
        draft.is_some_and(|draft| pieces >= draft.least_alike)
    }

    fn list(&mut self, pieces: usize, list: List) -> TokenStream {
        let are_many = self.are_many(pieces);
        match &mut self.names.draft {
            Some(draft) if are_many => draft.add(Hole::List(list)).into_token_stream(),
            _ => list.unrolled(),
        }
    }

    /// One after the other. None may declare a local for the later ones.
    pub(super) fn sequence(&mut self, mut statements: Vec<TokenStream>) -> TokenStream {
        statements.retain(|statement| !statement.is_empty());
        self.list(statements.len(), List::Statements(statements))
    }

    pub(super) fn chain(&mut self, connective: Connective, tests: Vec<TokenStream>) -> TokenStream {
        self.list(tests.len(), List::Chain(connective, tests))
    }

    pub(super) fn cases(&mut self, cases: Cases) -> TokenStream {
        self.list(cases.arms.len(), List::Cases(cases))
    }
}
