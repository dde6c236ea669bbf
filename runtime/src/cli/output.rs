//! Answers and findings, as text or JSON, and the exit code that they add up to.

use super::arguments::chosen;
use super::findings::{finding_json, paragraphs};
use super::table::trace_text;
use super::terminal::{self, Colour, megabytes, paint};
use crate::api::{Answer, Error, ErrorKind};
use crate::check::{Finding, FindingKind, Verdict};
use crate::explore::{Reduce, Stats};
use crate::json::Json;
use crate::kernel::Reductions;
use clap::ArgMatches;
use std::io::{self, Write, stdout};
use std::process::ExitCode;
use std::time::Duration;
use tagen_lang::description::Description;
use tagen_lang::text::printable;

/// How a command has gone, with its exit code. Of several, the last in this order counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    Success = 0,
    /// Under `--assert`, an answer is false or there is a finding.
    AssertionFailed = 1,
    /// An argument, a query or a file of them is wrong.
    BadInput = 2,
    /// A limit, something illegal, a bug, or output that cannot be written.
    Failure = 3,
}

impl Status {
    pub fn of_error(error: &Error) -> Self {
        match error.kind {
            ErrorKind::Query => Self::BadInput,
            ErrorKind::Illegal | ErrorKind::Limit | ErrorKind::Bug | ErrorKind::Unconfirmed => {
                Self::Failure
            }
        }
    }

