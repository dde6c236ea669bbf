//! Random queries of every kind. Some treat all processes alike, and some single out one or two.

use super::{Model, pick};
use fastrand::Rng;

const RELATIONS: [&str; 5] = ["<", "<=", "==", ">=", ">"];

/// Makes the conditions of one query, which name at most two processes.
struct Asker<'a> {
    rng: &'a mut Rng,
    model: &'a Model,
    named: [usize; 2],
}

impl Asker<'_> {
    fn clock(&mut self) -> &str {
        &self.model.clocks[pick(self.rng, &self.named)]
    }

    fn location(&mut self) -> String {
        let process = &self.model.processes[pick(self.rng, &self.named)];
        format!("{process}.l{}", self.rng.usize(..self.model.locations))
    }

    fn atom(&mut self) -> String {
        let relation = pick(self.rng, &RELATIONS);
        let constant = self.rng.u8(..3);
        match self.rng.u8(..16) {
            0..5 => self.location(),
            5..10 => pick(self.rng, &self.model.even_conditions),
            10..12 => format!(
                "{} {relation} {constant}",
                pick(self.rng, &self.model.integers)
            ),
            12..14 => format!("{} {relation} {constant}", self.clock()),
            14 => {
                let [left, right] = self.named.map(|process| &self.model.clocks[process]);
                format!("{left} - {right} {relation} {constant}")
            }
            _ => "deadlock".into(),
        }
    }

    fn condition(&mut self) -> String {
        let first = self.atom();
        match self.rng.u8(..6) {
            0 | 1 => format!("({first})"),
            2 => format!("(!({first}))"),
            3 => format!("({first} || {})", self.atom()),
            _ => format!("({first} && {})", self.atom()),
        }
    }
}

pub fn query(rng: &mut Rng, model: &Model) -> String {
    let first = rng.usize(..model.processes.len());
    let second = if rng.bool() {
        first
    } else {
        rng.usize(..model.processes.len())
    };
    let kind = rng.u8(..16);
    let mut asker = Asker {
        rng,
        model,
        named: [first, second],
    };
    let condition = asker.condition();
    match kind {
        0 => "explore".into(),
        1..5 => format!("E<> {condition} && {}", asker.condition()),
        5 | 6 => format!("E<> {condition}"),
        7 => format!("A[] {condition} || {}", asker.condition()),
        8 | 9 => format!("{} --> {condition}", asker.condition()),
        10 => format!("E[] {condition}"),
        11 => format!("A<> {condition}"),
        12 => format!("E[]<> {condition}, {}", asker.location()),
        13 => format!("sup{{{condition}}}: {}", asker.clock()),
        14 => format!("inf{{{condition}}}: {}", asker.clock()),
        _ => format!("sup{{{condition}}}: {}", pick(asker.rng, &model.integers)),
    }
}
