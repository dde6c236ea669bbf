//! Code with holes, in which a large model is written first.
//!
//! A placeholder stands for each thing in which the instances of a template may differ. The code of
//! two instances is then equal but for what its holes hold, and `sharing` writes it once. Whatever
//! is not made a hole is safe: code that differs in it is merely not shared.

use super::tokens::{Numeral, chain, number};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use tagen_lang::id::{CellId, ChannelId, ClockId, LocationId, ProcessId, TableId, TransitionId};

/// No other name begins with an underscore.
const PLACEHOLDER_PREFIX: &str = "__";

/// Something that gets a constant, in the order in which the constants are written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Constant {
    Clock(ClockId),
    Cell(CellId),
    Location(ProcessId, LocationId),
    Channel(ChannelId),
    Table(TableId),
    Edge(TransitionId),
}

/// What a function is called in the model.
pub(super) struct Title {
    pub name: String,
    /// The source and the target, if it belongs to a transition.
    pub route: Option<(LocationId, LocationId)>,
}

pub(super) enum Hole {
    Number(Numeral, i64),
    Constant(Constant),
    /// A location in a pattern, where Rust needs its number to be the same for all instances.
    Pattern(ProcessId, LocationId),
    /// The name of a function. Its parameters or its arguments follow.
    Function(Title),
    List(List),
}

#[derive(Clone, Copy)]
pub(super) enum Connective {
    And,
    Or,
}

impl Connective {
    pub fn chain(self, operands: Vec<TokenStream>) -> TokenStream {
        match self {
            Self::And => chain(operands, &quote!(&&)),
            Self::Or => chain(operands, &quote!(||)),
        }
    }
}

/// Many pieces of code, which may become a loop or a look-up.
pub(super) enum List {
    /// None of them declares a local for the later ones.
    Statements(Vec<TokenStream>),
    Chain(Connective, Vec<TokenStream>),
    Cases(Cases),
}

/// A `match` on a number.
pub(super) struct Cases {
    /// A `u32` below `len`.
    pub selector: TokenStream,
    pub len: usize,
    pub arms: Vec<(usize, TokenStream)>,
    pub otherwise: TokenStream,
}

impl List {
    /// With all pieces written out.
    pub fn unrolled(&self) -> TokenStream {
        match self {
            Self::Statements(statements) => quote!(#(#statements)*),
            Self::Chain(connective, operands) => connective.chain(operands.clone()),
            Self::Cases(Cases {
                selector,
                arms,
                otherwise,
                ..
            }) => {
                let values = arms.iter().map(|arm| number(arm.0));
                let codes = arms.iter().map(|arm| &arm.1);
                quote!(match #selector { #(#values => { #codes })* _ => { #otherwise } })
            }
        }
    }
}

/// The index of a hole in its draft.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct HoleId(usize);

impl HoleId {
    /// The hole that a name stands for, if it is a placeholder.
    pub fn of(name: &str) -> Option<Self> {
        name.strip_prefix(PLACEHOLDER_PREFIX)?
            .parse()
            .ok()
            .map(Self)
    }
}

pub(super) struct Draft {
    /// So many pieces of code must be alike to be shared.
    pub least_alike: usize,
    holes: Vec<Hole>,
}

impl Draft {
    pub fn new(least_alike: usize) -> Self {
        debug_assert!(least_alike >= 2);
        Self {
            least_alike,
            holes: Vec::new(),
        }
    }

    /// Adds a hole, and gives its placeholder.
    pub fn add(&mut self, hole: Hole) -> Ident {
        let name = format!("{PLACEHOLDER_PREFIX}{}", self.holes.len());
        self.holes.push(hole);
        Ident::new(&name, Span::call_site())
    }

    pub fn hole(&self, id: HoleId) -> &Hole {
        &self.holes[id.0]
    }
}
