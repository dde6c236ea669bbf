//! The frame of a page: the automata on the left, and a run beside them. It needs no network.

use super::markup::escaped;

const STYLE: &str = include_str!("page.css");
const LIGHTING: &str = include_str!("lighting.js");

/// The head of an arrow, which all pictures share.
const ARROW: &str = "<svg width='0' height='0' class='shared'>\
    <marker id='arrow' viewBox='0 0 10 8' refX='9' refY='4' markerWidth='11' markerHeight='9' \
    markerUnits='userSpaceOnUse' orient='auto'><path d='M0 0 10 4 0 8 2 4z'/></marker></svg>";

/// All but the title is markup.
pub(in crate::cli) struct Page<'a> {
    pub title: &'a str,
    pub main: &'a str,
    pub side: &'a str,
    /// It runs after `lighting.js`.
    pub script: &'a str,
    /// By which a server's policy knows the script.
    pub nonce: &'a str,
}

impl Page<'_> {
    pub fn html(&self) -> String {
        let Self {
            title,
            main,
            side,
            script,
            nonce,
        } = self;
        let title = escaped(title);
        format!(
            "<!DOCTYPE html>\n\
             <html lang='en'><meta charset='utf-8'>\
             <meta name='viewport' content='width=device-width'>\n\
             <title>{title}</title><link rel='icon' href='data:,'><style>\n{STYLE}</style>\n\
             {ARROW}\n\
             <main><h1>{title}</h1>{main}</main>\n\
             <aside>{side}</aside><script nonce='{nonce}'>\n{LIGHTING}{script}</script></html>\n"
        )
    }
}
