//! Intermediate code: what is left of expressions and statements once names and types are resolved.
//!
//! Memory is a flat row of integer cells, clocks are a second row and channels a third. Arrays and
//! records take consecutive places, and a reference is a place's number. A record lies in the cells
//! alone: for a clock or a channel it holds that one's number. Every operation that can fail
//! names a [`Site`]; one that provably cannot has none.

// The derived readers of optional fields trip this lint.
#![allow(clippy::question_mark)]

use crate::arithmetic::{Operator, Range};
use crate::diagnostic::Span;
use crate::id::{ClockId, FunctionId, LocalId, SiteId, TableId};
use nanoserde::{DeJson, SerJson};

/// The most rounds that one run of one loop may take.
pub const MOST_ROUNDS: u32 = 1_000_000;

/// A cell, clock, channel or table entry: `base`, plus `offset` if that is known only at run time.
#[derive(Clone, Debug, PartialEq, SerJson, DeJson)]
pub struct Address {
    pub base: u32,
    pub offset: Option<Box<Expr>>,
    /// The offset is below this.
    pub reach: u32,
}

impl Address {
    /// The clock that is always zero.
    pub const ZERO: Self = Self::fixed(0);

    /// The reach of a reference.
    pub(crate) const ANYWHERE: u32 = u32::MAX;

    pub const fn fixed(base: u32) -> Self {
        Self {
            base,
            offset: None,
            reach: 1,
        }
    }

    /// The place whose number is the value of `pointer`.
    pub fn indirect(pointer: Expr) -> Self {
        Self {
            base: 0,
            offset: Some(pointer.into()),
            reach: Self::ANYWHERE,
        }
    }

    /// Whether it comes from a reference, and so may be anywhere.
    pub fn is_indirect(&self) -> bool {
        // A choice between two references reaches a little less far than one does, and no row is
        // nearly this long.
        self.reach > Self::ANYWHERE / 2
    }

    /// Every place that this may be, in a row of `len`.
    pub fn candidates(&self, len: usize) -> std::ops::Range<usize> {
        self.base as usize..(self.end() as usize).min(len)
    }

    /// One past the last place that this may be. That of a reference saturates.
    pub(crate) fn end(&self) -> u32 {
        self.base.saturating_add(self.reach)
    }

    /// Every clock that this may be. A reference to a clock is never to the zero clock.
    pub fn clocks(&self, dimension: usize) -> std::ops::Range<usize> {
        let all = self.candidates(dimension);
        if self.offset.is_some() {
            all.start.max(1)..all.end
        } else {
            all
        }
    }

    /// The same, one by one.
    pub fn clock_ids(&self, dimension: usize) -> impl Iterator<Item = ClockId> + use<> {
        self.clocks(dimension).map(|clock| ClockId(clock as u32))
    }

    /// The place `distance` further on.
    pub fn plus(&self, distance: u32) -> Self {
        Self {
            base: self.base + distance,
            ..self.clone()
        }
    }

    /// The place that is further on by `distance`, which is at most `most`.
    pub(crate) fn shifted(&self, distance: Expr, most: u32) -> Self {
        let offset = match self.offset.clone() {
            Some(offset) => Expr::Binary(Operator::Add, offset, distance.into(), None),
            None => distance,
        };
        Self {
            base: self.base,
            offset: Some(offset.into()),
            reach: self.reach.saturating_add(most),
        }
    }

    /// The same place. Evaluating its address also runs `body`, after its offset.
    pub(crate) fn running(&self, body: Vec<Stmt>) -> Self {
        self.shifted(Expr::Block(body, Expr::Int(0).into()), 0)
    }

