//! What holds while processes stay in their locations: invariants and urgency.

use super::expression::Binding;
use super::step::Arms;
use super::{Emitter, chain};
use crate::network::Guard;
use proc_macro2::TokenStream;
use quote::quote;
use std::collections::BTreeMap;
use tagen_lang::description::Urgency;
use tagen_lang::id::{LocationId, ProcessId};
use tagen_lang::ir::{Address, Expr};

/// For a clock and a strictness, the locations that have each constant as their ceiling.
type Ceilings = BTreeMap<(u32, bool), BTreeMap<i64, Vec<LocationId>>>;

fn stay(strict: bool) -> TokenStream {
    if strict {
        quote!(stay_below)
    } else {
        quote!(stay_at_most)
    }
}

impl Emitter<'_> {
    fn pattern(
        &mut self,
        process: ProcessId,
        locations: impl IntoIterator<Item = LocationId>,
    ) -> TokenStream {
        let names = locations
            .into_iter()
            .map(|location| self.names.location(process, location));
        quote!(#(#names)|*)
    }

    /// Whether some process is in a location of this kind; `None` if there is no such location.
    pub(super) fn anywhere(&mut self, kind: fn(Urgency) -> bool) -> Option<TokenStream> {
        let mut tests = Vec::new();
        for (id, process) in (0..)
            .map(ProcessId)
            .zip(&self.network.description.processes)
        {
            let pattern = self.pattern(
                id,
                process
                    .location_ids()
                    .filter(|at| kind(process.locations[at.index()].urgency)),
            );
            if !pattern.is_empty() {
                let cell = self.names.process(id);
                tests.push(quote!(matches!(state.get(#cell), #pattern)));
            }
        }
        (!tests.is_empty()).then(|| chain(tests, &quote!(||)))
    }

    /// The statements for one invariant. Its constant upper bounds go to `ceilings` instead.
    fn invariant(
        &mut self,
        invariant: &Guard,
        location: LocationId,
        ceilings: &mut Ceilings,
    ) -> TokenStream {
        self.names.begin_function();
        let mut code = TokenStream::new();
        if invariant.condition != Expr::TRUE {
            let broken = self.test(&invariant.condition.clone().negated(), Binding::Loose);
            code.extend(quote!(if #broken { return Ok(false); }));
        }
        let mut constants = BTreeMap::new();
        for (when, atom) in &invariant.atoms {
            let statement = match (&atom.left, &atom.bound) {
                _ if atom.right != Address::ZERO || atom.left == Address::ZERO => {
                    let test = self.atom(atom);
                    quote!(if !#test { return Ok(false); })
                }
                (
                    Address {
                        base, offset: None, ..
                    },
                    &Expr::Int(bound),
                ) if *when == Expr::TRUE => {
                    constants
                        .entry((*base, atom.strict))
                        .and_modify(|least| *least = bound.min(*least))
                        .or_insert(bound);
                    continue;
                }
                (clock, bound) => {
                    let (method, clock, bound) =
                        (stay(atom.strict), self.clock(clock), self.value(bound));
                    quote!(zone.#method(#clock, Some(#bound));)
                }
            };
            let when = (*when != Expr::TRUE).then(|| self.test(when, Binding::Loose));
            code.extend(when.map_or(statement.clone(), |when| quote!(if #when { #statement })));
        }
        constants.into_iter().for_each(|(clock, bound)| {
            ceilings
                .entry(clock)
                .or_default()
                .entry(bound)
                .or_default()
                .push(location)
        });
        code
    }

    /// A constant ceiling is written as a value, so that it is found without a branch.
    fn invariants(&mut self, process: ProcessId, invariants: &[Guard]) -> TokenStream {
        let mut ceilings = Ceilings::new();
        let arms = (0..)
            .map(LocationId)
            .zip(invariants)
            .map(|(at, invariant)| (at, self.invariant(invariant, at, &mut ceilings)));
        let arms: Arms = arms.filter(|(_, code)| !code.is_empty()).collect();
        let mut code = if arms.is_empty() {
            quote!()
        } else {
            self.matching(process, arms)
        };
        for ((clock, strict), bounds) in ceilings {
            let (method, clock, cell) = (
                stay(strict),
                self.names.clock(clock),
                self.names.process(process),
            );
            let arms = bounds.into_iter().map(|(bound, locations)| {
                let (pattern, bound) = (
                    self.pattern(process, locations),
                    self.value(&Expr::Int(bound)),
                );
                quote!(#pattern => Some(#bound),)
            });
            code.extend(
                quote!(zone.#method(#clock, match state.get(#cell) { #(#arms)* _ => None });),
            );
        }
        code
    }

    /// The functions that offer edges on urgent channels, and the methods `invariant` and `is_urgent`.
    pub(super) fn locations(&mut self) -> (TokenStream, TokenStream) {
        let network = self.network;
        let invariants: TokenStream = (0..)
            .map(ProcessId)
            .zip(&network.invariants)
            .map(|(process, all)| self.invariants(process, all))
            .collect();

        let (mut functions, mut urgent, mut calls) =
            (TokenStream::new(), BTreeMap::<_, Arms>::new(), Vec::new());
        for (index, (transition, edge)) in network
            .description
            .transitions
            .iter()
            .zip(&network.edges)
            .enumerate()
        {
            if edge.port().is_some_and(|port| port.urgent) {
                urgent
                    .entry(transition.process)
                    .or_default()
                    .entry(transition.source)
                    .or_default()
                    .extend(self.offer(index, &mut functions));
            }
        }
        for (process, arms) in urgent {
            let owner = &network.description.processes[process.index()].name;
            let name = self.names.item(&format!("urge {owner}"));
            functions.extend(self.offering(
                &name,
                &format!("{owner}, on urgent channels"),
                process,
                arms,
            ));
            calls.push(name);
        }
        let in_location = self.anywhere(|urgency| urgency != Urgency::None);
        let urgency = if calls.is_empty() {
            in_location.unwrap_or_else(|| quote!(false))
        } else {
            let in_location = in_location.into_iter();
            quote!(#(if #in_location { return true; })* moves.begin(false); #(#calls(state, moves);)* moves.connect(); !moves.is_empty())
        };
        let methods = quote! {
            #[inline]
            fn invariant(state: &mut State, zone: &mut impl Clocks) -> Result<bool, Fault> {
                #invariants
                Ok(true)
            }

            #[inline]
            fn is_urgent(state: &mut State, moves: &mut Moves) -> bool {
                #urgency
            }
        };
        (functions, methods)
    }
}
