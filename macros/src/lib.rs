#![doc = include_str!("../README.md")]

/// Defines a module for a model: a specification in the paper's syntax, or `mod name = "file"` in
/// any format, with the path relative to `Cargo.toml`.
///
/// The module has `checker()`, an enum of locations for each automaton, a constant for each clock
/// and variable, and `at(…)`, which takes one location of each automaton.
#[proc_macro]
pub fn timed_automaton(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    tagen::expand(input.into()).into()
}
