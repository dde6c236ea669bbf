//! From a comparison as it was written to bounds on differences of clocks.

use super::Comparison;
use super::names::Names;
use tagen_lang::arithmetic::{Operator, Range};
use tagen_lang::ast::Name;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::ir::{Address, Atom, Expr};
use tagen_lang::needs::Unbounded;

/// How many hyphens of a name are tried as a minus sign. Each try copies the name, so trying all
/// would take quadratic time.
const MOST_HYPHENS: usize = 64;

/// The declared clocks, and the unit in which they count.
pub(super) struct Clocks<'a> {
    names: Names<'a, Address>,
    /// A multiple of every constant's denominator.
    scale: i64,
}

/// `left - right`. A single clock has the reference clock on its right.
struct Difference {
    left: Address,
    right: Address,
}

impl<'a> Clocks<'a> {
    pub fn new(declared: &'a [Name], scale: i64) -> Self {
        let mut names = Names::new("declared under `Clocks`");
        // Number 0 is the reference clock.
        for (number, name) in (1..).zip(declared) {
            names.insert(name, Address::fixed(number));
        }
        Self { names, scale }
    }

    pub fn address(&self, name: &Name) -> Result<Address> {
        self.names.get(name)
    }

    pub fn atoms(&self, comparison: &Comparison) -> Result<Vec<Atom>> {
        let Difference { left, right } = self.difference(comparison)?;
        let constant = self.scaled_constant(comparison)?;
        let atom = |left: &Address, right: &Address, bound| Atom {
            left: left.clone(),
            right: right.clone(),
            strict: matches!(comparison.operator, Operator::Less | Operator::Greater),
            bound: Expr::Int(bound),
            range: Range::only(bound),
            denominator: self.scale,
            span: comparison.span,
        };
        let upper = atom(&left, &right, constant);
        let lower = atom(&right, &left, -constant);
        Ok(match comparison.operator {
            Operator::Less | Operator::AtMost => vec![upper],
            Operator::Greater | Operator::AtLeast => vec![lower],
            Operator::Equal => vec![lower, upper],
            _ => unreachable!("the grammar has no other relation"),
        })
    }

    /// The constant as a whole number, which can be negated.
    fn scaled_constant(&self, comparison: &Comparison) -> Result<i64> {
        let constant = comparison.constant;
        debug_assert_eq!(self.scale % constant.denominator, 0);
        let factor = self.scale / constant.denominator;
        match constant.numerator.checked_mul(factor) {
            Some(scaled) if scaled != i64::MIN => Ok(scaled),
            _ => Err(Unbounded::Overflow.explain(comparison.span)),
        }
    }

    /// A declared name with a hyphen wins over subtraction.
    fn difference(&self, comparison: &Comparison) -> Result<Difference> {
        let Comparison { left, right, .. } = comparison;
        if right.is_none() && left.text.contains('-') && !self.names.contains(left) {
            return self.split_at_hyphen(left);
        }
        let left = self.address(left)?;
        let right = match right {
            Some(right) => self.address(right)?,
            None => Address::ZERO,
        };
        Ok(Difference { left, right })
    }

    /// The only reading of `X-Y`, which is one token, as the difference of two declared clocks.
    fn split_at_hyphen(&self, whole: &Name) -> Result<Difference> {
        let mut readings = Vec::new();
        let mut mistakes = Vec::new();
        for (hyphen, _) in whole.text.match_indices('-').take(MOST_HYPHENS) {
            match self.split_at(whole, hyphen) {
                Ok(difference) => readings.push(difference),
                Err(mistake) => mistakes.push(mistake),
            }
        }
        match readings.len() {
            0 => Err(mistakes.swap_remove(0)),
            1 => Ok(readings.swap_remove(0)),
            _ => Err(whole
                .span
                .error("this reads as more than one difference; put blanks round the minus sign")),
        }
    }

    fn split_at(&self, whole: &Name, hyphen: usize) -> Result<Difference> {
        let start = whole.span.start as usize;
        let part = |range: std::ops::Range<usize>| Name {
            span: Span::new(start + range.start..start + range.end),
            text: whole.text[range].into(),
        };
        Ok(Difference {
            left: self.address(&part(0..hyphen))?,
            right: self.address(&part(hyphen + 1..whole.text.len()))?,
        })
    }
}
