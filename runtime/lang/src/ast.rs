//! Expressions and types as they were written.

use crate::arithmetic::Operator;
use crate::diagnostic::Span;
use crate::ir::Quantifier;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Kind,
    pub span: Span,
    /// The height of the tree, which the parser limits so that later passes may recurse.
    pub(crate) depth: u32,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Int(i64),
    /// A numerator, and a denominator that is a power of ten.
    Decimal(i64, i64),
    /// A string literal.
    Text(String),
    Name(String),
    /// `label(name)`
    Label(String),
    /// `array[index]`
    Index(Box<Expr>, Box<Expr>),
    /// `record.field`, or `Process.member`
    Field(Box<Expr>, Name),
    Call(Name, Vec<Expr>),
    /// `Process.function(…)`
    Method(Box<Expr>, Name, Vec<Expr>),
    /// `x'`
    Rate(Box<Expr>),
    Not(Box<Expr>),
    /// The `not a` of `not a == b`, which looks as if it covered the whole.
    ShortNot(Box<Expr>),
    Negate(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// `a && b && …`
    All(Vec<Expr>),
    /// `a || b || …`. `a imply b` is `!a || b`.
    Any(Vec<Expr>),
    /// `a, b`: all are evaluated, and the last gives the value.
    Sequence(Vec<Expr>, Box<Expr>),
    /// `test ? then : otherwise`
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    /// `a = b`, or with an operator `a += b`. `++a` is `a += 1`.
    Assign(Option<Operator>, Box<Expr>, Box<Expr>),
    /// `a++` or `a--`
    Postfix(Operator, Box<Expr>),
    /// `forall (name : domain) body`, or the same with `exists` or `sum`.
    Quantified(Quantifier, Name, Box<Type>, Box<Expr>),
    /// A query inside a query.
    Nested(Modality, Box<Expr>),
}

/// `E<>`, `A[]`, `E[]` and `A<>`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Modality {
    Possibly,
    Invariantly,
    PotentiallyAlways,
    Eventually,
}

impl Expr {
    pub fn new(kind: Kind, span: Span) -> Self {
        let mut expr = Self {
            kind,
            span,
            depth: 0,
        };
        let children = expr.children();
        let deepest = children.iter().map(|child| child.depth).max();
        expr.depth = 1 + deepest.unwrap_or(0);
        expr
    }

    /// The expressions directly below, in the order of the text. Those in a type do not count.
    pub fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            Kind::Int(_) | Kind::Decimal(..) | Kind::Text(_) | Kind::Name(_) | Kind::Label(_) => {
                Vec::new()
            }
            Kind::Field(a, _) | Kind::Rate(a) | Kind::Not(a) | Kind::Negate(a) => vec![a],
            Kind::ShortNot(a)
            | Kind::Nested(_, a)
            | Kind::Postfix(_, a)
            | Kind::Quantified(.., a) => vec![a],
            Kind::Index(a, b) | Kind::Binary(_, a, b) | Kind::Assign(_, a, b) => vec![a, b],
            Kind::If(a, b, c) => vec![a, b, c],
            Kind::Method(owner, _, list) => [&**owner].into_iter().chain(list).collect(),
            Kind::Sequence(list, last) => list.iter().chain([&**last]).collect(),
            Kind::Call(_, list) | Kind::All(list) | Kind::Any(list) => list.iter().collect(),
        }
    }
}

/// The words that may stand before a type.
#[derive(Clone, Copy, Debug, Default)]
pub struct Prefixes {
    pub constant: bool,
    pub meta: bool,
    pub urgent: bool,
    pub broadcast: bool,
    pub hybrid: bool,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub prefixes: Prefixes,
    pub base: Base,
    pub span: Span,
}

/// A type without its prefixes and dimensions.
#[derive(Clone, Debug)]
pub enum Base {
    Named(String),
    Int,
    /// `int[min, max]`
    Range(Expr, Expr),
    /// `scalar[size]`
    Scalar(Expr),
    Bool,
    Clock,
    Channel,
    Double,
    String,
    Void,
    Struct(Vec<Declarator>),
}

/// A name with its type and its array dimensions: `int a[2][id_t]`.
#[derive(Clone, Debug)]
pub struct Declarator {
    pub ty: Type,
    pub name: Name,
    pub dimensions: Vec<Dimension>,
}

#[derive(Clone, Debug)]
pub enum Dimension {
    /// A size, or the name of a type.
    Expr(Expr),
    Type(Type),
}
