//! What an update may do to the clocks, as a plain list.
//!
//! The list errs on the safe side for [`super::bounds`]. An assignment that might happen is listed,
//! so that its copy hands bounds on. It is certain only if it always happens, since only then may
//! it end a bound.

use super::ranges::{Ranges, limited};
use tagen_lang::arithmetic::Range;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::ir::{Expr, Node, Program, Stmt};
use tagen_lang::needs::Unbounded;

/// The most assignments to clocks in one update, with its calls written out.
const MOST_EFFECTS: usize = 100_000;

/// One of `clocks` becomes one of `from`, plus `offset`.
#[derive(Clone)]
pub(super) struct Effect {
    pub clocks: std::ops::Range<usize>,
    /// The zero clock alone for a reset, and real clocks alone for a copy.
    pub from: std::ops::Range<usize>,
    pub offset: Range,
    /// Whether it surely happens, to one known clock.
    pub certain: bool,
    pub span: Span,
}

impl Effect {
    pub fn copies(&self) -> bool {
        self.from.end > 1
    }

    pub fn may_decrease(&self) -> bool {
        self.offset.min < 0
    }
}

/// Whether a piece of code runs whenever its update does.
#[derive(Clone, Copy, PartialEq)]
enum Runs {
    Always,
    Sometimes,
}

fn is_loop(node: Node) -> bool {
    matches!(
        node,
        Node::Stmt(Stmt::While(..) | Stmt::For(..)) | Node::Expr(Expr::Fold(..))
    )
}

/// `&&` and `||` branch too, since they may skip operands.
fn is_branch(node: Node) -> bool {
    matches!(
        node,
        Node::Stmt(Stmt::If(..)) | Node::Expr(Expr::If(..) | Expr::All(_) | Expr::Any(_))
    )
}

fn may_return(stmt: &Stmt) -> bool {
    Node::Stmt(stmt).any(&mut |node| matches!(node, Node::Stmt(Stmt::Return(_))))
}

pub(super) struct Effects<'a> {
    program: &'a Program,
    ranges: &'a Ranges,
    /// The number of clocks, with the zero clock.
    dimension: usize,
    /// The list of each function's body.
    functions: Vec<Vec<Effect>>,
}

impl<'a> Effects<'a> {
    pub fn new(program: &'a Program, ranges: &'a Ranges, dimension: usize) -> Result<Self> {
        let mut effects = Self {
            program,
            ranges,
            dimension,
            functions: Vec::new(),
        };
        // A function calls only earlier ones.
        for function in &program.functions {
            let list = if function.effects.resets_clocks {
                effects.of(&function.body)?
            } else {
                Vec::new()
            };
            effects.functions.push(list);
        }
        Ok(effects)
    }

    /// Every way of running `body` does some of these, in this order, and all of the certain ones.
    pub fn of(&self, body: &[Stmt]) -> Result<Vec<Effect>> {
        let mut list = Vec::new();
        let mut runs = Runs::Always;
        for stmt in body {
            self.add(Node::Stmt(stmt), runs, &mut list)?;
            if may_return(stmt) {
                runs = Runs::Sometimes;
            }
        }
        Ok(list)
    }

    fn add(&self, node: Node, runs: Runs, list: &mut Vec<Effect>) -> Result<()> {
        let start = list.len();
        let children_run = if is_loop(node) || is_branch(node) {
            Runs::Sometimes
        } else {
            runs
        };
        for child in node.children() {
            self.add(child, children_run, list)?;
        }
        match node {
            Node::Stmt(reset @ Stmt::Reset { .. }) => list.push(self.of_reset(reset, runs)),
            Node::Expr(Expr::Call(function, _)) => {
                for effect in &self.functions[function.index()] {
                    list.push(Effect {
                        certain: runs == Runs::Always && effect.certain,
                        ..effect.clone()
                    });
                }
            }
            _ if is_loop(node) => {
                let later_rounds = self.later_rounds(&list[start..])?;
                list.extend(later_rounds);
            }
            _ => {}
        }
        match list.get(MOST_EFFECTS) {
            Some(effect) => Err(effect.span.error(format!(
                "one update assigns clocks more than {MOST_EFFECTS} times, the limit"
            ))),
            None => Ok(()),
        }
    }

    fn of_reset(&self, reset: &Stmt, runs: Runs) -> Effect {
        let Stmt::Reset {
            clock,
            from,
            range,
            site,
            ..
        } = reset
        else {
            unreachable!("only a reset assigns a clock");
        };
        let clocks = clock.clocks(self.dimension);
        let mut effect = Effect {
            certain: runs == Runs::Always && clocks.len() == 1,
            clocks,
            from: from.clocks(self.dimension),
            offset: *range,
            span: match site {
                Some(site) => self.program.sites[site.index()].span,
                None => Span::default(),
            },
        };
        if !effect.copies() {
            // A reset to a negative number is a fault, and sets nothing.
            effect.offset = effect.offset.within(Range::new(0, i64::MAX));
        }
        // Without a site, the offset is a constant.
        if let Some(site) = *site {
            effect.offset = limited(self.ranges.offset(site), effect.offset);
        }
        debug_assert!(effect.copies() || !effect.may_decrease());
        effect
    }

    /// What stands for all rounds of a loop after the `first`. Only copies are repeated: a reset
    /// that is not certain neither ends a bound nor hands one on.
    fn later_rounds(&self, first: &[Effect]) -> Result<Vec<Effect>> {
        debug_assert!(first.iter().all(|effect| !effect.certain));
        let copies: Vec<&Effect> = first.iter().filter(|effect| effect.copies()).collect();
        // The number of rounds is not known, so neither is how far a clock is decreased.
        if let Some(decrease) = copies.iter().find(|copy| copy.may_decrease()) {
            return Err(Unbounded::Update(decrease.span).explain(decrease.span));
        }
        // A bound can travel one more copy in each round. As no copy decreases, it gains nothing
        // by visiting a clock twice, so one round for each clock that is assigned is enough.
        let assigned: usize = copies.iter().map(|copy| copy.clocks.len()).sum();
        let rounds = assigned.min(self.dimension);
        // If this cuts the list short, it is past the limit all the same, and is refused.
        let length = (rounds * copies.len()).min(MOST_EFFECTS);
        Ok(copies.into_iter().cycle().take(length).cloned().collect())
    }
}
