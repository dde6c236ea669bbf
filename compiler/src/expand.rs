//! `timed_automaton!`: the same compiler, with its mistakes on the user's tokens.

use crate::emit::module_name;
use crate::model::Model;
use proc_macro2::{Delimiter, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::quote;
use std::path::PathBuf;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, LitStr, Token, Visibility};
use tagen_lang::diagnostic::Diagnostic;

/// `mod name = "path"`
struct FromFile {
    attributes: Vec<Attribute>,
    visibility: Visibility,
    name: Ident,
    path: LitStr,
}

impl Parse for FromFile {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let (attributes, visibility) = (input.call(Attribute::parse_outer)?, input.parse()?);
        let (_, name, _, path, _) = (
            input.parse::<Token![mod]>()?,
            input.parse()?,
            input.parse::<Token![=]>()?,
            input.parse()?,
            input.parse::<Option<Token![;]>>()?,
        );
        Ok(Self {
            attributes,
            visibility,
            name,
            path,
        })
    }
}

/// Tokens written out as the text of a `.ta` file, with where each starts.
#[derive(Default)]
struct Transcript {
    text: String,
    starts: Vec<(usize, Span)>,
    /// Whether the next token follows without a blank.
    joined: bool,
}

impl Transcript {
    fn push(&mut self, text: &str, span: Span, joins_next: bool) {
        // Rust splits `D-Wait` in three. Joined again, `X - Y` still reads as a difference.
        if !self.joined && text != "-" {
            self.text.push(' ');
        }
        self.starts.push((self.text.len(), span));
        self.text += text;
        self.joined = joins_next || text == "-";
    }

    fn write(&mut self, tokens: TokenStream) {
        let mut tokens = tokens.into_iter().peekable();
        while let Some(token) = tokens.next() {
            match token {
                // A doc comment arrives as an attribute.
                TokenTree::Punct(punct) if punct.as_char() == '#' => {
                    if tokens.next_if(|next| matches!(next, TokenTree::Group(group) if group.delimiter() == Delimiter::Bracket)).is_none() {
                        self.push("@", punct.span(), false);
                    }
                }
                TokenTree::Punct(punct) => self.push(&punct.to_string(), punct.span(), punct.spacing() == Spacing::Joint),
                TokenTree::Group(group) => {
                    let (open, close) = match group.delimiter() {
                        Delimiter::Parenthesis => ("(", ")"),
                        Delimiter::Brace => ("{", "}"),
                        Delimiter::Bracket => ("[", "]"),
                        Delimiter::None => ("", ""),
                    };
                    self.push(open, group.span_open(), false);
                    self.write(group.stream());
                    self.push(close, group.span_close(), false);
                }
                word => self.push(word.to_string().trim_start_matches("r#"), word.span(), false),
            }
        }
    }

    fn error(&self, diagnostic: &Diagnostic) -> TokenStream {
        let token = self
            .starts
            .partition_point(|&(start, _)| start <= diagnostic.span.start as usize)
            .saturating_sub(1);
        let span = self
            .starts
            .get(token)
            .map_or_else(Span::call_site, |&(_, span)| span);
        let message = if diagnostic.span.of(&self.text) == "@" {
            "inside the macro, comments start with `//`"
        } else {
            &diagnostic.message
        };
        let lines: Vec<_> = [message]
            .into_iter()
            .chain(diagnostic.notes.iter().map(String::as_str))
            .collect();
        syn::Error::new(span, lines.join("; ")).to_compile_error()
    }
}

fn inline(input: TokenStream) -> TokenStream {
    let mut transcript = Transcript::default();
    transcript.write(input);
    match Model::compile("inline.ta".as_ref(), &transcript.text) {
        Ok(model) => {
            let (name, items) = (
                module_name(&model.network.description.name),
                model.items(true),
            );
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

fn from_file(
    FromFile {
        attributes,
        visibility,
        name,
        path,
    }: FromFile,
) -> TokenStream {
    let whole = PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default())
        .join(path.value());
    // Including the file is what makes cargo build again when it changes.
    let watched = whole.to_str().filter(|_| whole.is_file()).map(|whole| {
        quote!(
            const _: &[u8] = include_bytes!(#whole);
        )
    });
    match Model::read_as(&whole, path.value().as_ref()) {
        Ok(model) => {
            let items = model.items(true);
            // A macro cannot warn on stable Rust, but using something deprecated does. Inside the module,
            // `#[allow(deprecated)]` on it is enough to silence that.
            let warnings = model.warnings().iter().map(|warning| {
                quote::quote_spanned!(path.span()=> const _: () = { #[deprecated(note = #warning)] struct Warning; let _ = Warning; };)
            });
            quote! {
                #(#attributes)*
                #[doc = ""]
                #[doc = " A network of timed automata, compiled by tagen."]
                #visibility mod #name { #watched #items #(#warnings)* }
            }
        }
        Err(error) => error
            .messages()
            .iter()
            .map(|message| syn::Error::new(path.span(), message).to_compile_error())
            .chain(watched)
            .collect(),
    }
}

/// The whole of `timed_automaton!`.
pub fn expand(input: TokenStream) -> TokenStream {
    let is_inline = matches!(input.clone().into_iter().next(), Some(TokenTree::Ident(word)) if word != "mod" && word != "pub");
    if is_inline {
        inline(input)
    } else {
        syn::parse2(input).map_or_else(syn::Error::into_compile_error, from_file)
    }
}
