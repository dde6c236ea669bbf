//! How a process offers one edge to the runtime's `Moves`, if the edge's integer guard holds.
//!
//! A guard or a channel's index that faults counts only if the clocks and the partners let the
//! step happen. So one that can fail gets a function of its own, whose `Result` goes to `Moves`.

use super::Emitter;
use super::draft::Cases;
use super::signature::Signature;
use super::tokens::doc_comment;
use super::transition::EdgeFunction;
use crate::network::{Action, Port};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use std::collections::BTreeMap;
use tagen_lang::id::{ChannelId, LocationId, ProcessId, TransitionId};
use tagen_lang::ir::{Expr, Node};

/// Statements for some of a process's locations.
pub(super) type Arms = BTreeMap<LocationId, Vec<TokenStream>>;

/// In a draft, up to so many arms are chosen by comparisons.
const MOST_COMPARED_ARMS: usize = 3;
/// A look-up of the arm loses the locations' names, so it takes this many times the arms that are
/// otherwise enough to be shared.
const ARMS_FOR_LOOK_UP: usize = 4;

/// What an expression is to its edge.
#[derive(Clone, Copy)]
enum Role {
    IntegerGuard,
    ChannelOffset,
}

impl Emitter<'_> {
    /// Runs the arm of the location that the process is in.
    pub(super) fn match_location(&mut self, process: ProcessId, arms: Arms) -> TokenStream {
        if self.are_many(arms.len() / ARMS_FOR_LOOK_UP) {
            return self.look_up_location(process, arms);
        }
        if self.names.draft.is_some() && arms.len() <= MOST_COMPARED_ARMS {
            return self.compare_location(process, arms);
        }
        let mut cases = TokenStream::new();
        for (location, statements) in arms {
            let location = self.names.location_pattern(process, location);
            let code = self.sequence(statements);
            cases.extend(quote!(#location => { #code }));
        }
        let process = self.names.process(process);
        quote!(match state.get(#process) { #cases _ => {} })
    }

    /// The same without patterns, so that it can be shared with code for other locations.
    fn compare_location(&mut self, process: ProcessId, arms: Arms) -> TokenStream {
        let mut branches = Vec::new();
        for (location, statements) in arms {
            let cell = self.names.process(process);
            let location = self.names.location(process, location);
            let code = self.sequence(statements);
            branches.push(quote!(if state.get(#cell) == #location { #code }));
        }
        let mut branches = branches.into_iter();
        let first = branches.next();
        quote!(#first #(else #branches)*)
    }

    /// The same for a process with many locations, whose arms may be alike.
    fn look_up_location(&mut self, process: ProcessId, arms: Arms) -> TokenStream {
        let cell = self.names.process(process);
        let locations = &self.network.description.processes[process.index()].locations;
        let arm = |(location, code): (LocationId, _)| (location.index(), self.sequence(code));
        let cases = Cases {
            selector: quote!(state.get(#cell) as u32),
            len: locations.len(),
            arms: arms.into_iter().map(arm).collect(),
            otherwise: quote!(),
        };
        self.cases(cases)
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
        let choices = self.count(edge.choices() as u32);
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
        let len = self.count(port.channel.reach);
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
