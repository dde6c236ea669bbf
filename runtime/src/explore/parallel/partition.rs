//! Choosing which shard owns which discrete states.
//!
//! A successor is cheapest on the core that found it: it need not travel, and it is explored beside
//! its siblings, whose zones are in the cache and whose branches the processor has learnt. So only
//! a few bits of a state decide its owner: those that steps have seldom changed, and that still
//! spread the states well. Any choice gives the same answers.

use super::tuning::Thresholds;
use crate::store::{Owners, ShardId};
use std::cmp::Reverse;

/// How many steps are enough to judge by.
pub(super) const SAMPLE_SIZE: usize = 1024;
/// How many of the steadiest bits are tried.
const CANDIDATES: usize = 48;
/// A bit is of use only if it parts more than one in this many pairs of states.
const USEFUL_PARTS: usize = 10;
/// Each bit is priced as if it changed in one of this many steps more than it does, so that among
/// those that never change, those that part little come last.
const BASE_PRICE_PARTS: usize = 64;

const WORD_BITS: usize = u64::BITS as usize;

/// The discrete states before and after a step.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub source: &'a [u64],
    pub target: &'a [u64],
}

impl Step<'_> {
    fn changes(self, bit: usize) -> bool {
        bit_of(self.source, bit) != bit_of(self.target, bit)
    }
}

/// Owners that spread the targets evenly and keep most of the steps within a shard, if a few bits
/// can do that.
pub(super) fn by_steady_bits(
    steps: &[Step],
    shard_count: usize,
    thresholds: &Thresholds,
) -> Option<Owners> {
    let mask = steady_bits(steps, thresholds.classes_per_shard * shard_count)?;
    let mut owners = Owners::with_mask(shard_count, mask);
    let mut sizes = vec![0; Owners::SLOTS];
    for step in steps {
        sizes[owners.slot(step.target)] += 1;
    }
    // Each slot that was hit, the fullest first, goes to the shard that has least so far.
    let mut slots: Vec<_> = (0..Owners::SLOTS).filter(|&slot| sizes[slot] > 0).collect();
    slots.sort_by_key(|&slot| Reverse(sizes[slot]));
    let mut loads = vec![0; shard_count];
    for slot in slots {
        let lightest = ShardId::all(shard_count).min_by_key(|shard| loads[shard.index()])?;
        owners.of_slots[slot] = lightest;
        loads[lightest.index()] += sizes[slot];
    }
    Some(owners)
}

/// Whether one shard has more than three quarters of the nodes, or more than twice its part.
pub(super) fn is_lopsided(node_counts: impl ExactSizeIterator<Item = usize>) -> bool {
    let shard_count = node_counts.len();
    let mut most = 0;
    let mut all = 0;
    for count in node_counts {
        most = most.max(count);
        all += count;
    }
    4 * most > 3 * all || most * shard_count > 2 * all
}

/// How many pairs can be formed of `count` things.
fn pairs(count: usize) -> usize {
    (count * count - count) / 2
}

fn bit_of(state: &[u64], bit: usize) -> usize {
    (state[bit / WORD_BITS] >> (bit % WORD_BITS) & 1) as usize
}

/// How the bits that have been chosen so far treat a step.
#[derive(Clone, Copy, Default)]
struct Placed {
    /// Targets that agree on those bits are in one class.
    class: usize,
    /// Whether the source is in another.
    crosses: bool,
}

/// What one more bit would do.
struct Split {
    bit: usize,
    /// The pairs that it parts, for each further step that it makes cross.
    worth: usize,
    /// How many pairs of targets would still share a class.
    alike: usize,
    /// Class `c` would become `2 * c` and `2 * c + 1`. These are their sizes.
    sizes: Vec<usize>,
}

/// The sample's targets, in classes by the bits that have been chosen so far.
struct Classes<'a> {
    steps: &'a [Step<'a>],
    /// One for each step.
    placed: Vec<Placed>,
    count: usize,
    /// How many pairs of targets share a class.
    alike: usize,
}