    pub fn of_code(code: u8) -> Self {
        let others = [Self::Success, Self::AssertionFailed, Self::BadInput];
        let found = others.into_iter().find(|&status| status as u8 == code);
        found.unwrap_or(Self::Failure)
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Text,
    Json,
}

/// Those of a JSON object.
type Fields = Vec<(&'static str, Json)>;

pub(super) struct Output {
    format: Format,
    /// An answer may have a trace that only the report is to show.
    shows_traces: bool,
    shows_stats: bool,
    /// What is told once, with the first figures.
    near_misses: Vec<String>,
    pub is_asserting: bool,
    pub status: Status,
}

impl Output {
    pub fn new(matches: &ArgMatches, description: &Description) -> Self {
        Self {
            format: match chosen(matches, "format") {
                "json" => Format::Json,
                _ => Format::Text,
            },
            shows_traces: ["trace", "shortest", "fastest"]
                .iter()
                .any(|name| matches.get_flag(name)),
            shows_stats: matches.get_flag("stats"),
            near_misses: near_misses(matches, description),
            is_asserting: matches.get_flag("assert"),
            status: Status::Success,
        }
    }

    pub fn raise(&mut self, status: Status) {
        self.status = self.status.max(status);
    }

    /// Reports a failure on standard error, where JSON's readers do not look.
    pub fn fail(&mut self, error: &Error) {
        self.raise(Status::of_error(error));
        terminal::error(&error.message);
        if error.kind == ErrorKind::Limit {
            terminal::tell(&format!("so far: {}", stats_text(&error.stats)));
            self.tell_near_misses();
        }
        if self.format == Format::Text
            && let Some(trace) = error.trace()
        {
            terminal::tell(&trace_text(trace, &io::stderr()));
        }
    }

    /// Text puts `echo` before the verdict: the query on one line, unless the user just typed it.
    pub fn outcome(
        &mut self,
        query: &str,
        echo: Option<&str>,
        outcome: &Result<Answer, Error>,
    ) -> io::Result<()> {
        match outcome {
            Ok(answer) => self.answer(query, echo, answer),
            Err(error) => self.no_answer(query, echo, error),
        }
    }

    fn answer(&mut self, query: &str, echo: Option<&str>, answer: &Answer) -> io::Result<()> {
        // Without a start state every `A[]` is true, which must not pass for a proof.
        let fails = matches!(answer.verdict, Verdict::Holds(false)) || answer.is_vacuous;
        if self.is_asserting && fails {
            self.raise(Status::AssertionFailed);
        }
        let trace = answer.trace().filter(|_| self.shows_traces);
        match self.format {
            Format::Json => {
                let mut fields = vec![
                    query_field(query),
                    ("answer", verdict_json(&answer.verdict)),
                    stats_field(&answer.stats),
                ];
                if let Some(warning) = answer.warning() {
                    fields.push(("warning", Json::text(warning)));
                }
                if answer.confirmed().contains(&false) {
                    let each = answer.confirmed().iter().map(Json::literal);
                    fields.push(("approximate", Json::literal(true)));
                    fields.push(("confirmed", Json::array(each)));
                }
                if let Some(time) = answer.least_time() {
                    fields.push(("least_time", Json::text(time)));
                }
                if let Some(trace) = trace {
                    fields.append(&mut trace.json_fields());
                }
                print_object(fields)?;
            }
            Format::Text => {
                let verdict = verdict_text(answer);
                match echo {
                    Some(line) => print(&format!("{line}: {verdict}"))?,
                    None => print(&verdict)?,
                }
                if let Some(trace) = trace {
                    print(&trace_text(trace, &stdout()))?;
                }
                if let Some(time) = answer.least_time() {
                    print(&least_time_text(time))?;
                }
                if let Some(warning) = answer.warning() {
                    terminal::warning(warning);
                }
            }
        }
        self.tell_stats(&answer.stats);
        Ok(())
    }

    fn no_answer(&mut self, query: &str, echo: Option<&str>, error: &Error) -> io::Result<()> {
        self.fail(error);
        match (self.format, echo) {
            (Format::Json, _) => {
                let mut fields = vec![query_field(query)];
                fields.append(&mut error_fields(error));
                print_object(fields)
            }
            (Format::Text, Some(line)) => {
                let verdict = paint("no answer", Colour::Yellow, &stdout());
                print(&format!("{line}: {verdict}"))
            }
            (Format::Text, None) => Ok(()),
        }
    }

    /// `outcome` tells whether the audit was complete.
    pub fn findings(
        &mut self,
        description: &Description,
        findings: &[Finding],
        outcome: Result<Stats, Error>,
    ) -> io::Result<()> {
        let source = description.source();
        if self.is_asserting && !findings.is_empty() {
            self.raise(Status::AssertionFailed);
        }
        if findings
            .iter()
            .any(|found| found.kind == FindingKind::IllegalStep)
        {
            self.raise(Status::Failure);
        }
        match self.format {
            Format::Json => {
                let objects = findings.iter().map(|found| finding_json(found, source));
                let mut fields = vec![("findings", Json::array(objects))];
                match &outcome {
                    Ok(stats) => fields.push(stats_field(stats)),
                    Err(error) => fields.append(&mut error_fields(error)),
                }
                print_object(fields)?;
            }
            Format::Text => {
                let paragraphs = paragraphs(findings, description);
                let count = paragraphs.len();
                for paragraph in paragraphs {
                    print(&paragraph)?;
                }
                if outcome.is_ok() {
                    let plural = if count == 1 { "" } else { "s" };
                    print(&format!("{count} finding{plural}"))?;
                }
            }
        }
        match &outcome {
            Ok(stats) => self.tell_stats(stats),
            Err(error) => self.fail(error),
        }
        Ok(())
    }

    /// Whether nothing is left of what is told only once.
    pub fn has_told(&self) -> bool {
        self.near_misses.is_empty()
    }

    pub fn forget_what_is_told_once(&mut self) {
        self.near_misses.clear();
    }

    pub fn tell_of_handover(&self, spent: Duration) {
        if self.shows_stats {
            let seconds = spent.as_secs_f64();
            terminal::tell(&format!(
                "the compiled checker takes over after {seconds:.1} s"
            ));
        }
    }

    fn tell_stats(&mut self, stats: &Stats) {
        if self.shows_stats {
            terminal::tell(&stats_text(stats));
        }
        self.tell_near_misses();
    }

    fn tell_near_misses(&mut self) {
        for line in self.near_misses.drain(..) {
            terminal::tell(&line);
        }
    }
}

/// For `--stats`: the lines of the model that stand in the way of a reduction that may be used.
fn near_misses(matches: &ArgMatches, description: &Description) -> Vec<String> {
    let mut lines = Vec::new();
    for miss in &description.near_misses {
        let reduction = Reductions::of(miss.reduction);
        let is_wanted = match matches.get_one("reduce") {
            Some(&Reduce::Only(named)) => named.contains(reduction),
            _ => true,
        };
        if is_wanted && matches.get_flag("stats") {
            let place = description.source().place(miss.span);
            let name = reduction.names().collect::<String>();
            lines.push(printable(&format!("{place}: no {name}: {}", miss.reason)).to_string());
        }
    }
    lines
}

/// Writes a line to standard output at once, since a program may wait for it before it asks again.
pub(super) fn print(text: &str) -> io::Result<()> {
    terminal::clear_progress();
    let mut out = stdout().lock();
    out.write_all(format!("{text}\n").as_bytes())?;
    out.flush()
}

fn print_object(fields: Fields) -> io::Result<()> {
    print(&Json::object(fields).to_string())
}

fn verdict_text(answer: &Answer) -> String {
    let text = answer.to_string();
    match answer.verdict {
        Verdict::Holds(true) => paint(&text, Colour::Green, &stdout()),
        Verdict::Holds(false) => paint(&text, Colour::Red, &stdout()),
        Verdict::Count(_) | Verdict::Bounds(_) => text,
    }
}

/// `time` is `>=5` or `>5`.
fn least_time_text(time: &str) -> String {
    match time.strip_prefix(">=") {
        Some(attained) => format!("  The least time is {attained}."),
        None => format!("  The least time is {time}: runs come as close to it as they like."),
    }
}

fn stats_text(stats: &Stats) -> String {
    let mut text = format!(
        "visited {}, stored {}, discrete {}, {:.3} s, {} MB",
        stats.visited,
        stats.stored,
        stats.discrete,
        stats.seconds,
        megabytes(stats)
    );
    if stats.walks > 0 {
        text += &format!(
            ", {} walks of {} steps in all",
            stats.walks, stats.walk_steps
        );
    }
    if stats.hosts > 0 {
        text += &format!(", {} bytes sent among {} hosts", stats.sent, stats.hosts);
    }
    if stats.reductions != Reductions::NONE {
        text += ", reduced by ";
        text += &stats.reductions.names().collect::<Vec<_>>().join(" and ");
    }
    text
}

fn verdict_json(verdict: &Verdict) -> Json {
    match verdict {
        Verdict::Holds(holds) => Json::literal(holds),
        Verdict::Count(count) => Json::literal(count),
        Verdict::Bounds(bounds) if bounds.len() == 1 => Json::text(&bounds[0]),
        Verdict::Bounds(bounds) => Json::array(bounds.iter().map(Json::text)),
    }
}

fn query_field(query: &str) -> (&'static str, Json) {
    ("query", Json::text(query.trim()))
}

fn stats_field(stats: &Stats) -> (&'static str, Json) {
    let seconds = format!("{:.6}", stats.seconds);
    let mut figures = vec![
        ("visited", Json::literal(stats.visited)),
        ("stored", Json::literal(stats.stored)),
        ("discrete", Json::literal(stats.discrete)),
        ("seconds", Json::literal(seconds)),
        (
            "reductions",
            Json::array(stats.reductions.names().map(Json::text)),
        ),
        ("walks", Json::literal(stats.walks)),
        ("walk_steps", Json::literal(stats.walk_steps)),
    ];
    if stats.hosts > 0 {
        figures.push(("hosts", Json::literal(stats.hosts)));
        figures.push(("sent_bytes", Json::literal(stats.sent)));
    }
    ("stats", Json::object(figures))
}

fn error_fields(error: &Error) -> Fields {
    let mut fields = vec![("error", Json::text(error))];
    if error.kind != ErrorKind::Query {
        fields.push(stats_field(&error.stats));
    }
    if let Some(trace) = error.trace() {
        fields.append(&mut trace.json_fields());
    }
    fields
}
