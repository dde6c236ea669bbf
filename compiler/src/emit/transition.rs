//! The two halves of each transition: its clock guard, and its `post`. They are apart because a
//! synchronisation tests every partner's guard before it runs any update.

use super::expression::{Binding, Needs, integer};
use super::{Emitter, chain, number, quoting};
use crate::network::{Edge, Guard};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use tagen_lang::arithmetic::Operator;
use tagen_lang::ir::{Address, Atom, Expr, Node};

/// `-expr`, without two signs in a row.
fn negated(expr: &Expr) -> Option<Expr> {
    match expr {
        Expr::Int(value) => value.checked_neg().map(Expr::Int),
        Expr::Binary(Operator::Subtract, zero, inner, None) if **zero == Expr::Int(0) => {
            Some((**inner).clone())
        }
        _ => None,
    }
}

impl Emitter<'_> {
    pub(super) fn edge_name(&mut self, index: usize) -> Ident {
        self.names
            .edge(index, !self.network.edges[index].guard.atoms.is_empty())
    }

    /// The name of one of an edge's functions.
    pub(super) fn edge_function(&mut self, role: &str, index: usize) -> Ident {
        let edge = self.edge_name(index);
        self.names.begin_function();
        self.names.item(&format!("{role} {edge}"))
    }

    /// Unpacks from `choice` those of the edge's selected values that `nodes` use.
    pub(super) fn selected<'n>(
        &mut self,
        edge: &Edge,
        nodes: impl IntoIterator<Item = Node<'n>> + Clone,
    ) -> TokenStream {
        let (mut bindings, mut stride) = (TokenStream::new(), 1);
        for (at, &(local, range)) in edge.select.iter().enumerate() {
            let mut uses = |node| matches!(node, Node::Expr(&Expr::Local(used)) if used == local);
            if nodes.clone().into_iter().any(|node| node.any(&mut uses)) {
                let [divisor, count] = [stride, range.count() as usize].map(number);
                let (divided, wrapped) = (
                    (stride > 1).then(|| quote!(/ #divisor)),
                    (at + 1 < edge.select.len()).then(|| quote!(% #count)),
                );
                let (name, first) = (
                    self.names.local(local),
                    (range.min != 0).then(|| integer(range.min)).into_iter(),
                );
                bindings
                    .extend(quote!(let #name = #(#first +)* i64::from(choice #divided #wrapped);));
            }
            stride *= range.count() as usize;
        }
        bindings
    }

    /// A test that narrows the zone.
    pub(super) fn atom(
        &mut self,
        Atom {
            left,
            right,
            strict,
            bound,
            ..
        }: &Atom,
    ) -> TokenStream {
        let lower = negated(bound).filter(|_| *left == Address::ZERO);
        let (method, clock, bound) = match (lower, strict) {
            _ if *right == Address::ZERO => (
                if *strict {
                    quote!(below)
                } else {
                    quote!(at_most)
                },
                left,
                bound.clone(),
            ),
            (Some(bound), true) => (quote!(above), right, bound),
            (Some(bound), false) => (quote!(at_least), right, bound),
            (None, _) => {
                let (left, right, bound) = (self.clock(left), self.clock(right), self.value(bound));
                return quote!(zone.difference(#left, #right, #strict, #bound));
            }
        };
        let (clock, bound) = (self.clock(clock), self.value(&bound));
        quote!(zone.#method(#clock, #bound))
    }

    fn clock_guard(&mut self, guard: &Guard) -> TokenStream {
        let test = |(when, atom): &(Expr, Atom)| {
            if *when == Expr::TRUE {
                return self.atom(atom);
            }
            let (unless, atom) = (
                self.test(&when.clone().negated(), Binding::Or),
                self.atom(atom),
            );
            quote!((#unless || #atom))
        };
        chain(guard.atoms.iter().map(test).collect(), &quote!(&&))
    }

    /// The functions of all transitions, and the two methods that choose among them.
    pub(super) fn transitions(&mut self) -> (TokenStream, TokenStream) {
        let description = &self.network.description;
        let (mut functions, mut guards, mut posts) = (TokenStream::new(), Vec::new(), Vec::new());
        for (index, (transition, edge)) in description
            .transitions
            .iter()
            .zip(&self.network.edges)
            .enumerate()
        {
            let (doc, arm) = (
                quoting(&format!(
                    "{} ({})",
                    description.route(transition),
                    transition.text
                )),
                self.edge_name(index),
            );
            if !edge.guard.atoms.is_empty() {
                let (name, nodes) = (
                    self.edge_function("guard", index),
                    edge.guard.timed_nodes().collect::<Vec<_>>(),
                );
                let selected = self.selected(edge, nodes.iter().copied());
                let needs = Needs {
                    choice: !selected.is_empty(),
                    zone: true,
                    ..self.needs(nodes)
                };
                let (parameters, result) = (needs.parameters(), needs.result(Some(quote!(bool))));
                let test = needs.outcome(Some(self.clock_guard(&edge.guard)));
                functions
                    .extend(quote!(#doc fn #name(#(#parameters),*) #result { #selected #test }));
                let (call, question_mark) = (
                    needs.call(&name, Vec::new(), quote!(edge.choice())),
                    needs.question_mark(),
                );
                guards.push(quote!(transition::#arm => #call #question_mark,));
            }
            let (name, nodes) = (
                self.edge_function("post", index),
                edge.update.iter().map(Node::Stmt),
            );
            let selected = self.selected(edge, nodes.clone());
            let needs = Needs {
                choice: !selected.is_empty(),
                state: true,
                ..self.needs(nodes)
            };
            let (process, target) = (
                self.names.process(transition.process),
                self.names.location(transition.process, transition.target),
            );
            let (parameters, result, update, done) = (
                needs.parameters(),
                needs.result(None),
                self.block(&edge.update, None),
                needs.outcome(None),
            );
            functions.extend(quote!(#doc fn #name(#(#parameters),*) #result { #selected state.set(#process, #target); #update #done }));
            let (call, question_mark) = (
                needs.call(&name, Vec::new(), quote!(edge.choice())),
                needs.question_mark(),
            );
            posts.push(quote!(transition::#arm => #call #question_mark,));
        }
        let dispatch = quote! {
            #[inline]
            fn guard(edge: Edge, state: &mut State, zone: &mut impl Clocks) -> Result<bool, Fault> {
                Ok(match edge.transition() { #(#guards)* _ => true })
            }

            #[inline]
            fn post(edge: Edge, state: &mut State, zone: &mut impl Clocks) -> Result<(), Fault> {
                match edge.transition() { #(#posts)* _ => {} }
                Ok(())
            }
        };
        (functions, dispatch)
    }
}