    /// The place's number.
    pub fn pointer(self) -> Expr {
        match self.offset {
            None => Expr::Int(self.base.into()),
            Some(offset) if self.base == 0 => *offset,
            Some(offset) => Expr::Binary(
                Operator::Add,
                Expr::Int(self.base.into()).into(),
                offset,
                None,
            ),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, SerJson, DeJson)]
pub enum Quantifier {
    All,
    Any,
    Sum,
}

/// An integer expression. Zero is false, and the logical forms give 0 or 1.
#[derive(Clone, Debug, PartialEq, SerJson, DeJson)]
pub enum Expr {
    Int(i64),
    Local(LocalId),
    /// The value of a cell.
    Load(Address),
    /// An entry of a constant table.
    Table(TableId, Address),
    Not(Box<Expr>),
    /// `&&`: the operands are evaluated in order, up to the first that is false.
    All(Vec<Expr>),
    /// `||`: the same, up to the first that is true.
    Any(Vec<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>, Option<SiteId>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    /// The operand, which must lie in the range.
    Within(Box<Expr>, Range, SiteId),
    Call(FunctionId, Vec<Expr>),
    /// The body, for each value of the local in the range. A sum is known not to overflow.
    Fold(Quantifier, LocalId, Range, Box<Expr>),
    /// The statements, and then the value.
    Block(Vec<Stmt>, Box<Expr>),
}

#[derive(Clone, Debug, PartialEq, SerJson, DeJson)]
pub enum Stmt {
    /// Declares a local, with its first value.
    Let(LocalId, Expr),
    Set(LocalId, Expr),
    /// The address is evaluated first. With a site, the value is checked against the cell's range.
    Store(Address, Expr, Option<SiteId>),
    /// `clock = from + offset`, with the offset in `range`. `from` may be [`Address::ZERO`].
    /// A negative result fails at the site, which may be missing only if the offset is a constant
    /// that is not negative.
    Reset {
        clock: Address,
        from: Address,
        offset: Expr,
        range: Range,
        site: Option<SiteId>,
    },
    Eval(Expr),
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    /// Fails at the site after [`MOST_ROUNDS`].
    While(Expr, Vec<Stmt>, SiteId),
    For(LocalId, Range, Vec<Stmt>),
    Return(Expr),
}

/// A node of the tree, for passes that treat most of them alike.
#[derive(Clone, Copy)]
pub enum Node<'a> {
    Expr(&'a Expr),
    Stmt(&'a Stmt),
}

impl<'a> Node<'a> {
    /// The nodes directly below, in the order of evaluation.
    pub fn children(self) -> Vec<Node<'a>> {
        let exprs = |list: &'a [Expr]| list.iter().map(Node::Expr);
        let stmts = |list: &'a [Stmt]| list.iter().map(Node::Stmt);
        let offset = |address: &'a Address| address.offset.as_deref().map(Node::Expr).into_iter();
        match self {
            Node::Expr(expr) => match expr {
                Expr::Int(_) | Expr::Local(_) => Vec::new(),
                Expr::Load(address) | Expr::Table(_, address) => offset(address).collect(),
                Expr::Not(a) | Expr::Within(a, ..) | Expr::Fold(.., a) => vec![Node::Expr(a)],
                Expr::All(list) | Expr::Any(list) | Expr::Call(_, list) => exprs(list).collect(),
                Expr::Binary(_, a, b, _) => vec![Node::Expr(a), Node::Expr(b)],
                Expr::If(a, b, c) => vec![Node::Expr(a), Node::Expr(b), Node::Expr(c)],
                Expr::Block(body, value) => stmts(body).chain([Node::Expr(value)]).collect(),
            },
            Node::Stmt(stmt) => match stmt {
                Stmt::Let(_, a) | Stmt::Set(_, a) | Stmt::Eval(a) | Stmt::Return(a) => {
                    vec![Node::Expr(a)]
                }
                Stmt::Store(address, value, _) => {
                    offset(address).chain([Node::Expr(value)]).collect()
                }
                Stmt::Reset {
                    clock,
                    from,
                    offset: value,
                    ..
                } => offset(clock)
                    .chain(offset(from))
                    .chain([Node::Expr(value)])
                    .collect(),
                Stmt::If(test, a, b) => [Node::Expr(test)]
                    .into_iter()
                    .chain(stmts(a))
                    .chain(stmts(b))
                    .collect(),
                Stmt::While(test, body, _) => {
                    [Node::Expr(test)].into_iter().chain(stmts(body)).collect()
                }
                Stmt::For(_, _, body) => stmts(body).collect(),
            },
        }
    }

    /// Whether this node or one below passes `test`. Calls are not followed.
    pub fn any(self, test: &mut impl FnMut(Node<'a>) -> bool) -> bool {
        test(self) || self.children().into_iter().any(|child| child.any(test))
    }

    /// Shows this node and every one below to `see`.
    pub fn each(self, see: &mut impl FnMut(Node<'a>)) {
        see(self);
        for child in self.children() {
            child.each(see);
        }
    }

    pub fn can_fail(self, program: &Program) -> bool {
        self.any(&mut |node| match node {
            Node::Expr(Expr::Call(function, _)) => {
                program.functions[function.index()].effects.fails
            }
            Node::Expr(expr) => matches!(expr, Expr::Binary(.., Some(_)) | Expr::Within(..)),
            Node::Stmt(Stmt::Reset { offset, .. }) => !matches!(offset, Expr::Int(0..)),
            Node::Stmt(stmt) => matches!(stmt, Stmt::Store(.., Some(_)) | Stmt::While(..)),
        })
    }

    pub fn resets_clocks(self, program: &Program) -> bool {
        self.any(&mut |node| match node {
            Node::Expr(Expr::Call(function, _)) => {
                program.functions[function.index()].effects.resets_clocks
            }
            _ => matches!(node, Node::Stmt(Stmt::Reset { .. })),
        })
    }
}

/// `left - right < bound` or `<=`, over clocks.
#[derive(Clone, Debug, PartialEq)]
pub struct Atom {
    pub left: Address,
    pub right: Address,
    pub strict: bool,
    /// In units of `1 / denominator`.
    pub bound: Expr,
    /// Holds every value of `bound`.
    pub range: Range,
    pub denominator: i64,
    pub span: Span,
}

impl Atom {
    /// All that it evaluates.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let left = self.left.offset.as_deref();
        let right = self.right.offset.as_deref();
        left.into_iter().chain(right).chain([&self.bound])
    }
}

/// A condition on a state, with negations pushed to the leaves.
#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Discrete(Expr),
    Clock(Atom),
    Deadlock,
    NoDeadlock,
    All(Vec<Formula>),
    Any(Vec<Formula>),
}

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, SerJson, DeJson)]
pub enum Storage {
    Location,
    Variable,
    /// A variable that tells states apart only where its value can reach more than its like.
    Meta,
    /// The number of a clock that is a field of a record. It never changes, and so takes no room.
    Clock,
    /// The same for a channel.
    Channel,
    /// A function's array or record, or a temporary. It is no part of a state.
    Scratch,
}