impl Classes<'_> {
    /// What `bit` would do, if it is of use.
    fn weigh(&self, bit: usize) -> Option<Split> {
        let mut sizes = vec![0; 2 * self.count];
        let mut crossing = 0;
        for (placed, step) in self.placed.iter().zip(self.steps) {
            sizes[2 * placed.class + bit_of(step.target, bit)] += 1;
            crossing += usize::from(!placed.crosses & step.changes(bit));
        }
        let alike: usize = sizes.iter().copied().map(pairs).sum();
        let parted = self.alike - alike;
        let price = crossing + self.steps.len() / BASE_PRICE_PARTS + 1;
        (USEFUL_PARTS * parted > self.alike).then_some(Split {
            bit,
            worth: parted * self.steps.len() / price,
            alike,
            sizes,
        })
    }

    fn split(&mut self, split: Split) {
        // The halves that are not empty are numbered from zero.
        let mut numbers = Vec::with_capacity(split.sizes.len());
        self.count = 0;
        for size in split.sizes {
            numbers.push(self.count);
            self.count += usize::from(size > 0);
        }
        for (placed, step) in self.placed.iter_mut().zip(self.steps) {
            placed.class = numbers[2 * placed.class + bit_of(step.target, split.bit)];
            placed.crosses |= step.changes(split.bit);
        }
        self.alike = split.alike;
    }
}

/// A mask that parts the targets as well as `wanted` equal classes would. It takes the bit of most
/// worth, one at a time.
fn steady_bits(steps: &[Step], wanted: usize) -> Option<Vec<u64>> {
    let words = steps.first()?.target.len();
    let candidates = candidates(steps, words);
    let mut mask = vec![0; words];
    let mut classes = Classes {
        steps,
        placed: vec![Placed::default(); steps.len()],
        count: 1,
        alike: pairs(steps.len()),
    };
    // With `wanted` equal classes, one pair in `wanted` would share a class.
    while classes.alike * wanted > pairs(steps.len()) {
        let splits = candidates.iter().filter_map(|&bit| classes.weigh(bit));
        let best = splits.max_by_key(|split| (split.worth, split.bit))?;
        mask[best.bit / WORD_BITS] |= 1 << (best.bit % WORD_BITS);
        classes.split(best);
    }
    Some(mask)
}

/// Adds one to the count of each bit that is set in `word`.
fn tally(counts: &mut [usize], mut word: u64) {
    while word != 0 {
        counts[word.trailing_zeros() as usize] += 1;
        // Clears the lowest bit.
        word &= word - 1;
    }
}

/// The bits that change least often for each pair of targets that they part.
fn candidates(steps: &[Step], words: usize) -> Vec<usize> {
    let bits = WORD_BITS * words;
    let mut ones = vec![0; bits];
    let mut changes = vec![0; bits];
    for step in steps {
        for (at, (before, after)) in step.source.iter().zip(step.target).enumerate() {
            tally(&mut ones[WORD_BITS * at..], *after);
            tally(&mut changes[WORD_BITS * at..], before ^ after);
        }
    }
    let parted = |bit: usize| ones[bit] * (steps.len() - ones[bit]);
    let mut useful: Vec<_> = (0..bits)
        .filter(|&bit| USEFUL_PARTS * parted(bit) > pairs(steps.len()))
        .collect();
    // By `changes / parted`, without a division.
    useful.sort_by(|&a, &b| (changes[a] * parted(b)).cmp(&(changes[b] * parted(a))));
    useful.truncate(CANDIDATES);
    useful
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For two shards, from pairs of a target and a source.
    fn owners(pairs: &[[[u64; 2]; 2]]) -> Option<Owners> {
        let steps: Vec<_> = pairs
            .iter()
            .map(|[target, source]| Step { source, target })
            .collect();
        by_steady_bits(&steps, 2, &Thresholds::DEFAULT)
    }

    #[test]
    fn steady_bits_share_the_states_evenly_and_no_constant_or_repeated_bit_is_chosen() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut step = || {
            let steady = rng.u64(..32);
            [0; 2].map(|_| [rng.u64(..), steady | steady << 8 | 0xF << 16])
        };
        let steps: Vec<_> = (0..SAMPLE_SIZE).map(|_| step()).collect();
        let owners = owners(&steps).unwrap();
        assert_eq!(owners.mask, [0, 31 << 8]);
        let in_first = steps
            .iter()
            .filter(|[target, _]| owners.of(target) == ShardId::FIRST);
        assert!(in_first.count().abs_diff(SAMPLE_SIZE / 2) < SAMPLE_SIZE / 32);
    }

    #[test]
    fn a_few_discrete_states_need_all_their_bits() {
        let steps: Vec<_> = (0..SAMPLE_SIZE as u64).map(|at| [[at % 8, 0]; 2]).collect();
        assert!(owners(&steps).is_none());
        assert!(owners(&[]).is_none());
    }

    #[test]
    fn shards_are_lopsided_when_one_has_far_more_than_its_share() {
        assert!(is_lopsided([80, 20].into_iter()));
        assert!(is_lopsided([30, 10, 10, 10, 10, 10, 10, 10].into_iter()));
        assert!(!is_lopsided([70, 30].into_iter()));
        assert!(!is_lopsided([40, 20, 20, 20].into_iter()));
    }
}
