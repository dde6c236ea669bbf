//! One automaton as SVG: its locations on an ellipse, in the order of a walk along its transitions.

use super::page::{escaped, shortened};
use std::collections::HashMap;
use std::f64::consts::TAU;
use tagen_lang::description::{Description, Transition, Urgency};

const HEIGHT: f64 = 17.0;

#[derive(Clone, Copy)]
struct Node {
    x: f64,
    y: f64,
    half_width: f64,
}

impl Node {
    /// Where the line from the centre towards a point leaves the box.
    fn border(self, (x, y): (f64, f64)) -> (f64, f64) {
        let (dx, dy) = (x - self.x, y - self.y);
        let part = ((self.half_width + 2.0) / dx.abs())
            .min((HEIGHT + 2.0) / dy.abs())
            .min(1.0);
        (self.x + dx * part, self.y + dy * part)
    }
}

/// Each location's place in a depth-first walk, so that cycles run round the ellipse.
fn walk(count: usize, first: usize, edges: &[(usize, &Transition)]) -> Vec<usize> {
    let mut onward = vec![Vec::new(); count];
    edges
        .iter()
        .rev()
        .for_each(|(_, edge)| onward[edge.source.index()].push(edge.target.index()));
    let (mut places, mut seen) = (vec![usize::MAX; count], 0);
    let mut stack: Vec<_> = (0..count).rev().chain([first]).collect();
    while let Some(location) = stack.pop() {
        if places[location] == usize::MAX {
            places[location] = seen;
            seen += 1;
            stack.extend(&onward[location]);
        }
    }
    places
}

/// The path of the `nth` edge between two nodes, and the place of its label.
fn curve(from: Node, to: Node, nth: f64) -> (String, (f64, f64)) {
    let (dx, dy) = (to.x - from.x, to.y - from.y);
    let length = dx.hypot(dy);
    if length < 1.0 {
        let side = if from.y > 1.0 { 1.0 } else { -1.0 };
        let (x, y, far) = (
            from.x,
            from.y + side * (HEIGHT + 2.0),
            side * (34.0 + 18.0 * nth),
        );
        return (
            format!("M{:.0} {y:.0}c-22 {far:.0} 38 {far:.0} 16 0", x - 8.0),
            (x, y + far * 0.75 + side * 7.0),
        );
    }
    let bend = 26.0 + 34.0 * nth;
    let control = (
        (from.x + to.x) / 2.0 + dy / length * bend,
        (from.y + to.y) / 2.0 - dx / length * bend,
    );
    let (start, end) = (from.border(control), to.border(control));
    let path = format!(
        "M{:.0} {:.0}Q{:.0} {:.0} {:.0} {:.0}",
        start.0, start.1, control.0, control.1, end.0, end.1
    );
    (
        path,
        (
            (start.0 + end.0) / 4.0 + control.0 / 2.0,
            (start.1 + end.1) / 4.0 + control.1 / 2.0,
        ),
    )
}

pub(super) fn diagram(description: &Description, number: usize) -> String {
    let process = &description.processes[number];
    let edges: Vec<_> = description
        .transitions
        .iter()
        .enumerate()
        .filter(|(_, edge)| edge.process.index() == number)
        .collect();
    let count = process.locations.len();
    let first = process
        .locations
        .iter()
        .position(|location| location.initial)
        .unwrap_or(0);
    let radius = if count == 1 {
        0.0
    } else {
        (count as f64 * 19.0).max(75.0)
    };
    let node = |(location, place): (&tagen_lang::description::Location, usize)| {
        let angle = TAU * (place as f64 / count as f64 - 0.375);
        let letters = location
            .name
            .chars()
            .count()
            .min(18)
            .max(location.text.chars().count().min(20) * 5 / 6);
        Node {
            x: 1.6 * radius * angle.cos(),
            y: radius * angle.sin(),
            half_width: 12.0 + 3.7 * letters as f64,
        }
    };
    let nodes: Vec<_> = process
        .locations
        .iter()
        .zip(walk(count, first, &edges))
        .map(node)
        .collect();

    let (mut lines, mut labels, mut drawn) = (String::new(), String::new(), HashMap::new());
    let mut extent = nodes.iter().fold((0.0_f64, 0.0_f64), |(x, y), node| {
        (
            x.max(node.x.abs() + node.half_width),
            y.max(node.y.abs() + HEIGHT),
        )
    });
    for (index, edge) in edges {
        let nth = drawn
            .entry((edge.source, edge.target))
            .and_modify(|nth| *nth += 1.0)
            .or_insert(0.0);
        let (path, (x, y)) = curve(nodes[edge.source.index()], nodes[edge.target.index()], *nth);
        let (label, title) = (shortened(&edge.text, 26), escaped(&edge.text));
        extent = (
            extent.0.max(x.abs() + 3.0 * label.chars().count() as f64),
            extent.1.max(y.abs() + 8.0),
        );
        lines +=
            &format!("<path class='edge' id='e{index}' d='{path}'><title>{title}</title></path>");
        labels += &format!(
            "<text class='action' x='{x:.0}' y='{y:.0}'>{}<title>{title}</title></text>",
            escaped(&label)
        );
    }
    for (at, (location, Node { x, y, half_width })) in
        process.locations.iter().zip(nodes).enumerate()
    {
        let mark = match location.urgency {
            Urgency::None => "",
            Urgency::Urgent => "Ⓤ",
            Urgency::Committed => "Ⓒ",
        };
        let [name, invariant] = [shortened(&location.name, 18), shortened(&location.text, 20)]
            .map(|text| escaped(&text));
        let (initial, lift) = (
            if location.initial { " initial" } else { "" },
            if invariant.is_empty() { 0 } else { -6 },
        );
        lines += &format!(
            "<g class='location{initial}' id='l{number}-{at}' transform='translate({x:.0} {y:.0})'><title>{} {}</title>\
             <rect x='-{half_width:.0}' y='-{HEIGHT}' width='{:.0}' height='{}' rx='12'/>\
             <text y='{lift}'>{mark}{name}</text><text class='invariant' y='8'>{invariant}</text></g>",
            escaped(&location.name),
            escaped(&location.text),
            2.0 * half_width,
            2.0 * HEIGHT,
        );
    }
    let (x, y) = (extent.0 + 14.0, extent.1 + 14.0);
    format!(
        "<figure><figcaption>{0}</figcaption><svg width='{1:.0}' viewBox='-{x:.0} -{y:.0} {1:.0} {2:.0}'>{lines}{labels}</svg></figure>\n",
        escaped(&process.name),
        2.0 * x,
        2.0 * y,
    )
}
