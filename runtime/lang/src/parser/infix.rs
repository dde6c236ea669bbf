//! Operators that stand between two operands, read by precedence climbing.

use super::Parser;
use super::chain::{Link, regroups, shallow_tree};
use crate::arithmetic::Operator;
use crate::ast::{Expr, Kind};
use crate::diagnostic::Result;
use crate::lexer::{Dialect, Token};

/// How tightly an operator binds. The levels are those of UPPAAL's table.
pub(super) type Precedence = u8;

const ASSIGNMENT: Precedence = 1;
const CONDITIONAL: Precedence = 2;
const OR: Precedence = 3;
const AND: Precedence = 4;
const BIT_OR: Precedence = 5;
const BIT_XOR: Precedence = 6;
const BIT_AND: Precedence = 7;
pub(super) const EQUALITY: Precedence = 8;
const ORDER: Precedence = 9;
const MIN_MAX: Precedence = 10;
const SHIFT: Precedence = 11;
const SUM: Precedence = 12;
const PRODUCT: Precedence = 13;
const POWER: Precedence = 14;
pub(super) const UNARY: Precedence = 15;

/// What may follow an operand and continue the expression.
#[derive(Clone, Copy, PartialEq)]
enum Infix {
    /// An arithmetic operator or a comparison.
    Binary(Operator),
    And,
    Or,
    Imply,
    Xor,
    /// The `?` of `test ? then : otherwise`.
    Conditional,
    /// `=` or `:=`, or with an operator `+=` and the like.
    Assign(Option<Operator>),
}

impl Infix {
    fn precedence(self) -> Precedence {
        match self {
            Self::Binary(operator) => precedence(operator),
            Self::And => AND,
            Self::Or | Self::Imply | Self::Xor => OR,
            Self::Conditional => CONDITIONAL,
            Self::Assign(_) => ASSIGNMENT,
        }
    }
}

fn precedence(operator: Operator) -> Precedence {
    use Operator::*;
    match operator {
        BitOr => BIT_OR,
        BitXor => BIT_XOR,
        BitAnd => BIT_AND,
        Equal | Unequal => EQUALITY,
        Less | AtMost | Greater | AtLeast => ORDER,
        Min | Max => MIN_MAX,
        ShiftLeft | ShiftRight => SHIFT,
        Add | Subtract => SUM,
        Multiply | Divide | Remainder => PRODUCT,
        Power => POWER,
    }
}

