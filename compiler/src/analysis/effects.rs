//! What an update may do to the clocks, as a plain list.

use super::ranges::Ranges;
use tagen_lang::arithmetic::Range;
use tagen_lang::diagnostic::{Result, Span};
use tagen_lang::ir::{Expr, Node, Program, Stmt};
use tagen_lang::needs::Unbounded;

/// The most assignments to clocks in one update, with its calls written out.
const MOST_EFFECTS: usize = 100_000;

/// One of `clocks` becomes one of `from`, plus `offset`.
#[derive(Clone, PartialEq)]
pub struct Effect {
    pub clocks: std::ops::Range<usize>,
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
}

pub struct Effects<'a> {
    program: &'a Program,
    ranges: &'a Ranges<'a>,
    dimension: usize,
    functions: Vec<Vec<Effect>>,
}

impl<'a> Effects<'a> {
    pub fn new(program: &'a Program, ranges: &'a Ranges<'a>, dimension: usize) -> Result<Self> {
        let mut effects = Self {
            program,
            ranges,
            dimension,
            functions: Vec::new(),
        };
        // A function calls only earlier ones.
        for function in &program.functions {
            effects.functions.push(if function.effects.resets_clocks {
                effects.of(&function.body)?
            } else {
                Vec::new()
            });
        }
        Ok(effects)
    }

    /// Every way of running `body` does some of these, in this order, and all of the certain ones.
    pub fn of(&self, body: &[Stmt]) -> Result<Vec<Effect>> {
        let (mut list, mut certain) = (Vec::new(), true);
        for stmt in body {
            self.add(Node::Stmt(stmt), certain, &mut list)?;
            certain &=
                !Node::Stmt(stmt).any(&mut |node| matches!(node, Node::Stmt(Stmt::Return(_))));
        }
        Ok(list)
    }

    fn add(&self, node: Node, certain: bool, list: &mut Vec<Effect>) -> Result<()> {
        let start = list.len();
        let looping = matches!(
            node,
            Node::Stmt(Stmt::While(..) | Stmt::For(..)) | Node::Expr(Expr::Fold(..))
        );
        let branching = matches!(
            node,
            Node::Stmt(Stmt::If(..)) | Node::Expr(Expr::If(..) | Expr::All(_) | Expr::Any(_))
        );
        node.children()
            .into_iter()
            .try_for_each(|child| self.add(child, certain && !looping && !branching, list))?;
        match node {
            Node::Stmt(Stmt::Reset {
                clock,
                from,
                offset,
                range,
                site,
            }) => {
                let span = site.map_or(Span::default(), |site| {
                    self.program.sites[site.index()].span
                });
                let (clocks, from) = (clock.clocks(self.dimension), from.clocks(self.dimension));
                // A negative constant is a fault, and sets nothing.
                let offset = self.ranges.of(
                    offset,
                    if from.end > 1 {
                        *range
                    } else {
                        range.within(Range::new(0, i64::MAX))
                    },
                );
                list.push(Effect {
                    certain: certain && clocks.len() == 1,
                    clocks,
                    from,
                    offset,
                    span,
                });
            }
            Node::Expr(Expr::Call(function, _)) => {
                list.extend(
                    self.functions[function.index()]
                        .iter()
                        .map(|effect| Effect {
                            certain: certain && effect.certain,
                            ..effect.clone()
                        }),
                );
            }
            _ if looping => {
                let round: Vec<_> = list[start..]
                    .iter()
                    .filter(|effect| effect.copies())
                    .cloned()
                    .collect();
                if let Some(decrease) = round.iter().find(|effect| effect.offset.min < 0) {
                    return Err(Unbounded::Update(decrease.span).explain(decrease.span));
                }
                // A value can travel one more copy in each round, and gains nothing by visiting a clock twice.
                let rounds = round
                    .iter()
                    .map(|effect| effect.clocks.len())
                    .sum::<usize>()
                    .min(self.dimension);
                list.extend(
                    round
                        .iter()
                        .cycle()
                        .take((rounds * round.len()).min(MOST_EFFECTS))
                        .cloned(),
                );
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
}
