//! Declaring names and looking them up.

use super::Lowerer;
use super::built_in::BUILT_IN;
use crate::arithmetic::Range;
use crate::ast::Name;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::id::LocalId;
use crate::symbols::{Home, Place, Symbol, Symbols, Type};

/// Whether code may assign to a variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Access {
    ReadOnly,
    Writable,
}

impl Lowerer<'_> {
    /// The innermost declaration of `name`. Outside the scopes lie the globals of a query's model,
    /// and then what UPPAAL has built in.
    pub fn lookup(&self, name: &str) -> Option<&Symbol> {
        let scopes = self.scopes.iter().rev();
        let globals = self.model.map(|model| &model.symbols);
        let built_in = self.dialect.is_like_uppaal().then(|| &*BUILT_IN);
        scopes
            .chain(globals)
            .chain(built_in)
            .find_map(|scope| scope.get(name))
    }

    /// Adds a name to the innermost scope.
    pub fn declare(&mut self, name: &Name, symbol: Symbol) -> Result<()> {
        let scope = self.scopes.last_mut().expect("there is always a scope");
        if scope.contains_key(&name.text) {
            let message = format!("`{}` is declared twice", name.text);
            return Err(name.span.error(message));
        }
        scope.insert(name.text.clone(), symbol);
        Ok(())
    }

    /// Declares an integer or a boolean that lives in a function or a transition.
    pub fn bind_local(&mut self, name: &Name, ty: Type, access: Access) -> Result<LocalId> {
        let local = self.new_local(&name.text, ty.range().unwrap_or(Range::ALL));
        let mut place = Place::new(ty, Home::Local(local), 0);
        place.read_only = access == Access::ReadOnly;
        self.declare(name, Symbol::Variable(place))?;
        Ok(local)
    }

    /// Runs `body` in a new innermost scope.
    pub fn scoped<T>(&mut self, body: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.push(Symbols::new());
        let result = body(self);
        self.scopes.pop();
        result
    }

    /// The error for a use of a refused name. In a model the declaration's own mistake is shown,
    /// and so only once. A query can only point into itself.
    pub(super) fn refusal(&self, name: &str, reason: &Diagnostic, span: Span) -> Diagnostic {
        match self.model {
            None => reason.clone(),
            Some(_) => span.error(format!("`{name}` cannot be used: {}", reason.message)),
        }
    }

    /// The error for a name that is not declared.
    pub(super) fn unknown(&self, name: &str, span: Span) -> Diagnostic {
        let globals = self.model.map(|model| &model.symbols);
        let symbols = self.scopes.iter().chain(globals).flat_map(Symbols::keys);
        let locations = self.locations().map(|location| &location.name);
        let declared = symbols.chain(locations).map(String::as_str);
        let error = span.error(format!("`{name}` is not declared"));
        error.suggest(name, declared)
    }
}
