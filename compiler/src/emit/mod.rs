//! From a network to Rust.

mod api;
mod expression;
mod format;
mod location;
mod names;
mod step;
mod transition;

pub use format::pretty;
pub use names::module_name;

use crate::analysis::Layout;
use crate::network::Network;
use names::Names;
use nanoserde::SerJson;
use proc_macro2::{Literal, TokenStream};
use quote::quote;
use tagen_lang::ir::{Node, Program};
use tagen_lang::text::one_line;

/// The state of one emission.
struct Emitter<'a> {
    network: &'a Network,
    program: &'a Program,
    names: Names<'a>,
    /// Whether each function reads or writes cells, and so takes the state.
    stateful: Vec<bool>,
}

/// A number without a suffix.
fn number(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

/// A doc comment that shows a piece of a model, and cannot be anything else.
fn quoting(text: &str) -> TokenStream {
    let text: String = one_line(text).replace('`', "'").chars().take(400).collect();
    let line = format!(" `{text}`");
    quote!(#[doc = #line])
}

/// Operands with `operator` between them. Long lists go in groups, to keep rustc's recursion shallow.
fn chain(operands: Vec<TokenStream>, operator: &TokenStream) -> TokenStream {
    const GROUP: usize = 32;
    if operands.len() > GROUP {
        let groups = operands
            .chunks(GROUP)
            .map(|group| chain(group.to_vec(), operator));
        return chain(groups.map(|group| quote!((#group))).collect(), operator);
    }
    operands
        .into_iter()
        .reduce(|all, next| quote!(#all #operator #next))
        .unwrap_or_default()
}

/// The items of a module for the model. `typed` adds the enums and constants for queries in Rust.
pub fn module(network: &Network, typed: bool) -> TokenStream {
    let mut emitter = Emitter::new(network);
    let (transitions, dispatch) = emitter.transitions();
    let (offers, step) = emitter.step();
    let (urgent_offers, locations) = emitter.locations();
    let functions = emitter.functions();
    let (constants, description, facts) = (
        emitter.names.constants(),
        emitter.description(),
        emitter.facts(),
    );
    let api = typed.then(|| api::items(&network.description));
    let title = format!(
        " The model {}, as a type.",
        one_line(&network.description.name).replace('`', "'")
    );
    quote! {
        #[doc = #title]
        pub struct Model;

        #api

        // The model's own code may hold what these lints complain of, and not every model needs every import.
        #[allow(unused, clippy::all, clippy::pedantic)]
        mod kernel {
            use ::tagen_runtime::internal::{self as runtime, Clocks, Edge, Fault, Field, Moves, Operator, Rounds};
            use ::tagen_runtime::internal::{CellId, ChannelId, ClockId, ProcessId, TransitionId};
                use ::tagen_runtime::internal::{checked, index, within};

            type State = runtime::State<super::Model>;

            #constants
            #functions
            #transitions
            #offers
            #urgent_offers

            impl runtime::Model for super::Model {
                #facts
                #step
                #dispatch
                #locations
            }

            #description
        }
    }
}

impl<'a> Emitter<'a> {
    fn new(network: &'a Network) -> Self {
        let program = &network.description.program;
        let mut emitter = Self {
            network,
            program,
            names: Names::new(&network.description),
            stateful: Vec::new(),
        };
        for function in &program.functions {
            let stateful = emitter.needs(function.body.iter().map(Node::Stmt)).state;
            emitter.stateful.push(stateful);
        }
        emitter
    }

    /// The sizes and the layout.
    fn facts(&self) -> TokenStream {
        let description = &self.network.description;
        let Layout {
            places,
            state_words,
            words,
        } = Layout::new(self.program);
        let fields = self
            .program
            .cells
            .iter()
            .zip(places)
            .map(|(cell, (word, shift))| {
                let [word, shift] = [word, shift].map(Literal::u32_unsuffixed);
                let [min, max] = [cell.reached.min, cell.reached.max].map(expression::integer);
                quote!(Field::new(#word, #shift, #min, #max))
            });
        let largest = Literal::i64_unsuffixed(description.timing.largest);
        let [dimension, state_words, words] =
            [description.clocks.len(), state_words, words].map(number);
        quote! {
            type Memory = [u64; #words];
            type Zone = runtime::packed_zone!(dimension = #dimension, largest_constant = #largest);

            const BLANK: Self::Memory = [0; #words];
            const WORDS: usize = #state_words;
            const FIELDS: &'static [Field] = &[#(#fields),*];
            const DESCRIPTION: &'static str = DESCRIPTION;
            const SOURCE: &'static str = SOURCE;
        }
    }

    fn description(&self) -> TokenStream {
        /// A short source is given line by line, to be read.
        const MOST_LINES: usize = 500;
        let description = &self.network.description;
        let ascii = |c: char| {
            if (' '..='~').contains(&c) {
                c.into()
            } else {
                c.encode_utf16(&mut [0; 2])
                    .iter()
                    .map(|unit| format!("\\u{unit:04x}"))
                    .collect::<String>()
            }
        };
        // A `#` is escaped too, so that nothing in the JSON can end the raw string.
        let json: String = description
            .serialize_json()
            .chars()
            .map(ascii)
            .collect::<String>()
            .replace('#', "\\u0023");
        let json: Literal = format!("r#\"{json}\"#")
            .parse()
            .expect("a raw string of printable ASCII is a literal");
        let (source, lines) = (
            &description.source,
            description.source.split_inclusive('\n'),
        );
        let source = if lines.clone().count() <= MOST_LINES {
            quote!(concat!(#(#lines),*))
        } else {
            quote!(#source)
        };
        quote! {
            /// The model as it was written, for messages.
            const SOURCE: &str = #source;
            /// The model's names, places and clock bounds, for queries and traces.
            const DESCRIPTION: &str = #json;
        }
    }
}
