//! From a network to Rust.
//!
//! A name is made when it is first asked for, and a clash is settled by a suffix. So the order in
//! which code is written decides the names, and the constants and the model's functions, which
//! are written only if they were asked for, come last.
//!
//! A large model is first written as a `draft`, from which `sharing` makes one function for all
//! that are alike.

mod api;
mod data;
mod draft;
mod expression;
mod format;
mod identifier;
mod lists;
mod location;
mod names;
mod offer;
mod sharing;
mod signature;
mod statement;
mod step;
mod tokens;
mod transition;

pub use format::pretty;
pub use identifier::module_name;
pub use sharing::Sharing;

use crate::network::Network;
use names::Names;
use proc_macro2::TokenStream;
use quote::quote;
use sharing::Sharer;
use tagen_lang::description::Transition;
use tagen_lang::id::TransitionId;
use tagen_lang::ir::{Node, Program};

/// Whether a module has the enums and constants for queries in Rust.
#[derive(Clone, Copy)]
pub enum Api {
    Typed,
    /// A stand-alone checker takes its queries as text.
    Omitted,
}

/// The state of one emission.
struct Emitter<'a> {
    network: &'a Network,
    program: &'a Program,
    names: Names<'a>,
    /// Whether each function reads or writes cells, and so takes the state.
    stateful: Vec<bool>,
}

/// Some methods of the runtime's trait `Model`, and the functions that they call.
struct Section {
    functions: TokenStream,
    methods: TokenStream,
}

/// The items of a module for the model.
pub fn module(network: &Network, api: Api, sharing: Sharing) -> TokenStream {
    let description = &network.description;
    let mut emitter = Emitter::new(network, sharing);
    let sections = [emitter.transitions(), emitter.step(), emitter.locations()];
    let [transitions, step, locations] = &sections;
    let methods = [&step.methods, &transitions.methods, &locations.methods];
    let own_functions = sections.iter().map(|section| &section.functions);
    let model_functions = emitter.functions();
    let Section { functions, methods } = emitter.finished(Section {
        functions: quote!(#model_functions #(#own_functions)*),
        methods: quote!(#(#methods)*),
    });
    let constants = emitter.names.constants();

    let associated_items = data::associated_items(description);
    let texts = data::texts(description);
    let api = match api {
        Api::Typed => api::items(description),
        Api::Omitted => TokenStream::new(),
    };
    let name = tokens::doc_text(&description.name);
    let title = format!(" The model {name}, as a type.");
    quote! {
        #[doc = #title]
        pub struct Model;

        #api

        // The model's own code may hold what these lints complain of, and not every model needs
        // every import.
        #[allow(unused, clippy::all, clippy::pedantic)]
        mod kernel {
            use ::tagen_runtime::internal::{
                self as runtime, Clocks, Edge, Fault, Field, Moves, Operator, Rounds
            };
            use ::tagen_runtime::internal::{CellId, ChannelId, ClockId, ProcessId, TransitionId};
            use ::tagen_runtime::internal::{checked, index, within};

            type State = runtime::State<super::Model>;

            #constants
            #functions

            impl runtime::Model for super::Model {
                #associated_items
                #methods
            }

            #texts
        }
    }
}

impl<'a> Emitter<'a> {
    fn new(network: &'a Network, sharing: Sharing) -> Self {
        debug_assert_eq!(network.edges.len(), network.description.transitions.len());
        let program = &network.description.program;
        let mut emitter = Self {
            network,
            program,
            names: Names::new(network, sharing.draft(network)),
            stateful: Vec::new(),
        };
        // A function calls only earlier ones.
        for function in &program.functions {
            let signature = emitter.signature(function.body.iter().map(Node::Stmt));
            emitter.stateful.push(signature.state);
        }
        emitter
    }

    /// All the code, without holes.
    fn finished(&mut self, code: Section) -> Section {
        let Some(draft) = self.names.draft.take() else {
            return code;
        };
        let mut sharer = Sharer::new(self.network, &draft, &mut self.names);
        let functions = sharer.functions(code.functions);
        let methods = sharer.single(code.methods);
        let columns = sharer.into_columns();
        Section {
            functions: quote!(#columns #functions),
            methods,
        }
    }

    fn each_transition(&self) -> impl Iterator<Item = (TransitionId, &'a Transition)> + use<'a> {
        let transitions = &self.network.description.transitions;
        (0..).map(TransitionId).zip(transitions)
    }
}
