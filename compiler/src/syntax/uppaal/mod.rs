//! UPPAAL's two formats. Both give one syntax tree, whose templates are then instantiated.

mod declare;
mod edge;
mod function;
mod instantiate;
mod parse;
mod template;
mod tree;
mod xml;
mod xta;

use crate::network::Builder;
use tagen_lang::diagnostic::Result;

pub fn read_xml(text: &str, builder: &mut Builder) -> Result<()> {
    let document = xml::document(text, builder)?;
    instantiate::system(&document, builder)
}

pub fn read_xta(text: &str, builder: &mut Builder) -> Result<()> {
    let document = xta::document(text, builder);
    instantiate::system(&document, builder)
}
