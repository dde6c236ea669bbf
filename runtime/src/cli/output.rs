//! Answers and findings, as text or JSON, and the exit code that they add up to.

use super::terminal;
use super::terminal::{GREEN, RED, YELLOW, paint};
use crate::api::{Answer, Error, ErrorKind};
use crate::check::{Finding, Verdict};
use crate::explore::Stats;
use crate::json::Json;
use crate::trace::Trace;
use std::io::{self, Write, stdout};
use tagen_lang::description::Description;

pub(super) struct Output {
    pub json: bool,
    pub traces: bool,
    pub stats: bool,
    pub asserting: bool,
    pub code: u8,
}

fn stats_json(stats: Stats) -> (&'static str, Json) {
    let counts = [
        ("visited", stats.visited),
        ("stored", stats.stored),
        ("discrete", stats.discrete),
    ];
    let counts = counts
        .into_iter()
        .map(|(name, count)| (name, Json::literal(count)));
    (
        "stats",
        Json::object(counts.chain([(
            "seconds",
            Json::literal(format_args!("{:.6}", stats.seconds)),
        )])),
    )
}

fn stats_text(
    Stats {
        visited,
        stored,
        discrete,
        seconds,
        bytes,
        ..
    }: Stats,
) -> String {
    format!(
        "visited {visited}, stored {stored}, discrete {discrete}, {seconds:.3} s, {} MB",
        bytes >> 20
    )
}

fn print(text: &str) -> io::Result<()> {
    terminal::clear_progress();
    let mut out = stdout().lock();
    out.write_all(format!("{text}\n").as_bytes())
        .and_then(|()| out.flush())
}

impl Output {
    pub fn raise(&mut self, code: u8) {
        self.code = self.code.max(code);
    }

    /// Reports a failure on standard error, where JSON's readers do not look.
    pub fn fail(&mut self, error: &Error) {
        self.raise(if error.kind == ErrorKind::Query { 2 } else { 3 });
        terminal::error(&error.message);
        if error.kind == ErrorKind::Limit {
            terminal::tell(&format!("so far: {}", stats_text(error.stats)));
        }
        if let Some(trace) = error.trace().filter(|_| !self.json) {
            terminal::tell(&trace.to_string());
        }
    }

    fn error_fields(error: &Error) -> Vec<(&'static str, Json)> {
        let stats = (error.kind != ErrorKind::Query).then(|| stats_json(error.stats));
        [("error", Json::text(error))]
            .into_iter()
            .chain(stats)
            .chain(error.trace().into_iter().flat_map(Trace::json_fields))
            .collect()
    }

    /// Text puts `echo` before the verdict: the query on one line, if the user did not just type it.
    pub fn outcome(
        &mut self,
        query: &str,
        echo: Option<&str>,
        outcome: &Result<Answer, Error>,
    ) -> io::Result<()> {
        let mut fields = vec![("query", Json::text(query.trim()))];
        let echoed = |verdict: String| match echo {
            Some(line) => format!("{line}: {verdict}"),
            None => verdict,
        };
        let answer = match outcome {
            Ok(answer) => answer,
            Err(error) => {
                self.fail(error);
                fields.append(&mut Self::error_fields(error));
                return match (self.json, echo) {
                    (true, _) => print(&Json::object(fields).to_string()),
                    (false, Some(_)) => print(&echoed(paint("no answer", YELLOW, &stdout()))),
                    (false, None) => Ok(()),
                };
            }
        };
        // Without a start state every `A[]` is true, which must not pass for a proof.
        let fails = matches!(answer.verdict, Verdict::Holds(false)) || answer.is_vacuous;
        self.raise((self.asserting && fails).into());
        let trace = answer.trace().filter(|_| self.traces);
        if self.json {
            let value = match &answer.verdict {
                Verdict::Holds(holds) => Json::literal(holds),
                Verdict::Count(count) => Json::literal(count),
                Verdict::Bounds(bounds) if bounds.len() == 1 => Json::text(&bounds[0]),
                Verdict::Bounds(bounds) => Json::array(bounds.iter().map(Json::text)),
            };
            fields.extend([("answer", value), stats_json(answer.stats)]);
            fields.extend(
                answer
                    .warning()
                    .map(|warning| ("warning", Json::text(warning))),
            );
            fields.extend(trace.into_iter().flat_map(Trace::json_fields));
            print(&Json::object(fields).to_string())?;
        } else {
            print(&echoed(match answer.verdict {
                Verdict::Holds(holds) => paint(
                    &answer.to_string(),
                    if holds { GREEN } else { RED },
                    &stdout(),
                ),
                _ => answer.to_string(),
            }))?;
            trace.map_or(Ok(()), |trace| print(&trace.to_string()))?;
            answer.warning().into_iter().for_each(terminal::warning);
        }
        if self.stats {
            terminal::tell(&stats_text(answer.stats));
        }
        Ok(())
    }

    /// `outcome` tells whether the audit was complete.
    pub fn findings(
        &mut self,
        description: &Description,
        findings: &[Finding],
        outcome: Result<Stats, Error>,
    ) -> io::Result<()> {
        let source = description.source();
        self.raise((self.asserting && !findings.is_empty()).into());
        self.raise(
            if findings
                .iter()
                .any(|finding| finding.kind == "illegal-step")
            {
                3
            } else {
                0
            },
        );
        if self.json {
            let each = |Finding {
                            kind,
                            diagnostic,
                            trace,
                        }: &Finding| {
                let (line, column) = source.position(diagnostic.span);
                let texts = [
                    ("kind", *kind),
                    ("message", &diagnostic.message),
                    ("file", source.name),
                ]
                .map(|(name, text)| (name, Json::text(text)));
                let place = [
                    ("line", Json::literal(line)),
                    ("column", Json::literal(column)),
                ];
                Json::object(
                    texts
                        .into_iter()
                        .chain(place)
                        .chain(trace.iter().flat_map(Trace::json_fields)),
                )
            };
            let rest = outcome
                .as_ref()
                .map_or_else(Self::error_fields, |&stats| vec![stats_json(stats)]);
            print(
                &Json::object(
                    [("findings", Json::array(findings.iter().map(each)))]
                        .into_iter()
                        .chain(rest),
                )
                .to_string(),
            )?;
        } else {
            for Finding {
                kind,
                diagnostic,
                trace,
            } in findings
            {
                print(&format!(
                    "{} {}",
                    paint(&format!("{kind}:"), YELLOW, &stdout()),
                    source.render(diagnostic)
                ))?;
                trace
                    .as_ref()
                    .map_or(Ok(()), |trace| print(&trace.to_string()))?;
                print("")?;
            }
            if outcome.is_ok() {
                print(&format!(
                    "{} finding{}",
                    findings.len(),
                    if findings.len() == 1 { "" } else { "s" }
                ))?;
            }
        }
        match outcome {
            Ok(stats) if self.stats => terminal::tell(&stats_text(stats)),
            Ok(_) => {}
            Err(error) => self.fail(&error),
        }
        Ok(())
    }
}
