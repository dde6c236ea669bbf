//! A guess at how far a position is from the goal.
//!
//! It is the sum over a conjunction and the least over a disjunction, of what each test lacks: the
//! edges to a location, with the guard of the next one, or the gap between two numbers. It only
//! steers. It is zero wherever the goal holds, but not only there.

use super::walker::Position;
use crate::model::{System, scaled};
use crate::property::Predicate;
use crate::semantics::GRAINS;
use std::collections::{HashMap, VecDeque};
use tagen_lang::arithmetic::Operator;
use tagen_lang::description::Wait;
use tagen_lang::eval::Interpreter;
use tagen_lang::field::Field;
use tagen_lang::id::{ProcessId, TransitionId};
use tagen_lang::ir::{Address, Atom, Expr, Formula, Storage};

/// The distance of a position from which no run leads to the goal.
pub(super) const HOPELESS: f64 = f64::INFINITY;

/// A guard costs far more to look at than a location, so only so many tests look at guards.
const MOST_APPROACHES: usize = 48;

enum Term<'q> {
    All(Vec<Self>),
    Any(Vec<Self>),
    Constant(f64),
    /// By the location of a process.
    Location(Field, Box<[f64]>),
    /// The same, and by location what the next edge on a shortest way still lacks.
    Approach(Field, Box<[f64]>, Box<[Self]>),
    /// A clock must come to the negated value of an expression.
    Wait(&'q Wait),
    /// A cell is compared with a constant.
    Cell(Field, Operator, i64),
    Comparison(&'q Expr, Operator, &'q Expr),
    /// Any other expression, and the truth value that it is to have.
    Opaque(&'q Expr, bool),
    /// With whether it stays false once it is.
    Clock(&'q Atom, bool),
    Deadlock,
}

/// What the goal asks of one process: the distance from each location, summed over its tests.
pub(super) type Slope = Vec<f64>;

pub(super) struct Distance<'q> {
    goal: &'q Predicate,
    root: Term<'q>,
    /// By process. It is empty for one that the goal does not name.
    pub slopes: Vec<Slope>,
}

/// What a distance depends on.
pub(super) struct View<'a> {
    pub position: &'a Position,
    /// The distance from a deadlock, if the goal asks for one.
    pub from_deadlock: f64,
    /// These two are those of a [`Stepper`](crate::semantics::Stepper).
    pub scale: i128,
    pub factor: i128,
}

/// How far `left operator right` is from holding. The root keeps one large gap from hiding all else.
#[inline]
fn gap(left: i64, operator: Operator, right: i64) -> f64 {
    if operator.apply(left, right) == Some(1) {
        return 0.0;
    }
    let is_strict = matches!(
        operator,
        Operator::Less | Operator::Greater | Operator::Unequal
    );
    (left.abs_diff(right) as f64 + f64::from(u8::from(is_strict))).sqrt()
}

impl<'q> Distance<'q> {
    pub fn new(goal: &'q Predicate) -> Self {
        let mut builder = Builder::new(goal);
        Self {
            goal,
            root: builder.formula(&goal.formula),
            slopes: builder.slopes,
        }
    }

    pub fn of(&self, view: &View) -> f64 {
        let system = self.goal.system();
        let state = &view.position.state;
        let mut interpreter = Interpreter::new(self.goal.program(), system.fields, state);
        self.of_term(&self.root, view, &mut interpreter)
    }

