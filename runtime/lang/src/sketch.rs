//! An automaton as its author drew it. It has no bearing on what the model means.
//!
//! Lengths are in pixels, and `y` grows downwards. The parts of a sketch are tied to locations and
//! transitions by their places in the source, which all instances of a template share.

// The code that `DeJson` derives for an `Option` trips this lint.
#![allow(clippy::question_mark)]

use crate::diagnostic::Span;
use nanoserde::{DeJson, SerJson};

#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Sketch {
    /// In the order of the source.
    pub nodes: Vec<Node>,
    pub arrows: Vec<Arrow>,
}

impl Sketch {
    /// The number of the node that declares what has this place in the source.
    pub fn node_around(&self, span: Span) -> Option<usize> {
        let at = (self.nodes).partition_point(|node| node.span.end <= span.start);
        let node = self.nodes.get(at)?;
        (node.span.start <= span.start).then_some(at)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, SerJson, DeJson)]
pub struct Position {
    pub x: i32,
    pub y: i32,
}

/// A location or a branchpoint.
#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Node {
    pub span: Span,
    pub centre: Position,
    /// `0xRRGGBB`
    pub colour: Option<u32>,
    pub captions: Vec<Caption>,
}

#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Arrow {
    /// That of the transitions that begin with it.
    pub span: Span,
    /// These two are numbers of nodes.
    pub source: usize,
    pub target: usize,
    /// The points where it bends.
    pub nails: Vec<Position>,
    pub colour: Option<u32>,
    pub captions: Vec<Caption>,
}

#[derive(Clone, Debug, SerJson, DeJson)]
pub struct Caption {
    pub role: Role,
    /// Of its upper left corner.
    pub corner: Option<Position>,
    /// It may have several lines.
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, SerJson, DeJson)]
pub enum Role {
    Name,
    Invariant,
    Select,
    Guard,
    Synchronisation,
    Update,
    Remark,
}
