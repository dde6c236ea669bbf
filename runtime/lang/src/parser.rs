//! A cursor over tokens, and the grammar of expressions and types.

use crate::arithmetic::Operator;
use crate::ast::{Base, Declarator, Dimension, Expr, Kind, Modality, Name, Prefixes, Type};
use crate::chain::{regroups, shallow_tree};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::ir::Quantifier;
use crate::lexer::{Dialect, Token};

/// How deep a model may nest its expressions and statements.
pub const MODEL_DEPTH: u32 = 500;
/// The same for a query, which may be read on a thread with a small stack.
pub const QUERY_DEPTH: u32 = 128;

// Binding powers, from UPPAAL's table.
const ASSIGNMENT: u8 = 1;
const CONDITIONAL: u8 = 2;
const OR: u8 = 3;
const AND: u8 = 4;
const EQUALITY: u8 = 8;
const ORDER: u8 = 9;
const UNARY: u8 = 15;

pub struct Parser<'a> {
    /// The text that the spans point into.
    text: &'a str,
    tokens: Vec<(Token, Span)>,
    at: usize,
    dialect: Dialect,
    nesting: u32,
    /// Whether `^` is a conjunction, as it is inside `go`.
    pub caret_conjoins: bool,
    /// Whether `label(…)` tests a location's label, rather than calling a function.
    pub labels: bool,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, tokens: Vec<(Token, Span)>, dialect: Dialect) -> Self {
        Self {
            text,
            tokens,
            at: 0,
            dialect,
            nesting: 0,
            caret_conjoins: false,
            labels: false,
        }
    }

    pub fn peek(&self, ahead: usize) -> &Token {
        &self.tokens[(self.at + ahead).min(self.tokens.len() - 1)].0
    }

    pub fn span(&self) -> Span {
        self.tokens[self.at].1
    }

    pub fn last_span(&self) -> Span {
        self.tokens[self.at.saturating_sub(1)].1
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.last_span())
    }

    pub fn advance(&mut self) {
        self.at = (self.at + 1).min(self.tokens.len() - 1);
    }

    pub fn position(&self) -> usize {
        self.at
    }

    /// Goes back to an earlier [`Self::position`].
    pub fn rewind(&mut self, position: usize) {
        self.at = position;
    }

    pub fn at_end(&self) -> bool {
        *self.peek(0) == Token::End
    }

    /// Whether the token `ahead` of the cursor is this symbol or word.
    pub fn is(&self, ahead: usize, text: &str) -> bool {
        match self.peek(ahead) {
            Token::Symbol(symbol) => *symbol == text,
            Token::Name(name) => name == text,
            _ => false,
        }
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.eat_all(&[text])
    }

    /// Takes this sequence of tokens, or nothing.
    pub fn eat_all(&mut self, texts: &[&str]) -> bool {
        let found = texts
            .iter()
            .enumerate()
            .all(|(ahead, text)| self.is(ahead, text));
        if found {
            self.at += texts.len();
        }
        found
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let span = self.span();
        match self.peek(0) {
            Token::Bad(reason) => span.error(reason),
            Token::End => span.error(format!("expected {what}, but the text ends here")),
            Token::Symbol(symbol) => span.error(format!("expected {what}, found `{symbol}`")),
            _ => {
                let found: String = span.of(self.text).chars().take(60).collect();
                span.error(format!("expected {what}, found `{found}`"))
            }
        }
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{text}`")))
        }
    }

    pub fn expect_end(&self) -> Result<()> {
        if self.at_end() {
            Ok(())
        } else {
            Err(self.expected("nothing more"))
        }
    }

    pub fn name(&mut self, what: &str) -> Result<Name> {
        let Token::Name(text) = self.peek(0) else {
            return Err(self.expected(what));
        };
        let name = Name {
            text: text.clone(),
            span: self.span(),
        };
        self.advance();
        Ok(name)
    }

    /// One or more items with `separator` between them.
    pub fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Runs a rule that may recurse, within the limit on nesting.
    pub fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.nesting += 1;
        let result = self.check_depth(0, self.span()).and_then(|()| rule(self));
        self.nesting -= 1;
        result
    }

    fn check_depth(&self, depth: u32, span: Span) -> Result<()> {
        let limit = if self.dialect == Dialect::Query {
            QUERY_DEPTH
        } else {
            MODEL_DEPTH
        };
        if depth.max(self.nesting) > limit {
            return Err(span.error(format!(
                "this is nested too deeply: the limit is {limit} levels"
            )));
        }
        Ok(())
    }

    fn node(&self, kind: Kind, start: Span) -> Result<Expr> {
        let expr = Expr::new(kind, self.since(start));
        self.check_depth(expr.depth, self.last_span())?;
        Ok(expr)
    }

    pub fn expr(&mut self) -> Result<Expr> {
        self.binding(ASSIGNMENT)
    }

    /// Expressions with commas between them, as one.
    pub fn sequence(&mut self) -> Result<Expr> {
        let start = self.span();
        let mut exprs = self.separated(",", Self::expr)?;
        let last = exprs.pop().expect("a list has an item");
        if exprs.is_empty() {
            Ok(last)
        } else {
            self.node(Kind::Sequence(exprs, last.into()), start)
        }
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

    fn at_and(&self) -> bool {
        self.is(0, "&&") || self.at_word("and") || self.caret_conjoins && self.is(0, "^")
    }

    fn at_or(&self) -> bool {
        self.dialect != Dialect::TChecker && self.is(0, "||") || self.at_word("or")
    }

    /// TChecker has no operators that are words.
    fn at_word(&self, word: &str) -> bool {
        self.dialect != Dialect::TChecker && self.is(0, word)
    }

    fn operator(&self, symbol: &str) -> Option<(Operator, u8)> {
        use Operator::*;
        let bits = self.dialect != Dialect::TChecker;
        Some(match symbol {
            "|" if bits => (BitOr, 5),
            "^" if bits && !self.caret_conjoins => (BitXor, 6),
            "&" if bits => (BitAnd, 7),
            "=" if self.dialect == Dialect::Query => (Equal, EQUALITY),
            "==" => (Equal, EQUALITY),
            "!=" => (Unequal, EQUALITY),
            "<" => (Less, ORDER),
            "<=" => (AtMost, ORDER),
            ">" => (Greater, ORDER),
            ">=" => (AtLeast, ORDER),
            "<?" => (Min, 10),
            ">?" => (Max, 10),
            "<<" => (ShiftLeft, 11),
            ">>" => (ShiftRight, 11),
            "+" => (Add, 12),
            "-" => (Subtract, 12),
            "*" => (Multiply, 13),
            "/" => (Divide, 13),
            "%" => (Remainder, 13),
            "**" => (Power, 14),
            _ => return None,
        })
    }

    /// The arithmetic operator or the comparison at the cursor, with its binding power.
    fn next_operator(&self) -> Option<(Operator, u8)> {
        let Token::Symbol(symbol) = self.peek(0) else {
            return None;
        };
        self.operator(symbol)
    }

    /// An expression whose operators bind at least as tightly as `least`.
    fn binding(&mut self, least: u8) -> Result<Expr> {
        self.nested(|parser| {
            let start = parser.span();
            let mut left = parser.unary()?;
            // The right operand of the comparison just read, for `1 < x < 3`.
            let mut middle = None;
            loop {
                match parser.infix(left, least, &mut middle)? {
                    Ok(kind) => left = parser.node(kind, start)?,
                    Err(whole) => return Ok(whole),
                }
            }
        })
    }

    /// Extends `left` by one operator, or hands it back.
    fn infix(
        &mut self,
        left: Expr,
        least: u8,
        middle: &mut Option<Expr>,
    ) -> Result<std::result::Result<Kind, Expr>> {
        let chained = middle.take();
        let symbol = if let Token::Symbol(symbol) = self.peek(0) {
            *symbol
        } else {
            ""
        };
        let kind = if let Some((operator, power)) = self.operator(symbol) {
            if power < least {
                return Ok(Err(left));
            }
            if regroups(operator, operator) {
                return self.associative_run(left, operator, power).map(Ok);
            }
            let span = self.span();
            self.advance();
            let tchecker = self.dialect == Dialect::TChecker;
            let right = self.binding(
                if tchecker && power == EQUALITY {
                    ORDER
                } else {
                    power
                } + 1,
            )?;
            let binary =
                |left: Expr, right: Expr| Kind::Binary(operator, left.into(), right.into());
            if power > ORDER || !tchecker {
                return Ok(Ok(binary(left, right)));
            }
            *middle = Some(right.clone());
            let Some(shared) = chained else {
                return Ok(Ok(binary(left, right)));
            };
            let ascends = |operator| matches!(operator, Operator::Less | Operator::AtMost);
            if !(ascends(operator)
                && matches!(left.kind, Kind::Binary(first, ..) if ascends(first)))
            {
                return Err(span.error("only two comparisons by `<` or `<=` can be chained"));
            }
            let start = shared.span;
            Kind::All(vec![left, self.node(binary(shared, right), start)?])
        } else if least <= AND && self.at_and() {
            Kind::All(self.chain(left, Self::at_and, AND + 1)?)
        } else if least <= OR && self.at_or() {
            Kind::Any(self.chain(left, Self::at_or, OR + 1)?)
        } else if least <= OR && self.at_word("imply") {
            self.advance();
            let premise = Expr::new(Kind::Not(left.clone().into()), left.span);
            Kind::Any(vec![premise, self.binding(OR + 1)?])
        } else if least <= OR && self.at_word("xor") {
            self.advance();
            let [a, b] = [left, self.binding(OR + 1)?]
                .map(|side| Box::new(Expr::new(Kind::Not(side.clone().into()), side.span)));
            Kind::Binary(Operator::Unequal, a, b)
        } else if least <= CONDITIONAL && self.dialect != Dialect::TChecker && self.at_conditional()
        {
            self.advance();
            let then = self.expr()?;
            self.expect(":")?;
            // Unlike C, UPPAAL reads `c ? a : b = 5` as `c ? a : (b = 5)`.
            Kind::If(left.into(), then.into(), self.expr()?.into())
        } else if least <= ASSIGNMENT && self.dialect != Dialect::Query && symbol.ends_with('=') {
            self.advance();
            let operator = self
                .operator(&symbol[..symbol.len() - 1])
                .map(|(operator, _)| operator);
            Kind::Assign(operator, left.into(), self.expr()?.into())
        } else {
            return Ok(Err(left));
        };
        Ok(Ok(kind))
    }

    /// `first`, and all that follows it by operators that may be regrouped with `operator`.
    fn associative_run(&mut self, first: Expr, operator: Operator, power: u8) -> Result<Kind> {
        let mut operands = vec![(operator, first)];
        while let Some((next, _)) = self
            .next_operator()
            .filter(|&(next, _)| regroups(operator, next))
        {
            self.advance();
            operands.push((next, self.binding(power + 1)?));
        }
        Ok(shallow_tree(operands).kind)
    }

    /// The `?` of a synchronisation is the last token of its label.
    fn at_conditional(&self) -> bool {
        self.is(0, "?") && !self.is(1, ";") && *self.peek(1) != Token::End
    }

    fn chain(&mut self, first: Expr, more: fn(&Self) -> bool, least: u8) -> Result<Vec<Expr>> {
        let mut operands = vec![first];
        while more(self) {
            self.advance();
            operands.push(self.binding(least)?);
        }
        Ok(operands)
    }

    fn unary(&mut self) -> Result<Expr> {
        let start = self.span();
        let quantifier = [
            ("forall", Quantifier::All),
            ("exists", Quantifier::Any),
            ("sum", Quantifier::Sum),
        ]
        .into_iter()
        .find(|(word, _)| self.at_word(word) && self.is(1, "(") && self.is(3, ":"));
        let kind = if let Some((word, quantifier)) = quantifier {
            self.eat_all(&[word, "("]);
            let name = self.name("a name")?;
            self.expect(":")?;
            let domain = self.ty()?;
            self.expect(")")?;
            Kind::Quantified(quantifier, name, domain.into(), self.expr()?.into())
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
            // In TChecker `!` covers a whole comparison.
            Kind::Not(
                self.binding(if self.dialect == Dialect::TChecker {
                    EQUALITY
                } else {
                    UNARY
                })?
                .into(),
            )
        } else if self.eat("-") {
            Kind::Negate(self.binding(UNARY)?.into())
        } else if self.eat("+") {
            return self.binding(UNARY);
        } else if let Some(operator) = self.step() {
            Kind::Assign(
                Some(operator),
                self.binding(UNARY)?.into(),
                Expr::new(Kind::Int(1), start).into(),
            )
        } else {
            return self.postfix();
        };
        self.node(kind, start)
    }

    /// Takes `E<>` or one of its kin, in a query.
    pub fn modality(&mut self) -> Option<Modality> {
        let spellings = [
            (["E", "<", ">"], Modality::Possibly),
            (["A", "[", "]"], Modality::Invariantly),
            (["E", "[", "]"], Modality::PotentiallyAlways),
            (["A", "<", ">"], Modality::Eventually),
        ];
        if self.dialect != Dialect::Query {
            return None;
        }
        spellings
            .into_iter()
            .find(|(tokens, _)| self.eat_all(tokens))
            .map(|(_, modality)| modality)
    }

    fn step(&mut self) -> Option<Operator> {
        self.eat("++")
            .then_some(Operator::Add)
            .or_else(|| self.eat("--").then_some(Operator::Subtract))
    }

    /// An operand, with its indices and fields.
    pub fn postfix(&mut self) -> Result<Expr> {
        let start = self.span();
        let mut expr = self.primary()?;
        loop {
            let kind = if self.eat("[") {
                let index = self.expr()?;
                self.expect("]")?;
                Kind::Index(expr.into(), index.into())
            } else if self.eat(".") {
                let name = self.name("a name after `.`")?;
                if self.is(0, "(") {
                    Kind::Method(expr.into(), name, self.arguments()?)
                } else {
                    Kind::Field(expr.into(), name)
                }
            } else if self.eat("'") {
                Kind::Rate(expr.into())
            } else if let Some(operator) = self.step() {
                Kind::Postfix(operator, expr.into())
            } else {
                return Ok(expr);
            };
            expr = self.node(kind, start)?;
        }
    }

    fn primary(&mut self) -> Result<Expr> {
        let start = self.span();
        let kind = if self.dialect == Dialect::TChecker && self.eat_all(&["(", "if"]) {
            let mut part = |end| {
                self.expr()
                    .and_then(|part| self.expect(end).map(|()| Box::new(part)))
            };
            Kind::If(part("then")?, part("else")?, part(")")?)
        } else if self.eat("(") {
            let inner = self.expr()?;
            self.expect(")")?;
            return Ok(inner);
        } else if self.labels && self.eat_all(&["label", "("]) {
            let first = self.span();
            while !self.is(0, ")") && !self.at_end() {
                self.advance();
            }
            let name = self.since(first).of(self.text).to_owned();
            self.expect(")")?;
            Kind::Label(name)
        } else if matches!(self.peek(0), Token::Name(_))
            && self.is(1, "(")
            && self.dialect != Dialect::TChecker
        {
            Kind::Call(self.name("a function")?, self.arguments()?)
        } else {
            let kind = match self.peek(0) {
                Token::Int(value) => Kind::Int(*value),
                Token::Decimal(numerator, denominator) => Kind::Decimal(*numerator, *denominator),
                Token::Name(name) => Kind::Name(name.clone()),
                Token::Text(text) => Kind::Text(text.clone()),
                _ => return Err(self.expected("an expression")),
            };
            self.advance();
            kind
        };
        self.node(kind, start)
    }

    pub fn ty(&mut self) -> Result<Type> {
        let start = self.span();
        let prefixes = self.prefixes();
        self.type_after(prefixes, start)
    }

    pub fn prefixes(&mut self) -> Prefixes {
        let mut prefixes = Prefixes::default();
        loop {
            let flag = match self.peek(0) {
                Token::Name(word) if word == "const" => &mut prefixes.constant,
                Token::Name(word) if word == "meta" => &mut prefixes.meta,
                Token::Name(word) if word == "urgent" => &mut prefixes.urgent,
                Token::Name(word) if word == "broadcast" => &mut prefixes.broadcast,
                Token::Name(word) if word == "hybrid" => &mut prefixes.hybrid,
                _ => return prefixes,
            };
            *flag = true;
            self.advance();
        }
    }

    /// The rest of a type whose prefixes, from `start`, have been read.
    pub fn type_after(&mut self, prefixes: Prefixes, start: Span) -> Result<Type> {
        let name = self.name("a type")?.text;
        let base = match name.as_str() {
            "int" if self.eat("[") => {
                let min = self.expr()?;
                self.expect(",")?;
                let max = self.expr()?;
                self.expect("]")?;
                Base::Range(min, max)
            }
            "scalar" if self.eat("[") => {
                let size = self.expr()?;
                self.expect("]")?;
                Base::Scalar(size)
            }
            "struct" => Base::Struct(self.nested(Self::fields)?),
            "int" => Base::Int,
            "bool" => Base::Bool,
            "clock" => Base::Clock,
            "chan" => Base::Channel,
            "double" => Base::Double,
            "string" => Base::String,
            "void" => Base::Void,
            _ => Base::Named(name),
        };
        Ok(Type {
            prefixes,
            base,
            span: self.since(start),
        })
    }

    fn fields(&mut self) -> Result<Vec<Declarator>> {
        self.expect("{")?;
        let mut fields = Vec::new();
        while !self.eat("}") {
            let ty = self.ty()?;
            fields.extend(self.separated(",", |parser| parser.declarator(&ty))?);
            self.expect(";")?;
        }
        Ok(fields)
    }

    pub fn declarator(&mut self, ty: &Type) -> Result<Declarator> {
        let name = self.name("a name")?;
        let mut dimensions = Vec::new();
        while self.eat("[") {
            self.check_depth(dimensions.len() as u32 * 16, self.span())?;
            let typed = ["int", "scalar", "bool"]
                .iter()
                .any(|word| self.is(0, word));
            dimensions.push(if typed {
                Dimension::Type(self.ty()?)
            } else {
                Dimension::Expr(self.expr()?)
            });
            self.expect("]")?;
        }
        Ok(Declarator {
            ty: ty.clone(),
            name,
            dimensions,
        })
    }
}
