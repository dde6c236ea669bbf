//! `timed_automaton!`: the same compiler, with its mistakes on the user's tokens.

use crate::emit::{Api, module_name};
use crate::model::Model;
use proc_macro2::{Delimiter, Group, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::{quote, quote_spanned};
use std::path::PathBuf;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, LitStr, Token, Visibility};
use tagen_lang::diagnostic::Diagnostic;

/// What a stray `#` is written as. In a file it would start a comment and hide the rest of the
/// transcript, which is one line. No model may hold this, so it is refused on the spot.
const STRAY_HASH: &str = "@";

/// `mod name = "path"`
struct FromFile {
    attributes: Vec<Attribute>,
    visibility: Visibility,
    name: Ident,
    path: LitStr,
}

impl Parse for FromFile {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let attributes = input.call(Attribute::parse_outer)?;
        let visibility = input.parse()?;
        input.parse::<Token![mod]>()?;
        let name = input.parse()?;
        input.parse::<Token![=]>()?;
        let path = input.parse()?;
        input.parse::<Option<Token![;]>>()?;
        Ok(Self {
            attributes,
            visibility,
            name,
            path,
        })
    }
}

/// Tokens written out as the text of a `.ta` file.
#[derive(Default)]
struct Transcript {
    text: String,
    /// In the order of the text.
    tokens: Vec<WrittenToken>,
    /// Whether the next token follows without a blank.
    joined: bool,
}

struct WrittenToken {
    /// Its first byte in the transcript.
    start: usize,
    /// Its place in the user's Rust.
    span: Span,
}

fn is_bracketed(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Bracket)
}

impl Transcript {
    fn push(&mut self, text: &str, span: Span) {
        // Rust splits `D-Wait` in three. Joined again, `X - Y` still reads as a difference.
        let is_hyphen = text == "-";
        if !self.joined && !is_hyphen {
            self.text.push(' ');
        }
        let start = self.text.len();
        self.tokens.push(WrittenToken { start, span });
        self.text += text;
        self.joined = is_hyphen;
    }

    fn write(&mut self, tokens: TokenStream) {
        let mut tokens = tokens.into_iter().peekable();
        while let Some(token) = tokens.next() {
            match token {
                TokenTree::Punct(punct) if punct.as_char() == '#' => {
                    // A doc comment arrives as an attribute, and is skipped.
                    let attribute = tokens.next_if(is_bracketed);
                    if attribute.is_none() {
                        self.push(STRAY_HASH, punct.span());
                    }
                }
                TokenTree::Punct(punct) => {
                    self.push(&punct.to_string(), punct.span());
                    self.joined |= punct.spacing() == Spacing::Joint;
                }
                TokenTree::Group(group) => self.write_group(&group),
                word => self.push(word.to_string().trim_start_matches("r#"), word.span()),
            }
        }
    }

    fn write_group(&mut self, group: &Group) {
        let (open, close) = match group.delimiter() {
            Delimiter::Parenthesis => ("(", ")"),
            Delimiter::Brace => ("{", "}"),
            Delimiter::Bracket => ("[", "]"),
            Delimiter::None => ("", ""),
        };
        self.push(open, group.span_open());
        self.write(group.stream());
        self.push(close, group.span_close());
    }

    /// The place of the last token that starts at or before a byte, or else of the first.
    fn span_at(&self, byte: usize) -> Span {
        let started = self.tokens.partition_point(|token| token.start <= byte);
        match self.tokens[..started].last().or(self.tokens.first()) {
            Some(token) => token.span,
            None => Span::call_site(),
        }
    }

    fn error(&self, diagnostic: &Diagnostic) -> TokenStream {
        let mut message = if diagnostic.span.of(&self.text) == STRAY_HASH {
            "inside the macro, comments start with `//`".to_owned()
        } else {
            diagnostic.message.clone()
        };
        for note in &diagnostic.notes {
            message += "; ";
            message += note;
        }
        let span = self.span_at(diagnostic.span.start as usize);
        syn::Error::new(span, message).to_compile_error()
    }
}

fn inline(input: TokenStream) -> TokenStream {
    let mut transcript = Transcript::default();
    transcript.write(input);
    match Model::compile("inline.ta".as_ref(), &transcript.text) {
        Ok(model) => {
            let name = module_name(&model.network.description.name);
            let items = model.items(Api::Typed);
            quote! {
                /// A network of timed automata, compiled by tagen.
                pub mod #name { #items }
            }
        }
        Err(mistakes) => mistakes
            .iter()
            .map(|mistake| transcript.error(mistake))
            .collect(),
    }
}

fn from_file(input: FromFile) -> TokenStream {
    let FromFile {
        attributes,
        visibility,
        name,
        path,
    } = input;
    let package = PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    let file = package.join(path.value());
    // Including the file is what makes cargo build again when it changes.
    let watch = match file.to_str() {
        Some(text) if file.is_file() => quote! { const _: &[u8] = include_bytes!(#text); },
        _ => TokenStream::new(),
    };
    match Model::read_as(&file, path.value().as_ref()) {
        Ok(model) => {
            let items = model.items(Api::Typed);
            let warnings = model.warnings().iter();
            let warnings = warnings.map(|message| warning(message, path.span()));
            quote! {
                #(#attributes)*
                #[doc = ""]
                #[doc = " A network of timed automata, compiled by tagen."]
                #visibility mod #name { #watch #items #(#warnings)* }
            }
        }
        Err(error) => {
            let mut code = TokenStream::new();
            for message in error.messages() {
                code.extend(syn::Error::new(path.span(), message).to_compile_error());
            }
            code.extend(watch);
            code
        }
    }
}

/// A macro cannot warn on stable Rust, but using something deprecated does. This goes inside the
/// module, so that `#[allow(deprecated)]` on the module is enough to silence it.
fn warning(message: &str, span: Span) -> TokenStream {
    quote_spanned! {span=>
        const _: () = {
            #[deprecated(note = #message)]
            struct Warning;
            let _ = Warning;
        };
    }
}

/// The whole of `timed_automaton!`.
pub fn expand(input: TokenStream) -> TokenStream {
    match input.clone().into_iter().next() {
        Some(TokenTree::Ident(word)) if word != "mod" && word != "pub" => inline(input),
        _ => syn::parse2(input).map_or_else(syn::Error::into_compile_error, from_file),
    }
}
