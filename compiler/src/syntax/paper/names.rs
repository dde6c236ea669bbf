//! The declared names of one kind, with the message for a name that is missing.

use std::collections::BTreeMap;
use tagen_lang::ast::Name;
use tagen_lang::diagnostic::Result;

pub(super) struct Names<'a, T> {
    known: BTreeMap<&'a str, T>,
    /// As in "`x` is not …".
    kind: &'static str,
}

impl<'a> Names<'a, ()> {
    /// Names that stand for nothing, and need only be declared.
    pub fn set(kind: &'static str, names: &'a [Name]) -> Self {
        let known = names.iter().map(|name| (name.text.as_str(), ())).collect();
        Self { known, kind }
    }
}

impl<'a, T: Clone> Names<'a, T> {
    pub fn new(kind: &'static str) -> Self {
        let known = BTreeMap::new();
        Self { known, kind }
    }

    pub fn insert(&mut self, name: &'a Name, value: T) {
        self.known.insert(&name.text, value);
    }

    pub fn contains(&self, name: &Name) -> bool {
        self.known.contains_key(name.text.as_str())
    }

    pub fn get(&self, name: &Name) -> Result<T> {
        self.known.get(name.text.as_str()).cloned().ok_or_else(|| {
            name.span
                .error(format!("`{}` is not {}", name.text, self.kind))
                .suggest(&name.text, self.known.keys().copied())
        })
    }
}
