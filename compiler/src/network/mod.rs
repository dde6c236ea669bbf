//! The network of timed automata to which every format lowers. Nothing after it asks where a model
//! came from.

mod builder;
mod guard;
pub mod limits;

pub use builder::Builder;

use std::iter::once;
use tagen_lang::arithmetic::Range;
use tagen_lang::description::{Ceiling, Description};
use tagen_lang::id::{ClockId, LocalId, ProcessId};
use tagen_lang::ir::{Address, Atom, Expr, Node, Stmt};
use tagen_lang::lower::Standstill;

pub struct Network {
    /// The names, the places in the source, the cells and the functions.
    pub description: Description,
    /// By process, then by location.
    pub invariants: Vec<Vec<Guard>>,
    /// One for each of the description's transitions.
    pub edges: Vec<Edge>,
    pub syncs: Vec<Sync>,
}

/// A condition on integers and a conjunction of clock constraints.
#[derive(Clone, Debug)]
pub struct Guard {
    /// It reads no clock.
    pub condition: Expr,
    pub atoms: Vec<Conditional>,
    /// Only an invariant has any.
    pub standstills: Vec<Standstill>,
}

/// A clock constraint that must be met only in some discrete states.
#[derive(Clone, Debug)]
pub struct Conditional {
    pub when: Expr,
    pub atom: Atom,
}

impl Conditional {
    pub fn always(atom: Atom) -> Self {
        Self {
            when: Expr::TRUE,
            atom,
        }
    }

    /// The same as a ceiling, if it bounds a fixed clock by a constant and always applies.
    pub fn as_ceiling(&self) -> Option<Ceiling> {
        let Self { when, atom } = self;
        let Expr::Int(constant) = atom.bound else {
            return None;
        };
        let is_upper_bound = atom.right == Address::ZERO && atom.left != Address::ZERO;
        let is_fixed = *when == Expr::TRUE && atom.left.offset.is_none();
        (is_fixed && is_upper_bound).then_some(Ceiling {
            clock: ClockId(atom.left.base),
            strict: atom.strict,
            constant,
        })
    }
}

impl Default for Guard {
    fn default() -> Self {
        Self {
            condition: Expr::TRUE,
            atoms: Vec::new(),
            standstills: Vec::new(),
        }
    }
}

impl Guard {
    /// The expressions that its clock constraints evaluate.
    pub fn timed_nodes(&self) -> impl Iterator<Item = Node<'_>> {
        self.atoms
            .iter()
            .flat_map(|Conditional { when, atom }| once(when).chain(atom.expressions()))
            .map(Node::Expr)
    }

    /// All the expressions that it evaluates.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        let of_rates = (self.standstills.iter())
            .flat_map(|Standstill { when, clock }| once(when).chain(clock.offset.as_deref()));
        once(Node::Expr(&self.condition))
            .chain(self.timed_nodes())
            .chain(of_rates.map(Node::Expr))
    }
}

/// What a transition does. The description has its process, its locations and its text.
#[derive(Clone, Debug, Default)]
pub struct Edge {
    /// The edge stands for each combination of values of these.
    pub select: Vec<(LocalId, Range)>,
    pub guard: Guard,
    pub action: Action,
    pub update: Vec<Stmt>,
}

impl Edge {
    /// How many combinations of values it stands for. It saturates, far above the limit.
    pub fn choices(&self) -> u64 {
        self.select.iter().fold(1, |product, (_, range)| {
            product.saturating_mul(range.count())
        })
    }

    /// All its code: the guard, the index of the channel and the update.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        let index = self.port().and_then(|port| port.channel.offset.as_deref());
        let update = self.update.iter().map(Node::Stmt);
        self.guard
            .nodes()
            .chain(index.map(Node::Expr))
            .chain(update)
    }

    pub fn port(&self) -> Option<&Port> {
        match &self.action {
            Action::Channel(port) => Some(port),
            Action::Alone | Action::Event => None,
        }
    }
}

/// With whom an edge is taken.
#[derive(Clone, Debug, Default)]
pub enum Action {
    #[default]
    Alone,
    /// With the other parties of any [`Sync`] that names its process and its label.
    Event,
    /// With whoever is at the other end of the channel.
    Channel(Port),
}

/// The end of a channel that an edge uses.
#[derive(Clone, Debug)]
pub struct Port {
    pub channel: Address,
    /// Whether it is `c!` rather than `c?`.
    pub sends: bool,
    pub broadcast: bool,
    pub urgent: bool,
}

/// Processes that move together. Their updates run in this order.
pub struct Sync {
    pub parties: Vec<Party>,
}

/// A process that joins a [`Sync`] by an edge with this label.
#[derive(Clone, Debug)]
pub struct Party {
    pub process: ProcessId,
    pub label: String,
    /// Whether the others go on without it where it has no such edge.
    pub weak: bool,
}

impl Network {
    /// All code outside the functions.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        let edges = self.edges.iter().flat_map(Edge::nodes);
        let invariants = self.invariants.iter().flatten().flat_map(Guard::nodes);
        edges.chain(invariants)
    }
}
