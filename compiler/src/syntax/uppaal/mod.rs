//! UPPAAL's two formats. Both give one syntax tree, whose templates are then instantiated.
//!
//! `xml` and `xta` read a file into a `tree`, and share the grammar in `parse`. Then `instantiate`
//! follows the `system` line, and `template` lowers a template anew for each process.

mod arguments;
mod body;
mod declare;
mod edge;
mod function;
mod initialiser;
mod instantiate;
mod parse;
mod template;
mod tree;
mod xml;
mod xta;

use crate::network::Builder;
use tagen_lang::diagnostic::Result;

pub(super) fn read_xml(text: &str, builder: &mut Builder) -> Result<()> {
    let document = xml::document(text, builder)?;
    instantiate::system(&document, builder)
}

pub(super) fn read_xta(text: &str, builder: &mut Builder) -> Result<()> {
    let document = xta::document(text, builder);
    instantiate::system(&document, builder)
}
