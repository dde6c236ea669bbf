//! The step of the synchronised product, unrolled on the fly.
//!
//! Each process matches on its location and offers the edges whose integer guards hold. A
//! synchronisation is started by one of its parties, and asks each for its edges in turn. So the
//! code grows with the model's text, and never with the product.

use super::draft::Connective;
use super::offer::Arms;
use super::tokens::doc_comment;
use super::{Emitter, Section};
use crate::network::{Action, Party, Sync};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use std::collections::BTreeMap;
use tagen_lang::description::Urgency;
use tagen_lang::id::{LocationId, ProcessId};

/// A process and a label, as a party of a synchronisation names them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Event<'a> {
    process: ProcessId,
    label: &'a str,
}

/// The edges of one event.
struct EventEdges {
    /// The function that offers them.
    function: Ident,
    /// The locations that they leave.
    sources: Vec<LocationId>,
}

/// A party of a synchronisation that has edges for it.
struct Member<'a> {
    party: &'a Party,
    edges: &'a EventEdges,
}

/// The parties that have edges; none if the synchronisation can never happen.
fn members<'a>(sync: &'a Sync, events: &'a BTreeMap<Event, EventEdges>) -> Vec<Member<'a>> {
    let mut members = Vec::new();
    for party in &sync.parties {
        let event = Event {
            process: party.process,
            label: &party.label,
        };
        match events.get(&event) {
            Some(edges) => members.push(Member { party, edges }),
            None if party.weak => {}
            None => return Vec::new(),
        }
    }
    members
}

impl<'a> Emitter<'a> {
    /// The functions that offer edges, and the method `step`.
    pub(super) fn step(&mut self) -> Section {
        let network = self.network;
        let processes = &network.description.processes;
        let mut functions = TokenStream::new();
        // For each process, what it starts itself. An event's edges wait to be asked for.
        let mut started = vec![Arms::new(); processes.len()];
        let mut asked_for = BTreeMap::<Event, Arms>::new();
        for (id, transition) in self.each_transition() {
            let event = Event {
                process: transition.process,
                label: &transition.label,
            };
            let arms = match network.edges[id.index()].action {
                Action::Event => asked_for.entry(event).or_default(),
                Action::Alone | Action::Channel(_) => &mut started[transition.process.index()],
            };
            let offer = self.offer(id, &mut functions);
            arms.entry(transition.source).or_default().push(offer);
        }
        let events = self.event_functions(asked_for, &mut functions);

        // The functions that are called in every state.
        let mut calls = Vec::new();
        for sync in &network.syncs {
            calls.extend(self.add_sync(sync, &events, &mut started, &mut functions));
        }
        for (id, arms) in (0..).map(ProcessId).zip(started) {
            if !arms.is_empty() {
                let process = &processes[id.index()].name;
                let name = self.names.fresh_function(&format!("step {process}"));
                functions.extend(self.offering_function(&name, process, id, arms));
                calls.push(name);
            }
        }

        let committed = self.in_any_location(|urgency| urgency == Urgency::Committed);
        let committed = committed.unwrap_or_else(|| quote!(false));
        let has_channels = network.edges.iter().any(|edge| edge.port().is_some());
        let connect = has_channels.then(|| quote!(moves.connect();));
        let calls = self.offering_calls(&calls);
        let methods = quote! {
            fn step(state: &mut State, moves: &mut Moves) {
                moves.begin(#committed);
                #calls
                #connect
            }
        };
        Section { functions, methods }
    }

    /// Calls functions that offer edges, in this order.
    pub(super) fn offering_calls(&mut self, functions: &[Ident]) -> TokenStream {
        let call = |function| quote!(#function(state, moves););
        self.sequence(functions.iter().map(call).collect())
    }

    /// Adds to `functions` one for each event, which offers its edges.
    fn event_functions(
        &mut self,
        arms: BTreeMap<Event<'a>, Arms>,
        functions: &mut TokenStream,
    ) -> BTreeMap<Event<'a>, EventEdges> {
        let mut events = BTreeMap::new();
        for (event, arms) in arms {
            let process = &self.network.description.processes[event.process.index()].name;
            let label = event.label;
            let function = self
                .names
                .fresh_function(&format!("offer {process} {label}"));
            let sources = arms.keys().copied().collect();
            let doc = format!("{process}@{label}");
            functions.extend(self.offering_function(&function, &doc, event.process, arms));
            events.insert(event, EventEdges { function, sources });
        }
        events
    }

    /// Writes a synchronisation's function, and has a strong party start it. That misses no step,
    /// since the synchronisation cannot happen unless this party is at a source of its edges.
    /// Without a strong party it must be tried in every state, and its name comes back.
    fn add_sync(
        &mut self,
        sync: &Sync,
        events: &BTreeMap<Event, EventEdges>,
        started: &mut [Arms],
        functions: &mut TokenStream,
    ) -> Option<Ident> {
        let members = members(sync, events);
        if members.is_empty() {
            return None;
        }
        let label = &sync.parties[0].label;
        let name = self.names.fresh_function(&format!("sync {label}"));
        functions.extend(self.sync_function(&name, sync, &members));

        // The party that is ready in the fewest of its locations tries it least often in vain.
        let strong = members.iter().filter(|member| !member.party.weak);
        let Some(leader) = strong.min_by_key(|member| self.ready_per_mille(member)) else {
            return Some(name);
        };
        let arms = &mut started[leader.party.process.index()];
        for &source in &leader.edges.sources {
            let arm = arms.entry(source).or_default();
            arm.push(quote!(#name(state, moves);));
        }
        None
    }

    /// The share of a party's locations that have an edge for its event.
    fn ready_per_mille(&self, member: &Member) -> usize {
        let process = &self.network.description.processes[member.party.process.index()];
        member.edges.sources.len() * 1000 / process.locations.len()
    }

    fn sync_function(&mut self, name: &Ident, sync: &Sync, members: &[Member]) -> TokenStream {
        let mut written = Vec::new();
        for party in &sync.parties {
            let process = &self.network.description.processes[party.process.index()].name;
            let mark = if party.weak { "?" } else { "" };
            written.push(format!("{process}@{}{mark}", party.label));
        }
        let doc = doc_comment(&written.join(" : "));

        let mut joins = Vec::new();
        for member in members {
            let function = &member.edges.function;
            let offer = match self.names.draft {
                // It may come to be shared, and so to take one more argument.
                Some(_) => quote!(|state, moves| #function(state, moves)),
                None => quote!(#function),
            };
            joins.push(if member.party.weak {
                quote!(moves.invite(state, #offer))
            } else {
                quote!(moves.require(state, #offer))
            });
        }
        let complete = self.chain(Connective::And, joins);
        quote! {
            #doc
            fn #name(state: &mut State, moves: &mut Moves) {
                let complete = #complete;
                moves.close(complete);
            }
        }
    }
}
