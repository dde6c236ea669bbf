//! What a hole holds for each instance: a constant, a formula in the local `instance`, or a table.
//!
//! A column is a function with the name of a constant, so that no local can hide it.

use super::Sharer;
use crate::emit::draft::{Constant, Hole, HoleId};
use crate::emit::names::EdgeMarks;
use crate::emit::tokens::{Numeral, integer, number, numeral};
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use std::collections::{BTreeMap, HashMap};
use tagen_lang::id::TransitionId;

#[derive(Default)]
pub(super) struct Columns {
    pub definitions: TokenStream,
    /// By their types and their values.
    functions: HashMap<(String, Vec<i64>), Ident>,
    /// The locations that have one number in all instances, by their names and that number.
    locations: HashMap<(String, i64), Ident>,
}

/// A name for the things from `first` to `last`: theirs, without the numbers in which they differ.
pub(super) fn common_name(first: &str, last: &str) -> String {
    fn runs(name: &str) -> Vec<&[u8]> {
        let is_one_run = |a: &u8, b: &u8| a.is_ascii_digit() == b.is_ascii_digit();
        name.as_bytes().chunk_by(is_one_run).collect()
    }
    let [of_first, of_last] = [first, last].map(runs);
    let mut common = String::new();
    for at in 0..of_first.len().max(of_last.len()) {
        match (of_first.get(at), of_last.get(at)) {
            (Some(a), Some(b)) if a == b => common += &String::from_utf8_lossy(a),
            (Some(a), Some(b)) if a[0].is_ascii_digit() && b[0].is_ascii_digit() => {}
            _ => return format!("{first} etc"),
        }
    }
    common
}

fn are_equal(values: &[i64]) -> bool {
    values.iter().all(|&value| value == values[0])
}

