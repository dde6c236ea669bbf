//! What a generated function takes beside its own arguments, and whether it can fail.

use super::Emitter;
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use tagen_lang::id::FunctionId;
use tagen_lang::ir::{Expr, Node, Stmt};

#[derive(Clone, Default)]
pub(super) struct Signature {
    /// If it takes the number of an edge's choice of selected values, what its caller passes.
    pub choice: Option<TokenStream>,
    pub state: bool,
    pub zone: bool,
    /// Whether its result is a `Result`.
    pub fails: bool,
}

impl Signature {
    /// These follow the function's own, so that an earlier argument may use the state too.
    pub fn parameters(&self) -> Vec<TokenStream> {
        let mut parameters = Vec::new();
        if self.choice.is_some() {
            parameters.push(quote!(choice: u32));
        }
        if self.state {
            parameters.push(quote!(state: &mut State));
        }
        if self.zone {
            parameters.push(quote!(zone: &mut impl Clocks));
        }
        parameters
    }

    /// A call that leaves a fault in its result. `arguments` are the function's own.
    pub fn raw_call(&self, name: &Ident, mut arguments: Vec<TokenStream>) -> TokenStream {
        arguments.extend(self.choice.clone());
        if self.state {
            arguments.push(quote!(state));
        }
        if self.zone {
            arguments.push(quote!(zone));
        }
        quote!(#name(#(#arguments),*))
    }

    /// A call that passes a fault on.
    pub fn call(&self, name: &Ident, arguments: Vec<TokenStream>) -> TokenStream {
        let call = self.raw_call(name, arguments);
        if self.fails { quote!(#call?) } else { call }
    }

    /// `-> ty`, wrapped if the function can fail. No type stands for `()`.
    pub fn return_type(&self, ty: Option<TokenStream>) -> TokenStream {
        match ty {
            Some(ty) if self.fails => quote!(-> Result<#ty, Fault>),
            None if self.fails => quote!(-> Result<(), Fault>),
            Some(ty) => quote!(-> #ty),
            None => quote!(),
        }
    }

    /// `value`, wrapped in the same way.
    pub fn return_value(&self, value: Option<TokenStream>) -> TokenStream {
        match value {
            Some(value) if self.fails => quote!(Ok(#value)),
            None if self.fails => quote!(Ok(())),
            Some(value) => value,
            None => quote!(),
        }
    }
}

impl Emitter<'_> {
    /// What a function needs in order to hold `nodes`, apart from a choice.
    pub(super) fn signature<'n>(&self, nodes: impl IntoIterator<Item = Node<'n>>) -> Signature {
        let mut signature = Signature::default();
        for node in nodes {
            signature.fails |= node.can_fail(self.program);
            signature.zone |= node.resets_clocks(self.program);
            signature.state |= node.any(&mut |node| match node {
                Node::Expr(Expr::Call(function, _)) => self.stateful[function.index()],
                Node::Expr(Expr::Load(_)) | Node::Stmt(Stmt::Store(..)) => true,
                _ => false,
            });
        }
        signature
    }

    /// That of one of the model's own functions.
    pub(super) fn function_signature(&self, function: FunctionId) -> Signature {
        let effects = self.program.functions[function.index()].effects;
        Signature {
            choice: None,
            state: self.stateful[function.index()],
            zone: effects.resets_clocks,
            fails: effects.fails,
        }
    }
}
