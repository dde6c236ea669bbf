//! A checker without its model's type: it takes each question to its search, and words the outcome.

use super::answer::{Answer, Error, ErrorKind};
use super::options::Options;
use crate::check::{Aim, Decision, NoAnswer, Run, Runs, Verdict, decide};
use crate::explore::{Explorer, Kept, Stats, Strategy};
use crate::kernel::Compiled;
use crate::model::System;
use crate::property::{Matcher, Start};
use crate::query::{Question, parse};
use crate::stop::Stop;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;
use tagen_lang::diagnostic::{Diagnostic, Source, Span};

/// The most warnings that are shown about the text of one query.
const MOST_WARNINGS: usize = 20;

const MAYBE_REACHABLE: &str = "no answer: the goal may be reachable. \
    Zones with stopwatches have more than is reachable, and no run has confirmed what they suggest.
  = to look for one for longer, give a longer --timeout, with the default --search and --zones
  = to help a proof, reset each stopwatch when its work is done, or make uncertain times exact";
const MAYBE_ILLEGAL: &str = "this step may be reachable, which blocks a proof. \
    No run has confirmed it: if a guard rules it out, the zones will see that.";
const MAYBE_A_RUN: &str = "no answer: a run that decides this may exist. \
    Zones with stopwatches suggest one, but no timing was found for it.
  = a bound on the time, asked with `A[]` or `sup`, can often stand in for this query";

/// Stands for the text of a query or a pattern that was built in Rust.
pub(super) const NO_TEXT: Source = Source {
    name: "",
    text: "",
    first_line: 1,
};

/// It is called once for each attempt of the pattern to follow, until one finds something.
type Decide<'a> =
    dyn FnMut(&mut Explorer, &Question, &Start, Runs) -> Result<Decision, NoAnswer> + 'a;

pub(crate) struct Engine {
    pub system: Arc<System>,
    pub(super) model: Compiled,
    /// The model's names that the lexer must not cut into several tokens.
    pub compound_names: BTreeSet<String>,
    pub(super) options: Options,
    /// A matcher for each attempt of the pattern to follow, or a single `None`.
    pub(super) attempts: Vec<Option<Arc<Matcher>>>,
    pub(super) initial: Start,
    /// What earlier queries have explored.
    pub(super) kept: Kept,
}

impl Engine {
    pub fn new(model: Compiled) -> Self {
        let system = model.system.clone();
        Self {
            compound_names: system.description.compound_names(),
            initial: Start::initial(&system),
            system,
            model,
            options: Options::default(),
            attempts: vec![None],
            kept: Kept::default(),
        }
    }

    /// Forgets what was explored. `pattern` is the text of the pattern to follow, if it had one.
    pub fn configure(&mut self, options: Options, pattern: Source) -> Result<(), Error> {
        self.attempts = match &options.follow {
            Some(follow) => {
                let matchers = follow
                    .compile(&self.system.description)
                    .map_err(|error| Error::bad_query(pattern, &error))?;
                matchers.into_iter().map(Arc::new).map(Some).collect()
            }
            None => vec![None],
        };
        self.options = options;
        self.kept = Kept::default();
        Ok(())
    }

    /// Counts so much time as spent already, on each query from now on.
    pub fn set_head_start(&mut self, time: Duration) {
        self.options.head_start = time;
    }

    /// Frees the memory of what earlier queries have explored.
    pub fn forget(&mut self) {
        self.kept = Kept::default();
    }

    /// Answers a query in text.
    pub fn ask(
        &mut self,
        query: Source,
        strategy: Option<Box<dyn Strategy>>,
    ) -> Result<Answer, Error> {
        self.ask_by(query, strategy, &mut decide)
    }

    /// The same, by other means than this machine's searches.
    pub(super) fn ask_by(
        &mut self,
        query: Source,
        strategy: Option<Box<dyn Strategy>>,
        decide: &mut Decide,
    ) -> Result<Answer, Error> {
        let parsed = parse(&self.system, &self.compound_names, query.text)
            .map_err(|error| Error::bad_query(query, &error))?;
        let mut answer = self.answer_by(&parsed.question, query, strategy, decide)?;
        let shown = parsed.warnings.iter().take(MOST_WARNINGS);
        let mut warnings: Vec<_> = shown.map(|warning| query.render(warning)).collect();
        warnings.extend(answer.warning);
        answer.warning = joined(&warnings);
        Ok(answer)
    }

    /// `query` is the text that messages point into.
    pub(super) fn answer(
        &mut self,
        question: &Question,
        query: Source,
        strategy: Option<Box<dyn Strategy>>,
    ) -> Result<Answer, Error> {
        self.answer_by(question, query, strategy, &mut decide)
    }

