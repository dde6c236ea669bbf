//! The step of the synchronised product, unrolled on the fly.
//!
//! Each process matches on its location and offers the edges whose integer guards hold. A synchronisation
//! is started by one of its parties, and asks each for its edges in turn. So the code grows with the
//! model's text, and never with the product.

use super::expression::{Binding, Needs};
use super::{Emitter, chain, number, quoting};
use crate::network::{Action, Party, Port, Sync};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};
use tagen_lang::description::Urgency;
use tagen_lang::id::{LocationId, ProcessId};
use tagen_lang::ir::{Expr, Node};

/// Code for some of a process's locations.
pub(super) type Arms = BTreeMap<LocationId, TokenStream>;

impl<'a> Emitter<'a> {
    pub(super) fn matching(&mut self, process: ProcessId, arms: Arms) -> TokenStream {
        let arm = |(location, code)| {
            let location = self.names.location(process, location);
            quote!(#location => { #code })
        };
        let arms: Vec<_> = arms.into_iter().map(arm).collect();
        let process = self.names.process(process);
        quote!(match state.get(#process) { #(#arms)* _ => {} })
    }

    /// A function that offers what `arms` say.
    pub(super) fn offering(
        &mut self,
        name: &Ident,
        doc: &str,
        process: ProcessId,
        arms: Arms,
    ) -> TokenStream {
        let (doc, body) = (quoting(doc), self.matching(process, arms));
        quote!(#doc fn #name(state: &mut State, moves: &mut Moves) { #body })
    }

    /// A call of a new function that evaluates an expression which can fail, added to `helpers`.
    fn fallible(
        &mut self,
        role: &str,
        index: usize,
        expr: &Expr,
        helpers: &mut TokenStream,
    ) -> TokenStream {
        let name = self.edge_function(role, index);
        let selected = self.selected(&self.network.edges[index], [Node::Expr(expr)]);
        let needs = Needs {
            choice: !selected.is_empty(),
            ..self.needs([Node::Expr(expr)])
        };
        let (ty, value) = if role == "enabled" {
            (quote!(bool), self.test(expr, Binding::Loose))
        } else {
            (quote!(i64), self.value(expr))
        };
        let parameters = needs.parameters();
        helpers.extend(
            quote!(fn #name(#(#parameters),*) -> Result<#ty, Fault> { #selected Ok(#value) }),
        );
        needs.call(&name, Vec::new(), quote!(choice))
    }

    /// Offers one edge, for each of its choices whose integer guard holds.
    pub(super) fn offer(&mut self, index: usize, helpers: &mut TokenStream) -> TokenStream {
        let edge = &self.network.edges[index];
        let (condition, offset) = (
            &edge.guard.condition,
            edge.port().and_then(|port| port.channel.offset.as_deref()),
        );
        if *condition == Expr::FALSE {
            return quote!();
        }
        let fails = |expr: &&Expr| Node::Expr(expr).can_fail(self.program);
        let [failing_guard, failing_offset] =
            [Some(condition), offset].map(|expr| expr.filter(fails));
        let inline: Vec<_> = [condition]
            .into_iter()
            .chain(offset)
            .filter(|expr| !fails(expr))
            .map(Node::Expr)
            .collect();
        let guard_call = failing_guard.map(|expr| self.fallible("enabled", index, expr, helpers));
        let offset_call = failing_offset.map(|expr| self.fallible("channel", index, expr, helpers));

        self.names.begin_function();
        let (selected, name) = (self.selected(edge, inline), self.edge_name(index));
        let chosen = if edge.select.is_empty() {
            quote!(#name)
        } else {
            quote!(#name.choosing(choice))
        };
        let offered = if guard_call.is_some() {
            quote!(edge)
        } else {
            chosen.clone()
        };
        let action = match &edge.action {
            Action::Alone => quote!(moves.alone(#offered);),
            Action::Event => quote!(moves.offer(#offered);),
            Action::Channel(Port {
                channel,
                sends,
                broadcast,
                ..
            }) => {
                let method = match (sends, broadcast) {
                    (false, _) => quote!(receive),
                    (true, false) => quote!(send),
                    (true, true) => quote!(broadcast),
                };
                let offset = offset_call.unwrap_or_else(|| {
                    let offset = self.value(offset.unwrap_or(&Expr::Int(0)));
                    quote!(Ok(#offset))
                });
                let (first, len) = (
                    self.names.channel(channel.base),
                    number(channel.reach as usize),
                );
                quote!(moves.#method(#offered, (#first, #len), #offset);)
            }
        };
        let guarded = match guard_call {
            Some(call) => quote!(if let Some(edge) = moves.guarded(#chosen, #call) { #action }),
            None if *condition == Expr::TRUE => action,
            None => {
                let test = self.test(condition, Binding::Loose);
                quote!(if #test { #action })
            }
        };
        let choices = number(edge.choices() as usize);
        if edge.select.is_empty() {
            guarded
        } else {
            quote!(for choice in 0..#choices { #selected #guarded })
        }
    }

    /// The functions that offer edges, and the method `step`.
    pub(super) fn step(&mut self) -> (TokenStream, TokenStream) {
        let description = &self.network.description;
        let mut functions = TokenStream::new();
        let mut own: Vec<Arms> = vec![Arms::new(); description.processes.len()];
        let mut events = BTreeMap::<_, Arms>::new();
        for (index, (transition, edge)) in description
            .transitions
            .iter()
            .zip(&self.network.edges)
            .enumerate()
        {
            let arms = match edge.action {
                Action::Event => events
                    .entry((transition.process, transition.label.as_str()))
                    .or_default(),
                _ => &mut own[transition.process.index()],
            };
            arms.entry(transition.source)
                .or_default()
                .extend(self.offer(index, &mut functions));
        }
        let mut parties = BTreeMap::new();
        for ((process, label), arms) in events {
            let owner = &description.processes[process.index()].name;
            let (name, sources) = (
                self.names.item(&format!("offer {owner} {label}")),
                arms.keys().copied().collect(),
            );
            functions.extend(self.offering(&name, &format!("{owner}@{label}"), process, arms));
            parties.insert((process, label), (name, sources));
        }
        let mut calls: Vec<_> = self
            .network
            .syncs
            .iter()
            .filter_map(|sync| self.sync(sync, &parties, &mut own, &mut functions))
            .collect();
        for ((process, arms), owner) in (0..)
            .map(ProcessId)
            .zip(own)
            .zip(&description.processes)
            .filter(|((_, arms), _)| !arms.is_empty())
        {
            let name = self.names.item(&format!("step {}", owner.name));
            functions.extend(self.offering(&name, &owner.name, process, arms));
            calls.push(name);
        }
        let committed = self
            .anywhere(|urgency| urgency == Urgency::Committed)
            .unwrap_or_else(|| quote!(false));
        let connect = self
            .network
            .edges
            .iter()
            .any(|edge| edge.port().is_some())
            .then(|| quote!(moves.connect();));
        let step = quote! {
            fn step(state: &mut State, moves: &mut Moves) {
                moves.begin(#committed);
                #(#calls(state, moves);)*
                #connect
            }
        };
        (functions, step)
    }

    /// Writes a synchronisation's function, and has its rarest strong party start it. Without a strong party
    /// it must be tried in every state, and its name comes back.
    fn sync(
        &mut self,
        Sync(all): &'a Sync,
        parties: &BTreeMap<(ProcessId, &'a str), (Ident, BTreeSet<LocationId>)>,
        own: &mut [Arms],
        functions: &mut TokenStream,
    ) -> Option<Ident> {
        let processes = &self.network.description.processes;
        let edges = |party: &'a Party| parties.get(&(party.process, party.label.as_str()));
        if all
            .iter()
            .any(|party| !party.weak && edges(party).is_none())
            || all.iter().all(|party| edges(party).is_none())
        {
            return None;
        }
        let present = || all.iter().filter_map(|party| Some((party, edges(party)?)));
        let joins = present().map(|(party, (offer, _))| {
            if party.weak {
                quote!(moves.invite(state, #offer))
            } else {
                quote!(moves.require(state, #offer))
            }
        });
        let complete = chain(joins.collect(), &quote!(&&));
        let written = all.iter().map(|party| {
            format!(
                "{}@{}{}",
                processes[party.process.index()].name,
                party.label,
                if party.weak { "?" } else { "" }
            )
        });
        let (doc, name) = (
            quoting(&written.collect::<Vec<_>>().join(" : ")),
            self.names.item(&format!("sync {}", all[0].label)),
        );
        functions.extend(quote! {
            #doc
            fn #name(state: &mut State, moves: &mut Moves) {
                let complete = #complete;
                moves.close(complete);
            }
        });
        let share = |party: &Party, sources: &BTreeSet<LocationId>| {
            sources.len() * 1000 / processes[party.process.index()].locations.len()
        };
        let Some((leader, (_, sources))) = present()
            .filter(|(party, _)| !party.weak)
            .min_by_key(|(party, (_, sources))| share(party, sources))
        else {
            return Some(name);
        };
        sources.iter().for_each(|&source| {
            own[leader.process.index()]
                .entry(source)
                .or_default()
                .extend(quote!(#name(state, moves);))
        });
        None
    }
}
