//! A model without its type, for the code that is compiled once.

use super::{Edge, Model, Moves, Recorder, State, Stopped};
use nanoserde::DeJson;
use std::marker::PhantomData;
use std::sync::Arc;
use tagen_lang::description::{Description, Location, Process, Teams, Urgency};
use tagen_lang::fault::Fault;
use tagen_lang::field::Field;
use tagen_lang::id::CellId;
use tagen_lang::needs::Needs;
use tagen_zones::Selector;

/// The functions of [`Model`], on the words of a state. Words past the model's own are left alone.
pub trait Code: Send + Sync {
    fn step(&self, state: &[u64], moves: &mut Moves);
    fn guard(&self, edge: Edge, state: &[u64], zone: &mut Recorder) -> Result<bool, Fault>;
    fn post(&self, edge: Edge, state: &mut [u64], zone: &mut Recorder) -> Result<(), Fault>;
    fn invariant(&self, state: &[u64], zone: &mut Recorder) -> Result<bool, Fault>;
    fn is_urgent(&self, state: &[u64], moves: &mut Moves) -> bool;
    /// The same code, in which just these cells wrap around.
    fn with_wrapping(&self, wrapping: Arc<[CellId]>) -> Arc<dyn Code>;
}

/// The [`Code`] of model `M`. It holds no `M`, so it is `Send` and `Sync` whatever `M` is.
struct Generated<M> {
    model: PhantomData<fn() -> M>,
    wrapping: Arc<[CellId]>,
}

impl<M: Model> Code for Generated<M> {
    fn step(&self, state: &[u64], moves: &mut Moves) {
        M::step(&mut State::from_words(state), moves);
    }

    fn guard(&self, edge: Edge, state: &[u64], zone: &mut Recorder) -> Result<bool, Fault> {
        M::guard(edge, &mut State::from_words(state), zone)
    }

    fn post(&self, edge: Edge, state: &mut [u64], zone: &mut Recorder) -> Result<(), Fault> {
        let mut next = State::blank(&self.wrapping);
        next.load(state);
        M::post(edge, &mut next, zone)?;
        state[..M::WORDS].copy_from_slice(next.words());
        Ok(())
    }

    fn invariant(&self, state: &[u64], zone: &mut Recorder) -> Result<bool, Fault> {
        M::invariant(&mut State::from_words(state), zone)
    }

    fn is_urgent(&self, state: &[u64], moves: &mut Moves) -> bool {
        M::is_urgent(&mut State::from_words(state), moves)
    }

    fn with_wrapping(&self, wrapping: Arc<[CellId]>) -> Arc<dyn Code> {
        Arc::new(Self { wrapping, ..*self })
    }
}

/// A model's code together with its description.
pub struct System {
    pub(crate) code: Arc<dyn Code>,
    pub(crate) description: Description,
    /// Where each cell lies.
    pub(crate) fields: &'static [Field],
    /// How many words a state has.
    pub(crate) words: usize,
    /// The `meta` variables that cannot overflow, in order.
    pub(crate) wrapping: Arc<[CellId]>,
}

impl System {
    pub fn of<M: Model>() -> Self {
        Self::new(
            &Generated::<M> {
                model: PhantomData,
                wrapping: Arc::default(),
            },
            M::DESCRIPTION,
            M::SOURCE,
            M::FIELDS,
            M::WORDS,
        )
    }

    /// Apart from [`Self::of`], so that it is not compiled for each model.
    fn new(
        code: &dyn Code,
        json: &str,
        source: &str,
        fields: &'static [Field],
        words: usize,
    ) -> Self {
        let mut description =
            Description::deserialize_json(json).expect("the compiler wrote the description");
        description.source = source.into();
        Self::described(code, description, fields, words)
    }

    pub(crate) fn described(
        code: &dyn Code,
        description: Description,
        fields: &'static [Field],
        words: usize,
    ) -> Self {
        let wrapping: Arc<[_]> = description.idle_meta[..].into();
        Self {
            code: code.with_wrapping(wrapping.clone()),
            wrapping,
            description,
            fields,
            words,
        }
    }

    /// The same system, whose locations have the local bounds of `needs` too.
    pub(crate) fn bounded_for(self: &Arc<Self>, needs: &Needs) -> Arc<Self> {
        match &needs.local {
            Some(local) if !local.is_empty() => Arc::new(Self {
                code: self.code.clone(),
                description: local.added_to(&self.description),
                wrapping: self.wrapping.clone(),
                ..**self
            }),
            _ => self.clone(),
        }
    }

    /// The same system, in which only these of the idle `meta` variables cannot overflow.
    pub(crate) fn with_wrapping(self: Arc<Self>, wrapping: Vec<CellId>) -> Arc<Self> {
        if *self.wrapping == *wrapping {
            return self;
        }
        let wrapping: Arc<[_]> = wrapping.into();
        Arc::new(Self {
            code: self.code.with_wrapping(wrapping.clone()),
            description: self.description.clone(),
            wrapping,
            ..*self
        })
    }

    /// The same system with one more clock, the last, which nothing tests or sets.
    pub(crate) fn with_total_time(&self) -> Self {
        let mut description = self.description.clone();
        description.clocks.push("the total time".into());
        description.clock_starts.push(0);
        description.teams = Teams::default();
        Self {
            code: self.code.clone(),
            description,
            wrapping: self.wrapping.clone(),
            ..*self
        }
    }

    pub(crate) fn field(&self, cell: CellId) -> Field {
        self.fields[cell.index()]
    }

    /// What chooses among rows for the process's locations, which begin at `first_row`.
    pub(crate) fn selector(&self, process: &Process, first_row: usize) -> Selector {
        let field = self.location_field(process);
        debug_assert!(field.min == 0, "locations count from zero");
        Selector {
            word: field.word,
            shift: field.shift,
            mask: field.mask,
            first_row,
        }
    }

    /// The field that holds the location of `process`.
    pub(crate) fn location_field(&self, process: &Process) -> Field {
        self.field(process.cell)
    }

    pub(crate) fn location<'a>(&self, process: &'a Process, state: &[u64]) -> &'a Location {
        let at = self.location_field(process).read(state);
        &process.locations[at as usize]
    }

    /// The clocks that stand still in a state that was reached.
    pub(crate) fn stopped_in(&self, state: &[u64]) -> Stopped {
        let mut recorder = Recorder::new(1);
        if self.description.has_stopwatches() {
            let holds = self.code.invariant(state, &mut recorder);
            debug_assert_eq!(holds, Ok(true));
        }
        recorder.stopped
    }

    /// Whether a process of `team` is in an urgent or a committed location.
    pub(crate) fn holds_time_of(&self, team: usize, state: &[u64]) -> bool {
        let description = &self.description;
        std::iter::zip(&description.processes, &description.teams.of_process)
            .filter(|&(_, &own)| own as usize == team)
            .any(|(process, _)| self.location(process, state).urgency != Urgency::None)
    }
}
