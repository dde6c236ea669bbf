//! Expressions, with no more parentheses than Rust needs. Every integer is an `i64`.
//!
//! An operation without a site is known not to fail, and so is written with Rust's own operator.

use super::Emitter;
use super::draft::Connective;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use tagen_lang::arithmetic::{Operator, Range};
use tagen_lang::id::{CellId, ClockId, FunctionId, LocalId};
use tagen_lang::ir::{Address, Expr, Node, Quantifier};

/// How tightly a piece of Rust binds, from the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Precedence {
    /// A block or an `if`, which needs parentheses to be any operand.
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
    /// A name or a call, which never needs them.
    Primary,
}

impl Precedence {
    fn of(self, tokens: TokenStream) -> Code {
        Code {
            tokens,
            precedence: self,
        }
    }
}

struct Code {
    tokens: TokenStream,
    precedence: Precedence,
}

impl Code {
    /// As an operand of an operator whose precedence is `outer`.
    fn inside(self, outer: Precedence) -> TokenStream {
        let Self { tokens, precedence } = self;
        if precedence > outer {
            tokens
        } else {
            quote!((#tokens))
        }
    }

    /// The same on the left, where an operator of equal precedence needs no parentheses.
    fn left_of(self, outer: Precedence) -> TokenStream {
        if self.precedence == outer {
            self.tokens
        } else {
            self.inside(outer)
        }
    }
}

/// Whether evaluating it may borrow the state or the zone mutably, so that it cannot be an
/// argument of their methods.
pub(super) fn borrows(expr: &Expr) -> bool {
    Node::Expr(expr).any(&mut |node| matches!(node, Node::Expr(Expr::Call(..) | Expr::Block(..))))
}

pub(super) fn offset_borrows(address: &Address) -> bool {
    address.offset.as_deref().is_some_and(borrows)
}

/// Rust's symbol for an operator, and its precedence.
fn infix(operator: Operator) -> (TokenStream, Precedence) {
    match operator {
        Operator::Add => (quote!(+), Precedence::Sum),
        Operator::Subtract => (quote!(-), Precedence::Sum),
        Operator::Multiply => (quote!(*), Precedence::Product),
        Operator::Divide => (quote!(/), Precedence::Product),
        Operator::Remainder => (quote!(%), Precedence::Product),
        Operator::ShiftLeft => (quote!(<<), Precedence::Shift),
        Operator::ShiftRight => (quote!(>>), Precedence::Shift),
        Operator::BitAnd => (quote!(&), Precedence::BitAnd),
        Operator::BitOr => (quote!(|), Precedence::BitOr),
        Operator::BitXor => (quote!(^), Precedence::BitXor),
        Operator::Less => (quote!(<), Precedence::Comparison),
        Operator::AtMost => (quote!(<=), Precedence::Comparison),
        Operator::Equal => (quote!(==), Precedence::Comparison),
        Operator::Unequal => (quote!(!=), Precedence::Comparison),
        Operator::AtLeast => (quote!(>=), Precedence::Comparison),
        Operator::Greater => (quote!(>), Precedence::Comparison),
        Operator::Min | Operator::Max | Operator::Power => unreachable!("these are calls"),
    }
}

impl Emitter<'_> {
    /// As an `i64` that is no operand.
    pub(super) fn value(&mut self, expr: &Expr) -> TokenStream {
        self.integer(expr).tokens
    }

    /// As a `bool` that is no operand.
    pub(super) fn test(&mut self, expr: &Expr) -> TokenStream {
        self.boolean(expr).tokens
    }

    /// As a `bool`, and an operand of an operator whose precedence is `outer`.
    pub(super) fn test_inside(&mut self, expr: &Expr, outer: Precedence) -> TokenStream {
        self.boolean(expr).inside(outer)
    }

    /// A `CellId`: a constant, an element of its array, or where a reference points.
    pub(super) fn cell(&mut self, address: &Address) -> TokenStream {
        if address.is_indirect() {
            let reference = self.pointer(address);
            return quote!(CellId::at(#reference));
        }
        let base = self.names.cell(CellId(address.base));
        let offset = self.plus_offset(address);
        quote!(#base #offset)
    }

    /// The same for a `ClockId`.
    pub(super) fn clock(&mut self, address: &Address) -> TokenStream {
        if *address == Address::ZERO {
            return quote!(ClockId::ZERO);
        }
        if address.is_indirect() {
            let reference = self.pointer(address);
            return quote!(ClockId::at(#reference));
        }
        let base = self.names.clock(ClockId(address.base));
        let offset = self.plus_offset(address);
        quote!(#base #offset)
    }

    fn pointer(&mut self, address: &Address) -> TokenStream {
        self.value(&address.clone().pointer())
    }

    fn plus_offset(&mut self, address: &Address) -> Option<TokenStream> {
        let offset = self.value(address.offset.as_deref()?);
        Some(quote!(.plus(#offset)))
    }

    pub(super) fn call(&mut self, function: FunctionId, arguments: &[Expr]) -> TokenStream {
        let mut values = Vec::new();
        for argument in arguments {
            values.push(self.value(argument));
        }
        let name = self.names.function(function);
        self.function_signature(function).call(&name, values)
    }

    /// A constant gets its type here, where nothing else may give it one.
    fn typed(&mut self, expr: &Expr) -> Code {
        match expr {
            Expr::Int(value) => Precedence::Unary.of(self.typed_literal(*value)),
            _ => self.integer(expr),
        }
    }

    fn integer(&mut self, expr: &Expr) -> Code {
        if expr.is_boolean() {
            let test = self.test(expr);
            return Precedence::Primary.of(quote!(i64::from(#test)));
        }
        match expr {
            // It may have a sign.
            Expr::Int(value) => Precedence::Unary.of(self.literal(*value)),
            Expr::Local(local) => {
                let name = self.names.local(*local);
                Precedence::Primary.of(quote!(#name))
            }
            Expr::Load(address) => self.load(address),
            Expr::Table(table, address) => {
                let name = self.names.table(*table);
                let entry = self.pointer(address);
                Precedence::Primary.of(quote!(#name[index(#entry)]))
            }
            Expr::Binary(operator, left, right, Some(site)) => {
                let operator = format_ident!("{operator:?}");
                let left = self.value(left);
                let right = self.value(right);
                let site = self.site(*site);
                Precedence::Primary.of(quote!(checked(Operator::#operator, #left, #right, #site)?))
            }
            Expr::Binary(operator, left, right, None) => self.operation(*operator, left, right),
            Expr::If(test, then, otherwise) => {
                let test = self.test(test);
                let then = self.typed(then).tokens;
                let otherwise = self.value(otherwise);
                Precedence::Loose.of(quote!(if #test { #then } else { #otherwise }))
            }
            Expr::Within(inner, range, site) => {
                let inner = self.value(inner);
                let min = self.literal(range.min);
                let max = self.literal(range.max);
                let site = self.site(*site);
                Precedence::Primary.of(quote!(within(#inner, #min, #max, #site)?))
            }
            Expr::Call(function, arguments) => {
                let call = self.call(*function, arguments);
                if self.program.functions[function.index()].returns {
                    Precedence::Primary.of(call)
                } else {
                    Precedence::Loose.of(quote!({ #call; 0_i64 }))
                }
            }
            Expr::Fold(quantifier, local, domain, body) => {
                self.fold(*quantifier, *local, *domain, body)
            }
            Expr::Block(body, value) => {
                let body = self.block(body, None);
                let value = self.typed(value).tokens;
                Precedence::Loose.of(quote!({ #body #value }))
            }
            Expr::Not(_) | Expr::All(_) | Expr::Any(_) => unreachable!("these are boolean"),
        }
    }

    fn load(&mut self, address: &Address) -> Code {
        let cell = self.cell(address);
        if offset_borrows(address) {
            Precedence::Loose.of(quote!({ let cell = #cell; state.get(cell) }))
        } else {
            Precedence::Primary.of(quote!(state.get(#cell)))
        }
    }

    /// One that cannot fail. A comparison gives a `bool`.
    fn operation(&mut self, operator: Operator, left: &Expr, right: &Expr) -> Code {
        match operator {
            Operator::Min | Operator::Max | Operator::Power => {
                let left = self.value(left);
                let right = self.value(right);
                Precedence::Primary.of(match operator {
                    Operator::Min => quote!(i64::min(#left, #right)),
                    Operator::Max => quote!(i64::max(#left, #right)),
                    _ => quote!(Operator::Power.apply(#left, #right).unwrap_or(0)),
                })
            }
            Operator::Subtract if *left == Expr::Int(0) => {
                let operand = self.integer(right).inside(Precedence::Unary);
                Precedence::Unary.of(quote!(-#operand))
            }
            _ => {
                let (symbol, precedence) = infix(operator);
                // A shift's right operand does not give its type to the left one.
                let left = match precedence {
                    Precedence::Shift => self.typed(left),
                    _ => self.integer(left),
                };
                let left = left.left_of(precedence);
                let right = self.integer(right).inside(precedence);
                precedence.of(quote!(#left #symbol #right))
            }
        }
    }

    /// A loop rather than an iterator's closure, since the body may use `?`.
    fn fold(&mut self, quantifier: Quantifier, local: LocalId, domain: Range, body: &Expr) -> Code {
        let name = self.names.local(local);
        let domain = self.inclusive_range(domain);
        let start = match quantifier {
            Quantifier::Sum => quote!(0_i64),
            Quantifier::All => quote!(true),
            Quantifier::Any => quote!(false),
        };
        let decide_if = |test| quote!(if #test { value = !value; break; });
        let round = match quantifier {
            Quantifier::Sum => {
                let term = self.value(body);
                quote!(value += #term;)
            }
            Quantifier::All => decide_if(self.test(&body.clone().negated())),
            Quantifier::Any => decide_if(self.test(body)),
        };
        let block = quote!({ let mut value = #start; for #name in #domain { #round } value });
        Precedence::Loose.of(block)
    }

    fn boolean(&mut self, expr: &Expr) -> Code {
        match expr {
            Expr::Int(0) => Precedence::Primary.of(quote!(false)),
            Expr::Int(_) => Precedence::Primary.of(quote!(true)),
            Expr::Not(inner) if inner.is_boolean() => {
                let inner = self.test_inside(inner, Precedence::Unary);
                Precedence::Unary.of(quote!(!#inner))
            }
            Expr::Not(inner) => self.operation(Operator::Equal, inner, &Expr::Int(0)),
            Expr::All(operands) => self.connective(operands, Connective::And),
            Expr::Any(operands) => self.connective(operands, Connective::Or),
            Expr::Binary(operator, left, right, _) if operator.compares() => {
                self.operation(*operator, left, right)
            }
            Expr::Fold(quantifier, local, domain, body) if expr.is_boolean() => {
                self.fold(*quantifier, *local, *domain, body)
            }
            _ => self.operation(Operator::Unequal, expr, &Expr::Int(0)),
        }
    }

    fn connective(&mut self, operands: &[Expr], connective: Connective) -> Code {
        debug_assert!(!operands.is_empty(), "an empty one is folded to a constant");
        let precedence = match connective {
            Connective::And => Precedence::And,
            Connective::Or => Precedence::Or,
        };
        let mut tests = Vec::new();
        for operand in operands {
            tests.push(self.test_inside(operand, precedence));
        }
        precedence.of(self.chain(connective, tests))
    }
}
