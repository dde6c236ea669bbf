//! Clocks that stand still: what is proved, what a run confirms, and what is left open.

use crate::assert_answers;
use std::time::Duration;
use tagen_runtime::{Answer, Error, ErrorKind, Follow, Options, Order};

tagen_macros::timed_automaton!(mod tasks = "../examples/tasks.xta");
tagen_macros::timed_automaton!(mod shift = "models/shift.xta");
tagen_macros::timed_automaton!(mod watches = "models/stopwatches.xta");
tagen_macros::timed_automaton!(mod unattained = "models/unattained.xta");

const ZERO: &str = "x == 0 && y == 0 && s == 0 && each[0] == 0 && each[1] == 0";

fn zones_only() -> Options {
    Options::default().search(Order::BreadthFirst).trace(true)
}

fn ask(options: Options, query: &str) -> Result<Answer, Error> {
    watches::checker().with(options).unwrap().ask(query)
}

fn go(from: &str, to: &str, goal: &str) -> String {
    format!("go({from}.nil/{ZERO}, {to}.nil/{goal})")
}

#[test]
fn response_times_are_those_of_the_classical_analysis() {
    let mut checker = tasks::checker();
    let mut numbers = |name: &str| {
        let list: Vec<_> = (0..4).map(|task| format!("{name}[{task}]")).collect();
        let answer = checker.ask(&format!("sup: {}", list.join(", "))).unwrap();
        assert_eq!(answer.confirmed(), [true; 4]);
        let number = |bound: &String| bound.strip_prefix("<=").unwrap().parse().unwrap();
        answer.bounds().iter().map(number).collect::<Vec<u32>>()
    };
    let [periods, costs, responses] = ["PERIOD", "COST", "response"].map(&mut numbers);
    for task in 0..4 {
        // Its own cost, and that of each job of a more urgent task that is released meanwhile.
        let demand = |time: u32| {
            let others = (0..task).map(|other| time.div_ceil(periods[other]) * costs[other]);
            costs[task] + others.sum::<u32>()
        };
        let least_fixed_point = (1..).find(|&time| demand(time) == time);
        assert_eq!(Some(responses[task]), least_fixed_point, "task {task}");
    }
    let never_late = "A[] forall (i : task_t) not Task(i).late";
    assert!(checker.ask(never_late).unwrap().holds());
}

#[test]
fn rates_may_depend_on_the_state() {
    let cases = [
        (
            go("sharing", "sharing", "each[0] == 1 && each[1] == 2"),
            "True",
        ),
        (
            go("sharing", "sharing", "each[0] > 0 && each[1] == 3"),
            "!may be reachable",
        ),
        (go("sharing", "sharing", "each[1] > 3"), "False"),
        (
            go(
                "implying",
                "implying",
                "x == 3 && s == 1 && y == 2 && each[1] == 1",
            ),
            "True",
        ),
        (go("implying", "implying", "x == 3 && each[0] < 3"), "False"),
    ];
    for (query, expected) in cases {
        match ask(zones_only(), &query) {
            Ok(answer) => assert_eq!(answer.to_string(), expected, "{query}"),
            Err(error) => assert!(
                error.to_string().contains(&expected[1..]),
                "{query}: {error}"
            ),
        }
    }
}

#[test]
fn a_run_is_timed_in_exact_fractions_and_shows_what_stands_still() {
    let answer = ask(zones_only(), "E<> paused && x == 1 && s - y == 0").unwrap();
    let trace = answer.trace().unwrap();
    let entries: serde_json::Value = serde_json::from_str(&trace.to_json()).unwrap();
    assert_eq!(entries[1]["delay"], "1/2");
    assert_eq!(entries[1]["stopped"], serde_json::json!([]));
    assert_eq!(entries[3]["clocks"]["s"], "1/2");
    assert_eq!(entries[3]["stopped"], serde_json::json!(["s"]));
    assert!(trace.to_string().contains("y=0, s stops"), "{trace}");
    let resumed = ask(zones_only(), "E<> resumed").unwrap();
    assert!(resumed.trace().unwrap().to_string().contains("s runs"));
}

#[test]
fn a_spurious_path_gives_no_answer() {
    let hunting = Options::default().timeout(Duration::from_millis(300));
    for (options, has_walks) in [(zones_only(), false), (hunting, true)] {
        for query in ["E<> spurious", "A[] not spurious"] {
            let error = ask(options.clone(), query).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Unconfirmed);
            assert!(error.to_string().contains("may be reachable"), "{error}");
            assert_eq!(error.stats().walks > 0, has_walks);
        }
    }
}

