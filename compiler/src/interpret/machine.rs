//! The memory on which the interpreter runs a model's code.

use super::Interpreter;
use crate::network::Edge;
use std::cell::RefCell;
use tagen_lang::eval::{Evaluator, Memory};
use tagen_lang::fault::Fault;
use tagen_lang::id::{CellId, ClockId, LocalId, SiteId};
use tagen_runtime::internal::{Clocks, Recorder, within, wrapped};

pub(super) type Machine<'a> = Evaluator<'a, Storage<'a>>;

/// The words of a state.
pub(super) enum Cells<'a> {
    /// For a guard or an invariant.
    Read(&'a [u64]),
    Written(&'a mut [u64]),
}

/// What code writes before it reads, and so need not be cleared between two calls.
#[derive(Default)]
struct Scratch {
    locals: Vec<i64>,
    /// The words after those of a state.
    words: Vec<u64>,
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

pub(super) struct Storage<'a> {
    interpreter: &'a Interpreter,
    cells: Cells<'a>,
    zone: Option<&'a mut Recorder>,
    scratch: &'a mut Scratch,
}

/// Lends `work` a machine. It has no `zone` if the code is to name no clock.
#[inline]
pub(super) fn with_machine<T>(
    interpreter: &Interpreter,
    cells: Cells,
    zone: Option<&mut Recorder>,
    work: impl FnOnce(&mut Machine) -> T,
) -> T {
    let program = &interpreter.network.description.program;
    SCRATCH.with_borrow_mut(|scratch| {
        if scratch.locals.len() < program.locals.len() {
            scratch.locals.resize(program.locals.len(), 0);
        }
        if scratch.words.len() < interpreter.all_words {
            scratch.words.resize(interpreter.all_words, 0);
        }
        let memory = Storage {
            interpreter,
            cells,
            zone,
            scratch,
        };
        work(&mut Machine { program, memory })
    })
}

impl Storage<'_> {
    #[inline]
    pub fn zone(&mut self) -> &mut Recorder {
        (self.zone.as_mut()).expect("a test of integers names no clock")
    }

    /// Binds what the edge selects. A choice is a number in mixed radix, the lowest digit first.
    #[inline]
    pub fn select(&mut self, edge: &Edge, mut choice: u32) {
        for &(local, range) in &edge.select {
            let radix = range.count() as u32;
            *self.local(local) = range.min + i64::from(choice % radix);
            choice /= radix;
        }
    }
}

impl Memory for Storage<'_> {
    #[inline(always)]
    fn load(&mut self, cell: usize) -> i64 {
        let field = &self.interpreter.fields[cell];
        field.read(match &self.cells {
            _ if field.word as usize >= self.interpreter.words => &self.scratch.words,
            Cells::Read(words) => words,
            Cells::Written(words) => words,
        })
    }

    #[inline]
    fn store(&mut self, cell: usize, mut value: i64, site: Option<SiteId>) -> Result<(), Fault> {
        let field = &self.interpreter.fields[cell];
        if let Some(site) = site
            && let Err(fault) = within(value, field.min, field.max, site.0)
        {
            let wrapping = Some(&*self.interpreter.wrapping);
            value = wrapped(wrapping, CellId(cell as u32), field, fault)?;
        }
        match &mut self.cells {
            _ if field.word as usize >= self.interpreter.words => {
                field.write(&mut self.scratch.words, value);
            }
            Cells::Written(words) => field.write(words, value),
            // A scratch cell with one value has no bits, and so no word of its own.
            Cells::Read(_) => assert_eq!(field.mask, 0, "a test leaves the state alone"),
        }
        Ok(())
    }

    #[inline]
    fn reset(
        &mut self,
        clock: ClockId,
        from: ClockId,
        offset: i64,
        site: Option<SiteId>,
    ) -> Result<(), Fault> {
        match site {
            Some(site) => self.zone().try_assign(clock, from, offset, site.0)?,
            None => self.zone().assign(clock, from, offset),
        }
        Ok(())
    }

    #[inline(always)]
    fn local(&mut self, local: LocalId) -> &mut i64 {
        &mut self.scratch.locals[local.index()]
    }

    /// Generated code counts only the rounds of its loops.
    #[inline(always)]
    fn count_step(&mut self) -> Result<(), Fault> {
        Ok(())
    }
}
