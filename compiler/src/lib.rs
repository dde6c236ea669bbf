//! Compiles a network of timed automata into Rust that is specialised to it.
//!
//! ```
//! let lamp = "specification lamp Clocks X nil States Off On nil Labels press nil Automata
//!     ( Locations Off On nil Labels press nil Invariants On : X<=5 nil
//!       Transitions Off, press : true, X nil, On . nil ) .
//!     nil end";
//! let model = tagen::Model::parse("lamp.ta", lamp)?;
//! assert!(model.to_rust().contains("fn post_a1_off_press"));
//! # Ok::<(), tagen::Error>(())
//! ```
//!
//! The stages are `syntax`, `network`, `analysis` and `emit`, and each knows only the one before
//! it. The generated code needs `tagen-runtime`, in exactly this crate's version.

#![warn(missing_docs)]

mod analysis;
mod emit;
mod error;
mod expand;
#[cfg(feature = "interpreter")]
mod interpret;
mod model;
mod network;
mod syntax;

pub use error::Error;
#[doc(hidden)]
pub use expand::expand;
pub use model::Model;
