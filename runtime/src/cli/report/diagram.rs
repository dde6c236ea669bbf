//! One automaton as SVG: its locations on an ellipse, in the order of a walk along its transitions.
//!
//! Lengths are in pixels, and chosen by eye. The origin is the centre of the ellipse, and `y` grows
//! downwards.

use super::markup::{escaped, shortened};
use std::collections::HashMap;
use std::f64::consts::TAU;
use std::fmt;
use std::iter::zip;
use tagen_lang::description::{Description, Location, Process, Transition, Urgency};

// The most letters that are shown of each kind of text.
const NAME_LETTERS: usize = 18;
const INVARIANT_LETTERS: usize = 20;
const LABEL_LETTERS: usize = 26;

// A location's box.
const BOX_HALF_HEIGHT: f64 = 17.0;
const BOX_PADDING: f64 = 12.0;
const NAME_LETTER_HALF_WIDTH: f64 = 3.7;
/// Between a box and the end of an edge.
const CLEARANCE: f64 = 2.0;

// The ellipse.
const RADIUS_A_LOCATION: f64 = 19.0;
const LEAST_RADIUS: f64 = 75.0;
const ASPECT_RATIO: f64 = 1.6;
/// The first location lies this part of a turn before the rightmost point: at the upper left.
const FIRST_TURN: f64 = 0.375;

// How far the first edge between two locations bends, and how much further each later one does.
const FIRST_BEND: f64 = 26.0;
const FURTHER_BEND: f64 = 34.0;
// The same for how far the control points of a loop lie from its box.
const FIRST_REACH: f64 = 34.0;
const FURTHER_REACH: f64 = 18.0;
/// From the tip of a loop to the centre of its label.
const LOOP_LABEL_GAP: f64 = 7.0;

const LABEL_LETTER_HALF_WIDTH: f64 = 3.0;
const LABEL_HALF_HEIGHT: f64 = 8.0;
/// Around the whole drawing.
const MARGIN: f64 = 14.0;

#[derive(Clone, Copy, Default)]
struct Point {
    x: f64,
    y: f64,
}

impl fmt::Display for Point {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:.0} {:.0}", self.x, self.y)
    }
}

/// How far the drawing reaches from the origin, to either side.
#[derive(Default)]
struct Extent(Point);

impl Extent {
    fn cover(&mut self, centre: Point, half_width: f64, half_height: f64) {
        self.0.x = self.0.x.max(centre.x.abs() + half_width);
        self.0.y = self.0.y.max(centre.y.abs() + half_height);
    }
}

/// The box of a location.
#[derive(Clone, Copy)]
struct Node {
    centre: Point,
    half_width: f64,
}

impl Node {
    /// For the location that has `place` among the `count` on the ellipse.
    fn new(location: &Location, place: usize, count: usize) -> Self {
        let radius = match count {
            1 => 0.0,
            _ => (count as f64 * RADIUS_A_LOCATION).max(LEAST_RADIUS),
        };
        let angle = TAU * (place as f64 / count as f64 - FIRST_TURN);
        let name_letters = location.name.chars().count().min(NAME_LETTERS);
        let invariant_letters = location.text.chars().count().min(INVARIANT_LETTERS);
        // An invariant's letters are five sixths as wide as a name's.
        let letters = name_letters.max(invariant_letters * 5 / 6);
        Self {
            centre: Point {
                x: ASPECT_RATIO * radius * angle.cos(),
                y: radius * angle.sin(),
            },
            half_width: BOX_PADDING + NAME_LETTER_HALF_WIDTH * letters as f64,
        }
    }

    /// Where the line from the centre towards a point leaves the box.
    fn border(self, towards: Point) -> Point {
        let dx = towards.x - self.centre.x;
        let dy = towards.y - self.centre.y;
        let part_to_side = (self.half_width + CLEARANCE) / dx.abs();
        let part_to_top = (BOX_HALF_HEIGHT + CLEARANCE) / dy.abs();
        let part = part_to_side.min(part_to_top).min(1.0);
        Point {
            x: self.centre.x + dx * part,
            y: self.centre.y + dy * part,
        }
    }

    /// `id` is how a timeline lights it up.
    fn svg(self, location: &Location, id: &str) -> String {
        let Self { centre, half_width } = self;
        let mark = match location.urgency {
            Urgency::None => "",
            Urgency::Urgent => "Ⓤ",
            Urgency::Committed => "Ⓒ",
        };
        let name = escaped(&shortened(&location.name, NAME_LETTERS));
        let invariant = escaped(&shortened(&location.text, INVARIANT_LETTERS));
        let initial = if location.initial { " initial" } else { "" };
        // The name moves up, to make room for an invariant.
        let name_y = if invariant.is_empty() { 0 } else { -6 };
        format!(
            "<g class='location{initial}' id='{id}' transform='translate({centre})'>\
             <title>{whole_name} {whole_invariant}</title>\
             <rect x='-{half_width:.0}' y='-{BOX_HALF_HEIGHT}' \
             width='{width:.0}' height='{height}' rx='12'/>\
             <text y='{name_y}'>{mark}{name}</text>\
             <text class='invariant' y='8'>{invariant}</text></g>",
            whole_name = escaped(&location.name),
            whole_invariant = escaped(&location.text),
            width = 2.0 * half_width,
            height = 2.0 * BOX_HALF_HEIGHT,
        )
    }
}

/// The line of an edge.
struct Curve {
    /// In SVG's language of paths.
    path: String,
    /// The centre of its label.
    label: Point,
}

