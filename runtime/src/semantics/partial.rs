//! A step under construction.

use super::misstep::Misstep;
use super::valuations::Valuations;
use crate::limits::heap_bytes;
use crate::model::Edge;
use tagen_zones::Constraint;

/// Some partners of a move, with the constraints that their guards have brought.
#[derive(Clone)]
pub(super) struct Partial<V> {
    pub edges: Vec<Edge>,
    pub conditions: Vec<Constraint>,
    /// What went wrong first in a guard or in the index of a channel.
    pub misstep: Option<Misstep>,
    /// Those of the source that meet the conditions.
    pub valuations: V,
}

impl<V: Valuations> Partial<V> {
    pub fn new(conditions: Vec<Constraint>, valuations: V) -> Self {
        Self {
            edges: Vec::new(),
            conditions,
            misstep: None,
            valuations,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + heap_bytes(&self.edges)
            + heap_bytes(&self.conditions)
            + self.valuations.bytes()
    }

    /// The part that meets further conditions, unless it is empty.
    pub fn meeting(mut self, constraints: &[Constraint]) -> Option<Self> {
        self.valuations = self.valuations.meeting(constraints)?;
        self.conditions.extend_from_slice(constraints);
        Some(self)
    }

    /// The disjoint parts that fail `hole`. Each is cut out by atoms of the hole, whatever the
    /// zone, so that a zone which simulates another has the same parts.
    pub fn failing(self, hole: &[Constraint]) -> Vec<Self> {
        let mut parts = Vec::new();
        let mut rest = self;
        for &atom in hole {
            parts.extend(rest.clone().meeting(&[atom.negated()]));
            match rest.meeting(&[atom]) {
                Some(inside) => rest = inside,
                None => break,
            }
        }
        parts
    }
}
