//! Writes one function for many that are alike.
//!
//! Two functions are alike only if their calls go to the same homes. So the functions get their
//! homes in rounds, each after all that it calls.

use super::columns::common_name;
use super::shape::{Shape, classes};
use super::{Home, Instances, Sharer, with_first};
use crate::emit::draft::{Hole, HoleId, Title};
use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::quote;

/// A function of the draft.
struct Function {
    doc: TokenStream,
    name: HoleId,
    /// All from its parameters on.
    code: TokenStream,
    shape: Shape,
}

fn is_body(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
}

fn is_keyword_fn(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Ident(word) if word == "fn")
}

impl<'a> Sharer<'a, '_> {
    /// Fills the definitions of all functions.
    pub fn functions(&mut self, definitions: TokenStream) -> TokenStream {
        let functions = self.split(definitions);
        // Each definition is in the place of its first instance.
        let mut written = vec![TokenStream::new(); functions.len()];
        let mut homeless: Vec<_> = (0..functions.len()).collect();
        while !homeless.is_empty() {
            let has_home = |callee| self.homes.contains_key(&callee);
            let is_ready = |at: &mut usize| self.callees(&functions[*at].shape).all(has_home);
            let ready: Vec<_> = homeless.extract_if(.., is_ready).collect();
            assert!(!ready.is_empty(), "no function calls itself");
            for group in self.groups(&functions, ready) {
                let members: Vec<_> = group.iter().map(|&at| &functions[at]).collect();
                written[group[0]] = match members[..] {
                    [function] => self.single_function(function),
                    _ => self.shared_function(&members),
                };
            }
        }
        written.into_iter().collect()
    }

    fn split(&self, definitions: TokenStream) -> Vec<Function> {
        let tokens: Vec<_> = definitions.into_iter().collect();
        let mut functions = Vec::new();
        for definition in tokens.split_inclusive(is_body) {
            let keyword = definition.iter().position(is_keyword_fn);
            let Some((doc, [_, name, code @ ..])) = keyword.map(|at| definition.split_at(at))
            else {
                unreachable!("each definition is that of a function");
            };
            let code = code.iter().cloned().collect();
            functions.push(Function {
                doc: doc.iter().cloned().collect(),
                name: HoleId::of(&name.to_string()).expect("a function's name is a hole"),
                shape: self.shape(&code),
                code,
            });
        }
        functions
    }

    fn title(&self, function: &Function) -> &'a Title {
        match self.draft.hole(function.name) {
            Hole::Function(title) => title,
            _ => unreachable!("this is the hole of a function's name"),
        }
    }

    /// Divides the `ready` ones into those that share a home.
    ///
    /// Functions whose titles differ only in digits go together first. So each transition of a
    /// template keeps a function of its own, with its name and its constants.
    fn groups(&self, functions: &[Function], ready: Vec<usize>) -> Vec<Vec<usize>> {
        let is_many = |class: &Vec<usize>| class.len() >= self.draft.least_alike;
        let family = |at: usize| {
            let Title { name, route } = self.title(&functions[at]);
            (name.replace(|c: char| c.is_ascii_digit(), ""), route)
        };
        let mut groups = Vec::new();
        for alike in classes(ready, |at| self.likeness(&functions[at].shape)) {
            let (large, small): (Vec<_>, Vec<_>) =
                classes(alike, family).into_iter().partition(is_many);
            groups.extend(large);
            let mut rest = small.concat();
            rest.sort_unstable();
            if is_many(&rest) {
                groups.push(rest);
            } else {
                groups.extend(rest.into_iter().map(|at| vec![at]));
            }
        }
        groups
    }

    fn settle(&mut self, function: &Function, name: &Ident, instance: Option<u32>) {
        let name = name.clone();
        self.homes.insert(function.name, Home { name, instance });
    }

    fn single_function(&mut self, function: &Function) -> TokenStream {
        let name = self.names.fresh_function(&self.title(function).name);
        self.settle(function, &name, None);
        let doc = &function.doc;
        let code = self.single(function.code.clone());
        quote!(#doc fn #name #code)
    }

    fn shared_function(&mut self, members: &[&Function]) -> TokenStream {
        let first = members[0];
        let last = members[members.len() - 1];
        let name = common_name(&self.title(first).name, &self.title(last).name);
        let name = self.names.fresh_function(&name);
        for (instance, member) in (0..).zip(members) {
            self.settle(member, &name, Some(instance));
        }
        let instances = Instances::new(members.iter().map(|member| &member.shape.holes[..]));
        let mut code = self.shared(first.code.clone(), instances).into_iter();
        let Some(TokenTree::Group(parameters)) = code.next() else {
            unreachable!("parameters follow a function's name");
        };
        let parameters = with_first(quote!(instance: u32), &parameters);
        let doc = &first.doc;
        let count = format!(" Shared by {} instances.", members.len());
        quote!(#doc #[doc = #count] fn #name #parameters #(#code)*)
    }
}
