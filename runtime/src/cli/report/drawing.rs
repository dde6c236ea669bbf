//! An automaton with a place for everything. Lengths are in pixels, and `y` grows downwards.

use std::fmt;
use std::ops::{Add, Mul, Sub};
use tagen_lang::id::{LocationId, TransitionId};
use tagen_lang::sketch::Role;

/// Of a line of text, as in UPPAAL's editor.
pub(super) const LINE_HEIGHT: f64 = 17.0;
/// A little more than the average letter takes, in the widest of the usual fonts.
const LETTER_WIDTH: f64 = 7.2;

#[derive(Clone, Copy, Default)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    pub fn length(self) -> f64 {
        self.x.hypot(self.y)
    }

    /// The point that lies so far on the way to `other`, but at most half of it.
    pub fn towards(self, other: Self, distance: f64) -> Self {
        let way = other - self;
        self + way * (distance / way.length()).min(0.5)
    }
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Point {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

impl fmt::Display for Point {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:.0} {:.0}", self.x, self.y)
    }
}

/// The width and the height that a text takes.
pub(super) fn size_of_text(text: &str) -> Point {
    let letters = text.lines().map(|line| line.chars().count()).max();
    let width = LETTER_WIDTH * letters.unwrap_or(0) as f64;
    Point::new(width, LINE_HEIGHT * text.lines().count() as f64)
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Anchor {
    UpperLeft,
    UpperMiddle,
}

pub(super) struct Text {
    pub role: Role,
    pub at: Point,
    pub anchor: Anchor,
    pub text: String,
}

/// A rectangle whose ends are as round as they can be: a circle, if it is square.
pub(super) struct Shape {
    /// `None` for a branchpoint that needs no state.
    pub location: Option<LocationId>,
    pub centre: Point,
    /// Half of its width and of its height.
    pub half: Point,
    pub colour: Option<u32>,
    pub texts: Vec<Text>,
}

impl Shape {
    pub fn corner_radius(&self) -> f64 {
        self.half.x.min(self.half.y)
    }

    fn contains(&self, point: Point) -> bool {
        let radius = self.corner_radius();
        let offset = point - self.centre;
        let beyond_x = (offset.x.abs() - self.half.x + radius).max(0.0);
        let beyond_y = (offset.y.abs() - self.half.y + radius).max(0.0);
        beyond_x.hypot(beyond_y) <= radius
    }

    /// Where the line from the centre to a point leaves the shape.
    pub fn border(&self, point: Point) -> Point {
        let mut inside = self.centre;
        let mut outside = point;
        while (outside - inside).length() > 0.5 {
            let middle = (inside + outside) * 0.5;
            if self.contains(middle) {
                inside = middle;
            } else {
                outside = middle;
            }
        }
        outside
    }
}

pub(super) struct Line {
    /// Those that pass along it: one, unless it leads into a branchpoint.
    pub transitions: Vec<TransitionId>,
    /// These two are numbers of shapes.
    pub source: usize,
    pub target: usize,
    pub bends: Vec<Point>,
    pub colour: Option<u32>,
    pub texts: Vec<Text>,
}

pub(super) struct Drawing {
    pub shapes: Vec<Shape>,
    pub lines: Vec<Line>,
}

impl Drawing {
    /// The upper left and the lower right corner of all that is drawn.
    pub fn corners(&self) -> (Point, Point) {
        let mut points = Vec::new();
        for shape in &self.shapes {
            points.extend([shape.centre - shape.half, shape.centre + shape.half]);
        }
        points.extend(self.lines.iter().flat_map(|line| &line.bends));
        let of_shapes = self.shapes.iter().flat_map(|shape| &shape.texts);
        for text in of_shapes.chain(self.lines.iter().flat_map(|line| &line.texts)) {
            let size = size_of_text(&text.text);
            let corner = match text.anchor {
                Anchor::UpperLeft => text.at,
                Anchor::UpperMiddle => text.at - Point::new(size.x / 2.0, 0.0),
            };
            points.extend([corner, corner + size]);
        }
        let extreme = |pick: fn(f64, f64) -> f64| {
            let both = |a: Point, b: Point| Point::new(pick(a.x, b.x), pick(a.y, b.y));
            points.iter().copied().reduce(both).unwrap_or_default()
        };
        (extreme(f64::min), extreme(f64::max))
    }
}