impl Parser<'_> {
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

    /// An expression whose operators bind at least as tightly as `least`.
    pub(super) fn binding(&mut self, least: Precedence) -> Result<Expr> {
        self.nested(|parser| {
            let start = parser.span();
            let mut left = parser.unary()?;
            // In TChecker, the right operand of the comparison just read, for `1 < x < 3`.
            let mut middle = None;
            while let Some(infix) = parser.next_infix()
                && infix.precedence() >= least
            {
                let kind = match infix {
                    Infix::Binary(operator)
                        if operator.compares() && parser.dialect == Dialect::TChecker =>
                    {
                        parser.chained_comparison(left, operator, &mut middle)?
                    }
                    _ => {
                        middle = None;
                        parser.extend(left, infix)?
                    }
                };
                left = parser.node(kind, start)?;
            }
            Ok(left)
        })
    }

    fn next_infix(&self) -> Option<Infix> {
        if let Some(operator) = self.next_operator() {
            return Some(Infix::Binary(operator));
        }
        let tchecker = self.dialect == Dialect::TChecker;
        Some(match self.peek(0) {
            Token::Symbol("&&") => Infix::And,
            Token::Symbol("^") if self.caret_conjoins => Infix::And,
            Token::Symbol("||") if !tchecker => Infix::Or,
            Token::Symbol("?") if !tchecker && !self.at_last_of_label() => Infix::Conditional,
            Token::Symbol(symbol) if self.dialect != Dialect::Query => {
                Infix::Assign(self.operator(symbol.strip_suffix('=')?))
            }
            _ if self.at_word("and") => Infix::And,
            _ if self.at_word("or") => Infix::Or,
            _ if self.at_word("imply") => Infix::Imply,
            _ if self.at_word("xor") => Infix::Xor,
            _ => return None,
        })
    }

    /// The `?` of a synchronisation is the last token of its label.
    fn at_last_of_label(&self) -> bool {
        self.is(1, ";") || *self.peek(1) == Token::End
    }

    /// The arithmetic operator or the comparison at the cursor.
    pub(super) fn next_operator(&self) -> Option<Operator> {
        match self.peek(0) {
            Token::Symbol(symbol) => self.operator(symbol),
            _ => None,
        }
    }

    fn operator(&self, symbol: &str) -> Option<Operator> {
        use Operator::*;
        let has_bits = self.dialect != Dialect::TChecker;
        Some(match symbol {
            "|" if has_bits => BitOr,
            "^" if has_bits && !self.caret_conjoins => BitXor,
            "&" if has_bits => BitAnd,
            "=" if self.dialect == Dialect::Query => Equal,
            "==" => Equal,
            "!=" => Unequal,
            "<" => Less,
            "<=" => AtMost,
            ">" => Greater,
            ">=" => AtLeast,
            "<?" => Min,
            ">?" => Max,
            "<<" => ShiftLeft,
            ">>" => ShiftRight,
            "+" => Add,
            "-" => Subtract,
            "*" => Multiply,
            "/" => Divide,
            "%" => Remainder,
            "**" => Power,
            _ => return None,
        })
    }

    /// Extends `left` by `infix`, which is at the cursor, and by what belongs to its right.
    fn extend(&mut self, left: Expr, infix: Infix) -> Result<Kind> {
        Ok(match infix {
            Infix::Binary(operator) if regroups(operator, operator) => {
                self.associative_run(left, operator)?
            }
            Infix::Binary(operator) => {
                let right = self.right_operand(infix)?;
                Kind::Binary(operator, left.into(), right.into())
            }
            Infix::And => Kind::All(self.operands(left, infix)?),
            Infix::Or => Kind::Any(self.operands(left, infix)?),
            Infix::Imply => Kind::Any(vec![not(left), self.right_operand(infix)?]),
            Infix::Xor => {
                // Negation makes each side 0 or 1.
                let right = self.right_operand(infix)?;
                Kind::Binary(Operator::Unequal, not(left).into(), not(right).into())
            }
            Infix::Conditional => {
                self.advance();
                let then = self.expr()?;
                self.expect(":")?;
                // Unlike C, UPPAAL reads `c ? a : b = 5` as `c ? a : (b = 5)`.
                let otherwise = self.expr()?;
                Kind::If(left.into(), then.into(), otherwise.into())
            }
            Infix::Assign(operator) => {
                self.advance();
                Kind::Assign(operator, left.into(), self.expr()?.into())
            }
        })
    }

    /// Takes `infix`, which groups to the left, and the operand after it.
    fn right_operand(&mut self, infix: Infix) -> Result<Expr> {
        self.advance();
        self.binding(infix.precedence() + 1)
    }

    /// `first`, and each further operand for as long as `infix` repeats.
    fn operands(&mut self, first: Expr, infix: Infix) -> Result<Vec<Expr>> {
        let mut operands = vec![first];
        while self.next_infix() == Some(infix) {
            operands.push(self.right_operand(infix)?);
        }
        Ok(operands)
    }

    /// `first`, and all that follows it by operators that may be regrouped with `operator`.
    fn associative_run(&mut self, first: Expr, operator: Operator) -> Result<Kind> {
        let mut links = vec![Link {
            operator,
            operand: first,
        }];
        while let Some(next) = self.next_operator()
            && regroups(operator, next)
        {
            let operand = self.right_operand(Infix::Binary(next))?;
            links.push(Link {
                operator: next,
                operand,
            });
        }
        Ok(shallow_tree(links).kind)
    }

    /// A comparison in TChecker, where all of them bind alike and `1 < x < 3` is `1 < x && x < 3`.
    /// `middle` is the right operand of `left` if that is a comparison, and becomes this one's.
    fn chained_comparison(
        &mut self,
        left: Expr,
        operator: Operator,
        middle: &mut Option<Expr>,
    ) -> Result<Kind> {
        let operator_span = self.span();
        self.advance();
        let right = self.binding(ORDER + 1)?;
        let Some(shared) = middle.replace(right.clone()) else {
            return Ok(Kind::Binary(operator, left.into(), right.into()));
        };
        let ascends = |operator| matches!(operator, Operator::Less | Operator::AtMost);
        let left_ascends = matches!(left.kind, Kind::Binary(first, ..) if ascends(first));
        if !left_ascends || !ascends(operator) {
            return Err(operator_span.error("only two comparisons by `<` or `<=` can be chained"));
        }
        let start = shared.span;
        let second = self.node(Kind::Binary(operator, shared.into(), right.into()), start)?;
        Ok(Kind::All(vec![left, second]))
    }
}

fn not(operand: Expr) -> Expr {
    let span = operand.span;
    Expr::new(Kind::Not(operand.into()), span)
}
