//! TChecker's format: a declaration a line, with the code in its attributes.

mod code;
mod declarations;
mod fields;
mod lower;
mod statements;

use crate::network::Builder;
use tagen_lang::diagnostic::Result;

pub(super) fn read(text: &str, builder: &mut Builder) -> Result<()> {
    let declarations = declarations::split(text, builder);
    lower::system(text, &declarations, builder)
}