impl Curve {
    /// For an edge that has `earlier` others with the same source and target.
    fn between(from: Node, to: Node, earlier: f64) -> Self {
        let dx = to.centre.x - from.centre.x;
        let dy = to.centre.y - from.centre.y;
        let length = dx.hypot(dy);
        if length < 1.0 {
            return Self::self_loop(from, earlier);
        }
        // The control point lies beside the middle of the straight line.
        let bend = FIRST_BEND + FURTHER_BEND * earlier;
        let control = Point {
            x: (from.centre.x + to.centre.x) / 2.0 + dy / length * bend,
            y: (from.centre.y + to.centre.y) / 2.0 - dx / length * bend,
        };
        let start = from.border(control);
        let end = to.border(control);
        Self {
            path: format!("M{start}Q{control} {end}"),
            // The middle of a quadratic Bézier curve.
            label: Point {
                x: (start.x + end.x) / 4.0 + control.x / 2.0,
                y: (start.y + end.y) / 4.0 + control.y / 2.0,
            },
        }
    }

    /// It lies above or below its box, whichever is outside the ellipse.
    fn self_loop(node: Node, earlier: f64) -> Self {
        let outwards = if node.centre.y > 1.0 { 1.0 } else { -1.0 };
        let reach = outwards * (FIRST_REACH + FURTHER_REACH * earlier);
        // Its two ends are 16 apart, around the middle of the box's side.
        let start = Point {
            x: node.centre.x - 8.0,
            y: node.centre.y + outwards * (BOX_HALF_HEIGHT + CLEARANCE),
        };
        // A cubic Bézier curve gets three quarters of the way to its control points.
        let tip = start.y + reach * 0.75;
        Self {
            path: format!("M{start}c-22 {reach:.0} 38 {reach:.0} 16 0"),
            label: Point {
                x: node.centre.x,
                y: tip + outwards * LOOP_LABEL_GAP,
            },
        }
    }
}

/// The transitions of a process, each with its index in the model.
fn transitions_of(
    description: &Description,
    process: usize,
) -> impl DoubleEndedIterator<Item = (usize, &Transition)> {
    let all = description.transitions.iter().enumerate();
    all.filter(move |(_, transition)| transition.process.index() == process)
}

/// Each location's place in a depth-first walk, so that cycles run round the ellipse.
fn places(description: &Description, number: usize) -> Vec<usize> {
    let locations = &description.processes[number].locations;
    // All goes onto the stack backwards, to come off it in the model's order.
    let mut targets = vec![Vec::new(); locations.len()];
    for (_, transition) in transitions_of(description, number).rev() {
        targets[transition.source.index()].push(transition.target.index());
    }
    let mut stack: Vec<_> = (0..locations.len()).rev().collect();
    stack.extend(locations.iter().position(|location| location.initial));
    let mut places = vec![None; locations.len()];
    let mut placed = 0;
    while let Some(location) = stack.pop() {
        if places[location].is_none() {
            places[location] = Some(placed);
            placed += 1;
            stack.extend(&targets[location]);
        }
    }
    let placed = |place: Option<usize>| place.expect("each location was on the stack");
    places.into_iter().map(placed).collect()
}

fn figure(process: &Process, extent: Extent, content: &str) -> String {
    let name = escaped(&process.name);
    let x = extent.0.x + MARGIN;
    let y = extent.0.y + MARGIN;
    let width = 2.0 * x;
    let height = 2.0 * y;
    format!(
        "<figure><figcaption>{name}</figcaption>\
         <svg width='{width:.0}' viewBox='-{x:.0} -{y:.0} {width:.0} {height:.0}'>\
         {content}</svg></figure>\n"
    )
}

/// The figure of the process with this number.
pub(super) fn diagram(description: &Description, number: usize) -> String {
    let process = &description.processes[number];
    let mut extent = Extent::default();
    let mut nodes = Vec::new();
    let mut boxes = String::new();
    for (at, (location, place)) in zip(&process.locations, places(description, number)).enumerate()
    {
        let node = Node::new(location, place, process.locations.len());
        extent.cover(node.centre, node.half_width, BOX_HALF_HEIGHT);
        boxes += &node.svg(location, &format!("l{number}-{at}"));
        nodes.push(node);
    }

    let mut lines = String::new();
    let mut labels = String::new();
    let mut drawn_between = HashMap::new();
    for (index, edge) in transitions_of(description, number) {
        let from = nodes[edge.source.index()];
        let to = nodes[edge.target.index()];
        let earlier = drawn_between
            .entry((edge.source, edge.target))
            .or_insert(0.0);
        let curve = Curve::between(from, to, *earlier);
        *earlier += 1.0;
        let label = shortened(&edge.text, LABEL_LETTERS);
        let half_width = LABEL_LETTER_HALF_WIDTH * label.chars().count() as f64;
        extent.cover(curve.label, half_width, LABEL_HALF_HEIGHT);
        let title = escaped(&edge.text);
        lines += &format!(
            "<path class='edge' id='e{index}' d='{}'><title>{title}</title></path>",
            curve.path
        );
        labels += &format!(
            "<text class='action' x='{:.0}' y='{:.0}'>{}<title>{title}</title></text>",
            curve.label.x,
            curve.label.y,
            escaped(&label)
        );
    }
    // What comes later is drawn on top.
    figure(process, extent, &format!("{lines}{boxes}{labels}"))
}
