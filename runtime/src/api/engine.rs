//! A checker without its model's type: it takes each question to its search, and words what goes wrong.

use super::answer::{Answer, Error, ErrorKind, Value};
use super::options::Options;
use crate::check::{Run, Stop, Supremum, Witness, always, count, extremum, leads_to, reach, recurs};
use crate::explore::{Exploration, Session, Stats, Strategy};
use crate::kernel::Compiled;
use crate::model::System;
use crate::property::{Matcher, Start};
use crate::query::{Question, parse};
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
        self.matchers = match options.follow.as_ref().map(|follow| follow.compile(&self.system.description)) {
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

    pub fn ask(&mut self, query: Source, strategy: Option<Box<dyn Strategy>>) -> Result<Answer, Error> {
        let parsed = parse(&self.system, &self.compound_names, query.text);
        let parsed = parsed.map_err(|error| Error::bad_query(query, &error))?;
        let mut answer = self.answer(&parsed.question, query, strategy)?;
        let of_the_text = parsed.warnings.iter().take(MOST_WARNINGS).map(|warning| query.render(warning));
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
        let over_runs =
            matches!(question, Question::Always { .. } | Question::LeadsTo { .. } | Question::Recurs(_));
        if over_runs && self.options.follow.is_some() {
            return refuse("a pattern to follow describes finite runs, and this query is about maximal ones");
        }
        if strategy.is_some()
            && (self.matchers.len() > 1 || !matches!(question, Question::Explore | Question::Reach { .. }))
        {
            return refuse("a strategy serves one search: `go`, `E<>`, `A[]` or `explore`, without `first`");
        }
        let mut session = Session::new(&self.model, &self.options, &mut self.kept);
        session.strategy = strategy;
        let mut outcome = Err(Stop::Bug("there was nothing to try".into()));
        for matcher in &self.matchers {
            session.follow.clone_from(matcher);
            outcome = decide(&mut session, question, &self.initial);
            if !outcome.as_ref().is_ok_and(|decided| !decided.found) {
                break;
            }
        }
        let stats = session.final_stats();
        let is_vacuous = session.is_vacuous;
        let Decided { value, run, .. } = outcome.map_err(|stop| self.explain(stop, query, stats))?;
        let mut warnings = Vec::new();
        if is_vacuous {
            warnings.push("no start state meets the invariants, so nothing is reachable".into());
        }
        if run.loops_instantly() {
            warnings
                .push("the run that decides this loops in no time; --non-zeno leaves such runs out".into());
        }
        warnings.extend(run.missing_trace());
        let warning = (!warnings.is_empty()).then(|| warnings.join("\n"));
        Ok(Answer { value, stats, trace: run.into_trace(), warning, is_vacuous })
    }

    /// Runs a search of another kind under the checker's limits.
    pub fn run<T>(
        &mut self,
        search: impl FnOnce(&mut Session, &Start) -> Result<T, Stop>,
    ) -> Result<(T, Stats), Error> {
        let mut session = Session::new(&self.model, &self.options, &mut self.kept);
        let outcome = search(&mut session, &self.initial);
        let stats = session.final_stats();
        outcome.map(|result| (result, stats)).map_err(|stop| self.explain(stop, Source::new("", ""), stats))
    }

    fn explain(&self, stop: Stop, query: Source, stats: Stats) -> Error {
        let description = &self.system.description;
        let mut trace = None;
        let (kind, message) = match stop {
            Stop::Limit(limit) => (ErrorKind::Limit, format!("no answer: {limit}")),
            Stop::Illegal(misstep, run) => {
                let mut diagnostic = misstep.explain(description);
                diagnostic.notes.extend(run.missing_trace());
                trace = run.into_trace().map(Box::new);
                (ErrorKind::Illegal, description.source().render(&diagnostic))
            }
            Stop::Undefined(diagnostic) => {
                (ErrorKind::Illegal, render(query, &diagnostic.note("this happens in a reachable state")))
            }
            Stop::BadQuery(diagnostic) => (ErrorKind::Query, render(query, &diagnostic)),
            Stop::Undecidable(diagnostic) => (ErrorKind::Query, description.source().render(&diagnostic)),
            Stop::Bug(what) => {
                (ErrorKind::Bug, format!("this is a bug in tagen, please report it with the model: {what}"))
            }
        };
        Error { kind, message, stats, trace }
    }
}

/// A query that was built in Rust has no text to point into.
fn render(query: Source, diagnostic: &Diagnostic) -> String {
    if query.name.is_empty() {
        [std::slice::from_ref(&diagnostic.message), &diagnostic.notes].concat().join("; ")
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

struct Decided {
    value: Value,
    run: Run,
    /// Whether the search found a run or a state.
    found: bool,
}

fn decide(session: &mut Session, question: &Question, initial: &Start) -> Result<Decided, Stop> {
    let verdict = |witness: Witness, refutes: bool| {
        let found = witness.is_some();
        Decided { value: Value::Holds(found != refutes), run: witness.unwrap_or(Run::Untraced), found }
    };
    Ok(match question {
        Question::Reach { start: None, goal, refutes } => verdict(reach(session, initial, goal)?, *refutes),
        Question::Reach { start: Some(region), goal, refutes } => {
            let start = Start::of(session.system, region, &session.limits())?;
            verdict(reach(session, &start, goal)?, *refutes)
        }
        Question::Always { within, refutes } => verdict(always(session, initial, within)?, *refutes),
        Question::LeadsTo { trigger, within } => verdict(leads_to(session, initial, trigger, within)?, true),
        Question::Recurs(conditions) => verdict(recurs(session, initial, conditions)?, false),
        Question::Explore => {
            let count = count(session, initial)?;
            Decided { value: Value::Count(count), run: Run::Untraced, found: count > 0 }
        }
        Question::Extremum { within, measures, side } => {
            let mut found = false;
            let mut bounds = Vec::new();
            for measure in measures {
                let bound = extremum(session, initial, within, measure, *side)?;
                found |= bound.supremum != Supremum::Empty;
                bounds.push(bound.to_string());
            }
            Decided { found, value: Value::Bounds(bounds), run: Run::Untraced }
        }
    })
}
