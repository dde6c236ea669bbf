//! The oracle's own description of a network of timed automata, for all three formats.

pub const MOST_CLOCKS: usize = 3;
pub const MOST_PROCESSES: usize = 3;
pub const MOST_VARIABLES: usize = 2;
/// Every variable starts at zero and stays below this.
pub const VALUES: i64 = 3;
/// The label of an edge that synchronises with nothing.
pub const OWN: usize = 0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Paper,
    TChecker,
    Uppaal,
}

impl Format {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Paper => "ta",
            Self::TChecker => "tck",
            Self::Uppaal => "xta",
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Relation {
    Less,
    AtMost,
    Equal,
    AtLeast,
    Greater,
}

impl Relation {
    pub const ALL: [Self; 5] = [
        Self::Less,
        Self::AtMost,
        Self::Equal,
        Self::AtLeast,
        Self::Greater,
    ];

    pub fn holds(self, left: i64, right: i64) -> bool {
        match self {
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Equal => left == right,
            Self::AtLeast => left >= right,
            Self::Greater => left > right,
        }
    }
}

/// Amounts of time count in the model's units: see [`Model::denominator`].
#[derive(Clone, Copy)]
pub enum Atom {
    Clock(usize, Relation, i64),
    Difference(usize, usize, Relation, i64),
    /// A clock against a variable plus one.
    Varying(usize, Relation, usize),
    Integer(usize, Relation, i64),
}

#[derive(Clone)]
pub enum Update {
    Reset(usize, i64),
    Copy {
        to: usize,
        from: usize,
        offset: i64,
    },
    Set(usize, i64),
    /// Adds one, modulo [`VALUES`].
    Bump(usize),
    /// Adds one, where a guard keeps the result below [`VALUES`].
    Increment(usize),
    If(Atom, Box<Update>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Urgency {
    Normal,
    Urgent,
    Committed,
}

/// A clock stands still, unless a test of the integers lets it run.
#[derive(Clone, Copy)]
pub struct Rate {
    pub clock: usize,
    pub runs_if: Option<Atom>,
}

pub struct Location {
    pub invariant: Vec<Atom>,
    pub rates: Vec<Rate>,
    pub initial: bool,
    pub urgency: Urgency,
}

pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub label: usize,
    /// The direction on a channel.
    pub sends: bool,
    pub guard: Vec<Atom>,
    pub updates: Vec<Update>,
}

pub struct Process {
    pub locations: Vec<Location>,
    pub edges: Vec<Edge>,
    pub priority: i32,
}

pub struct Party {
    pub process: usize,
    pub label: usize,
    pub weak: bool,
}

pub struct Channel {
    pub label: usize,
    pub broadcast: bool,
    pub urgent: bool,
    /// Zero is UPPAAL's `default`.
    pub priority: i32,
}

pub struct Model {
    pub format: Format,
    pub clocks: usize,
    pub variables: usize,
    /// Whether they are guarded counters. Those are declared far wider than [`VALUES`], so that
    /// tagen must find their ranges.
    pub has_counters: bool,
    /// One unit of time is `1 / denominator`. Every constant of the model and of its queries is
    /// whole in units.
    pub denominator: i64,
    /// No clock is compared with more than this.
    pub largest: i64,
    /// No clock is reset to more than this.
    pub largest_reset: i64,
    /// The largest constant, of either sign, beside a difference. `None` keeps differences out of
    /// queries too.
    pub spread: Option<i64>,
    pub processes: Vec<Process>,
    /// The shared labels of `.ta` and the `sync` declarations of `.tck`.
    pub syncs: Vec<Vec<Party>>,
    pub channels: Vec<Channel>,
}

impl Model {
    pub fn party(&self, process: usize, label: usize) -> impl Iterator<Item = &Party> {
        self.syncs
            .iter()
            .flatten()
            .filter(move |party| party.process == process && party.label == label)
    }

    pub fn channel(&self, label: usize) -> Option<&Channel> {
        self.channels.iter().find(|channel| channel.label == label)
    }

    /// No query compares a clock with more than this.
    pub fn ceiling(&self) -> i64 {
        // After `y = k`, the test `x - y < c` asks whether `x < c + k`.
        (self.largest + 1).max(self.spread.map_or(0, |spread| spread + self.largest_reset))
    }
}
