//! TChecker's format.

mod declarations;
mod lower;
mod statements;

use crate::network::Builder;
use tagen_lang::diagnostic::Result;

pub fn read(text: &str, builder: &mut Builder) -> Result<()> {
    let declarations = declarations::split(text, builder);
    lower::system(text, &declarations, builder)
}