/// The values as a formula, if they are evenly spaced and far from an overflow.
fn formula(kind: Numeral, values: &[i64]) -> Option<TokenStream> {
    if are_equal(values) {
        return Some(numeral(kind, values[0]));
    }
    if values.iter().any(|&value| i32::try_from(value).is_err()) {
        return None;
    }
    let stride = values[1] - values[0];
    if values.windows(2).any(|pair| pair[1] - pair[0] != stride) {
        return None;
    }
    let mut term = match kind {
        Numeral::Count => quote!(instance),
        Numeral::Integer | Numeral::TypedInteger => quote!(i64::from(instance)),
    };
    if stride.abs() != 1 {
        let factor = integer(stride.abs());
        term = quote!(#factor * #term);
    }
    let first = integer(values[0]);
    Some(match (values[0], stride) {
        (0, 1) => term,
        (0, 0..) => quote!((#term)),
        (_, 0..) => quote!((#first + #term)),
        _ => quote!((#first - #term)),
    })
}

/// A number without the parentheses that it would need as an operand.
fn bare(number: TokenStream) -> TokenStream {
    match number.clone().into_iter().next() {
        Some(TokenTree::Group(parentheses)) => parentheses.stream(),
        _ => number,
    }
}

/// The narrowest type that holds the values. It converts to a `u32` if they all fit one.
fn element_type(values: &[i64]) -> TokenStream {
    let are_within = |most: u32| values.iter().all(|value| (0..=most.into()).contains(value));
    if are_within(u8::MAX.into()) {
        quote!(u8)
    } else if are_within(u16::MAX.into()) {
        quote!(u16)
    } else if are_within(u32::MAX) {
        quote!(u32)
    } else {
        quote!(i64)
    }
}

fn type_of(kind: Numeral) -> TokenStream {
    match kind {
        Numeral::Count => quote!(u32),
        Numeral::Integer | Numeral::TypedInteger => quote!(i64),
    }
}

/// The body of a function that looks the values up.
fn table(kind: Numeral, values: &[i64]) -> TokenStream {
    let ty = type_of(kind);
    let element = element_type(values);
    let len = number(values.len());
    let values = values.iter().copied().map(integer);
    quote! {
        static values: [#element; #len] = [#(#values),*];
        #ty::from(values[instance as usize])
    }
}

fn index_of(constant: Constant) -> i64 {
    i64::from(match constant {
        Constant::Clock(clock) => clock.0,
        Constant::Cell(cell) => cell.0,
        Constant::Location(_, location) => location.0,
        Constant::Channel(channel) => channel.0,
        Constant::Table(table) => table.0,
        Constant::Edge(transition) => transition.0,
    })
}

impl Sharer<'_, '_> {
    /// The value of a hole. `holes` has that of each instance, and they are of one type.
    pub(super) fn value(&mut self, holes: &[HoleId]) -> TokenStream {
        let mut numbers = Vec::new();
        let mut constants = Vec::new();
        for &hole in holes {
            match *self.draft.hole(hole) {
                Hole::Number(_, value) => numbers.push(value),
                Hole::Constant(constant) => constants.push(constant),
                Hole::Pattern(process, at) => constants.push(Constant::Location(process, at)),
                Hole::Function(_) | Hole::List(_) => unreachable!("these are no values"),
            }
        }
        match *self.draft.hole(holes[0]) {
            Hole::Number(kind, _) => self.numbers("value", kind, numbers),
            _ => self.constants(&constants),
        }
    }

    /// The first argument of a call, if its function is shared.
    pub(super) fn callee_instance(&mut self, callees: &[HoleId]) -> Option<TokenStream> {
        let instance = |callee| self.homes[callee].instance.map(i64::from);
        let instances = callees.iter().map(instance).collect::<Option<_>>()?;
        Some(self.numbers("instance", Numeral::Count, instances))
    }

    /// A `u32` for each instance. `name` serves if they need a table.
    pub(super) fn counts(
        &mut self,
        name: &str,
        counts: impl Iterator<Item = usize>,
    ) -> TokenStream {
        let values = counts.map(|count| count as i64).collect();
        self.numbers(name, Numeral::Count, values)
    }

    fn numbers(&mut self, name: &str, kind: Numeral, values: Vec<i64>) -> TokenStream {
        formula(kind, &values)
            .unwrap_or_else(|| self.column(name, type_of(kind), &values, |_| table(kind, &values)))
    }

    /// A call of the column with this type and these values, which is defined if it is new.
    fn column(
        &mut self,
        name: &str,
        ty: TokenStream,
        values: &[i64],
        body: impl FnOnce(&mut Self) -> TokenStream,
    ) -> TokenStream {
        let key = (ty.to_string(), values.to_vec());
        if let Some(known) = self.columns.functions.get(&key) {
            return quote!(#known(instance));
        }
        let name = self.names.fresh_constant(name);
        let body = body(self);
        self.columns.definitions.extend(quote! {
            #[inline(always)]
            #[allow(nonstandard_style)]
            fn #name(instance: u32) -> #ty { #body }
        });
        self.columns.functions.insert(key, name.clone());
        quote!(#name(instance))
    }

    fn constants(&mut self, constants: &[Constant]) -> TokenStream {
        let first = constants[0];
        let description = &self.network.description;
        if constants.iter().all(|&constant| constant == first) {
            if let Constant::Edge(id) = first {
                // Its definition names its process.
                self.names.process(description.transition(id).process);
            }
            return self.names.constant(first).into_token_stream();
        }
        let last = constants[constants.len() - 1];
        let name = common_name(&first.name(description), &last.name(description));
        let values: Vec<_> = constants.iter().copied().map(index_of).collect();
        match first {
            Constant::Clock(_) => self.ids(&name, quote!(ClockId), &values),
            Constant::Cell(_) => self.ids(&name, quote!(CellId), &values),
            Constant::Channel(_) => self.ids(&name, quote!(ChannelId), &values),
            Constant::Location(..) if are_equal(&values) => self.location(name, values[0]),
            Constant::Location(..) => self.numbers(&name, Numeral::Integer, values),
            Constant::Table(_) => self.tables(&name, &values),
            Constant::Edge(first) => self.edges(&name, first, &values),
        }
    }

    fn ids(&mut self, name: &str, ty: TokenStream, indices: &[i64]) -> TokenStream {
        self.column(name, ty.clone(), indices, |this| {
            let index = this.numbers(&format!("{name} index"), Numeral::Count, indices.to_vec());
            let index = bare(index);
            quote!(#ty(#index))
        })
    }

    fn location(&mut self, name: String, location: i64) -> TokenStream {
        let known = self.columns.locations.entry((name.clone(), location));
        let name = known.or_insert_with(|| {
            let name = self.names.fresh_constant(&name);
            let location = integer(location);
            let definition = quote!(const #name: i64 = #location;);
            self.columns.definitions.extend(definition);
            name
        });
        name.to_token_stream()
    }

    /// The tables lie one after the other, and an instance gets all from the start of its own.
    fn tables(&mut self, name: &str, tables: &[i64]) -> TokenStream {
        self.column(name, quote!(&'static [i64]), tables, |this| {
            let program = &this.network.description.program;
            let mut entries = Vec::new();
            let mut start_of_values = BTreeMap::new();
            let mut starts = Vec::new();
            for &table in tables {
                let values = &program.tables[table as usize].values;
                starts.push(*start_of_values.entry(values).or_insert_with(|| {
                    entries.extend(values.iter().copied().map(integer));
                    entries.len() - values.len()
                }));
            }
            let len = number(entries.len());
            let start = this.counts(&format!("{name} start"), starts.into_iter());
            quote! {
                let start: u32 = #start;
                static values: [i64; #len] = [#(#entries),*];
                &values[start as usize..]
            }
        })
    }

    /// They all have the marks of the `first`.
    fn edges(&mut self, name: &str, first: TransitionId, transitions: &[i64]) -> TokenStream {
        self.column(name, quote!(Edge), transitions, |this| {
            let description = &this.network.description;
            let process = |&id: &i64| description.transitions[id as usize].process.index();
            let process = this.counts("process", transitions.iter().map(process));
            let transition = this.numbers("transition", Numeral::Count, transitions.to_vec());
            let [transition, process] = [transition, process].map(bare);
            let marks = EdgeMarks::of(this.network, first).calls();
            quote!(Edge::new(TransitionId(#transition), ProcessId(#process)) #marks)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_common_name_loses_only_the_numbers_that_differ() {
        assert_eq!(
            common_name("P(0) l1 to l2", "P(99) l1 to l2"),
            "P() l1 to l2"
        );
        assert_eq!(common_name("état1.x", "état20.x"), "état.x");
        assert_eq!(common_name("red", "blue7"), "red etc");
    }

    #[test]
    fn only_even_steps_between_moderate_values_make_a_formula() {
        let written = |values: &[i64]| formula(Numeral::Count, values).map(|code| code.to_string());
        assert_eq!(written(&[0, 1, 2]).unwrap(), "instance");
        assert_eq!(written(&[9, 6, 3]).unwrap(), "(9 - 3 * instance)");
        assert_eq!(written(&[1, 2, 0]), None);
        assert!(formula(Numeral::Integer, &[i64::MIN, 0]).is_none());
    }
}
