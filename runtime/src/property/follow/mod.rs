//! Strategies over labels, after ELAN's: which steps a run takes, and in which order.

mod parse;

use tagen_lang::description::Description;
use tagen_lang::diagnostic::{Diagnostic, Result, Span};

/// A pattern for the labels of a whole run. A query then sees only the states at the end of such runs.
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
    Step(Option<(String, Span)>),
    Sequence(Vec<Follow>),
    Choice(Vec<Follow>),
    First(Vec<Follow>),
    Repeat(Box<Follow>),
}

/// A matcher's state is one word, with a bit for each step of the pattern and one for the start.
const MOST_STEPS: usize = 63;
const MOST_ATTEMPTS: usize = 64;

impl Follow {
    /// One step in which some participant has this event or channel.
    pub fn label(name: &str) -> Self {
        Self(Pattern::Step(Some((name.into(), Span::default()))))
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

    /// The first of `options` that succeeds: the search runs with each in turn, until one finds something.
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

    /// The patterns without `first` that are tried in turn. It stops soon after there are too many.
    fn attempts(&self) -> Vec<Self> {
        let combine = |parts: &[Self], make: fn(Vec<Self>) -> Pattern| {
            let extend = |heads: Vec<Vec<Self>>, part: &Self| {
                let tails = part.attempts();
                let all = heads.iter().flat_map(|head| {
                    tails
                        .iter()
                        .map(move |tail| [head, std::slice::from_ref(tail)].concat())
                });
                all.take(MOST_ATTEMPTS + 1).collect()
            };
            parts
                .iter()
                .fold(vec![Vec::new()], extend)
                .into_iter()
                .map(|parts| Self(make(parts)))
                .collect()
        };
        match &self.0 {
            Pattern::Step(_) => vec![self.clone()],
            Pattern::Sequence(parts) => combine(parts, Pattern::Sequence),
            Pattern::Choice(parts) => combine(parts, Pattern::Choice),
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
            return Err(Span::default().error(format!(
                "`first` gives more than {MOST_ATTEMPTS} patterns to try"
            )));
        }
        let events = description
            .transitions
            .iter()
            .map(|transition| transition.label.as_str());
        let labels: Vec<_> = events
            .chain(
                description
                    .channels
                    .iter()
                    .map(|channel| channel.name.as_str()),
            )
            .collect();
        let compile = |attempt: &Self| {
            let mut matcher = Matcher {
                labels: vec![None],
                next: vec![0],
                last: 0,
            };
            matcher.last = matcher.add(attempt, Matcher::START, &labels)?.0;
            Ok(matcher)
        };
        attempts.iter().map(compile).collect()
    }
}

fn too_long(span: Span) -> Diagnostic {
    span.error(format!("a pattern can have at most {MOST_STEPS} labels"))
}

/// `go` matches `go` and each `go[1]`.
fn names(wanted: &str, label: &str) -> bool {
    label
        .strip_prefix(wanted)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
}

/// Glushkov's automaton: its state is the set of the pattern's steps that the run may just have taken.
pub(crate) struct Matcher {
    labels: Vec<Option<String>>,
    /// The steps that may follow each.
    next: Vec<u64>,
    last: u64,
}

impl Matcher {
    pub const START: u64 = 1;

    fn link(&mut self, from: u64, to: u64) {
        self.next
            .iter_mut()
            .enumerate()
            .filter(|(step, _)| from >> step & 1 == 1)
            .for_each(|(_, next)| *next |= to);
    }

    /// Adds `pattern` after the steps `before`. Gives the steps at which it may end, those with which it may
    /// begin, and whether it may be empty.
    fn add(&mut self, pattern: &Follow, before: u64, known: &[&str]) -> Result<(u64, u64, bool)> {
        match &pattern.0 {
            Pattern::Step(label) => {
                if let Some((name, span)) = label
                    .as_ref()
                    .filter(|(name, _)| !known.iter().any(|label| names(name, label)))
                {
                    return Err(span
                        .error(format!("no transition has the label `{name}`"))
                        .suggest(name, known.iter().copied()));
                }
                let step = 1 << self.labels.len();
                self.labels
                    .push(label.as_ref().map(|(name, _)| name.clone()));
                self.next.push(0);
                self.link(before, step);
                Ok((step, step, false))
            }
            Pattern::Sequence(parts) => {
                parts
                    .iter()
                    .try_fold((before, 0, true), |(ends, firsts, empty), part| {
                        let added = self.add(part, ends, known)?;
                        Ok((
                            added.0,
                            if empty { firsts | added.1 } else { firsts },
                            empty && added.2,
                        ))
                    })
            }
            Pattern::Choice(options) | Pattern::First(options) => {
                options.iter().try_fold((0, 0, false), |all, option| {
                    let added = self.add(option, before, known)?;
                    Ok((all.0 | added.0, all.1 | added.1, all.2 || added.2))
                })
            }
            Pattern::Repeat(inner) => {
                let (ends, firsts, _) = self.add(inner, before, known)?;
                self.link(ends, firsts);
                Ok((before | ends, firsts, true))
            }
        }
    }

    /// The state after a step whose participants have these labels; zero if the run can no longer match.
    pub fn advance<'a>(&self, state: u64, labels: impl Iterator<Item = &'a str>) -> u64 {
        let labels: Vec<_> = labels.collect();
        let steps = || 0..self.labels.len();
        let possible = steps()
            .filter(|step| state >> step & 1 == 1)
            .fold(0, |set, step| set | self.next[step]);
        let fits = |&step: &usize| {
            self.labels[step]
                .as_ref()
                .is_none_or(|wanted| labels.iter().any(|label| names(wanted, label)))
        };
        possible & steps().filter(fits).fold(0, |set, step| set | 1 << step)
    }

    /// Whether the run to a discrete state, whose last word is the matcher's, matches the whole pattern.
    pub fn accepts(&self, state: &[u64]) -> bool {
        state[state.len() - 1] & self.last != 0
    }
}
