//! An engine as the leader of a cluster, or as one of its workers.

use super::answer::{Answer, Error};
use super::engine::Engine;
use crate::check::{Leader, Posed, Worker};
use crate::explore::{Explorer, Settings};
use crate::limits::Limit;
use crate::query::parse;
use std::convert::Infallible;
use std::time::Duration;
use tagen_lang::diagnostic::Source;

impl Engine {
    pub fn ask_cluster(&mut self, query: Source, leader: &mut Leader) -> Result<Answer, Error> {
        let Settings {
            short_runs,
            timeout,
            ..
        } = self.options.settings();
        let mut posed = Posed {
            text: query.text.into(),
            attempt: 0,
            short_runs,
            timeout_micros: timeout.and_then(|timeout| timeout.as_micros().try_into().ok()),
        };
        self.ask_by(query, None, &mut |explorer, question, initial, runs| {
            let decision = leader.decide(&posed, explorer, question, initial, runs);
            posed.attempt += 1;
            decision
        })
    }

    /// Serves the leader's queries, until the cluster ends.
    pub fn serve_cluster(&mut self, worker: &mut Worker) -> Result<Infallible, Limit> {
        loop {
            let posed = worker.next_query()?;
            let parsed = parse(&self.system, &self.compound_names, &posed.text);
            let question = parsed.expect("the leader has read it").question;
            let settings = Settings {
                short_runs: posed.short_runs,
                timeout: posed.timeout_micros.map(Duration::from_micros),
                ..self.options.settings()
            };
            let mut explorer = Explorer::new(&self.model, settings, &mut self.kept);
            explorer.follow.clone_from(&self.attempts[posed.attempt]);
            worker.serve(&mut explorer, &question, &self.initial)?;
        }
    }
}
