//! The drawing of a process that nobody has drawn.

use super::drawing::{Anchor, Drawing, LINE_HEIGHT, Line, Point, Shape, Text, size_of_text};
use super::layers::{Link, Passage, Room, lay_out};
use super::markup::shortened;
use tagen_lang::description::{Description, Location, Process, Urgency};
use tagen_lang::id::{LocationId, TransitionId};
use tagen_lang::sketch::Role;

/// A text is broken after about so many letters, and cut off after so many lines.
const LETTERS_A_LINE: usize = 26;
const MOST_LINES: usize = 5;
/// Between the text of a location and its border.
const PADDING: Point = Point::new(11.0, 5.0);
/// Between a line and its label.
const LABEL_GAP: f64 = 5.0;
/// How far a loop reaches from its location, and how far its two bends are from its middle.
const LOOP: Point = Point::new(30.0, 7.0);
const LOOP_GAP: f64 = 6.0;

/// Breaks after commas and conjunctions.
fn wrapped(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for part in text.split_inclusive(", ") {
        for piece in part.split_inclusive("&& ") {
            match lines.last_mut() {
                Some(line) if line.len() + piece.len() <= LETTERS_A_LINE => *line += piece,
                _ => lines.push(piece.into()),
            }
        }
    }
    if lines.len() > MOST_LINES {
        lines.truncate(MOST_LINES);
        lines[MOST_LINES - 1] += "…";
    }
    let fitted = |line: &String| shortened(line.trim_end(), 2 * LETTERS_A_LINE);
    lines.iter().map(fitted).collect::<Vec<_>>().join("\n")
}

/// One around the origin, with its texts inside.
fn shape(id: LocationId, location: &Location) -> Shape {
    let urgency = match location.urgency {
        Urgency::None => "",
        Urgency::Urgent => "urgent",
        Urgency::Committed => "committed",
    };
    let mut texts = Vec::new();
    let mut size = Point::default();
    for (role, text) in [
        (Role::Name, &*location.name),
        (Role::Remark, urgency),
        (Role::Invariant, &*location.text),
    ] {
        let text = wrapped(text);
        let at = Point::new(0.0, size.y);
        let own = size_of_text(&text);
        size = Point::new(size.x.max(own.x), size.y + own.y);
        let anchor = Anchor::UpperMiddle;
        texts.push(Text {
            role,
            at,
            anchor,
            text,
        });
    }
    texts.retain(|text| !text.text.is_empty());
    for text in &mut texts {
        text.at.y -= size.y / 2.0;
    }
    Shape {
        location: Some(id),
        centre: Point::default(),
        half: size * 0.5 + PADDING,
        colour: None,
        texts,
    }
}

/// Puts the label of a line to the right of a point.
fn label(line: &mut Line, beside: Point) {
    let text = &mut line.texts[0];
    text.at = beside + Point::new(LABEL_GAP, -size_of_text(&text.text).y / 2.0);
}

fn room_of_label(line: &Line) -> Room {
    let size = size_of_text(&line.texts[0].text);
    Room {
        left: 0.0,
        right: LABEL_GAP + size.x,
        height: size.y.max(LINE_HEIGHT),
    }
}

/// The loops of a location lie below each other on its right, each with its label beside it.
fn room_of_loops(loops: &[Line]) -> Room {
    let mut all = Room::default();
    for room in loops.iter().map(room_of_label) {
        all.right = all.right.max(LOOP.x + room.right);
        all.height += room.height + LOOP_GAP;
    }
    all
}

fn place_loops(loops: &mut [Line], shape: &Shape) {
    let x = shape.centre.x + shape.half.x + LOOP.x;
    let mut top = shape.centre.y - room_of_loops(loops).height / 2.0;
    for line in loops {
        let height = room_of_label(line).height + LOOP_GAP;
        let y = top + height / 2.0;
        line.bends = vec![Point::new(x, y - LOOP.y), Point::new(x, y + LOOP.y)];
        label(line, Point::new(x, y));
        top += height;
    }
}

/// `own` are the transitions of the process. `None` if it is too large.
pub(super) fn in_layers(
    description: &Description,
    process: &Process,
    own: &[TransitionId],
) -> Option<Drawing> {
    let located = process.location_ids().zip(&process.locations);
    let mut shapes: Vec<_> = located.map(|(id, location)| shape(id, location)).collect();
    let mut loops: Vec<_> = shapes.iter().map(|_| Vec::new()).collect();
    let mut lines = Vec::new();
    for &id in own {
        let transition = description.transition(id);
        let line = Line {
            transitions: vec![id],
            source: transition.source.index(),
            target: transition.target.index(),
            bends: Vec::new(),
            colour: None,
            texts: vec![Text {
                role: Role::Update,
                at: Point::default(),
                anchor: Anchor::UpperLeft,
                text: wrapped(&transition.text),
            }],
        };
        if line.source == line.target {
            loops[line.source].push(line);
        } else {
            lines.push(line);
        }
    }

    let room = |(shape, loops): (&Shape, &Vec<Line>)| {
        let of_loops = room_of_loops(loops);
        Room {
            left: shape.half.x,
            right: shape.half.x + of_loops.right,
            height: of_loops.height.max(2.0 * shape.half.y),
        }
    };
    let link = |line: &Line| Link {
        source: line.source,
        target: line.target,
        label: room_of_label(line),
    };
    let rooms: Vec<_> = shapes.iter().zip(&loops).map(room).collect();
    let links: Vec<_> = lines.iter().map(link).collect();
    let first = process.locations.iter().position(|one| one.initial)?;
    let layout = lay_out(&rooms, &links, first)?;

    for (line, passages) in lines.iter_mut().zip(layout.passages) {
        label(line, (passages[0].entry + passages[0].exit) * 0.5);
        for Passage { entry, exit } in passages {
            line.bends.extend([entry, exit]);
        }
    }
    for ((shape, centre), mut loops) in shapes.iter_mut().zip(layout.nodes).zip(loops) {
        shape.centre = centre;
        for text in &mut shape.texts {
            text.at = text.at + centre;
        }
        place_loops(&mut loops, shape);
        lines.append(&mut loops);
    }
    Some(Drawing { shapes, lines })
}
