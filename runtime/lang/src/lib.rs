//! A model as data, and the expression language that models and queries share.
//!
//! The compiler's front ends add declarations and statements to the language. A checker needs it
//! too, since it reads its queries when it runs. This crate knows no zones. It serves tagen's other
//! crates, which always have its exact version, and is no public API.
//!
//! Text goes through the [`lexer`] and the [`parser`] to an [`ast`], which [`lower`] turns into
//! [`ir`]. The compiler emits Rust for that code, and [`eval`] interprets it.

#![forbid(unsafe_code)]

pub mod arithmetic;
pub mod ast;
pub mod class;
pub mod description;
pub mod diagnostic;
pub mod dot;
pub mod eval;
pub mod fault;
pub mod field;
pub mod flow;
pub mod id;
pub mod ir;
pub mod lexer;
pub mod lifetime;
pub mod local_bounds;
pub mod lower;
pub mod needs;
pub mod parser;
pub mod sketch;
pub mod symbols;
pub mod symmetry;
pub mod text;
pub mod value;

/// This crate's `src` folder.
#[cfg(feature = "source")]
pub static SOURCE: include_dir::Dir = include_dir::include_dir!("$CARGO_MANIFEST_DIR/src");
