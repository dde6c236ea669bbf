//! Solves a system of difference constraints in whole numbers, by Bellman and Ford.

use crate::limits::{Limit, Limits};

/// The constraint `time[left] - time[right] <= bound` on two instants.
#[derive(Clone, Copy)]
pub(super) struct Difference<B> {
    pub left: usize,
    pub right: usize,
    pub bound: B,
}

impl<B> Difference<B> {
    pub fn new(left: usize, right: usize, bound: B) -> Self {
        Self { left, right, bound }
    }
}

/// How many constraints are handled between two looks at the time: under a millisecond's worth.
pub(super) const CHUNK: usize = 1 << 16;

/// The least solution without a negative time. Gives `None` if there is no solution, if a time
/// overflows, or if the times still move after `sweeps`. As many sweeps as instants are enough.
///
/// All times start at zero, and a constraint that is broken pushes its `right` instant later. The
/// constraints come in the order of the run, so sweeps go forth and back in turn: each then carries
/// a push along the whole run.
pub(super) fn earliest(
    instants: usize,
    mut differences: Vec<Difference<i128>>,
    sweeps: usize,
    limits: &Limits,
) -> Result<Option<Vec<i128>>, Limit> {
    let mut times = vec![0_i128; instants];
    let mut pushed_by = vec![None; instants];
    // One more sweep sees that nothing moves.
    for _ in 0..=sweeps {
        let mut moved = false;
        for chunk in differences.chunks(CHUNK) {
            limits.check_time()?;
            for &Difference { left, right, bound } in chunk {
                let Some(least) = times[left].checked_sub(bound) else {
                    return Ok(None);
                };
                if times[right] < least {
                    times[right] = least;
                    pushed_by[right] = Some(left);
                    moved = true;
                }
            }
        }
        if !moved {
            return Ok(Some(times));
        }
        // Instants that push each other in a circle lie on a negative cycle.
        if has_cycle(&pushed_by) {
            break;
        }
        differences.reverse();
    }
    Ok(None)
}

fn has_cycle(parents: &[Option<usize>]) -> bool {
    // For each node, the start of the first walk that came by.
    let mut walks = vec![None; parents.len()];
    for start in 0..parents.len() {
        let mut next = Some(start);
        while let Some(node) = next {
            match walks[node] {
                Some(walk) if walk == start => return true,
                Some(_) => break,
                None => walks[node] = Some(start),
            }
            next = parents[node];
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_contradiction_ends_the_sweeps_however_many_are_allowed() {
        let solve = |total: i128| {
            let mut chain: Vec<_> = (0..100).map(|at| Difference::new(at, at + 1, -1)).collect();
            chain.push(Difference::new(100, 0, total));
            earliest(101, chain, usize::MAX, &Limits::new(None, None, 0))
        };
        assert_eq!(solve(100), Ok(Some((0..=100).collect())));
        assert_eq!(solve(99), Ok(None));
    }
}
