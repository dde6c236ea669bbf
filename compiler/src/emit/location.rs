//! What holds while processes stay in their locations: invariants, rates and urgency.

use super::draft::Connective;
use super::offer::Arms;
use super::{Emitter, Section};
use crate::network::{Conditional, Guard};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use std::collections::BTreeMap;
use tagen_lang::description::Urgency;
use tagen_lang::id::{ClockId, LocationId, ProcessId};
use tagen_lang::ir::{Address, Atom, Expr};
use tagen_lang::lower::Standstill;

/// `clock < c` or `clock <= c`, for some constant `c`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Ceiling {
    clock: ClockId,
    strict: bool,
}

/// For each constant of a ceiling, the locations of one process that have it.
type Levels = BTreeMap<i64, Vec<LocationId>>;

fn is_upper_bound(atom: &Atom) -> bool {
    atom.right == Address::ZERO && atom.left != Address::ZERO
}

/// The least constant of each ceiling in an invariant.
fn ceilings(invariant: &Guard) -> BTreeMap<Ceiling, i64> {
    let mut ceilings = BTreeMap::new();
    for found in invariant.atoms.iter().filter_map(Conditional::as_ceiling) {
        let ceiling = Ceiling {
            clock: found.clock,
            strict: found.strict,
        };
        let least = ceilings.entry(ceiling).or_insert(found.constant);
        *least = found.constant.min(*least);
    }
    ceilings
}

/// The runtime's method for an upper bound that holds while time passes.
fn stay_method(strict: bool) -> TokenStream {
    if strict {
        quote!(stay_below)
    } else {
        quote!(stay_at_most)
    }
}

