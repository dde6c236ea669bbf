//! What a Rust program sees of a model: its checker, an enum for each automaton, its clocks and
//! its variables.

use super::identifier::{Case, Namespace};
use super::tokens::{doc_comment, number};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use tagen_lang::description::{Description, Process};

pub(super) fn items(description: &Description) -> TokenStream {
    let mut type_names = Namespace::beside_generated_code();
    let mut parameter_names = Namespace::beside_generated_code();
    let mut enums = Vec::new();
    let mut definitions = Vec::new();
    let mut parameters = Vec::new();
    for process in &description.processes {
        let name = type_names.fresh(&process.name, Case::Camel);
        definitions.push(location_enum(process, &name));
        enums.push(name);
        parameters.push(parameter_names.fresh(&process.name, Case::Snake));
    }
    let handles = handles(description);
    quote! {
        /// A checker for this model, with nothing explored yet.
        #[allow(dead_code)]
        pub fn checker() -> ::tagen_runtime::Checker<Model> {
            Default::default()
        }

        /// The states with each automaton in the given location: one side of `Query::go`.
        #[allow(dead_code, clippy::too_many_arguments)]
        pub fn at(#(#parameters: #enums),*) -> ::tagen_runtime::At<Model> {
            ::tagen_runtime::At::new(&[#(#parameters as u32),*])
        }

        #(#definitions)*
        #handles
    }
}

/// Each variant's discriminant is its location's number.
fn location_enum(process: &Process, name: &Ident) -> TokenStream {
    let mut variant_names = Namespace::keywords_only();
    let mut variants = Vec::new();
    for location in &process.locations {
        let doc = doc_comment(&location.name);
        let variant = variant_names.fresh(&location.name, Case::Camel);
        variants.push(quote!(#doc #variant));
    }
    let doc = doc_comment(&process.name);
    let cell = number(process.cell.index());
    quote! {
        #doc
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[allow(dead_code, clippy::enum_variant_names, clippy::upper_case_acronyms)]
        pub enum #name { #(#variants),* }

        impl From<#name> for ::tagen_runtime::Condition<Model> {
            fn from(location: #name) -> Self {
                Self::location(#cell, location as i64)
            }
        }
    }
}

/// A constant for each clock but the zero clock, and for each variable.
fn handles(description: &Description) -> TokenStream {
    let mut names = Namespace::beside_generated_code();
    let mut handle = |ty: TokenStream, index: usize, name: &str| {
        let doc = doc_comment(name);
        let name = names.fresh(name, Case::Constant);
        let index = number(index);
        quote! {
            #doc
            #[allow(dead_code)]
            pub const #name: ::tagen_runtime::#ty<Model> = ::tagen_runtime::#ty::new(#index);
        }
    };
    let mut code = TokenStream::new();
    for (index, name) in description.clocks.iter().enumerate().skip(1) {
        code.extend(handle(quote!(Clock), index, name));
    }
    for (id, cell) in description.variables() {
        code.extend(handle(quote!(Variable), id.index(), &cell.name));
    }
    code
}
