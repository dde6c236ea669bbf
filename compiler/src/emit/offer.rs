//! How a process offers one edge to the runtime's `Moves`, if the edge's integer guard holds.
//!
//! A guard or a channel's index that faults counts only if the clocks and the partners let the
//! step happen. So one that can fail gets a function of its own, whose `Result` goes to `Moves`.

use super::Emitter;
use super::signature::Signature;
use super::tokens::{doc_comment, number};
use super::transition::EdgeFunction;
use crate::network::{Action, Port};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use std::collections::BTreeMap;
use tagen_lang::id::{ChannelId, LocationId, ProcessId, TransitionId};
use tagen_lang::ir::{Expr, Node};

/// Code for some of a process's locations.
pub(super) type Arms = BTreeMap<LocationId, TokenStream>;

/// What an expression is to its edge.
#[derive(Clone, Copy)]
enum Role {
    IntegerGuard,
    ChannelOffset,
}

impl Emitter<'_> {
    /// Runs the arm of the location that the process is in.
    pub(super) fn match_location(&mut self, process: ProcessId, arms: Arms) -> TokenStream {
        let mut cases = TokenStream::new();
        for (location, code) in arms {
            let location = self.names.location(process, location);
            cases.extend(quote!(#location => { #code }));
        }
        let process = self.names.process(process);
        quote!(match state.get(#process) { #cases _ => {} })
    }

    /// A function that offers what `arms` say.
    pub(super) fn offering_function(
        &mut self,
        name: &Ident,
        doc: &str,
        process: ProcessId,
        arms: Arms,
    ) -> TokenStream {
        let doc = doc_comment(doc);
        let body = self.match_location(process, arms);
        quote!(#doc fn #name(state: &mut State, moves: &mut Moves) { #body })
    }

    /// Offers one edge, for each of its choices whose integer guard holds. What that calls is
    /// added to `functions`.
    pub(super) fn offer(&mut self, id: TransitionId, functions: &mut TokenStream) -> TokenStream {
        let edge = &self.network.edges[id.index()];
        let condition = &edge.guard.condition;
        if *condition == Expr::FALSE {
            return quote!();
        }
        let offset = edge.port().and_then(|port| port.channel.offset.as_deref());
        let mut inline = Vec::new();
        let mut call_if_fallible = |role, expr| {
            if !Node::Expr(expr).can_fail(self.program) {
                inline.push(Node::Expr(expr));
                return None;
            }
            let function = self.fallible_function(role, id, expr);
            functions.extend(function.definition);
            Some(function.call)
        };
        let guard_call = call_if_fallible(Role::IntegerGuard, condition);
        let offset_call = match offset {
            Some(offset) => call_if_fallible(Role::ChannelOffset, offset),
            None => None,
        };

        self.names.begin_function();
        let selected = self.selected(edge, &inline);
        let name = self.names.edge(id);
        let chosen = if edge.select.is_empty() {
            quote!(#name)
        } else {
            quote!(#name.choosing(choice))
        };
        let guarded = if let Some(call) = guard_call {
            let action = self.action(&edge.action, &quote!(edge), offset_call);
            quote!(if let Some(edge) = moves.guarded(#chosen, #call) { #action })
        } else if *condition == Expr::TRUE {
            self.action(&edge.action, &chosen, offset_call)
        } else {
            let action = self.action(&edge.action, &chosen, offset_call);
            let test = self.test(condition);
            quote!(if #test { #action })
        };
        if edge.select.is_empty() {
            return guarded;
        }
        let choices = number(edge.choices() as usize);
        quote!(for choice in 0..#choices { #selected #guarded })
    }

    /// Hands `edge` to `Moves`. `offset_call` gives the channel's offset, if that can fail.
    fn action(
        &mut self,
        action: &Action,
        edge: &TokenStream,
        offset_call: Option<TokenStream>,
    ) -> TokenStream {
        let port = match action {
            Action::Alone => return quote!(moves.alone(#edge);),
            Action::Event => return quote!(moves.offer(#edge);),
            Action::Channel(port) => port,
        };
        let method = match port {
            Port { sends: false, .. } => quote!(receive),
            Port {
                broadcast: true, ..
            } => quote!(broadcast),
            Port { .. } => quote!(send),
        };
        let offset = match (offset_call, &port.channel.offset) {
            (Some(call), _) => call,
            (None, Some(offset)) => {
                let offset = self.value(offset);
                quote!(Ok(#offset))
            }
            (None, None) => quote!(Ok(0)),
        };
        let first = self.names.channel(ChannelId(port.channel.base));
        let len = number(port.channel.reach as usize);
        quote!(moves.#method(#edge, (#first, #len), #offset);)
    }

    /// Evaluates `expr`. Its call leaves a fault in the result.
    fn fallible_function(&mut self, role: Role, id: TransitionId, expr: &Expr) -> EdgeFunction {
        let (prefix, ty) = match role {
            Role::IntegerGuard => ("enabled", quote!(bool)),
            Role::ChannelOffset => ("channel", quote!(i64)),
        };
        let name = self.begin_edge_function(prefix, id);
        let nodes = [Node::Expr(expr)];
        let selected = self.selected(&self.network.edges[id.index()], &nodes);
        let signature = Signature {
            choice: (!selected.is_empty()).then(|| quote!(choice)),
            ..self.signature(nodes)
        };
        debug_assert!(signature.fails && !signature.zone);
        let value = match role {
            Role::IntegerGuard => self.test(expr),
            Role::ChannelOffset => self.value(expr),
        };
        let parameters = signature.parameters();
        EdgeFunction {
            definition: quote! {
                fn #name(#(#parameters),*) -> Result<#ty, Fault> { #selected Ok(#value) }
            },
            call: signature.raw_call(&name, Vec::new()),
        }
    }
}
