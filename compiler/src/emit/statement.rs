//! Statements, and the model's own functions.

use super::Emitter;
use super::expression::{borrows, offset_borrows};
use super::tokens::doc_comment;
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use tagen_lang::id::{FunctionId, LocalId, SiteId};
use tagen_lang::ir::{Address, Expr, Stmt};

impl Emitter<'_> {
    /// `function` is the one that a `return` leaves.
    pub(super) fn block(&mut self, body: &[Stmt], function: Option<FunctionId>) -> TokenStream {
        let mut code = TokenStream::new();
        for stmt in body {
            code.extend(self.statement(stmt, function));
        }
        code
    }

    fn statement(&mut self, stmt: &Stmt, function: Option<FunctionId>) -> TokenStream {
        match stmt {
            Stmt::Let(local, value) => {
                let value = self.value(value);
                let declaration = self.declaration(*local);
                quote!(let #declaration = #value;)
            }
            Stmt::Set(local, value) => {
                let name = self.names.local(*local);
                let value = self.value(value);
                quote!(#name = #value;)
            }
            Stmt::Store(address, value, site) => self.store(address, value, *site),
            Stmt::Reset {
                clock,
                from,
                offset,
                site,
                ..
            } => self.reset(clock, from, offset, *site),
            Stmt::Eval(Expr::Call(callee, arguments)) => {
                let call = self.call(*callee, arguments);
                quote!(#call;)
            }
            Stmt::Eval(expr) => {
                let value = self.value(expr);
                quote!(let _ = #value;)
            }
            Stmt::If(test, then, otherwise) => {
                let test = self.test(test);
                let then = self.block(then, function);
                let rest = self.block(otherwise, function);
                match &otherwise[..] {
                    [] => quote!(if #test { #then }),
                    [Stmt::If(..)] => quote!(if #test { #then } else #rest),
                    _ => quote!(if #test { #then } else { #rest }),
                }
            }
            Stmt::While(test, body, site) => {
                let head = self.loop_head(test);
                let body = self.block(body, function);
                let site = self.site(*site);
                // A loop that takes too many rounds is a fault, so no step can hang.
                quote!(let mut rounds = Rounds::default(); #head { rounds.count(#site)?; #body })
            }
            Stmt::For(local, domain, body) => {
                let name = self.names.local(*local);
                let domain = self.inclusive_range(*domain);
                let body = self.block(body, function);
                quote!(for #name in #domain { #body })
            }
            Stmt::Return(value) => {
                let value = self.returned(value, function.expect("only a function returns"));
                quote!(return #value;)
            }
        }
    }

    fn store(&mut self, address: &Address, value: &Expr, site: Option<SiteId>) -> TokenStream {
        let site = site.map(|site| self.site(site));
        let write = |cell, value| match site {
            Some(site) => quote!(state.try_set(#cell, #value, #site)?;),
            None => quote!(state.set(#cell, #value);),
        };
        let operands_borrow = offset_borrows(address) || borrows(value);
        let cell = self.cell(address);
        let value = self.value(value);
        if operands_borrow {
            let statement = write(quote!(cell), quote!(value));
            quote!(let (cell, value) = (#cell, #value); #statement)
        } else {
            write(cell, value)
        }
    }

    /// `clock = from + offset`
    fn reset(
        &mut self,
        clock: &Address,
        from: &Address,
        offset: &Expr,
        site: Option<SiteId>,
    ) -> TokenStream {
        let may_go_negative = !matches!(offset, Expr::Int(0..));
        debug_assert!(site.is_some() || !may_go_negative);
        let is_copy = *from != Address::ZERO;
        let site = site.map(|site| self.site(site));
        let write = |clock, from, value| match site {
            Some(site) if may_go_negative => {
                quote!(zone.try_assign(#clock, #from, #value, #site)?;)
            }
            _ if is_copy => quote!(zone.assign(#clock, #from, #value);),
            _ => quote!(zone.reset(#clock, #value);),
        };
        let operands_borrow = offset_borrows(clock) || offset_borrows(from) || borrows(offset);
        let clock = self.clock(clock);
        let from = self.clock(from);
        let value = self.value(offset);
        if operands_borrow {
            let statement = write(quote!(clock), quote!(from), quote!(value));
            quote!(let (clock, from, value) = (#clock, #from, #value); #statement)
        } else {
            write(clock, from, value)
        }
    }

    /// Rust knows that nothing follows a `loop`, but not that nothing follows `while true`.
    fn loop_head(&mut self, test: &Expr) -> TokenStream {
        if matches!(test, Expr::Int(value) if *value != 0) {
            return quote!(loop);
        }
        let test = self.test(test);
        quote!(while #test)
    }

    fn declaration(&mut self, local: LocalId) -> TokenStream {
        let name = self.names.local(local);
        if self.program.locals[local.index()].mutable {
            quote!(mut #name: i64)
        } else {
            quote!(#name: i64)
        }
    }

    fn returned(&mut self, value: &Expr, function: FunctionId) -> TokenStream {
        let value = if self.program.functions[function.index()].returns {
            Some(self.value(value))
        } else {
            None
        };
        self.function_signature(function).return_value(value)
    }

    /// The functions that the code written so far calls, directly or not.
    pub(super) fn functions(&mut self) -> TokenStream {
        let mut definitions = Vec::new();
        // A function calls only earlier ones, so going backwards meets each after all its callers.
        for id in (0..self.program.functions.len() as u32)
            .rev()
            .map(FunctionId)
        {
            if let Some(name) = self.names.function_if_called(id) {
                definitions.push(self.function(id, &name));
            }
        }
        definitions.into_iter().rev().collect()
    }

    fn function(&mut self, id: FunctionId, name: &Ident) -> TokenStream {
        let function = &self.program.functions[id.index()];
        let signature = self.function_signature(id);
        self.names.begin_function();
        let mut parameters = Vec::new();
        for &parameter in &function.parameters {
            parameters.push(self.declaration(parameter));
        }
        parameters.extend(signature.parameters());

        let mut body = TokenStream::new();
        if let [leading @ .., Stmt::Return(value)] = &function.body[..] {
            body.extend(self.block(leading, Some(id)));
            body.extend(self.returned(value, id));
        } else {
            body.extend(self.block(&function.body, Some(id)));
            // A function with a result never runs past its last statement.
            if !function.returns {
                body.extend(signature.return_value(None));
            }
        }
        let doc = doc_comment(&function.name);
        let return_type = signature.return_type(function.returns.then(|| quote!(i64)));
        quote!(#doc fn #name(#(#parameters),*) #return_type { #body })
    }
}