#[test]
fn a_hunt_finds_the_run_that_a_spurious_zone_hides() {
    let query = go("first", "hidden", "true");
    let error = ask(zones_only(), &query).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unconfirmed);
    let answer = ask(Options::default().trace(true), &query).unwrap();
    assert!(answer.holds() && answer.stats().walks > 0);
    assert_eq!(answer.trace().unwrap().labels().len(), 4);
    let shortest = ask(Options::default().shortest(), &query).unwrap();
    assert!(shortest.warning().unwrap().contains("need not be"));
}

#[test]
fn a_best_path_of_the_zones_is_the_best_run_if_it_is_one() {
    let answer = ask(Options::default().fastest(), "E<> resumed").unwrap();
    assert_eq!((answer.least_time(), answer.warning()), (Some(">=3"), None));
}

#[test]
fn an_illegal_step_blocks_a_proof_whether_or_not_a_run_confirms_it() {
    let real = ask(zones_only(), &go("varying", "hidden", "true")).unwrap_err();
    assert_eq!(real.kind(), ErrorKind::Illegal);
    assert!(
        real.to_string().contains("the rate 2 is outside 0..1"),
        "{real}"
    );
    assert!(real.trace().is_some());
    let doubtful = ask(zones_only(), &go("doubtful", "hidden", "true")).unwrap_err();
    assert_eq!(doubtful.kind(), ErrorKind::Unconfirmed);
    assert!(
        doubtful.to_string().contains("may be reachable"),
        "{doubtful}"
    );
}

#[test]
fn a_bound_says_whether_a_run_confirms_it() {
    for (query, expected, has_trace) in [
        ("sup{paused}: s, x, rate", "<=2, unbounded, <=1", true),
        ("sup{paused && x < 2}: s", "<2", true),
        ("inf{resumed}: x, s", ">=3, >=1", true),
        ("sup{hidden}: s", "empty", false),
        ("sup{paused}: x - y", "<=2", true),
        // The true bound is 1.
        (
            "sup{paused && x == 2 && y == 1}: s, y",
            "<=2 (approximate), <=1",
            false,
        ),
        ("sup{spurious}: rate", "<=1 (approximate)", false),
    ] {
        let answer = ask(zones_only(), query).unwrap();
        assert_eq!(answer.to_string(), expected, "{query}");
        assert_eq!(answer.trace().is_some(), has_trace, "{query}");
    }
}

#[test]
fn a_run_in_coarser_units_does_not_confirm_a_bound() {
    let mut checker = unattained::checker();
    let finer = checker.ask("A[] (w >= 2.5 && z >= 2.5) imply x < 0");
    assert!(finer.unwrap().holds());
    let answer = checker.ask("sup: w, z").unwrap();
    assert_eq!(answer.to_string(), "<=4, <=2 (approximate)");
}

#[test]
fn a_prefix_that_matches_no_pattern_does_not_confirm_a_bound() {
    let options = Options::default().follow(Follow::sequence(["a", "b"].map(Follow::label)));
    let mut checker = unattained::checker().with(options).unwrap();
    let answer = checker.ask("sup: k, n").unwrap();
    assert_eq!(answer.to_string(), "<=1, <=1 (approximate)");
}

#[test]
fn deadlocks_and_maximal_runs_are_answered_where_that_is_sound() {
    assert_answers(
        shift::checker,
        &[
            ("A[] not deadlock", "True"),
            ("E<> retired", "False"),
            ("E[]<> idle", "True"),
            ("E[]<> retired", "False"),
            ("E[] not retired", "True"),
            ("idle --> busy", "True"),
            ("A<> idle", "False"),
            ("explore", "!with stopwatches, `explore` cannot"),
            ("E[] work < 5", "!with stopwatches, `E[]` cannot"),
        ],
    );
    // Waiting does not help a clock that stands still.
    let stuck = ask(zones_only(), "go(stalled.nil/s == 1, stalled.nil/deadlock)");
    assert!(stuck.unwrap().holds());
    let live = ask(zones_only(), "go(stalled.nil/s >= 2, stalled.nil/deadlock)");
    assert!(!live.unwrap().holds());
}
