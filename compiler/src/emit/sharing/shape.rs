//! What pieces of code must have in common to be alike.

use super::Sharer;
use crate::emit::draft::{Constant, Hole, HoleId};
use crate::emit::names::EdgeMarks;
use proc_macro2::{Delimiter, Ident, Spacing, TokenStream, TokenTree};
use std::collections::HashMap;
use std::fmt::Write;
use std::hash::Hash;

/// A piece of code, taken apart. Its lists count as unrolled.
#[derive(Default)]
pub(super) struct Shape {
    /// Its tokens, with the type of each hole.
    text: String,
    /// In the order of the code.
    pub holes: Vec<HoleId>,
}

/// It is equal exactly for pieces that are alike.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Likeness<'a> {
    text: &'a str,
    callees: Vec<Ident>,
}

/// Those of `items` that have equal keys, in the order of their first members.
pub(super) fn classes<K: Hash + Eq>(
    items: impl IntoIterator<Item = usize>,
    key: impl Fn(usize) -> K,
) -> Vec<Vec<usize>> {
    let mut classes: Vec<Vec<usize>> = Vec::new();
    let mut class_of_key = HashMap::new();
    for item in items {
        let class = *class_of_key.entry(key(item)).or_insert(classes.len());
        if class == classes.len() {
            classes.push(Vec::new());
        }
        classes[class].push(item);
    }
    classes
}

impl Sharer<'_, '_> {
    pub(super) fn shape(&self, code: &TokenStream) -> Shape {
        let mut shape = Shape::default();
        self.add_code(code.clone(), &mut shape)
            .expect("a string takes any text");
        shape
    }

    /// The functions that it calls.
    pub(super) fn callees<'s>(&'s self, shape: &'s Shape) -> impl Iterator<Item = HoleId> + 's {
        let holes = shape.holes.iter().copied();
        holes.filter(|&hole| matches!(self.draft.hole(hole), Hole::Function(_)))
    }

    /// Its callees must have their homes.
    pub(super) fn likeness<'s>(&self, shape: &'s Shape) -> Likeness<'s> {
        let home = |callee| self.homes[&callee].name.clone();
        Likeness {
            text: &shape.text,
            callees: self.callees(shape).map(home).collect(),
        }
    }

    fn add_code(&self, code: TokenStream, shape: &mut Shape) -> std::fmt::Result {
        for token in code {
            match token {
                TokenTree::Group(group) => {
                    shape.text.push(match group.delimiter() {
                        Delimiter::Parenthesis | Delimiter::None => '(',
                        Delimiter::Brace => '{',
                        Delimiter::Bracket => '[',
                    });
                    self.add_code(group.stream(), shape)?;
                    shape.text.push(')');
                }
                TokenTree::Ident(name) => {
                    let start = shape.text.len();
                    write!(shape.text, "{name}")?;
                    if let Some(hole) = HoleId::of(&shape.text[start..]) {
                        shape.text.truncate(start);
                        self.add_hole(hole, shape)?;
                    }
                }
                TokenTree::Punct(punct) => {
                    shape.text.push(punct.as_char());
                    if punct.spacing() == Spacing::Joint {
                        continue;
                    }
                }
                TokenTree::Literal(literal) => write!(shape.text, "{literal}")?,
            }
            shape.text.push(' ');
        }
        Ok(())
    }

    fn add_hole(&self, hole: HoleId, shape: &mut Shape) -> std::fmt::Result {
        let text = &mut shape.text;
        match *self.draft.hole(hole) {
            Hole::List(ref list) => return self.add_code(list.unrolled(), shape),
            Hole::Number(kind, _) => write!(text, "$number{}", kind as u8)?,
            Hole::Pattern(_, location) => write!(text, "$pattern{}", location.0)?,
            Hole::Function(_) => text.push_str("$function"),
            Hole::Constant(Constant::Clock(_)) => text.push_str("$clock"),
            Hole::Constant(Constant::Cell(_)) => text.push_str("$cell"),
            Hole::Constant(Constant::Location(..)) => text.push_str("$location"),
            Hole::Constant(Constant::Channel(_)) => text.push_str("$channel"),
            Hole::Constant(Constant::Table(_)) => text.push_str("$table"),
            Hole::Constant(Constant::Edge(id)) => {
                let EdgeMarks { timed, committed } = EdgeMarks::of(self.network, id);
                write!(text, "$edge{timed}{committed}")?;
            }
        }
        shape.holes.push(hole);
        Ok(())
    }
}
