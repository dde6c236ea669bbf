//! The automata as SVG. A location has the class `l<process>-<location>`, and an edge
//! `e<transition>`, by which a run lights them up.

use super::authored::as_authored;
use super::drawing::{Anchor, Drawing, LINE_HEIGHT, Line, Point, Shape, Text};
use super::layered::in_layers;
use super::markup::escaped;
use tagen_lang::description::{Description, Process, Urgency};
use tagen_lang::id::TransitionId;
use tagen_lang::sketch::Role;

const MARGIN: Point = Point::new(12.0, 12.0);
/// How far from a bend its rounding begins.
const ROUNDING: f64 = 12.0;
/// From the top of a line of text to its baseline.
const ASCENT: f64 = 13.0;
/// Between the two borders of an initial location.
const INNER_BORDER: f64 = 3.0;

fn text_svg(text: &Text) -> String {
    let role = match text.role {
        Role::Name => "name",
        Role::Invariant => "invariant",
        Role::Select => "select",
        Role::Guard => "guard",
        Role::Synchronisation => "sync",
        Role::Update => "update",
        Role::Remark => "remark",
    };
    let anchor = match text.anchor {
        Anchor::UpperLeft => "",
        Anchor::UpperMiddle => " inside",
    };
    let mut svg = String::new();
    let Point { x, mut y } = text.at + Point::new(0.0, ASCENT);
    for line in text.text.lines() {
        let line = escaped(line);
        svg += &format!("<text class='{role}{anchor}' x='{x:.0}' y='{y:.0}'>{line}</text>");
        y += LINE_HEIGHT;
    }
    svg
}

/// An attribute, from which the style sheet takes the author's colour.
fn tint(colour: Option<u32>) -> String {
    colour.map_or(String::new(), |rgb| format!(" style='--own:#{rgb:06x}'"))
}

fn outline(shape: &Shape, class: &str, inset: f64) -> String {
    let half = shape.half - Point::new(inset, inset);
    let Point { x, y } = shape.centre - half;
    let size = half * 2.0;
    let radius = shape.corner_radius() - inset;
    format!(
        "<rect class='{class}' x='{x:.0}' y='{y:.0}' width='{:.0}' height='{:.0}' rx='{radius:.0}'/>",
        size.x, size.y
    )
}

fn shape_svg(shape: &Shape, process: &Process, number: usize) -> String {
    let texts: String = shape.texts.iter().map(text_svg).collect();
    let Some(id) = shape.location else {
        return outline(shape, "branchpoint", 0.0) + &texts;
    };
    let location = &process.locations[id.index()];
    let mut svg = outline(shape, "halo", -5.0) + &outline(shape, "body", 0.0);
    if location.initial {
        svg += &outline(shape, "initial", INNER_BORDER);
    }
    let is_empty = shape
        .texts
        .iter()
        .all(|text| text.anchor != Anchor::UpperMiddle);
    let mark = match location.urgency {
        Urgency::Urgent if is_empty => Some('U'),
        Urgency::Committed if is_empty => Some('C'),
        _ => None,
    };
    if let Some(mark) = mark {
        let Point { x, y } = shape.centre;
        svg += &format!("<text class='mark' x='{x:.0}' y='{y:.0}'>{mark}</text>");
    }
    let title = escaped(format!("{} {}", location.name, location.text).trim_end());
    let tint = tint(shape.colour);
    let id = id.0;
    format!("<g class='location l{number}-{id}'{tint}><title>{title}</title>{svg}{texts}</g>")
}

/// In SVG's language of paths.
fn path(line: &Line, drawing: &Drawing) -> String {
    let source = &drawing.shapes[line.source];
    let target = &drawing.shapes[line.target];
    let start = source.border(line.bends.first().copied().unwrap_or(target.centre));
    let end = target.border(line.bends.last().copied().unwrap_or(source.centre));
    let points = [&[start], &line.bends[..], &[end]].concat();
    let mut path = format!("M{start}");
    for around in points.windows(3) {
        let bend = around[1];
        let before = bend.towards(around[0], ROUNDING);
        let after = bend.towards(around[2], ROUNDING);
        path += &format!("L{before}Q{bend} {after}");
    }
    format!("{path}L{end}")
}

fn line_svg(line: &Line, drawing: &Drawing, description: &Description) -> String {
    let transitions = line.transitions.iter();
    let classes: String = transitions.map(|id| format!(" e{}", id.0)).collect();
    let title = match line.transitions[..] {
        [only] => escaped(&description.transition(only).text),
        _ => String::new(),
    };
    let texts: String = line.texts.iter().map(text_svg).collect();
    let tint = tint(line.colour);
    let path = path(line, drawing);
    format!("<g class='edge{classes}'{tint}><title>{title}</title><path d='{path}'/>{texts}</g>")
}

fn drawing_svg(drawing: &Drawing, description: &Description, number: usize) -> String {
    let process = &description.processes[number];
    let (upper_left, lower_right) = drawing.corners();
    let corner = upper_left - MARGIN;
    let size = lower_right + MARGIN - corner;
    let mut svg = format!("<svg width='{:.0}' viewBox='{corner} {size}'>", size.x);
    for shape in &drawing.shapes {
        svg += &shape_svg(shape, process, number);
    }
    // They come last, so that the halo of a lit location hides no arrow's head.
    for line in &drawing.lines {
        svg += &line_svg(line, drawing, description);
    }
    svg + "</svg>"
}

/// What stands for a drawing that would be too large.
fn list(process: &Process, number: usize) -> String {
    let mut html = String::from("<p>It is too large to draw. Its locations:</p><ul class='chips'>");
    for (id, location) in process.locations.iter().enumerate() {
        let name = escaped(&location.name);
        html += &format!("<li class='location l{number}-{id}'>{name}");
    }
    html + "</ul>"
}

/// A figure for each process.
pub(in crate::cli) fn diagrams(description: &Description) -> String {
    let mut transitions = vec![Vec::new(); description.processes.len()];
    for (id, transition) in (0..).map(TransitionId).zip(&description.transitions) {
        transitions[transition.process.index()].push(id);
    }
    let mut html = String::from("<div class='automata'>\n");
    for (number, (process, own)) in description.processes.iter().zip(transitions).enumerate() {
        let drawing = as_authored(description, process, &own)
            .or_else(|| in_layers(description, process, &own));
        let picture = match drawing {
            Some(drawing) => drawing_svg(&drawing, description, number),
            None => list(process, number),
        };
        let name = escaped(&process.name);
        html += &format!(
            "<figure><figcaption title='Enlarge or shrink'>{name}</figcaption>{picture}</figure>\n"
        );
    }
    html + "</div>"
}
