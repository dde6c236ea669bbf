//! The expression language that models and queries share, from text to intermediate code.
//!
//! It lives in the runtime because queries are read when the checker runs. The compiler's front ends add
//! declarations and statements to it.

pub mod arithmetic;
pub mod ast;
mod chain;
pub mod diagnostic;
pub mod eval;
pub mod ir;
pub mod lexer;
pub mod lower;
pub mod parser;
pub mod symbols;
pub mod text;
pub mod value;
