//! The hashes of discrete states and of keys.

use tagen_zones::Key;

/// 2⁶⁴ divided by the golden ratio: odd, and with no pattern in its bits.
const MULTIPLIER: u128 = 0x9E37_79B9_7F4A_7C15;
/// The first bits of the fraction of π. With a seed of zero, a state of zeros would hash to zero.
const SEED: u64 = 0x243F_6A88_85A3_08D3;

/// One step of a hash. The two halves of a product are folded, so that each bit of the input
/// reaches both high and low bits.
#[inline(always)]
pub(crate) fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word) * MULTIPLIER;
    (product >> 64) as u64 ^ product as u64
}

#[inline(always)]
pub(crate) fn hash_state(state: &[u64]) -> u64 {
    let hash = state.iter().fold(SEED, |hash, &word| mix(hash, word));
    // One more step spreads the last word as well as the others.
    mix(hash, 0)
}

/// Each word of a block has a hash of its own, so that four multiplications run at once.
#[inline(always)]
pub(super) fn hash_key(key: &Key) -> u64 {
    let [mut a, mut b, mut c, mut d] = [1, 2, 3, 4];
    for block in key {
        a = mix(a, block[0]);
        b = mix(b, block[1]);
        c = mix(c, block[2]);
        d = mix(d, block[3]);
    }
    // `mix` is symmetric. The rotations keep two of the four from cancelling or changing places.
    let front = mix(a, b.rotate_left(32));
    let back = mix(c, d.rotate_left(32));
    mix(front, back.rotate_left(16))
}
