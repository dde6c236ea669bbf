//! The drawing of a process whose template has a sketch.

use super::drawing::{Anchor, Drawing, Line, Point, Shape, Text, size_of_text};
use std::collections::HashMap;
use tagen_lang::description::{Description, Process};
use tagen_lang::id::TransitionId;
use tagen_lang::sketch::{Caption, Position, Sketch};

// As in UPPAAL's editor.
const LOCATION_RADIUS: f64 = 10.0;
const BRANCHPOINT_RADIUS: f64 = 5.0;
/// From the centre of a location or the middle of an edge, to captions without a position.
const CAPTION_OFFSET: Point = Point::new(8.0, 10.0);
/// From the centre of a location, the bends of a loop without nails.
const LOOP: [Point; 2] = [Point::new(-16.0, -40.0), Point::new(16.0, -40.0)];

fn point(position: Position) -> Point {
    Point::new(position.x.into(), position.y.into())
}

/// Those that have no position are put below each other, `near` their owner.
fn texts(captions: &[Caption], near: Point) -> Vec<Text> {
    let mut free = near + CAPTION_OFFSET;
    let mut texts = Vec::new();
    for caption in captions {
        texts.push(Text {
            role: caption.role,
            at: caption.corner.map_or(free, point),
            anchor: Anchor::UpperLeft,
            text: caption.text.clone(),
        });
        if caption.corner.is_none() {
            free.y += size_of_text(&caption.text).y;
        }
    }
    texts
}

fn shapes(sketch: &Sketch, process: &Process) -> Option<Vec<Shape>> {
    let mut locations = vec![None; sketch.nodes.len()];
    for (id, location) in process.location_ids().zip(&process.locations) {
        locations[sketch.node_around(location.span)?] = Some(id);
    }
    let mut shapes = Vec::new();
    for (node, location) in sketch.nodes.iter().zip(locations) {
        let radius = location.map_or(BRANCHPOINT_RADIUS, |_| LOCATION_RADIUS);
        shapes.push(Shape {
            location,
            centre: point(node.centre),
            half: Point::new(radius, radius),
            colour: node.colour,
            texts: texts(&node.captions, point(node.centre)),
        });
    }
    Some(shapes)
}

/// An arrow into a branchpoint stands for one transition for each arrow out of it, in their order.
fn continue_through_branchpoints(lines: &mut [Line], shapes: &[Shape]) {
    let mut branches: HashMap<_, Vec<_>> = HashMap::new();
    for (number, line) in lines.iter().enumerate() {
        if shapes[line.source].location.is_none() {
            branches.entry(line.source).or_default().push(number);
        }
    }
    for number in 0..lines.len() {
        let Some(branches) = branches.get(&lines[number].target) else {
            continue;
        };
        for (&branch, transition) in branches.iter().zip(lines[number].transitions.clone()) {
            lines[branch].transitions.push(transition);
        }
    }
}

/// `own` are the transitions of the process. `None` if it has no sketch.
pub(super) fn as_authored(
    description: &Description,
    process: &Process,
    own: &[TransitionId],
) -> Option<Drawing> {
    let first = process.locations.first()?.span;
    let mut sketches = description.sketches.iter();
    let sketch = sketches.find(|sketch| sketch.node_around(first).is_some())?;
    let shapes = shapes(sketch, process)?;
    let mut beginning_with: HashMap<_, Vec<_>> = HashMap::new();
    for &id in own {
        let span = description.transition(id).span;
        beginning_with.entry(span).or_default().push(id);
    }
    let mut lines = Vec::new();
    for arrow in &sketch.arrows {
        let source = shapes[arrow.source].centre;
        let mut bends: Vec<_> = arrow.nails.iter().copied().map(point).collect();
        if bends.is_empty() && arrow.source == arrow.target {
            bends = LOOP.map(|offset| source + offset).into();
        }
        let middle = (source + shapes[arrow.target].centre) * 0.5;
        let middle = bends.get(bends.len() / 2).copied().unwrap_or(middle);
        lines.push(Line {
            transitions: beginning_with.remove(&arrow.span).unwrap_or_default(),
            source: arrow.source,
            target: arrow.target,
            bends,
            colour: arrow.colour,
            texts: texts(&arrow.captions, middle),
        });
    }
    continue_through_branchpoints(&mut lines, &shapes);
    Some(Drawing { shapes, lines })
}
