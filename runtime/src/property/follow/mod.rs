//! Strategies over labels, after ELAN's: which steps a run takes, and in which order.

mod matcher;
mod parse;

pub(crate) use matcher::Matcher;

use tagen_lang::description::Description;
use tagen_lang::diagnostic::{Diagnostic, Result, Span};

/// A pattern for the labels of a whole run. A query then sees only the states at the end of such
/// runs.
///
/// ```
/// use tagen_runtime::Follow;
///
/// // app; any*; (enter | exit)
/// let pattern = Follow::sequence([
///     Follow::label("app"),
///     Follow::any().repeat(),
///     Follow::choice([Follow::label("enter"), Follow::label("exit")]),
/// ]);
/// ```
#[derive(Clone, Debug)]
pub struct Follow(Pattern);

#[derive(Clone, Debug)]
enum Pattern {
    /// One step: with this label, or with any.
    Step(Option<Label>),
    Sequence(Vec<Follow>),
    Choice(Vec<Follow>),
    First(Vec<Follow>),
    Repeat(Box<Follow>),
}

#[derive(Clone, Debug)]
struct Label {
    name: String,
    /// Its place in the pattern's text, if there is one.
    span: Span,
}

/// A matcher's state is one word, with a bit for each step of the pattern and one for the start.
const MOST_STEPS: usize = u64::BITS as usize - 1;
/// Each attempt is a search of its own, and each `first` multiplies them.
const MOST_ATTEMPTS: usize = 64;

impl Follow {
    /// One step in which some participant has this event or channel.
    pub fn label(name: &str) -> Self {
        Self::label_at(name.into(), Span::default())
    }

    fn label_at(name: String, span: Span) -> Self {
        Self(Pattern::Step(Some(Label { name, span })))
    }

    /// Any one step.
    pub fn any() -> Self {
        Self(Pattern::Step(None))
    }

    /// Each of `parts`, one after the other.
    pub fn sequence(parts: impl IntoIterator<Item = Self>) -> Self {
        Self(Pattern::Sequence(parts.into_iter().collect()))
    }

    /// Any one of `options`.
    pub fn choice(options: impl IntoIterator<Item = Self>) -> Self {
        Self(Pattern::Choice(options.into_iter().collect()))
    }

    /// The first of `options` that succeeds: the search runs with each in turn, until one finds
    /// something.
    pub fn first(options: impl IntoIterator<Item = Self>) -> Self {
        Self(Pattern::First(options.into_iter().collect()))
    }

    /// This any number of times, or not at all.
    pub fn repeat(self) -> Self {
        Self(Pattern::Repeat(self.into()))
    }

    fn steps(&self) -> usize {
        match &self.0 {
            Pattern::Step(_) => 1,
            Pattern::Repeat(inner) => inner.steps(),
            Pattern::Sequence(parts) | Pattern::Choice(parts) | Pattern::First(parts) => {
                parts.iter().map(Self::steps).sum()
            }
        }
    }

    /// The patterns without `first` that are tried in turn. The list is incomplete if it is longer
    /// than [`MOST_ATTEMPTS`].
    fn attempts(&self) -> Vec<Self> {
        match &self.0 {
            Pattern::Step(_) => vec![self.clone()],
            Pattern::Sequence(parts) => combinations(parts).map(Self::sequence).collect(),
            Pattern::Choice(options) => combinations(options).map(Self::choice).collect(),
            // There is always an attempt, even if no run matches it.
            Pattern::First(options) if options.is_empty() => vec![Self::choice([])],
            Pattern::First(options) => options.iter().flat_map(Self::attempts).collect(),
            Pattern::Repeat(inner) => inner.attempts().into_iter().map(Self::repeat).collect(),
        }
    }

    /// A matcher for each attempt.
    pub(crate) fn compile(&self, description: &Description) -> Result<Vec<Matcher>> {
        if self.steps() > MOST_STEPS {
            return Err(too_long(Span::default()));
        }
        let attempts = self.attempts();
        if attempts.len() > MOST_ATTEMPTS {
            let message = format!("`first` gives more than {MOST_ATTEMPTS} patterns to try");
            return Err(Span::default().error(message));
        }
        let known = labels_of(description);
        attempts
            .iter()
            .map(|attempt| Matcher::new(attempt, description, &known))
            .collect()
    }
}

/// The ways to pick an attempt of each of `parts`, up to one more than [`MOST_ATTEMPTS`].
fn combinations(parts: &[Follow]) -> impl Iterator<Item = Vec<Follow>> {
    let mut combinations = vec![Vec::new()];
    for part in parts {
        let attempts = part.attempts();
        'extending: for head in std::mem::take(&mut combinations) {
            for attempt in &attempts {
                let mut longer = head.clone();
                longer.push(attempt.clone());
                combinations.push(longer);
                if combinations.len() > MOST_ATTEMPTS {
                    break 'extending;
                }
            }
        }
    }
    combinations.into_iter()
}

/// The events and the channels of a model.
fn labels_of(description: &Description) -> Vec<&str> {
    let mut labels = Vec::new();
    for transition in &description.transitions {
        labels.push(transition.label.as_str());
    }
    for channel in &description.channels {
        labels.push(channel.name.as_str());
    }
    labels
}

fn too_long(span: Span) -> Diagnostic {
    span.error(format!("a pattern can have at most {MOST_STEPS} labels"))
}
