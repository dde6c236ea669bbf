//! What a Rust program sees of a model: its checker, an enum for each automaton, its clocks and its variables.

use super::names::{Case, Namer};
use super::{number, quoting};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use tagen_lang::description::{Description, Process};

fn locations(process: &Process, name: &Ident) -> TokenStream {
    let mut namer = Namer::keywords_only();
    let variants = process.locations.iter().map(|location| {
        let (doc, variant) = (
            quoting(&location.name),
            namer.fresh(&location.name, Case::Camel),
        );
        quote!(#doc #variant)
    });
    let (doc, cell) = (quoting(&process.name), number(process.cell.index()));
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

pub(super) fn items(description: &Description) -> TokenStream {
    let (mut types, mut values, mut parameters) =
        (Namer::default(), Namer::default(), Namer::default());
    let enums: Vec<_> = description
        .processes
        .iter()
        .map(|process| types.fresh(&process.name, Case::Camel))
        .collect();
    let parameters: Vec<_> = description
        .processes
        .iter()
        .map(|process| parameters.fresh(&process.name, Case::Snake))
        .collect();
    let definitions = description
        .processes
        .iter()
        .zip(&enums)
        .map(|(process, name)| locations(process, name));
    let clocks = description
        .clocks
        .iter()
        .enumerate()
        .skip(1)
        .map(|(at, name)| (quote!(Clock), at, name));
    let variables = description
        .variables()
        .map(|(at, cell)| (quote!(Variable), at.index(), &cell.name));
    let handles = clocks.chain(variables).map(|(ty, at, name)| {
        let (doc, name, at) = (quoting(name), values.fresh(name, Case::Constant), number(at));
        quote!(#doc #[allow(dead_code)] pub const #name: ::tagen_runtime::#ty<Model> = ::tagen_runtime::#ty::new(#at);)
    });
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
        #(#handles)*
    }
}
