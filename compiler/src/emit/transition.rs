//! The two halves of each transition: its clock guard, and its `post`. They are apart because a
//! synchronisation tests every partner's guard before it runs any update.

use super::draft::{Cases, Connective};
use super::expression::Precedence;
use super::signature::Signature;
use super::tokens::doc_comment;
use super::{Emitter, Section};
use crate::network::{Conditional, Edge, Guard, limits};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use tagen_lang::arithmetic::Operator;
use tagen_lang::id::{LocalId, TransitionId};
use tagen_lang::ir::{Address, Atom, Expr, Node};

/// A generated function that belongs to one transition.
pub(super) struct EdgeFunction {
    pub definition: TokenStream,
    pub call: TokenStream,
}

/// `-expr`, if that can be written without a sign before a sign.
fn negated(expr: &Expr) -> Option<Expr> {
    match expr {
        Expr::Int(value) => value.checked_neg().map(Expr::Int),
        Expr::Binary(Operator::Subtract, zero, inner, None) if **zero == Expr::Int(0) => {
            Some((**inner).clone())
        }
        _ => None,
    }
}

fn uses(node: Node, local: LocalId) -> bool {
    node.any(&mut |node| matches!(node, Node::Expr(&Expr::Local(used)) if used == local))
}

impl Emitter<'_> {
    /// The functions of all transitions, and the methods `guard` and `post`, which choose one.
    pub(super) fn transitions(&mut self) -> Section {
        let mut functions = TokenStream::new();
        let mut guard_arms = Vec::new();
        let mut post_arms = Vec::new();
        for (id, transition) in self.each_transition() {
            let route = self.network.description.route(transition);
            let doc = doc_comment(&format!("{route} ({})", transition.text));
            if !self.network.edges[id.index()].guard.atoms.is_empty() {
                let EdgeFunction { definition, call } = self.guard_function(id);
                functions.extend(quote!(#doc #definition));
                guard_arms.push((id, call));
            }
            let EdgeFunction { definition, call } = self.post_function(id);
            functions.extend(quote!(#doc #definition));
            post_arms.push((id, call));
        }
        let guard = self.match_transition(guard_arms, quote!(true));
        let post = self.match_transition(post_arms, quote!({}));
        let methods = quote! {
            #[inline]
            fn guard(edge: Edge, state: &mut State, zone: &mut impl Clocks) -> Result<bool, Fault> {
                Ok(#guard)
            }

            #[inline]
            fn post(edge: Edge, state: &mut State, zone: &mut impl Clocks) -> Result<(), Fault> {
                #post
                Ok(())
            }
        };
        Section { functions, methods }
    }

    /// Evaluates the arm of the transition of `edge`.
    fn match_transition(
        &mut self,
        arms: Vec<(TransitionId, TokenStream)>,
        otherwise: TokenStream,
    ) -> TokenStream {
        if self.names.draft.is_some() {
            let arms = arms.into_iter().map(|(id, call)| (id.index(), call));
            return self.cases(Cases {
                selector: quote!(edge.transition().0),
                len: self.network.edges.len(),
                arms: arms.collect(),
                otherwise,
            });
        }
        let mut cases = TokenStream::new();
        for (id, call) in arms {
            let name = self.names.edge(id);
            cases.extend(quote!(transition::#name => #call,));
        }
        quote!(match edge.transition() { #cases _ => #otherwise })
    }

    /// Narrows the zone to the clock guard, and tells whether anything is left.
    fn guard_function(&mut self, id: TransitionId) -> EdgeFunction {
        let edge = &self.network.edges[id.index()];
        let name = self.begin_edge_function("guard", id);
        let nodes: Vec<_> = edge.guard.timed_nodes().collect();
        let selected = self.selected(edge, &nodes);
        let signature = Signature {
            choice: (!selected.is_empty()).then(|| quote!(edge.choice())),
            zone: true,
            ..self.signature(nodes)
        };
        let parameters = signature.parameters();
        let return_type = signature.return_type(Some(quote!(bool)));
        let test = signature.return_value(Some(self.clock_guard(&edge.guard)));
        EdgeFunction {
            definition: quote!(fn #name(#(#parameters),*) #return_type { #selected #test }),
            call: signature.call(&name, Vec::new()),
        }
    }

    /// Moves the process to the target, and runs the update.
    fn post_function(&mut self, id: TransitionId) -> EdgeFunction {
        let edge = &self.network.edges[id.index()];
        let transition = &self.network.description.transitions[id.index()];
        let name = self.begin_edge_function("post", id);
        let nodes: Vec<_> = edge.update.iter().map(Node::Stmt).collect();
        let selected = self.selected(edge, &nodes);
        let signature = Signature {
            choice: (!selected.is_empty()).then(|| quote!(edge.choice())),
            state: true,
            ..self.signature(nodes)
        };
        let process = self.names.process(transition.process);
        let target = self.names.location(transition.process, transition.target);
        let update = self.block(&edge.update, None);
        let parameters = signature.parameters();
        let return_type = signature.return_type(None);
        let done = signature.return_value(None);
        EdgeFunction {
            definition: quote! {
                fn #name(#(#parameters),*) #return_type {
                    #selected
                    state.set(#process, #target);
                    #update
                    #done
                }
            },
            call: signature.call(&name, Vec::new()),
        }
    }

    /// Starts one of a transition's functions, and gives its name.
    pub(super) fn begin_edge_function(&mut self, prefix: &str, id: TransitionId) -> Ident {
        self.names.begin_function();
        self.names.fresh_edge_function(prefix, id)
    }

    /// Unpacks from `choice` those of the edge's selected values that `nodes` use.
    ///
    /// A choice is a number in mixed radix, with a digit for each value, the lowest first.
    pub(super) fn selected(&mut self, edge: &Edge, nodes: &[Node]) -> TokenStream {
        debug_assert!(edge.choices() <= limits::CHOICES, "a choice is a `u32`");
        let mut bindings = TokenStream::new();
        let mut stride = 1;
        for (at, &(local, range)) in edge.select.iter().enumerate() {
            let radix = range.count() as u32;
            if nodes.iter().any(|&node| uses(node, local)) {
                let mut digit = quote!(choice);
                if stride > 1 {
                    let stride = self.count(stride);
                    digit.extend(quote!(/ #stride));
                }
                // The highest digit is below its radix already.
                if at + 1 < edge.select.len() {
                    let radix = self.count(radix);
                    digit.extend(quote!(% #radix));
                }
                let name = self.names.local(local);
                let least = self.literal(range.min);
                bindings.extend(match range.min {
                    0 => quote!(let #name = i64::from(#digit);),
                    _ => quote!(let #name = #least + i64::from(#digit);),
                });
            }
            stride *= radix;
        }
        bindings
    }

    fn clock_guard(&mut self, guard: &Guard) -> TokenStream {
        let mut tests = Vec::new();
        for Conditional { when, atom } in &guard.atoms {
            if *when == Expr::TRUE {
                tests.push(self.constraint(atom));
            } else {
                let unless = self.test_inside(&when.clone().negated(), Precedence::Or);
                let constraint = self.constraint(atom);
                tests.push(quote!((#unless || #constraint)));
            }
        }
        self.chain(Connective::And, tests)
    }

    /// A test that narrows the zone.
    pub(super) fn constraint(&mut self, atom: &Atom) -> TokenStream {
        let strict = atom.strict;
        if atom.right == Address::ZERO {
            let method = if strict {
                quote!(below)
            } else {
                quote!(at_most)
            };
            let clock = self.clock(&atom.left);
            let bound = self.value(&atom.bound);
            return quote!(zone.#method(#clock, #bound));
        }
        // `0 - x < c` reads better as `x > -c`.
        if atom.left == Address::ZERO
            && let Some(bound) = negated(&atom.bound)
        {
            let method = if strict {
                quote!(above)
            } else {
                quote!(at_least)
            };
            let clock = self.clock(&atom.right);
            let bound = self.value(&bound);
            return quote!(zone.#method(#clock, #bound));
        }
        let left = self.clock(&atom.left);
        let right = self.clock(&atom.right);
        let bound = self.value(&atom.bound);
        quote!(zone.difference(#left, #right, #strict, #bound))
    }
}
