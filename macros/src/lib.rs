//! Compiles a network of timed automata into a Rust program, which also needs `tagen-runtime`.
//!
//! ```
//! use tagen_runtime::Query;
//!
//! tagen_macros::timed_automaton! {
//!     specification lamp
//!       Clocks X nil
//!       States Off On nil
//!       Labels press fade nil
//!       Automata
//!         ( Locations Off On nil
//!           Labels press fade nil
//!           Invariants On : X<=5 nil
//!           Transitions
//!             Off, press : true, X nil, On .
//!             On, fade : X>=2, nil, Off .
//!             nil ) .
//!         nil
//!     end
//! }
//!
//! fn main() -> Result<(), tagen_runtime::Error> {
//!     let mut checker = lamp::checker();
//!     assert!(checker.ask("On --> Off")?.holds());
//!     assert!(!checker.check(&Query::possibly(lamp::X.gt(5).and(lamp::A1::On)))?.holds());
//!     Ok(())
//! }
//! ```

/// Defines a module for a model: a specification in the paper's syntax, or `mod name = "file"` in any
/// format, with the path relative to `Cargo.toml`.
///
/// The module has `checker()`, an enum of locations for each automaton, a constant for each clock and
/// variable, and `at(…)`, which takes one location of each automaton.
#[proc_macro]
pub fn timed_automaton(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    tagen::expand(input.into()).into()
}
