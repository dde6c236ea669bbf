//! Choosing which shard owns which discrete states.
//!
//! A successor is cheapest on the core that found it: it need not travel, and it is explored beside its
//! siblings, whose zones are in the cache and whose branches the processor has learnt. So only a few bits of
//! a state decide its owner: those that steps have seldom changed, and that still spread the states well.
//! Any choice gives the same answers.

use crate::store::Owners;
use std::cmp::Reverse;

/// How many steps are enough to judge by.
pub(crate) const SAMPLE: usize = 1024;
/// How many of the steadiest bits are tried.
const CANDIDATES: usize = 48;
/// The bits must part the states as well as this many equal classes for each shard would.
const CLASSES: usize = 10;

/// A discrete state, and the one from which it was found.
pub(crate) type Sample<'a> = (&'a [u64], &'a [u64]);

/// Owners that share these states evenly and keep most of these steps at home, if a few bits can do that.
pub(crate) fn by_steady_bits(steps: &[Sample], shards: usize) -> Option<Owners> {
    let mask = steady_bits(steps, CLASSES * shards)?;
    let mut owners = Owners {
        mask,
        ..Owners::even(shards, 0)
    };
    let mut lots: Vec<_> = (0..owners.of_lots.len()).map(|lot| (lot, 0)).collect();
    steps
        .iter()
        .for_each(|(state, _)| lots[owners.lot(state)].1 += 1);
    lots.retain(|&(_, size)| size > 0);
    lots.sort_by_key(|&(_, size)| Reverse(size));
    let mut loads = vec![0; shards];
    for (lot, size) in lots {
        let lightest = (0..shards).min_by_key(|&shard| loads[shard])?;
        owners.of_lots[lot] = lightest as u16;
        loads[lightest] += size;
    }
    Some(owners)
}

/// Whether one of the shards with these numbers of nodes has far more than its share.
pub(crate) fn is_lopsided(nodes: impl ExactSizeIterator<Item = usize>) -> bool {
    let shards = nodes.len();
    let (most, all) = nodes.fold((0, 0), |(most, all), nodes| (nodes.max(most), all + nodes));
    4 * most > 3 * all || most * shards > 2 * all
}

fn pairs(count: usize) -> usize {
    count * count.saturating_sub(1) / 2
}

fn bit_of(state: &[u64], bit: usize) -> usize {
    (state[bit / 64] >> (bit % 64) & 1) as usize
}

/// Adds, one at a time, the bit that parts the most pairs of states for the further steps that it changes.
fn steady_bits(steps: &[Sample], classes: usize) -> Option<Vec<u64>> {
    let (mut mask, candidates) = (vec![0; steps.first()?.0.len()], candidates(steps));
    // For each step, its state's class under the mask so far, and whether it has left its parent's.
    let mut parted = vec![(0, false); steps.len()];
    let (mut count, mut alike) = (1, pairs(steps.len()));
    while alike * classes > pairs(steps.len()) {
        let weigh = |&bit: &usize| {
            let (mut sizes, mut leaving) = (vec![0; 2 * count], 0);
            for (&(class, left), (state, parent)) in parted.iter().zip(steps) {
                sizes[2 * class + bit_of(state, bit)] += 1;
                leaving += usize::from(!left & (bit_of(state, bit) != bit_of(parent, bit)));
            }
            let still_alike: usize = sizes.iter().copied().map(pairs).sum();
            // Even a bit that never changed has a price, so that those which part little come last.
            let worth = (alike - still_alike) * steps.len() / (leaving + steps.len() / 64 + 1);
            (10 * still_alike < 9 * alike).then_some((worth, bit, still_alike, sizes))
        };
        let (_, bit, still_alike, sizes) = candidates.iter().filter_map(weigh).max()?;
        mask[bit / 64] |= 1 << (bit % 64);
        (count, alike) = (0, still_alike);
        let numbers: Vec<_> = sizes
            .iter()
            .map(|&size| {
                count += usize::from(size > 0);
                count.saturating_sub(1)
            })
            .collect();
        for ((class, left), (state, parent)) in parted.iter_mut().zip(steps) {
            *class = numbers[2 * *class + bit_of(state, bit)];
            *left |= bit_of(state, bit) != bit_of(parent, bit);
        }
    }
    Some(mask)
}

/// The bits that change least often for each pair of states that they part.
fn candidates(steps: &[Sample]) -> Vec<usize> {
    let bits = 64 * steps[0].0.len();
    let (mut ones, mut changes) = (vec![0; bits], vec![0; bits]);
    let tally = |counts: &mut [usize], mut word: u64| {
        while word != 0 {
            counts[word.trailing_zeros() as usize] += 1;
            word &= word - 1;
        }
    };
    for (state, parent) in steps {
        for (at, (word, before)) in state.iter().zip(*parent).enumerate() {
            tally(&mut ones[64 * at..], *word);
            tally(&mut changes[64 * at..], word ^ before);
        }
    }
    let parted = |bit: usize| ones[bit] * (steps.len() - ones[bit]);
    let mut useful: Vec<_> = (0..bits)
        .filter(|&bit| 10 * parted(bit) > pairs(steps.len()))
        .collect();
    useful.sort_by(|&a, &b| (changes[a] * parted(b)).cmp(&(changes[b] * parted(a))));
    useful.truncate(CANDIDATES);
    useful
}

#[cfg(test)]
mod tests {
    use super::*;

    fn owners(steps: &[[[u64; 2]; 2]], shards: usize) -> Option<Owners> {
        by_steady_bits(
            &steps
                .iter()
                .map(|[state, parent]| (&state[..], &parent[..]))
                .collect::<Vec<_>>(),
            shards,
        )
    }

    #[test]
    fn steady_bits_share_the_states_evenly_and_no_constant_or_repeated_bit_is_chosen() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut step = || {
            let steady = rng.u64(..32);
            [0; 2].map(|_| [rng.u64(..), steady | steady << 8 | 0xF << 16])
        };
        let steps: Vec<_> = (0..SAMPLE).map(|_| step()).collect();
        let owners = owners(&steps, 2).unwrap();
        assert_eq!(owners.mask, [0, 31 << 8]);
        let second: usize = steps.iter().map(|[state, _]| owners.of(state)).sum();
        assert!(second.abs_diff(SAMPLE / 2) < SAMPLE / 32);
    }

    #[test]
    fn a_few_discrete_states_need_all_their_bits() {
        let steps: Vec<_> = (0..SAMPLE as u64).map(|at| [[at % 8, 0]; 2]).collect();
        assert!(owners(&steps, 2).is_none() && owners(&[], 2).is_none());
    }

    #[test]
    fn shards_are_lopsided_when_one_has_far_more_than_its_share() {
        assert!(
            is_lopsided([80, 20].into_iter())
                && is_lopsided([30, 10, 10, 10, 10, 10, 10, 10].into_iter())
        );
        assert!(!is_lopsided([70, 30].into_iter()) && !is_lopsided([40, 20, 20, 20].into_iter()));
    }
}
