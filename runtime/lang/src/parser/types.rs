//! The grammar of types and declarators.

use super::Parser;
use crate::ast::{Base, Declarator, Dimension, Prefixes, Type};
use crate::diagnostic::{Result, Span};
use crate::lexer::Token;

/// What an array's dimension counts for in the limit on nesting. It leaves a model 32 dimensions.
const LEVELS_PER_DIMENSION: u32 = 16;

impl Parser<'_> {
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

    /// A name and its dimensions, after the type `ty`.
    pub fn declarator(&mut self, ty: &Type) -> Result<Declarator> {
        let name = self.name("a name")?;
        let mut dimensions = Vec::new();
        while self.eat("[") {
            let depth = dimensions.len() as u32 * LEVELS_PER_DIMENSION;
            self.check_depth(depth, self.span())?;
            let is_type = self.is(0, "int") || self.is(0, "scalar") || self.is(0, "bool");
            let dimension = if is_type {
                Dimension::Type(self.ty()?)
            } else {
                Dimension::Expr(self.expr()?)
            };
            dimensions.push(dimension);
            self.expect("]")?;
        }
        Ok(Declarator {
            ty: ty.clone(),
            name,
            dimensions,
        })
    }
}