    /// A test that cannot be evaluated counts as false.
    fn of_term(&self, term: &Term, view: &View, interpreter: &mut Interpreter) -> f64 {
        let Position { state, clocks, .. } = view.position;
        match term {
            Term::All(operands) => {
                let mut sum = 0.0;
                for operand in operands {
                    // A query about thousands of processes has mostly these.
                    sum += match operand {
                        Term::Location(field, distances) => distances[field.read(state) as usize],
                        _ => self.of_term(operand, view, interpreter),
                    };
                }
                sum
            }
            Term::Any(operands) => {
                let distances = operands
                    .iter()
                    .map(|one| self.of_term(one, view, interpreter));
                distances.fold(HOPELESS, f64::min)
            }
            Term::Constant(distance) => *distance,
            Term::Location(field, distances) => distances[field.read(state) as usize],
            Term::Approach(field, distances, next) => {
                let at = field.read(state) as usize;
                let lack = self.of_term(&next[at], view, interpreter);
                // It counts for less than an edge.
                distances[at] + (1.0 - 1.0 / (lack + 1.0))
            }
            Term::Wait(wait) => {
                let Ok(bound) = interpreter.value(&wait.bound) else {
                    return 1.0;
                };
                let least = -scaled(bound, view.factor) * GRAINS;
                let latest =
                    (clocks.value(wait.clock.index())).saturating_add(view.position.longest);
                let lacking = least.saturating_sub(latest).max(0);
                (lacking as f64 / GRAINS as f64).ceil().sqrt()
            }
            Term::Cell(field, operator, constant) => gap(field.read(state), *operator, *constant),
            Term::Comparison(left, operator, right) => {
                match (interpreter.value(left), interpreter.value(right)) {
                    (Ok(left), Ok(right)) => gap(left, *operator, right),
                    _ => 1.0,
                }
            }
            Term::Opaque(expr, wanted) => {
                let before = interpreter.steps();
                if interpreter.holds(expr) == Ok(*wanted) {
                    return 0.0;
                }
                // A function that tests many things mostly returns at the first that is wrong.
                0.5 + 1.0 / f64::from(interpreter.steps() - before + 1).sqrt()
            }
            Term::Clock(atom, is_final) => {
                let Ok(test) = self.goal.constraint(atom, state, view.scale) else {
                    return 1.0;
                };
                match clocks.narrow(view.position.delays(), &test) {
                    Some(_) => 0.0,
                    None if *is_final => HOPELESS,
                    None => 1.0,
                }
            }
            Term::Deadlock => view.from_deadlock,
        }
    }
}

struct Builder<'q> {
    goal: &'q Predicate,
    system: &'q System,
    /// By the cell of its location.
    processes: HashMap<usize, ProcessId>,
    /// By process and location, the transitions that lead there.
    arriving: Vec<Vec<Vec<TransitionId>>>,
    /// By clock.
    is_ever_set: Vec<bool>,
    approaches_left: usize,
    slopes: Vec<Slope>,
}

impl<'q> Builder<'q> {
    fn new(goal: &'q Predicate) -> Self {
        let system = goal.system();
        let description = &system.description;
        let processes = description.processes.iter();
        let cells = processes.clone().map(|process| process.cell.index());
        let mut arriving: Vec<_> = processes
            .map(|process| vec![Vec::new(); process.locations.len()])
            .collect();
        for (edge, id) in description.transitions.iter().zip((0..).map(TransitionId)) {
            arriving[edge.process.index()][edge.target.index()].push(id);
        }
        let mut is_ever_set = vec![false; description.clocks.len()];
        for update in &description.timing.assignments {
            is_ever_set[update.clock.index()] = true;
        }
        Self {
            goal,
            system,
            processes: cells.zip((0..).map(ProcessId)).collect(),
            slopes: vec![Slope::new(); arriving.len()],
            arriving,
            is_ever_set,
            approaches_left: MOST_APPROACHES,
        }
    }

