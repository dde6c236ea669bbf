//! Looking for one run, alone and beside an exploration.

use crate::{fischer_9, train, unreduced};
use std::time::Duration;
use tagen_runtime::{Answer, ErrorKind, Follow, Options, Order};

tagen_macros::timed_automaton!(mod haystack = "models/haystack.xta");
tagen_macros::timed_automaton!(mod routes = "models/routes.xta");

const ALL_SEVENS: &str = "E<> Climber.top && forall (i : id_t) dial[i] == 7";

fn hunting(seed: u64) -> Options {
    Options::default().search(Order::Hunt(seed)).threads(1)
}

fn hunt(options: Options, query: &str) -> Answer {
    let mut checker = haystack::checker().with(options).unwrap();
    let answer = checker.ask(query).unwrap();
    assert!(answer.stats().walks > 0, "{:?}", answer.stats());
    answer
}

#[test]
fn a_hunt_finds_runs_on_any_number_of_threads_and_stores_nothing() {
    let places = ["turning"; 12].join(".");
    let go = format!("go({places}.climbing.nil/true, {places}.top.nil/Climber.y > 100)");
    let table = [
        (ALL_SEVENS, true),
        ("A[] not deadlock", false),
        ("A[] Climber.top imply Climber.y - Dial(3).x < 50", false),
        (&go, true),
    ];
    for threads in [1, 3] {
        for (query, expected) in table {
            let answer = hunt(hunting(1).threads(threads).trace(true), query);
            assert_eq!(answer.holds(), expected, "{query}");
            assert!(answer.trace().is_some());
            let stats = answer.stats();
            assert_eq!((stats.visited, stats.stored), (0, 0));
            assert!(stats.walk_steps >= 21);
        }
    }
}

#[test]
fn one_seed_gives_one_run() {
    let run = |seed| {
        let answer = hunt(hunting(seed).trace(true), ALL_SEVENS);
        (answer.stats().walk_steps, answer.trace().unwrap().to_json())
    };
    assert_eq!(run(5), run(5));
    assert_ne!(run(5).0, run(6).0);
}

#[test]
fn loops_and_bystanders_are_cut_from_a_run() {
    for seed in 0..5 {
        let answer = hunt(hunting(seed).trace(true), "E<> Climber.top");
        let expected = [&["climb"; 20][..], &["arrive"]].concat();
        assert_eq!(answer.trace().unwrap().labels(), expected);
    }
}

#[test]
fn a_hunt_follows_a_pattern() {
    let [climb, slip, turn, arrive] = ["climb", "slip", "turn", "arrive"].map(Follow::label);
    let pattern = Follow::sequence([climb.clone(), slip, climb.repeat(), turn, arrive]);
    let answer = hunt(hunting(0).follow(pattern).trace(true), "E<> Climber.top");
    let expected = [&["climb", "slip"][..], &["climb"; 20], &["turn", "arrive"]].concat();
    assert_eq!(answer.trace().unwrap().labels(), expected);
}

#[test]
fn a_hunt_neither_proves_anything_nor_reports_an_illegal_step() {
    let options = hunting(0).timeout(Duration::from_millis(200));
    let mut checker = haystack::checker().with(options).unwrap();
    let error = checker.ask("E<> dial[0] + dial[1] == 15").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    assert!(error.stats().walks > 0);
}

#[test]
fn a_hunt_refuses_by_name_what_it_cannot_answer() {
    let refusal = |options: Options, query| {
        let error = train::checker().with(options).unwrap().ask(query);
        let error = error.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Query);
        error.to_string()
    };
    for (query, name) in [
        ("explore", "`explore`"),
        ("E[] Far", "`E[]`"),
        ("A<> In", "`A<>`"),
        ("Near --> In", "`-->`"),
        ("E[]<> In", "`E[]<>`"),
        ("sup: X", "`sup`"),
        ("inf: X", "`inf`"),
    ] {
        assert!(refusal(hunting(0), query).contains(&format!("and not {name}")));
    }
    assert!(refusal(hunting(0).shortest(), "E<> In").contains("the shortest"));
}

#[test]
fn an_exploration_that_lasts_shares_its_time_with_a_hunt() {
    let answer = hunt(unreduced(), ALL_SEVENS);
    assert!(answer.holds() && answer.stats().visited > 0);
}

#[test]
fn a_hunt_goes_on_after_the_exploration_has_run_out_of_memory() {
    let options = || unreduced().max_memory(3 << 20).threads(1);
    let query = "E<> Climber.top";
    let mut exploring = haystack::checker()
        .with(options().search(Order::BreadthFirst))
        .unwrap();
    assert!(
        exploring
            .ask(query)
            .unwrap_err()
            .to_string()
            .contains("memory")
    );
    assert!(hunt(options(), query).holds());
}

#[test]
fn a_small_model_is_only_explored() {
    let answer = train::checker().ask("E<> In && Up").unwrap();
    assert_eq!(answer.stats().walks, 0);
}

#[test]
fn a_proof_beside_a_hunt_is_kept_for_later_queries() {
    let mut checker = fischer_9::checker().with(unreduced()).unwrap();
    let proof = checker.ask("E<> P(1).critical && P(2).critical").unwrap();
    assert!(!proof.holds() && proof.stats().walks > 0);
    let later = checker.ask("E<> P(3).critical && P(4).critical").unwrap();
    assert!(!later.holds());
    assert_eq!(later.stats().walks, 0);
    assert_eq!(later.stats().visited, proof.stats().visited);
}

#[test]
fn the_shortest_run_need_not_be_the_fastest() {
    let ask = |options: Options, query| routes::checker().with(options).unwrap().ask(query);
    let shortest = ask(Options::default().shortest(), "E<> there").unwrap();
    assert_eq!(shortest.trace().unwrap().labels(), ["direct"]);
    assert_eq!(shortest.least_time(), None);
    let fastest = ask(Options::default().fastest(), "E<> there").unwrap();
    assert_eq!(fastest.trace().unwrap().labels(), ["round"; 3]);
    assert_eq!(fastest.least_time(), Some(">=3"));
    let close = ask(Options::default().fastest(), "A[] not beyond").unwrap();
    assert_eq!(close.least_time(), Some(">4"));
}
