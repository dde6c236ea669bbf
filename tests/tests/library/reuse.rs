//! Kept explorations and limits.

use crate::{fischer_9, unreduced};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use tagen_runtime::ErrorKind;

const STATES: Option<u64> = Some(81035);

#[test]
fn a_search_stops_at_its_answer_and_the_next_goes_on_from_there() {
    let mut checker = fischer_9::checker().with(unreduced().threads(1)).unwrap();
    let early = checker.ask("E<> P(1).critical").unwrap().stats().visited;
    assert_eq!(
        checker.ask("E<> P(1).request").unwrap().stats().visited,
        early
    );
    let whole = checker.ask("explore").unwrap();
    let fresh = fischer_9::checker()
        .with(unreduced().threads(1))
        .unwrap()
        .ask("explore")
        .unwrap();
    assert!(early < 5000 && whole.count() == STATES && fresh.count() == STATES);

    // A finer exploration is kept beside the coarse one, which alone refutes what no discrete state
    // allows.
    assert!(
        checker
            .ask("E<> P(1).wait && P(1).x > 1000")
            .unwrap()
            .holds()
    );
    let refuted = checker
        .ask("E<> P(1).critical && P(2).critical && P(1).x > 99999999")
        .unwrap();
    assert!(!refuted.holds() && refuted.stats().visited == whole.stats().visited);
}

#[test]
fn limits_give_figures_and_no_verdict_and_leave_the_checker_sound() {
    let mut checker = fischer_9::checker()
        .with(unreduced().max_memory(1 << 20))
        .unwrap();
    let error = checker.ask("explore").unwrap_err();
    assert!(
        error.kind() == ErrorKind::Limit
            && error.to_string().contains("memory")
            && error.stats().visited > 1000
    );
    assert!(checker.ask("E<> P(3).critical").unwrap().holds());

    let mut checker = fischer_9::checker()
        .with(unreduced().timeout(Duration::ZERO))
        .unwrap();
    for query in [
        "explore",
        "P(1).request --> P(1).wait",
        "A<> P(1).x > 9 && turn > 9",
    ] {
        assert!(
            checker
                .ask(query)
                .unwrap_err()
                .to_string()
                .contains("time limit"),
            "{query}"
        );
    }

    let flag = Arc::new(AtomicBool::new(true));
    let mut checker = fischer_9::checker()
        .with(unreduced().interrupt(flag.clone()))
        .unwrap();
    assert!(
        checker
            .ask("explore")
            .unwrap_err()
            .to_string()
            .contains("interrupted")
    );
    flag.store(false, Ordering::Relaxed);
    assert_eq!(checker.ask("explore").unwrap().count(), STATES);
}

#[test]
fn older_explorations_make_room_for_a_new_one() {
    let mut checker = fischer_9::checker()
        .with(unreduced().threads(1).max_memory(12 << 20))
        .unwrap();
    let everywhere = |location: &str| format!("{location}.").repeat(9) + "nil/true";
    for start in ["idle", "wait", "request", "idle"] {
        assert!(
            !checker
                .ask(&format!(
                    "go({}, {})",
                    everywhere(start),
                    everywhere("critical")
                ))
                .unwrap()
                .holds()
        );
    }
}
