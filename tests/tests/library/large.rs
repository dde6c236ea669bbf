//! A model with 5,000 clocks, of which few are active at a time.

use tagen_runtime::{Answer, Checker, Options, Zones};

mod ring {
    include!(concat!(env!("OUT_DIR"), "/large.rs"));
}

tagen_macros::timed_automaton!(mod wake = "models/large/wake.xta");

/// One full matrix would take more than this.
const MEMORY: usize = 96 << 20;

fn checker(options: Options) -> Checker<ring::Model> {
    let options = options.threads(1).max_memory(MEMORY);
    Checker::default().with(options).unwrap()
}

fn steps(answer: &Answer) -> usize {
    answer.trace().expect("there is room").labels().len()
}

#[test]
fn the_instances_share_one_post_for_each_transition() {
    let code = include_str!(concat!(env!("OUT_DIR"), "/large.rs"));
    // Two are the nodes', and one is the starter's.
    assert_eq!(code.matches("fn post_").count(), 3);
    assert!(code.contains("IS_PACKED : bool = false"));
}

#[test]
fn thousands_of_clocks_take_little_memory() {
    let mut checker = checker(Options::default());
    for (query, expected) in [
        ("explore", "42"),
        ("E<> deadlock", "True"),
        ("A[] deadlock imply Node(40).hold", "True"),
        (
            "A[] forall (i : id_t) Node(i).hold imply Node(i).x <= 3",
            "True",
        ),
        ("sup{Node(7).hold}: Node(7).x", "<=3"),
        ("Node(3).hold --> Node(10).hold && Node(10).x > 2", "True"),
    ] {
        assert_eq!(checker.ask(query).unwrap().to_string(), expected, "{query}");
    }
}

#[test]
fn a_trace_gives_each_clock_its_exact_value() {
    let mut checker = checker(Options::default().trace(true));
    let query = "E<> Node(5).hold && Node(5).x == 3 && Node(2).x == 12 && Node(4999).x == 20";
    let answer = checker.ask(query).unwrap();
    assert_eq!(steps(&answer), 6);
    let entries: serde_json::Value =
        serde_json::from_str(&answer.trace().unwrap().to_json()).unwrap();
    let clocks = &entries.as_array().unwrap().last().unwrap()["clocks"];
    // The search has followed neither of these.
    assert_eq!(clocks["Node(3).x"], "9");
    assert_eq!(clocks["Node(3000).x"], "20");
}

#[test]
fn a_test_beside_a_location_makes_its_clock_active_only_there() {
    let mut checker = checker(Options::default().trace(true));
    let query = "E<> exists (i : id_t) i > 8 && Node(i).hold && Node(i).x > 2";
    assert_eq!(steps(&checker.ask(query).unwrap()), 10);
}

#[test]
fn formulas_decline_so_many_clocks() {
    let mut checker = checker(Options::default().zones(Zones::FORMULA));
    let error = checker.ask("explore").unwrap_err();
    assert!(error.to_string().contains("more than 1000 clocks"));
}

#[test]
fn such_a_test_keeps_its_clock_active_all_the_way_from_the_reset() {
    // These zones have a small model treated like one with many clocks.
    let options = Options::default().zones(Zones::COMPACT).trace(true);
    for (query, holds) in [
        ("E<> Alarm.silent && Alarm.x < 3", false),
        ("E<> Alarm.silent && Alarm.x <= 3", true),
        (
            "E<> (Alarm.ringing || Alarm.silent) && Alarm.x <= 2.5",
            false,
        ),
        ("A[] Alarm.silent imply Alarm.x >= 3", true),
        ("A[] Alarm.silent imply Alarm.x > 3", false),
        ("A[] Alarm.off || Alarm.armed || Alarm.x >= 3", true),
    ] {
        let mut checker = wake::checker().with(options.clone()).unwrap();
        assert_eq!(checker.ask(query).unwrap().holds(), holds, "{query}");
    }
}
