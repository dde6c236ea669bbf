//! Processes that can be swapped, and the proof that some code does not mind.
//!
//! A [`Class`] lists *members*, each with its own cells, clocks, channels and *names*: the values
//! by which variables refer to it. Any order of the members gives a [`Renaming`], which maps states
//! to states. The compiler only guesses at classes. What counts is this test:
//!
//! A [`Normaliser`] rewrites code so that it does on the renamed state what the original did on the
//! old one, and brings it into a normal form. If the network has the same normal form with and
//! without the renaming, then `s → t` is a step exactly if the renamed `s → t` is one. Such
//! renamings are closed under composition, so a few that generate all orders prove all of them. A
//! query is put to the same test when it is asked.
//!
//! Each rule of the normal form keeps the meaning. Code that needs a rule that is missing fails the
//! test, which costs the reduction and nothing else.

mod normal;
mod renaming;
mod terms;

pub use crate::class::{Class, Member};
pub use normal::{Access, Mark, Normaliser, Row, Unproved, commute};
pub use renaming::Renaming;
pub use terms::{TermId, Terms};

/// With how many of the latest parts a member is compared before it begins one of its own.
const MOST_TRIES: usize = 8;

impl Class {
    /// Two renamings that generate all orders of these members, of which there are at least two.
    pub fn generators(&self, members: &[usize]) -> [Renaming; 2] {
        [&members[..2], members].map(|cycle| Renaming::rotating(self, cycle))
    }

    /// Parts of `members`, of at least two each, within which `keeps` holds for every order.
    /// `keeps` must hold for the composition of any two renamings for which it holds.
    pub fn split(
        &self,
        members: &[usize],
        mut keeps: impl FnMut(&Renaming) -> bool,
    ) -> Vec<Vec<usize>> {
        if members.len() > 2 && self.generators(members).iter().all(&mut keeps) {
            return vec![members.into()];
        }
        // The swaps of one member with each of the others generate all orders too.
        let mut parts: Vec<Vec<usize>> = Vec::new();
        for &member in members {
            let mut latest = parts.iter().enumerate().rev().take(MOST_TRIES);
            let fitting =
                latest.find(|(_, part)| keeps(&Renaming::rotating(self, &[part[0], member])));
            // The part that was last added to is tried first.
            let mut part = match fitting {
                Some((at, _)) => parts.remove(at),
                None => Vec::new(),
            };
            part.push(member);
            parts.push(part);
        }
        parts.retain(|part| part.len() > 1);
        parts.sort();
        parts
    }
}
