use super::*;
use crate::store::id::NodeId;
use fastrand::Rng;
use tagen_zones::{BLOCK_BYTES, Block};

/// The lanes in which the keys differ. The others are zero.
const LANES: usize = 4;
type Point = [i64; LANES];

/// A key of two blocks, with two of the point's lanes in each.
fn key_of(point: Point, width: Width) -> Vec<Block> {
    let mut key = vec![Block::default(); 2];
    for (at, value) in point.into_iter().enumerate() {
        let bits = 8 * width.bytes();
        let lane = value as u64 & u64::MAX >> (64 - bits);
        let first_bit = at % 2 * (8 * BLOCK_BYTES - bits);
        key[at / 2][first_bit / 64] |= lane << (first_bit % 64);
    }
    key
}

fn is_above(large: Point, small: Point) -> bool {
    (0..LANES).all(|lane| large[lane] >= small[lane])
}

/// Points with one sum are an antichain. These drift along it, and some lie above or below.
fn random_point(rng: &mut Rng, drift: i64) -> Point {
    let first = drift + rng.i64(-3..=3);
    let second = rng.i64(-40..=40);
    let third = rng.i64(-20..=20);
    let mut point = [first, second, third, -(first + second + third)];
    let lift = match rng.u32(..400) {
        0 => 8,
        1..40 => rng.i64(-4..=2),
        _ => 0,
    };
    for lane in &mut point {
        *lane += lift;
    }
    point
}

#[test]
fn an_indexed_antichain_answers_as_a_plain_list() {
    const ROUNDS: usize = 9000;
    for width in [Width::I8, Width::I16, Width::I32, Width::I64] {
        let mut rng = Rng::with_seed(width as u64);
        let subsumption = Subsumption {
            isa: Isa::BASELINE,
            order: KeyOrder::Lanes(width),
        };
        // The values fill their lanes, so that a wrong width would show.
        let unit = (1 << (8 * width.bytes() - 8)) - i64::from(width != Width::I8);
        let mut keys = Keys::default();
        let mut antichains = Antichains::default();
        let mut head = 0;
        let mut plain: Vec<(Point, NodeId)> = Vec::new();
        let mut longest = 0;
        let mut has_shrunk = false;
        for round in 0..ROUNDS {
            let drift = (round % 3000) as i64 / 40 - 37;
            let point = match round {
                // This one subsumes most members.
                7000 => [25, 50, 30, 110],
                7001.. => random_point(&mut rng, 45),
                _ => random_point(&mut rng, drift),
            };
            let key = key_of(point.map(|lane| lane * unit), width);
            let is_covered = plain.iter().any(|&(old, _)| is_above(old, point));
            assert_eq!(
                antichains.covers(subsumption, head, &keys, &key),
                is_covered
            );
            if is_covered {
                continue;
            }
            let member = Member {
                key: keys.intern(&key),
                id: NodeId::new(round),
            };
            let bytes = antichains.index_bytes;
            let mut removed = Vec::new();
            let note = |id| removed.push(id);
            antichains.insert(subsumption, &mut head, &keys, &key, member, note);
            removed.sort();
            let subsumed = plain.extract_if(.., |&mut (old, _)| is_above(point, old));
            assert_eq!(removed, subsumed.map(|(_, id)| id).collect::<Vec<_>>());
            plain.push((point, member.id));
            assert!(antichains.bytes() >= (plain.len() - 1) * size_of::<Entry<NodeId>>());
            longest = longest.max(plain.len());
            has_shrunk |= antichains.index_bytes < bytes;
        }
        assert!(matches!(Head::<NodeId>::unpack(head), Head::Indexed(0)));
        assert!(longest > 2100, "the tree had three levels: {longest}");
        assert!(has_shrunk, "the index was compacted");
        assert_eq!(antichains.index_bytes, antichains.indexes[0].bytes());
    }
}
