//! Legal and distinct Rust identifiers for whatever a model calls things.

use proc_macro2::{Ident, Span};
use std::collections::HashMap;

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else \
    enum extern false final fn for gen if impl in let loop macro match mod move mut override priv \
    pub ref return self static struct super trait true try type typeof unsafe unsized use virtual \
    where while yield Self";

/// What generated code uses for itself.
const RESERVED: &str = "state zone moves edge choice rounds cell value clock from complete \
    instance checked index within runtime SOURCE DESCRIPTION Model Option Result Some None Ok \
    Err From Into Copy Clone Debug PartialEq Eq Default";

/// The most characters of a name that go into its identifier.
const LONGEST_NAME: usize = 80;

/// ASCII's letters and digits, and Latin-1's letters whose other case is in Latin-1 too.
fn is_kept(character: char) -> bool {
    let is_latin_letter = character.is_alphabetic() && ('À'..='þ').contains(&character);
    character.is_ascii_alphanumeric() || is_latin_letter && character != 'ß'
}

/// The words of a name in lower case, split at punctuation and where lower case meets upper case.
/// There is at least one, and the first does not start with a digit.
///
/// Characters beyond ASCII that are not kept are spelt by number, since rustc warns of mixed
/// scripts and treats some different spellings as one.
fn words(name: &str) -> Vec<String> {
    let mut words = Vec::<String>::new();
    // The last character, if the next may join its word.
    let mut previous: Option<char> = None;
    for character in name.chars().take(LONGEST_NAME) {
        if !is_kept(character) {
            if !character.is_ascii() {
                words.push(format!("u{:x}", u32::from(character)));
            }
            previous = None;
            continue;
        }
        let joins = previous.is_some_and(|last| !(last.is_lowercase() && character.is_uppercase()));
        match words.last_mut() {
            Some(word) if joins => word.extend(character.to_lowercase()),
            _ => words.push(character.to_lowercase().collect()),
        }
        previous = Some(character);
    }
    let starts_with_digit = |word: &String| word.starts_with(|c: char| c.is_ascii_digit());
    if words.first().is_none_or(starts_with_digit) {
        words.insert(0, "n".into());
    }
    words
}

fn capitalised(word: &str) -> String {
    let mut characters = word.chars();
    let first = characters.next().expect("no word is empty");
    first.to_uppercase().chain(characters).collect()
}

#[derive(Clone, Copy)]
pub(super) enum Case {
    Snake,
    Constant,
    Camel,
}

impl Case {
    /// The name in this case. It may be a keyword.
    pub fn spell(self, name: &str) -> String {
        let words = words(name);
        match self {
            Self::Snake => words.join("_"),
            Self::Constant => words.join("_").to_uppercase(),
            Self::Camel => words.iter().map(|word| capitalised(word)).collect(),
        }
    }

    fn separator(self) -> &'static str {
        match self {
            Self::Snake | Self::Constant => "_",
            Self::Camel => "",
        }
    }
}

pub(super) struct Namespace {
    /// Each name that is taken, with the last suffix that it was given.
    taken: HashMap<String, u32>,
}

impl Namespace {
    /// A name without a suffix counts as the first of its kind, so the next gets a 2.
    const UNSUFFIXED: u32 = 1;

    /// One in which generated code has nothing of its own.
    pub fn keywords_only() -> Self {
        Self::without(KEYWORDS.split(' '))
    }

    pub fn beside_generated_code() -> Self {
        Self::without(KEYWORDS.split(' ').chain(RESERVED.split(' ')))
    }

    fn without(names: impl Iterator<Item = &'static str>) -> Self {
        Self {
            taken: names.map(|name| (name.into(), Self::UNSUFFIXED)).collect(),
        }
    }

    pub fn contains(&self, text: &str) -> bool {
        self.taken.contains_key(text)
    }

    /// Takes an identifier that is like `name`, with a number after it if need be.
    pub fn fresh(&mut self, name: &str, case: Case) -> Ident {
        let stem = case.spell(name);
        let mut text = stem.clone();
        while self.contains(&text) {
            let suffix = self.taken.get_mut(&stem).expect("it was tried first");
            *suffix += 1;
            text = format!("{stem}{}{suffix}", case.separator());
        }
        let identifier = Ident::new(&text, Span::call_site());
        self.taken.insert(text, Self::UNSUFFIXED);
        identifier
    }
}

/// The module for a specification of this name.
pub fn module_name(name: &str) -> Ident {
    Namespace::keywords_only().fresh(name, Case::Snake)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn awkward_names_become_legal_and_distinct() {
        let mut namespace = Namespace::beside_generated_code();
        let names = [
            "a-b", "a_b", "aB", "a_b_2", "fn", "self", "_", "2x", "状", "État",
        ]
        .map(|name| namespace.fresh(name, Case::Snake).to_string());
        assert_eq!(
            names,
            [
                "a_b", "a_b_2", "a_b_3", "a_b_2_2", "fn_2", "self_2", "n", "n_2x", "u72b6", "état"
            ]
        );
        assert_eq!(
            ["Self", "D-Turn-L", "u0"].map(|name| namespace.fresh(name, Case::Camel).to_string()),
            ["Self2", "DTurnL", "U0"]
        );
    }
}
