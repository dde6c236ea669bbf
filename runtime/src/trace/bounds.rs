//! Solves bounds on the differences of instants.

use crate::limits::{Limit, Limits};

/// A bound on the first instant less the second.
pub(super) type Gap<T> = (usize, usize, T);

/// How many gaps are handled between two looks at the time.
pub(super) const STRETCH: usize = 1 << 16;

/// The earliest times that keep all gaps, by Bellman and Ford, unless there are none or `sweeps` do not find
/// them. The gaps come in the order of the run, so sweeps go forth and back in turn.
pub(super) fn earliest(
    instants: usize,
    mut gaps: Vec<Gap<i128>>,
    sweeps: usize,
    limits: &Limits,
) -> Result<Option<Vec<i128>>, Limit> {
    let mut times = vec![0_i128; instants];
    let mut pushed_by = vec![None; instants];
    for _ in 0..=sweeps {
        let mut moved = false;
        for stretch in gaps.chunks(STRETCH) {
            limits.check_time()?;
            for &(a, b, most) in stretch {
                let Some(least) = times[a].checked_sub(most) else {
                    return Ok(None);
                };
                if times[b] < least {
                    times[b] = least;
                    pushed_by[b] = Some(a);
                    moved = true;
                }
            }
        }
        if !moved {
            return Ok(Some(times));
        }
        // Instants that push each other in a circle never come to rest.
        if has_cycle(&pushed_by) {
            break;
        }
        gaps.reverse();
    }
    Ok(None)
}

fn has_cycle(parents: &[Option<usize>]) -> bool {
    // For each node, the node from which a walk first came by.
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
            let chain = (0..100).map(|instant| (instant, instant + 1, -1));
            earliest(
                101,
                chain.chain([(100, 0, total)]).collect(),
                usize::MAX,
                &Limits::new(None, None, 0),
            )
        };
        assert_eq!(solve(100), Ok(Some((0..=100).collect())));
        assert_eq!(solve(99), Ok(None));
    }
}