    fn formula(&mut self, formula: &'q Formula) -> Term<'q> {
        let mut each = |list: &'q [Formula]| list.iter().map(|one| self.formula(one)).collect();
        match formula {
            Formula::All(operands) => Term::All(each(operands)),
            Formula::Any(operands) => Term::Any(each(operands)),
            Formula::Discrete(expr) => self.expression(expr, true),
            Formula::Clock(atom) => {
                let is_deadline = atom.left.offset.is_none()
                    && atom.right == Address::ZERO
                    && matches!(atom.bound, Expr::Int(_))
                    && !self.is_ever_set[atom.left.base as usize];
                Term::Clock(atom, is_deadline)
            }
            Formula::Deadlock => Term::Deadlock,
            Formula::NoDeadlock => Term::Constant(0.0),
        }
    }

    /// The term for `expr` having the truth value `wanted`.
    fn expression(&mut self, expr: &'q Expr, wanted: bool) -> Term<'q> {
        let oriented = |operator: Operator| match wanted {
            true => operator,
            false => operator.negated().expect("it compares"),
        };
        match expr {
            Expr::Int(value) if (*value != 0) == wanted => Term::Constant(0.0),
            Expr::Int(_) => Term::Constant(HOPELESS),
            Expr::Not(inner) => self.expression(inner, !wanted),
            Expr::All(operands) | Expr::Any(operands) => {
                let terms = operands.iter().map(|one| self.expression(one, wanted));
                if matches!(expr, Expr::All(_)) == wanted {
                    Term::All(terms.collect())
                } else {
                    Term::Any(terms.collect())
                }
            }
            Expr::Binary(operator, left, right, _) if operator.compares() => {
                let operator = oriented(*operator);
                let on_cell = match **right {
                    Expr::Int(constant) => self.on_cell(left, operator, constant),
                    _ => None,
                };
                on_cell.unwrap_or(Term::Comparison(left, operator, right))
            }
            _ => {
                let on_cell = self.on_cell(expr, oriented(Operator::Unequal), 0);
                on_cell.unwrap_or(Term::Opaque(expr, wanted))
            }
        }
    }

    /// `None` unless `expr` is one fixed cell of the state.
    fn on_cell(&mut self, expr: &Expr, operator: Operator, constant: i64) -> Option<Term<'q>> {
        let &Expr::Load(Address {
            base, offset: None, ..
        }) = expr
        else {
            return None;
        };
        let cell = base as usize;
        let field = *self.system.fields.get(cell)?;
        if self.goal.program().cells[cell].storage == Storage::Scratch {
            return None;
        }
        let Some(&process) = self.processes.get(&cell) else {
            return Some(Term::Cell(field, operator, constant));
        };
        let is_wanted = |location| gap(location as i64, operator, constant) == 0.0;
        let distances = self.edges_to(process, is_wanted);
        let slope = &mut self.slopes[process.index()];
        slope.resize(distances.len(), 0.0);
        for (sum, distance) in slope.iter_mut().zip(&distances) {
            // No path is as long as this.
            *sum += distance.min(distances.len() as f64);
        }
        if self.approaches_left == 0 {
            return Some(Term::Location(field, distances));
        }
        self.approaches_left -= 1;
        let next = self.next_edges(process, &distances);
        Some(Term::Approach(field, distances, next))
    }

    /// For each location of a process, the fewest edges to one that `is_wanted`.
    fn edges_to(&self, process: ProcessId, is_wanted: impl Fn(usize) -> bool) -> Box<[f64]> {
        let arriving = &self.arriving[process.index()];
        let mut distances = vec![HOPELESS; arriving.len()];
        let mut waiting: VecDeque<_> = (0..arriving.len()).filter(|&at| is_wanted(at)).collect();
        for &location in &waiting {
            distances[location] = 0.0;
        }
        while let Some(location) = waiting.pop_front() {
            for &edge in &arriving[location] {
                let source = self.system.description.transition(edge).source.index();
                if distances[source] == HOPELESS {
                    distances[source] = distances[location] + 1.0;
                    waiting.push_back(source);
                }
            }
        }
        distances.into()
    }

    /// For each location of a process, the gates of the edges that lessen its distance.
    fn next_edges(&mut self, process: ProcessId, distances: &[f64]) -> Box<[Term<'q>]> {
        let description = &self.system.description;
        let mut gates: Vec<_> = distances.iter().map(|_| Vec::new()).collect();
        for id in self.arriving[process.index()].concat() {
            let edge = description.transition(id);
            if distances[edge.target.index()] < distances[edge.source.index()] {
                gates[edge.source.index()].push(self.gate(id));
            }
        }
        let any = |gates: Vec<_>| match gates.is_empty() {
            true => Term::Constant(0.0),
            false => Term::Any(gates),
        };
        gates.into_iter().map(any).collect()
    }

    /// A transition without a gate counts as enabled.
    fn gate(&mut self, transition: TransitionId) -> Term<'q> {
        let gates = &self.system.description.gates;
        let Ok(at) = gates.binary_search_by_key(&transition, |gate| gate.transition) else {
            return Term::Constant(0.0);
        };
        let mut terms = vec![self.expression(&gates[at].condition, true)];
        terms.extend(gates[at].waits.iter().map(Term::Wait));
        Term::All(terms)
    }
}
