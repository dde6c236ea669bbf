//! What an expression comes to: a constant, or a term with a table that is yet to be applied.

use super::{Access, Normaliser, Result, Unproved};
use crate::arithmetic::Range;
use crate::symmetry::renaming::Exchange;
use crate::symmetry::terms::{Head, TermId};
use std::collections::BTreeMap;
use std::iter::zip;
use std::rc::Rc;

#[derive(Clone)]
pub(super) enum Value {
    Constant(i64),
    Computed(Computed),
}

#[derive(Clone)]
pub(super) struct Computed {
    pub term: TermId,
    /// Holds every value of the term.
    pub domain: Range,
    /// The result for each value in the domain, or `None` for a failure. Without a table, the
    /// result is the term's own value.
    pub table: Option<Rc<[Option<i64>]>>,
}

impl Value {
    pub fn plain(term: TermId, domain: Range) -> Self {
        Self::Computed(Computed {
            term,
            domain,
            table: None,
        })
    }

    /// Holds every result.
    pub fn range(&self) -> Range {
        match self {
            Self::Constant(value) => Range::only(*value),
            Self::Computed(Computed {
                table: Some(table), ..
            }) => {
                let results = table.iter().flatten().map(|&result| Range::only(result));
                results.reduce(Range::join).unwrap_or(Range::only(0))
            }
            Self::Computed(computed) => computed.domain,
        }
    }
}

impl Computed {
    /// The result for each value of a domain that is narrow.
    pub fn results(&self) -> Vec<Option<i64>> {
        match &self.table {
            Some(table) => table.to_vec(),
            None => self.domain.values().map(Some).collect(),
        }
    }

    /// The same term with another table.
    pub fn with_results(&self, results: Vec<Option<i64>>) -> Self {
        debug_assert_eq!(results.len() as u64, self.domain.count());
        let is_identity = results.iter().copied().eq(self.domain.values().map(Some));
        Self {
            table: (!is_identity).then(|| results.into()),
            ..*self
        }
    }

    /// Whether the results of the two are equal exactly if the values of their terms are. Both
    /// domains are narrow.
    pub fn is_renamed_like(&self, other: &Self) -> bool {
        let mut results = BTreeMap::new();
        let mut arguments = BTreeMap::new();
        for side in [self, other] {
            for (argument, result) in zip(side.domain.values(), side.results()) {
                let Some(result) = result else { return false };
                if *results.entry(argument).or_insert(result) != result
                    || *arguments.entry(result).or_insert(argument) != argument
                {
                    return false;
                }
            }
        }
        true
    }
}

impl Normaliser<'_> {
    pub(super) fn int(&mut self, value: i64) -> TermId {
        self.terms.make(Head::Int, &[value], &[])
    }

    /// The term that gives the value's result.
    pub(super) fn finish(&mut self, value: &Value) -> TermId {
        let computed = match value {
            Value::Constant(constant) => return self.int(*constant),
            Value::Computed(computed) => computed,
        };
        let Some(table) = &computed.table else {
            return computed.term;
        };
        if table.contains(&None) {
            self.accesses.push(Access::Fail);
        }
        let mut numbers = vec![computed.domain.min];
        for result in table.iter() {
            numbers.extend([result.is_some().into(), result.unwrap_or(0)]);
        }
        self.terms.make(Head::Map, &numbers, &[computed.term])
    }

    /// `function` of the value, without a new term. `None` if the value has too many results, or
    /// is a constant for which the function fails.
    pub(super) fn map(
        &mut self,
        value: &Value,
        function: impl Fn(i64) -> Option<i64>,
    ) -> Option<Value> {
        match value {
            Value::Constant(constant) => function(*constant).map(Value::Constant),
            Value::Computed(computed) if self.is_narrow(computed.domain) => {
                let mut results = computed.results();
                self.terms.spend(results.len());
                for result in &mut results {
                    *result = result.and_then(&function);
                }
                Some(Value::Computed(computed.with_results(results)))
            }
            Value::Computed(_) => None,
        }
    }

    /// The value with its names exchanged.
    pub(super) fn exchanged(&mut self, value: Value, exchange: &Exchange) -> Result<Value> {
        let range = value.range();
        if exchange.range(range.values()).next().is_none() {
            return Ok(value);
        }
        let rename = |old| Some(exchange.get(&old).copied().unwrap_or(old));
        self.map(&value, rename).ok_or(Unproved)
    }

    /// A term that fails where the value does, and otherwise is the argument of the value's table.
    pub(super) fn argument(&mut self, computed: &Computed) -> TermId {
        let Some(table) = &computed.table else {
            return computed.term;
        };
        let entries = zip(computed.domain.values(), table.iter());
        let passed = entries.map(|(argument, result)| result.and(Some(argument)));
        self.finish(&Value::Computed(computed.with_results(passed.collect())))
    }
}