    fn answer_by(
        &mut self,
        question: &Question,
        query: Source,
        strategy: Option<Box<dyn Strategy>>,
        decide: &mut Decide,
    ) -> Result<Answer, Error> {
        let refuse = |reason: &str| Err(Error::bad_query(query, &Span::default().error(reason)));
        if question.is_about_maximal_runs() && self.options.follow.is_some() {
            return refuse(
                "a pattern to follow describes finite runs, and this query is about maximal ones",
            );
        }
        let is_one_search = self.attempts.len() == 1
            && matches!(question, Question::Explore | Question::Reach { .. });
        if strategy.is_some() && !is_one_search {
            return refuse(
                "a strategy serves one search: `go`, `E<>`, `A[]` or `explore`, without `first`",
            );
        }
        let mut explorer = Explorer::new(&self.model, self.options.settings(), &mut self.kept);
        explorer.strategy = strategy;
        if explorer.only_hunts().is_some() {
            if !matches!(question, Question::Reach { .. }) {
                let name = question.name();
                return refuse(&format!(
                    "a hunt serves `E<>`, `A[]` and `go`, and not {name}"
                ));
            }
            if self.options.aim != Aim::Any {
                return refuse("a hunt cannot tell that a run is the shortest or the fastest");
            }
            if self.attempts.len() > 1 {
                return refuse("a hunt cannot follow `first`, which must rule out a pattern");
            }
        }
        let mut latest = None;
        for matcher in &self.attempts {
            explorer.follow.clone_from(matcher);
            let decision = decide(&mut explorer, question, &self.initial, self.options.runs())
                .map_err(|reason| explain(&self.system, reason, query, explorer.progress()))?;
            let found_something = decision.found_something();
            latest = Some(decision);
            if found_something {
                break;
            }
        }
        let mut decision = latest.expect("there is at least one attempt");
        decision.stats = explorer.totalled(decision.stats);
        explorer.prepare_for_more(&self.initial);
        let mut warnings = Vec::new();
        if decision.misses_aim {
            let name = question.name();
            warnings.push(format!(
                "the run for {name} need not be the shortest or the fastest"
            ));
        }
        Ok(worded(decision, warnings))
    }

    /// Runs a search of another kind under the checker's limits.
    pub fn run<T>(
        &mut self,
        search: impl FnOnce(&mut Explorer, &Start) -> Result<T, NoAnswer>,
    ) -> Result<(T, Stats), Error> {
        let mut explorer = Explorer::new(&self.model, self.options.settings(), &mut self.kept);
        let outcome = search(&mut explorer, &self.initial);
        let stats = explorer.progress();
        match outcome {
            Ok(result) => Ok((result, stats)),
            Err(reason) => Err(explain(&self.system, reason, NO_TEXT, stats)),
        }
    }
}

fn joined(warnings: &[String]) -> Option<String> {
    (!warnings.is_empty()).then(|| warnings.join("\n"))
}

fn worded(decision: Decision, mut warnings: Vec<String>) -> Answer {
    let run = decision.run.unwrap_or(Run::Untraced);
    if decision.is_vacuous {
        warnings.push("no start state meets the invariants, so nothing is reachable".into());
    }
    if run.loops_instantly() {
        let warning = "the run that decides this loops in no time; --non-zeno leaves such runs out";
        warnings.push(warning.into());
    }
    warnings.extend(run.missing_trace());
    let bounds = match &decision.verdict {
        Verdict::Bounds(bounds) => &bounds[..],
        Verdict::Holds(_) | Verdict::Count(_) => &[],
    };
    Answer {
        bounds: bounds.iter().map(ToString::to_string).collect(),
        confirmed: bounds.iter().map(|bound| !bound.is_approximate).collect(),
        verdict: decision.verdict,
        stats: decision.stats,
        trace: run.into_trace(),
        least_time: decision.least_time.map(|time| time.to_string()),
        warning: joined(&warnings),
        is_vacuous: decision.is_vacuous,
    }
}

fn explain(system: &System, reason: NoAnswer, query: Source, stats: Stats) -> Error {
    let model = system.description.source();
    let error = |kind, message: String| Error::new(kind, message, stats);
    let stop = match reason {
        NoAnswer::Stopped(stop) => stop,
        NoAnswer::Illegal(misstep, run) => {
            let mut diagnostic = misstep.explain(&system.description);
            diagnostic.notes.extend(run.missing_trace());
            return Error {
                trace: run.into_trace().map(Box::new),
                ..error(ErrorKind::Illegal, model.render(&diagnostic))
            };
        }
        NoAnswer::MaybeIllegal(misstep) => {
            let diagnostic = misstep.explain(&system.description).note(MAYBE_ILLEGAL);
            return error(ErrorKind::Unconfirmed, model.render(&diagnostic));
        }
        NoAnswer::MaybeReachable => return error(ErrorKind::Unconfirmed, MAYBE_REACHABLE.into()),
    };
    match stop {
        Stop::Spurious => error(ErrorKind::Unconfirmed, MAYBE_A_RUN.into()),
        Stop::Undefined(diagnostic) if system.description.has_stopwatches() => {
            let diagnostic = diagnostic.note("this happens in a state that may be reachable");
            error(ErrorKind::Unconfirmed, render(query, &diagnostic))
        }
        Stop::Limit(limit) => error(ErrorKind::Limit, format!("no answer: {limit}")),
        Stop::IllegalStart(_) => unreachable!("it has become an illegal step"),
        Stop::Undefined(diagnostic) => {
            let diagnostic = diagnostic.note("this happens in a reachable state");
            error(ErrorKind::Illegal, render(query, &diagnostic))
        }
        Stop::BadQuery(diagnostic) => error(ErrorKind::Query, render(query, &diagnostic)),
        Stop::Undecidable(diagnostic) => error(ErrorKind::Query, model.render(&diagnostic)),
        Stop::Bug(what) => error(
            ErrorKind::Bug,
            format!("this is a bug in tagen, please report it with the model: {what}"),
        ),
    }
}

/// The diagnostic with its place in the query, or on one line if there is no text to point into.
fn render(query: Source, diagnostic: &Diagnostic) -> String {
    if query.name != NO_TEXT.name {
        return query.render(diagnostic);
    }
    let mut line = diagnostic.message.clone();
    for note in &diagnostic.notes {
        line += "; ";
        line += note;
    }
    line
}

impl Error {
    pub(crate) fn bad_query(query: Source, diagnostic: &Diagnostic) -> Self {
        Self::new(
            ErrorKind::Query,
            render(query, diagnostic),
            Stats::default(),
        )
    }
}
