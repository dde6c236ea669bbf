//! The exchange alone, without shards.

use super::*;
use crate::store::Heading;

const WORKERS: usize = 3;

fn batches() -> [Batch; WORKERS] {
    Default::default()
}

#[test]
fn the_worker_furthest_ahead_steals_from_one_victim_at_a_time() {
    let exchange = Exchange::new([100, 40, 20].into_iter());
    let mut mail = Mailbox::default();
    let mut report = |me, due| {
        let backlog = Backlog { due, slack: 10 };
        exchange.send_and_receive(ShardId::new(me), backlog, &mut batches(), &mut mail)
    };
    let first = report(0, 100).unwrap();
    assert_eq!((first.thief.index(), first.wanted), (2, 40));
    let second = report(0, 60).unwrap();
    assert_eq!((second.thief.index(), second.wanted), (1, 10));
    assert!(report(0, 50).is_none());

    exchange.deliver(first);
    assert_eq!(exchange.wait(ShardId::new(2), 0), Wake::SameLayer);
    assert!(report(2, 45).is_none());
    assert!(report(0, 55).is_none());
    assert_eq!(report(0, 56).unwrap().thief.index(), 2);
}

#[test]
fn the_exchange_closes_after_many_narrow_layers_in_a_row() {
    let exchange = Exchange::new([0].into_iter());
    let almost_too_many = [NARROW - 1; MOST_NARROW_LAYERS as usize - 1];
    for waiting in [&almost_too_many[..], &[NARROW], &almost_too_many].concat() {
        assert_eq!(exchange.wait(ShardId::FIRST, waiting), Wake::NextLayer);
        assert!(exchange.is_open());
    }
    assert_eq!(exchange.wait(ShardId::FIRST, NARROW - 1), Wake::NextLayer);
    assert!(!exchange.is_open());
}

/// In each layer, sends its number to the next worker. Tells whether just that always came back.
fn pass_layer_numbers(exchange: &Exchange, me: ShardId) -> bool {
    const LAYERS: u64 = 200;
    let mut mail = Mailbox::default();
    let mut out = batches();
    for layer in 0..LAYERS {
        out[(me.index() + 1) % WORKERS].add_key(Heading::root(&[layer]), &[]);
        let has_more = me.index() == 1 && layer + 1 < LAYERS;
        let waiting = if has_more { 100 } else { 0 };
        let mut fetched = Vec::new();
        while exchange.is_open() {
            let backlog = Backlog { due: 0, slack: 0 };
            exchange.send_and_receive(me, backlog, &mut out, &mut mail);
            for batch in mail.successors.drain(..) {
                fetched.push(batch.get(0, 1).state[0]);
            }
            if exchange.wait(me, waiting) == Wake::NextLayer {
                break;
            }
        }
        if fetched != [layer] {
            exchange.close();
            return false;
        }
    }
    true
}

#[test]
fn a_layer_ends_only_when_all_its_mail_is_fetched_and_the_last_closes_the_exchange() {
    let exchange = &Exchange::new([0; WORKERS].into_iter());
    std::thread::scope(|scope| {
        for me in ShardId::all(WORKERS) {
            scope.spawn(move || assert!(pass_layer_numbers(exchange, me)));
        }
    });
    assert!(!exchange.is_open());
}
