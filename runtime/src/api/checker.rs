//! The checker that a program holds.

use super::answer::{Answer, Error};
use super::engine::{Engine, NO_TEXT};
use super::options::Options;
use super::typed::Query;
use crate::explore::Strategy;
use crate::kernel::Compiled;
use crate::model::Model;
use std::marker::PhantomData;
use tagen_lang::diagnostic::Source;

/// Answers queries about model `M`, and keeps what it has explored for later ones.
///
/// The module that `timed_automaton!` defines has a function `checker()`, which makes one.
pub struct Checker<M> {
    engine: Engine,
    model: PhantomData<fn() -> M>,
}

impl<M: Model> Default for Checker<M> {
    fn default() -> Self {
        Self::on(Compiled::of::<M>())
    }
}

impl<M> Checker<M> {
    /// One that works on another form of the model. It is for tests.
    #[doc(hidden)]
    pub fn on(model: Compiled) -> Self {
        Self {
            engine: Engine::new(model),
            model: PhantomData,
        }
    }

    /// The checker with other options, and with nothing explored. It fails on a pattern to follow
    /// that names no label of the model.
    pub fn with(mut self, options: Options) -> Result<Self, Error> {
        self.engine.configure(options, NO_TEXT)?;
        Ok(self)
    }

    /// Answers a query in the command line's syntax.
    pub fn ask(&mut self, query: &str) -> Result<Answer, Error> {
        self.engine.ask(Source::new("query", query), None)
    }

    /// Answers `go`, `E<>`, `A[]` or `explore` by a fresh search in the order of `strategy`, on one
    /// thread.
    pub fn ask_with(
        &mut self,
        query: &str,
        strategy: impl Strategy + 'static,
    ) -> Result<Answer, Error> {
        self.engine
            .ask(Source::new("query", query), Some(Box::new(strategy)))
    }

    /// Answers a query that was built in Rust.
    pub fn check(&mut self, query: &Query<M>) -> Result<Answer, Error> {
        let question = query
            .question(&self.engine.system)
            .map_err(|error| Error::bad_query(NO_TEXT, &error))?;
        self.engine.answer(&question, NO_TEXT, None)
    }
}
