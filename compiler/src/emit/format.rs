//! Generated code as a person would lay it out.

use proc_macro2::TokenStream;

/// How the lines begin that get a blank line before them: each item but a plain constant.
const ITEM_STARTS: [&str; 8] = [
    "///",
    "#[",
    "fn ",
    "pub fn ",
    "impl ",
    "mod ",
    "type State",
    "const BLANK",
];

/// What prettyplease prints, which has no blank lines, with one between items.
pub fn pretty(tokens: TokenStream) -> String {
    let file = syn::parse2(tokens).expect("the emitter writes well-formed Rust");
    let mut text = String::new();
    let mut after_item = false;
    for line in prettyplease::unparse(&file).lines() {
        let code = line.trim_start();
        let starts_item = ITEM_STARTS.iter().any(|start| code.starts_with(start));
        if after_item && starts_item {
            text.push('\n');
        }
        after_item = !code.starts_with("///") && code.ends_with(['}', ';']);
        text.extend([line, "\n"]);
    }
    text
}