impl Emitter<'_> {
    /// The functions that offer edges on urgent channels, and the methods `invariant` and
    /// `is_urgent`.
    pub(super) fn locations(&mut self) -> Section {
        let mut invariants = Vec::new();
        for (process, own) in (0..).map(ProcessId).zip(&self.network.invariants) {
            invariants.push(self.invariants(process, own));
        }
        // The rates come last, so that an illegal one counts only where the invariants hold.
        for (process, own) in (0..).map(ProcessId).zip(&self.network.invariants) {
            invariants.extend(self.rates(process, own));
        }
        let invariants = self.sequence(invariants);
        let mut functions = TokenStream::new();
        let urgency = self.urgency(&mut functions);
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
        Section { functions, methods }
    }

    /// The statements for the invariants of all of a process's locations.
    fn invariants(&mut self, process: ProcessId, invariants: &[Guard]) -> TokenStream {
        let mut arms = Arms::new();
        let mut all_ceilings = BTreeMap::<Ceiling, Levels>::new();
        for (location, invariant) in (0..).map(LocationId).zip(invariants) {
            let code = self.invariant_without_ceilings(invariant);
            if !code.is_empty() {
                arms.insert(location, code);
            }
            for (ceiling, constant) in ceilings(invariant) {
                let levels = all_ceilings.entry(ceiling).or_default();
                levels.entry(constant).or_default().push(location);
            }
        }
        let mut code = Vec::new();
        if !arms.is_empty() {
            code.push(self.match_location(process, arms));
        }
        for (ceiling, levels) in all_ceilings {
            code.push(self.ceiling(process, ceiling, levels));
        }
        self.sequence(code)
    }

    fn invariant_without_ceilings(&mut self, invariant: &Guard) -> Vec<TokenStream> {
        self.names.begin_function();
        let mut code = Vec::new();
        if invariant.condition != Expr::TRUE {
            let broken = self.test(&invariant.condition.clone().negated());
            code.push(quote!(if #broken { return Ok(false); }));
        }
        for constraint @ Conditional { when, atom } in &invariant.atoms {
            if constraint.as_ceiling().is_some() {
                continue;
            }
            let statement = if is_upper_bound(atom) {
                let method = stay_method(atom.strict);
                let clock = self.clock(&atom.left);
                let bound = self.value(&atom.bound);
                quote!(zone.#method(#clock, Some(#bound));)
            } else {
                // Time cannot break a lower bound or a difference, so one test is enough. If a
                // stopwatch makes a difference drift, the general kernel tests it after the delay.
                let test = self.constraint(atom);
                quote!(if !#test { return Ok(false); })
            };
            if *when == Expr::TRUE {
                code.push(statement);
            } else {
                let when = self.test(when);
                code.push(quote!(if #when { #statement }));
            }
        }
        code
    }

    /// The statement that stops clocks, if the process ever does.
    fn rates(&mut self, process: ProcessId, invariants: &[Guard]) -> Option<TokenStream> {
        let mut arms = Arms::new();
        for (location, invariant) in (0..).map(LocationId).zip(invariants) {
            self.names.begin_function();
            for Standstill { when, clock } in &invariant.standstills {
                let clock = self.clock(clock);
                let mut statement = quote!(zone.stop(#clock););
                if *when != Expr::TRUE {
                    let when = self.test(when);
                    statement = quote!(if #when { #statement });
                }
                arms.entry(location).or_default().push(statement);
            }
        }
        (!arms.is_empty()).then(|| self.match_location(process, arms))
    }

    /// The constant is the value of a `match`, so that it is found without a branch.
    fn ceiling(&mut self, process: ProcessId, ceiling: Ceiling, levels: Levels) -> TokenStream {
        let method = stay_method(ceiling.strict);
        let clock = self.names.clock(ceiling.clock);
        let cell = self.names.process(process);
        let mut arms = TokenStream::new();
        for (constant, locations) in levels {
            let pattern = self.pattern(process, &locations);
            let constant = self.literal(constant);
            arms.extend(quote!(#pattern => Some(#constant),));
        }
        quote!(zone.#method(#clock, match state.get(#cell) { #arms _ => None });)
    }

    /// The body of `is_urgent`. What it calls is added to `functions`.
    fn urgency(&mut self, functions: &mut TokenStream) -> TokenStream {
        let calls = self.urgent_offers(functions);
        let in_location = self.in_any_location(|urgency| urgency != Urgency::None);
        if calls.is_empty() {
            return in_location.unwrap_or_else(|| quote!(false));
        }
        let early_return = in_location.map(|test| quote!(if #test { return true; }));
        let calls = self.offering_calls(&calls);
        // Past the early return, no process is in a committed location.
        quote! {
            #early_return
            moves.begin(false);
            #calls
            moves.connect();
            !moves.is_empty()
        }
    }

    /// Adds to `functions` one for each process that has edges on urgent channels, which offers
    /// them. Gives their names.
    fn urgent_offers(&mut self, functions: &mut TokenStream) -> Vec<Ident> {
        let network = self.network;
        let mut urgent = BTreeMap::<ProcessId, Arms>::new();
        for (id, transition) in self.each_transition() {
            let port = network.edges[id.index()].port();
            if port.is_some_and(|port| port.urgent) {
                let offer = self.offer(id, functions);
                let arms = urgent.entry(transition.process).or_default();
                arms.entry(transition.source).or_default().push(offer);
            }
        }
        let mut names = Vec::new();
        for (id, arms) in urgent {
            let process = &network.description.processes[id.index()].name;
            let name = self.names.fresh_function(&format!("urge {process}"));
            let doc = format!("{process}, on urgent channels");
            functions.extend(self.offering_function(&name, &doc, id, arms));
            names.push(name);
        }
        names
    }

    /// Whether some process is in a location of this kind; `None` if there is no such location.
    pub(super) fn in_any_location(&mut self, is_kind: fn(Urgency) -> bool) -> Option<TokenStream> {
        let processes = &self.network.description.processes;
        let mut tests = Vec::new();
        for (id, process) in (0..).map(ProcessId).zip(processes) {
            let locations: Vec<_> = process
                .location_ids()
                .filter(|location| is_kind(process.locations[location.index()].urgency))
                .collect();
            if !locations.is_empty() {
                let pattern = self.pattern(id, &locations);
                let cell = self.names.process(id);
                tests.push(quote!(matches!(state.get(#cell), #pattern)));
            }
        }
        (!tests.is_empty()).then(|| self.chain(Connective::Or, tests))
    }

    fn pattern(&mut self, process: ProcessId, locations: &[LocationId]) -> TokenStream {
        let mut names = Vec::new();
        for &location in locations {
            names.push(self.names.location_pattern(process, location));
        }
        quote!(#(#names)|*)
    }
}
