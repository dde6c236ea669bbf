//! From a draft to Rust, in which code that is alike is written once.
//!
//! Pieces of code are *alike* if they are equal but for what their holes hold. Many such functions
//! become one, which takes the number of an *instance* first. Many such pieces of a list become a
//! loop over that number. A hole that differs between the instances becomes a *column*: a function
//! of the number. So each instance does exactly what its own code would, and in the same order.
//!
//! This knows nothing of templates, and so serves every format.

mod columns;
mod functions;
mod loops;
mod shape;

use super::draft::{Draft, Hole, HoleId};
use super::names::Names;
use crate::network::Network;
use columns::Columns;
use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::quote;
use std::collections::HashMap;

/// A model with this many processes is large.
const MANY_PROCESSES: usize = 64;
/// So is one with this many, if it has [`MANY_TRANSITIONS`].
const SEVERAL_PROCESSES: usize = 16;
/// Without sharing, these take rustc about ten seconds.
const MANY_TRANSITIONS: usize = 1500;
/// In a large model, so many pieces of code must be alike to be shared.
const LEAST_ALIKE: usize = 8;

/// Where code is shared.
#[derive(Clone, Copy)]
pub enum Sharing {
    /// In large models only, since code with its own constants is a little faster.
    IfLarge,
    /// Wherever two pieces are alike. It is for tests.
    Always,
}

impl Sharing {
    /// An empty draft, if the model is to be written as one.
    pub(super) fn draft(self, network: &Network) -> Option<Draft> {
        let processes = network.description.processes.len();
        let is_large = processes >= MANY_PROCESSES
            || (processes >= SEVERAL_PROCESSES && network.edges.len() >= MANY_TRANSITIONS);
        match self {
            Self::IfLarge => is_large.then(|| Draft::new(LEAST_ALIKE)),
            Self::Always => Some(Draft::new(2)),
        }
    }
}

/// What has become of a function of the draft.
#[derive(Clone)]
struct Home {
    name: Ident,
    /// Its number there, if that function is shared.
    instance: Option<u32>,
}

/// The holes of the instances of one piece of code, each in the order of the code.
struct Instances<'a> {
    holes: Vec<&'a [HoleId]>,
    /// How many of each have been filled.
    filled: usize,
}

impl<'a> Instances<'a> {
    fn new(holes: impl Iterator<Item = &'a [HoleId]>) -> Self {
        Self {
            holes: holes.collect(),
            filled: 0,
        }
    }

    /// The next hole of each.
    fn next(&mut self) -> Vec<HoleId> {
        let at = self.filled;
        self.filled += 1;
        self.holes.iter().map(|holes| holes[at]).collect()
    }
}

/// Fills the holes of one draft.
pub(super) struct Sharer<'a, 'n> {
    network: &'a Network,
    draft: &'a Draft,
    names: &'a mut Names<'n>,
    /// By the hole of a function's name.
    homes: HashMap<HoleId, Home>,
    columns: Columns,
    /// How many blocks have been given a label.
    labels: usize,
}

/// The group, with `first` before what it holds.
fn with_first(first: TokenStream, group: &Group) -> Group {
    let rest = group.stream();
    let comma = (!rest.is_empty()).then(|| quote!(,));
    Group::new(group.delimiter(), quote!(#first #comma #rest))
}

impl<'a, 'n> Sharer<'a, 'n> {
    pub fn new(network: &'a Network, draft: &'a Draft, names: &'a mut Names<'n>) -> Self {
        debug_assert!(names.draft.is_none(), "from now on, names are real");
        Self {
            network,
            draft,
            names,
            homes: HashMap::new(),
            columns: Columns::default(),
            labels: 0,
        }
    }

    /// The definitions of the columns of all code that has been filled.
    pub fn into_columns(self) -> TokenStream {
        self.columns.definitions
    }

    /// Fills code that has one instance, once the functions that it calls have their homes.
    pub fn single(&mut self, code: TokenStream) -> TokenStream {
        self.fill(code, &mut None)
    }

    /// Fills the code of the first of some instances, so that it serves them all.
    fn shared(&mut self, code: TokenStream, instances: Instances) -> TokenStream {
        self.fill(code, &mut Some(instances))
    }

    fn fill(&mut self, code: TokenStream, instances: &mut Option<Instances>) -> TokenStream {
        let mut filled = TokenStream::new();
        // The first argument of the call whose name has just been written.
        let mut callee_instance = None;
        for token in code {
            let hole = match &token {
                TokenTree::Ident(name) => HoleId::of(&name.to_string()),
                TokenTree::Group(group) => {
                    let first = callee_instance.take();
                    let inside = self.fill(group.stream(), instances);
                    let mut group = Group::new(group.delimiter(), inside);
                    if let Some(first) = first {
                        group = with_first(first, &group);
                    }
                    filled.extend([TokenTree::Group(group)]);
                    continue;
                }
                TokenTree::Punct(_) | TokenTree::Literal(_) => None,
            };
            debug_assert!(callee_instance.is_none(), "arguments follow a function");
            let Some(hole) = hole else {
                filled.extend([token]);
                continue;
            };
            if let Hole::List(list) = self.draft.hole(hole) {
                filled.extend(match instances {
                    // The list is written once for all instances, which is short enough.
                    Some(_) => self.fill(list.unrolled(), instances),
                    None => self.rolled(list),
                });
                continue;
            }
            let holes = instances.as_mut().map_or(vec![hole], Instances::next);
            debug_assert!(holes[0] == hole, "holes are filled in the order of a shape");
            if let Hole::Function(_) = self.draft.hole(hole) {
                filled.extend([TokenTree::Ident(self.homes[&hole].name.clone())]);
                callee_instance = self.callee_instance(&holes);
            } else {
                filled.extend(self.value(&holes));
            }
        }
        filled
    }
}
