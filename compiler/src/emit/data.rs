//! What generated code holds as data: the sizes, the layout, the source and the description.

use super::tokens::{integer, number};
use crate::analysis::Layout;
use nanoserde::SerJson;
use proc_macro2::{Literal, TokenStream};
use quote::quote;
use tagen_lang::description::Description;

/// A source with no more lines than this is given line by line, to be read.
const MOST_LINES: usize = 500;

/// A model with more clocks gets no packed zone. Its bounds would take a row of all clocks for each
/// location, and most of its matrix would be waste.
const MOST_PACKED_CLOCKS: usize = 256;

/// The types and constants of the runtime's trait `Model`.
pub(super) fn associated_items(description: &Description) -> TokenStream {
    let layout = Layout::new(&description.program);
    let mut fields = Vec::new();
    for (cell, position) in description.program.cells.iter().zip(&layout.positions) {
        let word = number(position.word);
        let shift = Literal::u32_unsuffixed(position.shift);
        let min = integer(cell.reached.min);
        let max = integer(cell.reached.max);
        fields.push(quote!(Field::new(#word, #shift, #min, #max)));
    }
    let largest = Literal::i64_unsuffixed(description.timing.largest);
    // In a packed zone, all clocks run.
    let is_packed =
        description.clocks.len() - 1 <= MOST_PACKED_CLOCKS && !description.has_stopwatches();
    let dimension = number(if is_packed {
        description.clocks.len()
    } else {
        1
    });
    let unpacked = (!is_packed).then(|| {
        quote!(
            const IS_PACKED: bool = false;
        )
    });
    let idle_meta = (!description.idle_meta.is_empty()).then(|| {
        quote!(
            const HAS_IDLE_META: bool = true;
        )
    });
    let state_words = number(layout.state_words);
    let words = number(layout.words);
    quote! {
        type Memory = [u64; #words];
        type Zone = runtime::packed_zone!(dimension = #dimension, largest_constant = #largest);

        const BLANK: Self::Memory = [0; #words];
        #unpacked
        #idle_meta
        const WORDS: usize = #state_words;
        const FIELDS: &'static [Field] = &[#(#fields),*];
        const DESCRIPTION: &'static str = DESCRIPTION;
        const SOURCE: &'static str = SOURCE;
    }
}

/// The constants `SOURCE` and `DESCRIPTION`.
pub(super) fn texts(description: &Description) -> TokenStream {
    let source = &description.source;
    let lines = source.split_inclusive('\n');
    let source = if lines.clone().count() <= MOST_LINES {
        quote!(concat!(#(#lines),*))
    } else {
        quote!(#source)
    };
    let json = raw_string(&description.serialize_json());
    quote! {
        /// The model as it was written, for messages.
        const SOURCE: &str = #source;
        /// The model's names, places and clock bounds, for queries and traces.
        const DESCRIPTION: &str = #json;
    }
}

/// The same JSON in printable ASCII. A `#` is escaped too, so that nothing can end the literal.
fn raw_string(json: &str) -> Literal {
    let mut escaped = String::new();
    for character in json.chars() {
        if (' '..='~').contains(&character) && character != '#' {
            escaped.push(character);
            continue;
        }
        for unit in character.encode_utf16(&mut [0; 2]) {
            escaped += &format!("\\u{unit:04x}");
        }
    }
    format!("r#\"{escaped}\"#")
        .parse()
        .expect("a raw string of printable ASCII is a literal")
}
