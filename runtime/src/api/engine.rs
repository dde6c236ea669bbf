//! A checker without its model's type: it takes each question to its search, and words what goes wrong.

use super::answer::{Answer, Error, ErrorKind};
use super::options::Options;
use crate::check::{Decision, NoAnswer, Run, Verdict, decide};
use crate::explore::{Exploration, Explorer, Stats, Strategy};
use crate::kernel::Compiled;
use crate::model::System;
use crate::property::{Matcher, Start};
use crate::query::{Question, parse};
use crate::stop::Stop;
use std::collections::BTreeSet;
use std::sync::Arc;
use tagen_lang::diagnostic::{Diagnostic, Source, Span};

/// Of those about a query's text.
const MOST_WARNINGS: usize = 20;

pub(crate) struct Engine {
    pub system: Arc<System>,
    model: Compiled,
    pub compound_names: BTreeSet<String>,
    pub options: Options,
    /// One for each attempt of the pattern to follow, or a single `None`.
    matchers: Vec<Option<Arc<Matcher>>>,
    initial: Start,
    kept: Vec<Exploration>,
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
            matchers: vec![None],
            kept: Vec::new(),
        }
    }

    /// Forgets what was explored. `pattern` is the text of the pattern to follow, if it had one.
    pub fn configure(&mut self, options: Options, pattern: Source) -> Result<(), Error> {
        self.matchers = match options
            .follow
            .as_ref()
            .map(|follow| follow.compile(&self.system.description))
        {
            Some(matchers) => matchers
                .map_err(|error| Error::bad_query(pattern, &error))?
                .into_iter()
                .map(|matcher| Some(matcher.into()))
                .collect(),
            None => vec![None],
        };
        self.options = options;
        self.kept.clear();
        Ok(())
    }

    pub fn ask(
        &mut self,
        query: Source,
        strategy: Option<Box<dyn Strategy>>,
    ) -> Result<Answer, Error> {
        let parsed = parse(&self.system, &self.compound_names, query.text);
        let parsed = parsed.map_err(|error| Error::bad_query(query, &error))?;
        let mut answer = self.answer(&parsed.question, query, strategy)?;
        let of_the_text = parsed
            .warnings
            .iter()
            .take(MOST_WARNINGS)
            .map(|warning| query.render(warning));
        let warnings: Vec<_> = of_the_text.chain(answer.warning).collect();
        answer.warning = (!warnings.is_empty()).then(|| warnings.join("\n"));
        Ok(answer)
    }

    pub fn answer(
        &mut self,
        question: &Question,
        query: Source,
        strategy: Option<Box<dyn Strategy>>,
    ) -> Result<Answer, Error> {
        let refuse = |reason: &str| Err(Error::bad_query(query, &Span::default().error(reason)));
        let over_runs = matches!(
            question,
            Question::Always { .. } | Question::LeadsTo { .. } | Question::Recurs(_)
        );
        if over_runs && self.options.follow.is_some() {
            return refuse(
                "a pattern to follow describes finite runs, and this query is about maximal ones",
            );
        }
        if strategy.is_some()
            && (self.matchers.len() > 1
                || !matches!(question, Question::Explore | Question::Reach { .. }))
        {
            return refuse(
                "a strategy serves one search: `go`, `E<>`, `A[]` or `explore`, without `first`",
            );
        }
        let mut explorer = Explorer::new(&self.model, self.options.settings(), &mut self.kept);
        explorer.strategy = strategy;
        let mut attempts = self.matchers.iter().peekable();
        let outcome = loop {
            explorer
                .follow
                .clone_from(attempts.next().expect("there is at least one attempt"));
            match decide(&mut explorer, question, &self.initial, self.options.runs()) {
                Ok(decision) if !decision.found_something() && attempts.peek().is_some() => {}
                outcome => break outcome,
            }
        };
        let Decision {
            verdict,
            run,
            stats,
            is_vacuous,
        } = outcome.map_err(|reason| explain(&self.system, reason, query, explorer.progress()))?;
        let stats = explorer.timed(stats);
        let run = run.unwrap_or(Run::Untraced);
        let mut warnings = Vec::new();
        if is_vacuous {
            warnings.push("no start state meets the invariants, so nothing is reachable".into());
        }
        if run.loops_instantly() {
            warnings.push(
                "the run that decides this loops in no time; --non-zeno leaves such runs out"
                    .into(),
            );
        }
        warnings.extend(run.missing_trace());
        let warning = (!warnings.is_empty()).then(|| warnings.join("\n"));
        let bounds = match &verdict {
            Verdict::Bounds(bounds) => bounds.iter().map(ToString::to_string).collect(),
            _ => Vec::new(),
        };
        Ok(Answer {
            verdict,
            stats,
            bounds,
            trace: run.into_trace(),
            warning,
            is_vacuous,
        })
    }

    /// Runs a search of another kind under the checker's limits.
    pub fn run<T>(
        &mut self,
        search: impl FnOnce(&mut Explorer, &Start) -> Result<T, NoAnswer>,
    ) -> Result<(T, Stats), Error> {
        let mut explorer = Explorer::new(&self.model, self.options.settings(), &mut self.kept);
        match search(&mut explorer, &self.initial) {
            Ok(result) => Ok((result, explorer.progress())),
            Err(reason) => Err(explain(
                &self.system,
                reason,
                Source::new("", ""),
                explorer.progress(),
            )),
        }
    }
}

fn explain(system: &System, reason: NoAnswer, query: Source, stats: Stats) -> Error {
    let description = &system.description;
    let stop = match reason {
        NoAnswer::Stopped(stop) => stop,
        NoAnswer::Illegal(misstep, run) => {
            let mut diagnostic = misstep.explain(description);
            diagnostic.notes.extend(run.missing_trace());
            let message = description.source().render(&diagnostic);
            return Error {
                kind: ErrorKind::Illegal,
                message,
                stats,
                trace: run.into_trace().map(Box::new),
            };
        }
    };
    let (kind, message) = match stop {
        Stop::Limit(limit) => (ErrorKind::Limit, format!("no answer: {limit}")),
        Stop::IllegalStart(_) => unreachable!("it has become an illegal step"),
        Stop::Undefined(diagnostic) => (
            ErrorKind::Illegal,
            render(query, &diagnostic.note("this happens in a reachable state")),
        ),
        Stop::BadQuery(diagnostic) => (ErrorKind::Query, render(query, &diagnostic)),
        Stop::Undecidable(diagnostic) => {
            (ErrorKind::Query, description.source().render(&diagnostic))
        }
        Stop::Bug(what) => (
            ErrorKind::Bug,
            format!("this is a bug in tagen, please report it with the model: {what}"),
        ),
    };
    Error {
        kind,
        message,
        stats,
        trace: None,
    }
}

/// A query that was built in Rust has no text to point into.
fn render(query: Source, diagnostic: &Diagnostic) -> String {
    if query.name.is_empty() {
        [std::slice::from_ref(&diagnostic.message), &diagnostic.notes]
            .concat()
            .join("; ")
    } else {
        query.render(diagnostic)
    }
}

impl Error {
    pub(crate) fn bad_query(query: Source, diagnostic: &Diagnostic) -> Self {
        Self {
            kind: ErrorKind::Query,
            message: render(query, diagnostic),
            stats: Stats::default(),
            trace: None,
        }
    }
}
