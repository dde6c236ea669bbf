//! Where the parts of a `<template>` are drawn. Nothing here is a mistake: a position or a colour
//! that cannot be read is left out.

use super::child;
use super::file::File;
use roxmltree::Node;
use std::collections::HashMap;
use tagen_lang::sketch::{self, Arrow, Caption, Position, Role, Sketch};

/// No editor has a larger canvas.
const FARTHEST: f64 = 1e6;

/// `None` unless each location has a position, and they are not all the same one.
pub(super) fn sketch(file: File, template: Node) -> Option<Sketch> {
    let mut nodes = Vec::new();
    let mut numbers = HashMap::new();
    let is_node = |node: &Node| node.has_tag_name("location") || node.has_tag_name("branchpoint");
    for node in template.children().filter(is_node) {
        numbers.insert(node.attribute("id")?, nodes.len());
        nodes.push(sketch::Node {
            span: file.span(node),
            centre: position(node)?,
            colour: colour(node),
            captions: node.children().filter_map(caption).collect(),
        });
    }
    let first = nodes.first()?.centre;
    if nodes.len() > 1 && nodes.iter().all(|node| node.centre == first) {
        return None;
    }
    let mut arrows = Vec::new();
    for edge in template.children() {
        if !edge.has_tag_name("transition") {
            continue;
        }
        let end = |tag| numbers.get(child(edge, tag)?.attribute("ref")?).copied();
        let nails = edge.children().filter(|node| node.has_tag_name("nail"));
        arrows.push(Arrow {
            span: file.span(edge),
            source: end("source")?,
            target: end("target")?,
            nails: nails.filter_map(position).collect(),
            colour: colour(edge),
            captions: edge.children().filter_map(caption).collect(),
        });
    }
    Some(Sketch { nodes, arrows })
}

fn position(node: Node) -> Option<Position> {
    let coordinate = |name| {
        let value: f64 = node.attribute(name)?.trim().parse().ok()?;
        (value.abs() <= FARTHEST).then_some(value.round() as i32)
    };
    Some(Position {
        x: coordinate("x")?,
        y: coordinate("y")?,
    })
}

fn colour(node: Node) -> Option<u32> {
    let digits = node.attribute("color")?.strip_prefix('#')?;
    let digits = Some(digits).filter(|digits| digits.len() == "RRGGBB".len())?;
    u32::from_str_radix(digits, 16).ok()
}

fn caption(node: Node) -> Option<Caption> {
    let role = match (node.tag_name().name(), node.attribute("kind")) {
        ("name", _) => Role::Name,
        ("label", Some("invariant")) => Role::Invariant,
        ("label", Some("select")) => Role::Select,
        ("label", Some("guard")) => Role::Guard,
        ("label", Some("synchronisation")) => Role::Synchronisation,
        ("label", Some("assignment")) => Role::Update,
        // The editor shows other labels only once they have been placed.
        ("label", _) if position(node).is_some() => Role::Remark,
        _ => return None,
    };
    let pieces = node.children().filter(Node::is_text);
    let text: String = pieces.filter_map(|piece| piece.text()).collect();
    let text = text.trim_end();
    (!text.is_empty()).then(|| Caption {
        role,
        corner: position(node),
        text: text.into(),
    })
}
