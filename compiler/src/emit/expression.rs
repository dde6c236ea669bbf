//! Expressions, statements and the model's functions. Every integer is an `i64`.

use super::{Emitter, chain, number, quoting};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};
use tagen_lang::arithmetic::{Operator, Range};
use tagen_lang::id::{FunctionId, LocalId, SiteId};
use tagen_lang::ir::{Address, Expr, Node, Quantifier, Stmt};

/// How tightly a piece of Rust binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Binding {
    Loose,
    Or,
    And,
    Comparison,
    BitOr,
    BitXor,
    BitAnd,
    Shift,
    Sum,
    Product,
    Unary,
    Atom,
}

struct Code(TokenStream, Binding);

impl Code {
    /// As an operand of something that binds as `outer` does.
    fn inside(self, outer: Binding) -> TokenStream {
        let Self(tokens, own) = self;
        if own > outer || outer == Binding::Loose {
            tokens
        } else {
            quote!((#tokens))
        }
    }
}

pub(super) fn integer(value: i64) -> TokenStream {
    let literal = Literal::i64_unsuffixed(value);
    if value == i64::MIN {
        quote!(i64::MIN)
    } else {
        quote!(#literal)
    }
}

pub(super) fn site(site: SiteId) -> Literal {
    number(site.index())
}

/// With its type, where inference would otherwise choose `i32`.
fn typed(value: i64) -> TokenStream {
    let literal = Literal::i64_suffixed(value);
    if value == i64::MIN {
        integer(value)
    } else {
        quote!(#literal)
    }
}

fn range(
    Range {
        min: first,
        max: last,
    }: Range,
) -> TokenStream {
    let (first, last) = (typed(first), integer(last));
    quote!(#first..=#last)
}

/// What a piece of code takes from its function, and whether it can fail.
#[derive(Clone, Copy, Default)]
pub(super) struct Needs {
    pub choice: bool,
    pub state: bool,
    pub zone: bool,
    pub fails: bool,
}

impl Needs {
    /// The state comes last, so that an earlier argument may use it too.
    pub fn parameters(self) -> Vec<TokenStream> {
        let all = [
            (self.choice, quote!(choice: u32)),
            (self.state, quote!(state: &mut State)),
            (self.zone, quote!(zone: &mut impl Clocks)),
        ];
        all.into_iter()
            .filter_map(|(needed, parameter)| needed.then_some(parameter))
            .collect()
    }

    /// A call, without `?`.
    pub fn call(self, name: &Ident, first: Vec<TokenStream>, choice: TokenStream) -> TokenStream {
        let rest = [
            (self.choice, choice),
            (self.state, quote!(state)),
            (self.zone, quote!(zone)),
        ];
        let arguments = first.into_iter().chain(
            rest.into_iter()
                .filter_map(|(needed, argument)| needed.then_some(argument)),
        );
        quote!(#name(#(#arguments),*))
    }

    /// `-> ty`, wrapped if the function can fail. No type stands for `()`.
    pub fn result(self, ty: Option<TokenStream>) -> TokenStream {
        match (self.fails, ty) {
            (true, Some(ty)) => quote!(-> Result<#ty, Fault>),
            (true, None) => quote!(-> Result<(), Fault>),
            (false, Some(ty)) => quote!(-> #ty),
            (false, None) => quote!(),
        }
    }

    /// What the function gives back.
    pub fn outcome(self, value: Option<TokenStream>) -> TokenStream {
        match (self.fails, value) {
            (true, Some(value)) => quote!(Ok(#value)),
            (true, None) => quote!(Ok(())),
            (false, value) => quote!(#value),
        }
    }

    pub fn question_mark(self) -> Option<TokenStream> {
        self.fails.then(|| quote!(?))
    }
}

/// Whether evaluating it may borrow the state or the zone mutably, so that it cannot be an argument of their methods.
fn borrows(expr: &Expr) -> bool {
    Node::Expr(expr).any(&mut |node| matches!(node, Node::Expr(Expr::Call(..) | Expr::Block(..))))
}

fn borrows_for(address: &Address) -> bool {
    address.offset.as_deref().is_some_and(borrows)
}

impl Emitter<'_> {
    pub(super) fn needs<'n>(&self, nodes: impl IntoIterator<Item = Node<'n>>) -> Needs {
        let mut needs = Needs::default();
        for node in nodes {
            needs.fails |= node.can_fail(self.program);
            needs.zone |= node.resets_clocks(self.program);
            needs.state |= node.any(&mut |node| match node {
                Node::Expr(Expr::Call(function, _)) => self.stateful[function.index()],
                _ => matches!(
                    node,
                    Node::Expr(Expr::Load(_)) | Node::Stmt(Stmt::Store(..))
                ),
            });
        }
        needs
    }

    pub(super) fn value(&mut self, expr: &Expr) -> TokenStream {
        self.integer(expr).0
    }

    /// As a `bool`, and an operand of something that binds as `outer` does.
    pub(super) fn test(&mut self, expr: &Expr, outer: Binding) -> TokenStream {
        self.boolean(expr).inside(outer)
    }

    /// A cell or a clock, of type `ty`: a constant, an element of its array, or where a reference points.
    fn address(
        &mut self,
        address: &Address,
        ty: TokenStream,
        base: impl FnOnce(&mut Self) -> Ident,
    ) -> TokenStream {
        if address.is_indirect() {
            let reference = self.value(&address.clone().pointer());
            return quote!(#ty::at(#reference));
        }
        let base = base(self);
        match address.offset.as_deref().map(|offset| self.value(offset)) {
            Some(offset) => quote!(#base.plus(#offset)),
            None => quote!(#base),
        }
    }

    fn cell(&mut self, address: &Address) -> TokenStream {
        self.address(address, quote!(CellId), |this| {
            this.names.cell(address.base)
        })
    }

    pub(super) fn clock(&mut self, address: &Address) -> TokenStream {
        if *address == Address::ZERO {
            return quote!(ClockId::ZERO);
        }
        self.address(address, quote!(ClockId), |this| {
            this.names.clock(address.base)
        })
    }

    fn call(&mut self, function: FunctionId, arguments: &[Expr]) -> TokenStream {
        let (needs, arguments) = (
            self.function_needs(function),
            arguments
                .iter()
                .map(|argument| self.value(argument))
                .collect(),
        );
        let (call, question_mark) = (
            needs.call(&self.names.function(function), arguments, quote!()),
            needs.question_mark(),
        );
        quote!(#call #question_mark)
    }

    fn function_needs(&self, function: FunctionId) -> Needs {
        let effects = self.program.functions[function.index()].effects;
        Needs {
            choice: false,
            state: self.stateful[function.index()],
            zone: effects.resets_clocks,
            fails: effects.fails,
        }
    }

    /// A constant gets its type here, where nothing else may give it one.
    fn typed(&mut self, expr: &Expr) -> Code {
        match expr {
            Expr::Int(value) => Code(typed(*value), Binding::Unary),
            _ => self.integer(expr),
        }
    }

    fn integer(&mut self, expr: &Expr) -> Code {
        let atom = |tokens| Code(tokens, Binding::Atom);
        match expr {
            _ if expr.is_boolean() => {
                let test = self.boolean(expr).0;
                atom(quote!(i64::from(#test)))
            }
            Expr::Int(value) => Code(integer(*value), Binding::Unary),
            Expr::Local(local) => {
                let name = self.names.local(*local);
                atom(quote!(#name))
            }
            Expr::Load(address) => match self.cell(address) {
                cell if borrows_for(address) => Code(
                    quote!({ let cell = #cell; state.get(cell) }),
                    Binding::Loose,
                ),
                cell => atom(quote!(state.get(#cell))),
            },
            Expr::Table(table, address) => {
                let name = self.names.table(*table);
                let at = self.value(&address.clone().pointer());
                atom(quote!(#name[index(#at)]))
            }
            Expr::Binary(operator, a, b, Some(at)) => {
                let (operator, a, b, at) = (
                    format_ident!("{operator:?}"),
                    self.value(a),
                    self.value(b),
                    site(*at),
                );
                atom(quote!(checked(Operator::#operator, #a, #b, #at)?))
            }
            Expr::Binary(operator, a, b, None) => self.operation(*operator, a, b),
            Expr::If(test, then, otherwise) => {
                let (test, then, otherwise) = (
                    self.boolean(test).0,
                    self.typed(then).0,
                    self.value(otherwise),
                );
                Code(
                    quote!(if #test { #then } else { #otherwise }),
                    Binding::Loose,
                )
            }
            Expr::Within(inner, Range { min, max }, at) => {
                let (inner, min, max, at) =
                    (self.value(inner), integer(*min), integer(*max), site(*at));
                atom(quote!(within(#inner, #min, #max, #at)?))
            }
            Expr::Call(function, arguments) => match self.call(*function, arguments) {
                call if self.program.functions[function.index()].returns => atom(call),
                call => Code(quote!({ #call; 0_i64 }), Binding::Loose),
            },
            Expr::Fold(quantifier, local, domain, body) => {
                self.fold(*quantifier, *local, *domain, body)
            }
            Expr::Block(body, value) => {
                let (body, value) = (self.block(body, None), self.typed(value).0);
                Code(quote!({ #body #value }), Binding::Loose)
            }
            Expr::Not(_) | Expr::All(_) | Expr::Any(_) => unreachable!("these are boolean"),
        }
    }

    fn operation(&mut self, operator: Operator, a: &Expr, b: &Expr) -> Code {
        let (symbol, binding) = match operator {
            Operator::Min | Operator::Max => {
                let (name, a, b) = (
                    if operator == Operator::Min {
                        quote!(min)
                    } else {
                        quote!(max)
                    },
                    self.value(a),
                    self.value(b),
                );
                return Code(quote!(i64::#name(#a, #b)), Binding::Atom);
            }
            Operator::Power => {
                let (a, b) = (self.value(a), self.value(b));
                // It has no site, so it cannot fail.
                return Code(
                    quote!(Operator::Power.apply(#a, #b).unwrap_or(0)),
                    Binding::Atom,
                );
            }
            Operator::Subtract if *a == Expr::Int(0) => {
                let b = self.integer(b).inside(Binding::Unary);
                return Code(quote!(-#b), Binding::Unary);
            }
            Operator::Add => (quote!(+), Binding::Sum),
            Operator::Subtract => (quote!(-), Binding::Sum),
            Operator::Multiply => (quote!(*), Binding::Product),
            Operator::Divide => (quote!(/), Binding::Product),
            Operator::Remainder => (quote!(%), Binding::Product),
            Operator::ShiftLeft => (quote!(<<), Binding::Shift),
            Operator::ShiftRight => (quote!(>>), Binding::Shift),
            Operator::BitAnd => (quote!(&), Binding::BitAnd),
            Operator::BitOr => (quote!(|), Binding::BitOr),
            Operator::BitXor => (quote!(^), Binding::BitXor),
            Operator::Less => (quote!(<), Binding::Comparison),
            Operator::AtMost => (quote!(<=), Binding::Comparison),
            Operator::Equal => (quote!(==), Binding::Comparison),
            Operator::Unequal => (quote!(!=), Binding::Comparison),
            Operator::AtLeast => (quote!(>=), Binding::Comparison),
            Operator::Greater => (quote!(>), Binding::Comparison),
        };
        let left = if binding == Binding::Shift {
            self.typed(a)
        } else {
            self.integer(a)
        };
        let left = if left.1 == binding {
            left.0
        } else {
            left.inside(binding)
        };
        let right = self.integer(b).inside(binding);
        Code(quote!(#left #symbol #right), binding)
    }

    /// A loop rather than an iterator's closure, since the body may use `?`.
    fn fold(&mut self, quantifier: Quantifier, local: LocalId, domain: Range, body: &Expr) -> Code {
        let (name, domain) = (self.names.local(local), range(domain));
        let (start, round) = match quantifier {
            Quantifier::Sum => (quote!(0_i64), self.value(body)),
            Quantifier::All => (
                quote!(true),
                self.test(&body.clone().negated(), Binding::Loose),
            ),
            Quantifier::Any => (quote!(false), self.test(body, Binding::Loose)),
        };
        let round = if quantifier == Quantifier::Sum {
            quote!(value += #round;)
        } else {
            quote!(if #round { value = !value; break; })
        };
        Code(
            quote!({ let mut value = #start; for #name in #domain { #round } value }),
            Binding::Loose,
        )
    }

    fn boolean(&mut self, expr: &Expr) -> Code {
        match expr {
            Expr::Int(value) => Code(
                if *value != 0 {
                    quote!(true)
                } else {
                    quote!(false)
                },
                Binding::Atom,
            ),
            Expr::Not(inner) if inner.is_boolean() => {
                let inner = self.test(inner, Binding::Unary);
                Code(quote!(!#inner), Binding::Unary)
            }
            Expr::Not(inner) => self.operation(Operator::Equal, inner, &Expr::Int(0)),
            Expr::All(operands) | Expr::Any(operands) => {
                let (symbol, binding) = if matches!(expr, Expr::All(_)) {
                    (quote!(&&), Binding::And)
                } else {
                    (quote!(||), Binding::Or)
                };
                Code(
                    chain(
                        operands
                            .iter()
                            .map(|operand| self.test(operand, binding))
                            .collect(),
                        &symbol,
                    ),
                    binding,
                )
            }
            Expr::Binary(operator, a, b, _) if operator.compares() => {
                self.operation(*operator, a, b)
            }
            Expr::Fold(quantifier, local, domain, body) if expr.is_boolean() => {
                self.fold(*quantifier, *local, *domain, body)
            }
            _ => self.operation(Operator::Unequal, expr, &Expr::Int(0)),
        }
    }

    /// `function` is the one that a `return` leaves.
    pub(super) fn block(&mut self, body: &[Stmt], function: Option<FunctionId>) -> TokenStream {
        body.iter()
            .map(|stmt| self.statement(stmt, function))
            .collect()
    }

    fn declared(&mut self, local: LocalId) -> TokenStream {
        let (mutable, name) = (
            self.program.locals[local.index()]
                .mutable
                .then(|| quote!(mut)),
            self.names.local(local),
        );
        quote!(#mutable #name: i64)
    }

    fn returned(&mut self, value: &Expr, function: FunctionId) -> TokenStream {
        self.function_needs(function).outcome(
            self.program.functions[function.index()]
                .returns
                .then(|| self.value(value)),
        )
    }

    fn statement(&mut self, stmt: &Stmt, function: Option<FunctionId>) -> TokenStream {
        match stmt {
            Stmt::Let(local, value) => {
                let (value, name) = (self.value(value), self.declared(*local));
                quote!(let #name = #value;)
            }
            Stmt::Set(local, value) => {
                let (name, value) = (self.names.local(*local), self.value(value));
                quote!(#name = #value;)
            }
            Stmt::Store(address, value, at) => {
                let store = |cell, value| match at.map(site) {
                    Some(at) => quote!(state.try_set(#cell, #value, #at)?;),
                    None => quote!(state.set(#cell, #value);),
                };
                let (cell, code) = (self.cell(address), self.value(value));
                if !borrows_for(address) && !borrows(value) {
                    return store(cell, code);
                }
                let store = store(quote!(cell), quote!(value));
                quote!(let (cell, value) = (#cell, #code); #store)
            }
            Stmt::Reset {
                clock,
                from,
                offset,
                site: at,
                ..
            } => {
                let [to, source] = [clock, from].map(|address| self.clock(address));
                let set = |to, source, value| match at
                    .filter(|_| !matches!(offset, Expr::Int(0..)))
                    .map(site)
                {
                    Some(at) => quote!(zone.try_assign(#to, #source, #value, #at)?;),
                    None if *from == Address::ZERO => quote!(zone.reset(#to, #value);),
                    None => quote!(zone.assign(#to, #source, #value);),
                };
                let value = self.value(offset);
                if !borrows_for(clock) && !borrows_for(from) && !borrows(offset) {
                    return set(to, source, value);
                }
                let set = set(quote!(clock), quote!(from), quote!(value));
                quote!(let (clock, from, value) = (#to, #source, #value); #set)
            }
            Stmt::Eval(Expr::Call(callee, arguments)) => {
                let call = self.call(*callee, arguments);
                quote!(#call;)
            }
            Stmt::Eval(expr) => {
                let value = self.value(expr);
                quote!(let _ = #value;)
            }
            Stmt::If(test, then, otherwise) => {
                let (test, then, rest) = (
                    self.boolean(test).0,
                    self.block(then, function),
                    self.block(otherwise, function),
                );
                match &otherwise[..] {
                    [] => quote!(if #test { #then }),
                    [Stmt::If(..)] => quote!(if #test { #then } else #rest),
                    _ => quote!(if #test { #then } else { #rest }),
                }
            }
            Stmt::While(test, body, at) => {
                let test = (!matches!(test, Expr::Int(value) if *value != 0))
                    .then(|| self.boolean(test).0);
                let repeat = test.map_or(quote!(loop), |test| quote!(while #test));
                let (body, at) = (self.block(body, function), site(*at));
                quote!(let mut rounds = Rounds::default(); #repeat { rounds.count(#at)?; #body })
            }
            Stmt::For(local, domain, body) => {
                let (name, domain, body) = (
                    self.names.local(*local),
                    range(*domain),
                    self.block(body, function),
                );
                quote!(for #name in #domain { #body })
            }
            Stmt::Return(value) => {
                let value = self.returned(value, function.expect("only a function returns"));
                quote!(return #value;)
            }
        }
    }

    /// The functions that the code written so far calls, directly or not.
    pub(super) fn functions(&mut self) -> TokenStream {
        let mut all = Vec::new();
        // A function calls only earlier ones.
        for (id, function) in (0..self.program.functions.len() as u32)
            .map(FunctionId)
            .zip(&self.program.functions)
            .rev()
        {
            let Some(name) = self.names.functions.get(&id).cloned() else {
                continue;
            };
            self.names.begin_function();
            let needs = self.function_needs(id);
            let parameters: Vec<_> = function
                .parameters
                .iter()
                .map(|&local| self.declared(local))
                .chain(needs.parameters())
                .collect();
            let (body, last) = match function.body.split_last() {
                Some((Stmt::Return(value), body)) => {
                    (self.block(body, Some(id)), self.returned(value, id))
                }
                _ => (
                    self.block(&function.body, Some(id)),
                    if function.returns {
                        quote!()
                    } else {
                        needs.outcome(None)
                    },
                ),
            };
            let (doc, result) = (
                quoting(&function.name),
                needs.result(function.returns.then(|| quote!(i64))),
            );
            all.push(quote!(#doc fn #name(#(#parameters),*) #result { #body #last }));
        }
        all.into_iter().rev().collect()
    }
}
