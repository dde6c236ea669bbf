//! The memory of code that leaves the state alone: a query, or a constant expression.

use super::{Evaluator, Memory, fault};
use crate::fault::{Fault, MOST_STEPS};
use crate::field::Field;
use crate::id::{ClockId, LocalId, SiteId};
use crate::ir::{Cell, Program, Storage};

pub type Interpreter<'a> = Evaluator<'a, Reading<'a>>;

pub struct Reading<'a> {
    cells: &'a [Cell],
    fields: &'a [Field],
    state: &'a [u64],
    locals: Vec<i64>,
    /// The values of scratch cells, by their numbers among all cells.
    scratch: Vec<i64>,
    steps: u32,
}

impl<'a> Interpreter<'a> {
    /// For a state whose cells lie in `state` as `fields` say. Without fields, each variable has its
    /// initial value.
    pub fn new(program: &'a Program, fields: &'a [Field], state: &'a [u64]) -> Self {
        let memory = Reading {
            cells: &program.cells,
            fields,
            state,
            locals: Vec::new(),
            scratch: Vec::new(),
            steps: 0,
        };
        Self { program, memory }
    }

    /// How much it has evaluated so far.
    pub fn steps(&self) -> u32 {
        self.memory.steps
    }
}

/// Most queries need no slot, so the memory grows on demand.
fn slot(memory: &mut Vec<i64>, index: usize) -> &mut i64 {
    if memory.len() <= index {
        memory.resize(index + 1, 0);
    }
    &mut memory[index]
}

impl Memory for Reading<'_> {
    #[inline]
    fn load(&mut self, cell: usize) -> i64 {
        let declared = &self.cells[cell];
        if declared.storage == Storage::Scratch {
            return *slot(&mut self.scratch, cell);
        }
        match self.fields.get(cell) {
            Some(field) => field.read(self.state),
            None => declared.initial,
        }
    }

    fn store(&mut self, cell: usize, value: i64, site: Option<SiteId>) -> Result<(), Fault> {
        debug_assert_eq!(self.cells[cell].storage, Storage::Scratch);
        if let Some(site) = site
            && !self.cells[cell].range.contains(value)
        {
            return Err(fault(site, value));
        }
        *slot(&mut self.scratch, cell) = value;
        Ok(())
    }

    fn reset(&mut self, _: ClockId, _: ClockId, _: i64, _: Option<SiteId>) -> Result<(), Fault> {
        unreachable!("code that resets a clock is refused before it is run")
    }

    #[inline]
    fn local(&mut self, local: LocalId) -> &mut i64 {
        slot(&mut self.locals, local.index())
    }

    /// Nested loops and calls could take for ever while each loop keeps within its rounds.
    #[inline]
    fn count_step(&mut self) -> Result<(), Fault> {
        self.steps += 1;
        if self.steps > MOST_STEPS {
            Err(Fault::TOO_LONG)
        } else {
            Ok(())
        }
    }
}