/// One integer of the memory.
#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Cell {
    pub name: String,
    /// As it was declared.
    pub range: Range,
    /// A part of the range that holds every value that the cell ever takes.
    pub reached: Range,
    pub initial: i64,
    pub storage: Storage,
    /// Whether a function may write it through a reference.
    #[nserde(skip)]
    pub lent: bool,
}

/// An integer without an address: a parameter, a bound variable or a temporary.
#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Local {
    pub name: String,
    pub range: Range,
    /// Whether some [`Stmt::Set`] changes it.
    pub mutable: bool,
}

/// A constant array or record.
#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Table {
    pub name: String,
    pub values: Vec<i64>,
    /// From the least value to the greatest.
    pub range: Range,
}

/// What running some code may do, beyond giving a value.
#[derive(Clone, Copy, Debug, Default, SerJson, DeJson)]
pub struct Effects {
    pub reads_state: bool,
    pub writes_state: bool,
    pub writes_references: bool,
    pub resets_clocks: bool,
    pub fails: bool,
    /// How deep its calls nest.
    pub depth: u32,
}

impl Effects {
    /// Whether the code may change a variable or a clock that is not its own.
    pub(crate) fn has_side_effects(self) -> bool {
        self.writes_state || self.writes_references || self.resets_clocks
    }
}

#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Function {
    pub name: String,
    pub parameters: Vec<LocalId>,
    /// Whether it has a result. A call of one that has none counts as 0.
    pub returns: bool,
    pub body: Vec<Stmt>,
    pub effects: Effects,
}

/// A place where evaluation can go wrong.
#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Site {
    pub span: Span,
    /// `{}` stands for the offending value.
    pub message: String,
}

/// All that expressions refer to.
#[derive(Clone, Debug, Default, SerJson, DeJson)]
pub struct Program {
    pub cells: Vec<Cell>,
    pub locals: Vec<Local>,
    pub tables: Vec<Table>,
    pub functions: Vec<Function>,
    pub sites: Vec<Site>,
}

impl Program {
    /// Adds a site.
    pub fn site(&mut self, span: Span, message: impl Into<String>) -> SiteId {
        self.sites.push(Site {
            span,
            message: message.into(),
        });
        SiteId(self.sites.len() as u32 - 1)
    }

    /// Adds a local.
    pub fn local(&mut self, name: &str, range: Range) -> LocalId {
        self.locals.push(Local {
            name: name.into(),
            range,
            mutable: false,
        });
        LocalId(self.locals.len() as u32 - 1)
    }
}
