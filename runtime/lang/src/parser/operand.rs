//! An operand: a literal, a name or a call, with the operators before and after it.

use super::Parser;
use super::infix::{EQUALITY, UNARY};
use crate::arithmetic::Operator;
use crate::ast::{Expr, Kind, Modality};
use crate::diagnostic::Result;
use crate::ir::Quantifier;
use crate::lexer::{Dialect, Token};

const MODALITIES: [([&str; 3], Modality); 4] = [
    (["E", "<", ">"], Modality::Possibly),
    (["A", "[", "]"], Modality::Invariantly),
    (["E", "[", "]"], Modality::PotentiallyAlways),
    (["A", "<", ">"], Modality::Eventually),
];

impl Parser<'_> {
    pub(super) fn unary(&mut self) -> Result<Expr> {
        let start = self.span();
        let kind = if let Some(quantifier) = self.next_quantifier() {
            self.quantified(quantifier)?
        } else if let Some(modality) = self.modality() {
            Kind::Nested(modality, self.expr()?.into())
        } else if self.at_word("not") {
            self.advance();
            let operand = self.binding(UNARY)?.into();
            if self.next_operator().is_some() {
                Kind::ShortNot(operand)
            } else {
                Kind::Not(operand)
            }
        } else if self.eat("!") {
            let least = match self.dialect {
                // In TChecker `!` covers a whole comparison.
                Dialect::TChecker => EQUALITY,
                _ => UNARY,
            };
            Kind::Not(self.binding(least)?.into())
        } else if self.eat("-") {
            Kind::Negate(self.binding(UNARY)?.into())
        } else if self.eat("+") {
            return self.binding(UNARY);
        } else if let Some(operator) = self.eat_increment() {
            let target = self.binding(UNARY)?;
            let one = Expr::new(Kind::Int(1), start);
            Kind::Assign(Some(operator), target.into(), one.into())
        } else {
            return self.postfix();
        };
        self.node(kind, start)
    }

    /// The quantifier at the cursor. Its word is not reserved: `(name :` tells it from a call.
    fn next_quantifier(&self) -> Option<Quantifier> {
        if !self.is(1, "(") || !self.is(3, ":") {
            None
        } else if self.at_word("forall") {
            Some(Quantifier::All)
        } else if self.at_word("exists") {
            Some(Quantifier::Any)
        } else if self.at_word("sum") {
            Some(Quantifier::Sum)
        } else {
            None
        }
    }

    /// `forall (name : domain) body`, from the word on.
    fn quantified(&mut self, quantifier: Quantifier) -> Result<Kind> {
        self.advance();
        self.expect("(")?;
        let name = self.name("a name")?;
        self.expect(":")?;
        let domain = self.ty()?;
        self.expect(")")?;
        let body = self.expr()?;
        Ok(Kind::Quantified(
            quantifier,
            name,
            domain.into(),
            body.into(),
        ))
    }

    /// Takes `E<>` or one of its kin, in a query.
    pub fn modality(&mut self) -> Option<Modality> {
        if self.dialect != Dialect::Query {
            return None;
        }
        for (spelling, modality) in MODALITIES {
            if self.eat_all(&spelling) {
                return Some(modality);
            }
        }
        None
    }

    /// Takes `++` or `--`.
    fn eat_increment(&mut self) -> Option<Operator> {
        if self.eat("++") {
            Some(Operator::Add)
        } else if self.eat("--") {
            Some(Operator::Subtract)
        } else {
            None
        }
    }

    /// An operand, with its indices and fields.
    pub fn postfix(&mut self) -> Result<Expr> {
        let start = self.span();
        let mut expr = self.primary()?;
        loop {
            let kind = if self.eat("[") {
                Kind::Index(expr.into(), self.expr_until("]")?.into())
            } else if self.eat(".") {
                let name = self.name("a name after `.`")?;
                if self.is(0, "(") {
                    Kind::Method(expr.into(), name, self.arguments()?)
                } else {
                    Kind::Field(expr.into(), name)
                }
            } else if self.eat("'") {
                Kind::Rate(expr.into())
            } else if let Some(operator) = self.eat_increment() {
                Kind::Postfix(operator, expr.into())
            } else {
                return Ok(expr);
            };
            expr = self.node(kind, start)?;
        }
    }

    fn primary(&mut self) -> Result<Expr> {
        let start = self.span();
        let tchecker = self.dialect == Dialect::TChecker;
        let at_call = matches!(self.peek(0), Token::Name(_)) && self.is(1, "(");
        let kind = if tchecker && self.eat_all(&["(", "if"]) {
            let test = self.expr_until("then")?;
            let then = self.expr_until("else")?;
            let otherwise = self.expr_until(")")?;
            Kind::If(test.into(), then.into(), otherwise.into())
        } else if self.eat("(") {
            return self.expr_until(")");
        } else if self.labels && self.eat_all(&["label", "("]) {
            Kind::Label(self.label_name()?)
        } else if at_call && !tchecker {
            Kind::Call(self.name("a function")?, self.arguments()?)
        } else {
            self.single_token()?
        };
        self.node(kind, start)
    }

    /// An expression, and the token that must end it.
    fn expr_until(&mut self, end: &str) -> Result<Expr> {
        let expr = self.expr()?;
        self.expect(end)?;
        Ok(expr)
    }

    /// The text up to the next `)`, which is taken too. A label need not be a single token.
    fn label_name(&mut self) -> Result<String> {
        let start = self.span();
        while !self.is(0, ")") && !self.at_end() {
            self.advance();
        }
        let name = self.since(start).of(self.text).to_owned();
        self.expect(")")?;
        Ok(name)
    }

    /// A literal or a name.
    fn single_token(&mut self) -> Result<Kind> {
        let kind = match self.peek(0) {
            Token::Int(value) => Kind::Int(*value),
            Token::Decimal(numerator, denominator) => Kind::Decimal(*numerator, *denominator),
            Token::Name(name) => Kind::Name(name.clone()),
            Token::Text(text) => Kind::Text(text.clone()),
            _ => return Err(self.expected("an expression")),
        };
        self.advance();
        Ok(kind)
    }

    /// `( … )` after the name of a function or a template.
    pub fn arguments(&mut self) -> Result<Vec<Expr>> {
        self.expect("(")?;
        let arguments = if self.is(0, ")") {
            Vec::new()
        } else {
            self.separated(",", Self::expr)?
        };
        self.expect(")")?;
        Ok(arguments)
    }
}
