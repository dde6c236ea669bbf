mod machine;
mod random;

use super::Ranges;
use crate::analysis::footprint::Footprints;
use crate::network::Network;
use crate::syntax::Format;
use std::path::Path;
use tagen_lang::arithmetic::Range;

const INT: (i64, i64) = (-32768, 32767);

fn read(text: &str) -> Network {
    let format = Format::of(Path::new("test"), text).expect("the text shows its format");
    match format.read(text).finish() {
        Ok((network, _)) => network,
        Err(mistakes) => panic!("{mistakes:?} in\n{text}"),
    }
}

/// A UPPAAL model with one location for each process. Each has its edges' labels, parted by `|`.
fn model(declarations: &str, processes: &[impl AsRef<str>]) -> String {
    let mut text = format!("clock x, y; chan c; broadcast chan all;\n{declarations}\n");
    let mut names = Vec::new();
    for (number, edges) in processes.iter().enumerate() {
        let edges = edges.as_ref().replace(" | ", " },\n  l -> l { ");
        text +=
            &format!("process P{number}() {{ state l; init l; trans\n  l -> l {{ {edges} }}; }}\n");
        names.push(format!("P{number}"));
    }
    text + &format!("system {};", names.join(", "))
}

fn infer(network: &Network) -> Ranges {
    Ranges::infer(network, &Footprints::new(&network.description.program))
}

fn range_in(text: &str, name: &str) -> (i64, i64) {
    let network = read(text);
    let cells = &network.description.program.cells;
    let cell = cells.iter().position(|cell| cell.name == name);
    let Range { min, max } = infer(&network).cells[cell.expect("there is such a cell")];
    (min, max)
}

/// That of `n`.
fn range(declarations: &str, processes: &[&str]) -> (i64, i64) {
    range_in(&model(declarations, processes), "n")
}

#[test]
fn a_guard_bounds_a_counter() {
    let with_decrement = |edge| range("int n;", &[edge, "guard n > 0; assign n--;"]);
    assert_eq!(with_decrement("guard n < 3; assign n++;"), (0, 3));
    assert_eq!(with_decrement("guard n < 1000; assign n++;"), (0, 1000));
    assert_eq!(with_decrement("guard n != 1000; assign n++;"), (0, 1000));
    assert_eq!(with_decrement("guard 1000 >= n; assign n += 7;"), (0, 1007));
    assert_eq!(with_decrement("guard n + 2 < 50; assign n++;"), (0, 48));
    assert_eq!(with_decrement("guard n < 4 || n == 4; assign n++;"), (0, 5));
    assert_eq!(
        with_decrement("guard !(n > 8 || n < 0); assign n++;"),
        (0, 9)
    );
    assert_eq!(
        with_decrement("guard n < 4 || n > 2; assign n++;"),
        (0, INT.1)
    );
    let falling = ["guard n > -700; assign n--;", "guard n < 0; assign n++;"];
    assert_eq!(range("int n;", &falling), (-700, 0));
    let up_to_variable = [
        "guard n < m; assign n++;",
        "guard n > 0; assign n--, m = 300;",
    ];
    assert_eq!(range("int n, m = 20;", &up_to_variable), (0, 300));
}

#[test]
fn a_condition_in_an_update_bounds_a_counter() {
    let of_body = |body| range(&format!("int n; void f() {{ {body} }}"), &["assign f();"]);
    assert_eq!(of_body("n = n < 20 ? n + 1 : 0;"), (0, 20));
    assert_eq!(of_body("if (n < 20) n++;"), (0, 20));
    assert_eq!(of_body("if (n >= 20) return; n++;"), (0, 20));
    assert_eq!(of_body("n < 20 && n++;"), (0, 20));
    assert_eq!(of_body("assert(n < 20); n++;"), (0, 20));
    assert_eq!(of_body("while (n < 20) n++;"), (0, 20));
    assert_eq!(of_body("int i; for (i = 0; i < 20; i++) n = i;"), (0, 19));
    // The cell needs room for the value that is overwritten at once.
    assert_eq!(of_body("n++; if (n > 20) n = 0;"), (0, 21));
    assert_eq!(of_body("if (++n == 500) n = 0;"), (0, 500));
}

#[test]
fn a_condition_reaches_into_calls_and_out_of_them() {
    let functions = "int n, m; int q[4];
        bool has_room() { return n < 4; }
        void push() { for (i : int[0, 3]) q[i] = 1; n++; }
        void set(int &to, int value) { to = value; }
        void step(int &counter) { if (counter < 6) counter++; }
        int stepped() { int local = n; step(local); return local; }";
    assert_eq!(
        range(functions, &["guard has_room(); assign push();"]),
        (0, 4)
    );
    assert_eq!(
        range(functions, &["assign set(n, 5), set(m, 9000);"]),
        (0, 5)
    );
    assert_eq!(
        range(functions, &["assign step(n), m = 9000, step(m);"]),
        (0, 6)
    );
    assert_eq!(range(functions, &["assign n = stepped();"]), (0, 6));
}

#[test]
fn what_a_condition_found_ends_with_a_write() {
    let functions = "int n;
        bool raise() { n = 50; return true; }
        void both(int &a, int &b) { if (a < 3) { b = 50; a++; } }
        void in_condition() { if (n < 3 && raise()) n++; }
        void in_loop() { if (n < 3) for (i : int[0, 1]) { n++; n = 50; } }";
    assert_eq!(
        range(functions, &["guard n < 3; assign raise(), n++;"]),
        (0, 51)
    );
    assert_eq!(range(functions, &["assign both(n, n);"]), (0, 51));
    assert_eq!(range(functions, &["assign in_condition();"]), (0, 51));
    assert!(range(functions, &["assign in_loop();"]).1 >= 51);
}

#[test]
fn a_guard_bounds_only_the_element_that_it_tests() {
    let second = |labels: &str| {
        let edge = format!("select i : int[0, 1], j : int[0, 1]; {labels}");
        range_in(&model("int a[2];", &[edge]), "a[1]")
    };
    assert_eq!(second("guard a[i] < 30; assign a[i]++;"), (0, 30));
    assert_eq!(second("guard a[i] < 30; assign a[j]++;"), (0, INT.1));
    assert!(second("guard a[i] < 30; assign a[j] = 50, a[i]++;").1 >= 51);
    assert_eq!(second("guard i < 1; assign a[i]++;"), (0, 0));
    let moved_index = ["guard a[k] < 3; assign k = 1, a[k]++, k = 0;"];
    assert_eq!(
        range_in(&model("int a[2], k;", &moved_index), "a[1]"),
        (0, INT.1)
    );
}

#[test]
fn an_earlier_partner_may_undo_a_guard() {
    let declarations = "int n, m; void set(int &to) { to = 50; }";
    let beside = |partner| {
        range(
            declarations,
            &["guard n < 3; sync c?; assign n++;", partner],
        )
    };
    assert_eq!(beside("sync c!; assign m = 50;"), (0, 3));
    assert_eq!(beside("sync all!; assign n = 50;"), (0, 50));
    assert_eq!(beside("sync c?; assign n = 50;"), (0, 50));
    assert!(beside("sync c!; assign n = 50;").1 >= 51);
    assert!(beside("sync c!; assign set(n);").1 >= 51);
    let sender = [
        "guard n < 3; sync c!; assign n++;",
        "sync c?; assign n = 1;",
    ];
    assert_eq!(range(declarations, &sender), (0, 3));

    let listener = "guard n < 3; sync all?; assign n++;";
    assert_eq!(range(declarations, &["sync all!;", listener]), (0, 3));
    assert!(range(declarations, &["sync all!;", listener, listener]).1 >= 4);

    let events = "system:s\nevent:e\nint:1:0:99:0:n
process:P\nlocation:P:l{initial:}\nedge:P:l:l:e{provided:n<3 : do:n=n+1}
process:Q\nlocation:Q:l{initial:}\nedge:Q:l:l:e{provided:n<3 : do:n=n+1}\n";
    assert_eq!(range_in(events, "n"), (0, 3));
    assert!(range_in(&format!("{events}sync:P@e:Q@e"), "n").1 >= 4);
}

#[test]
fn a_guard_narrows_its_own_clock_constraints() {
    let bound = |guard: &str| {
        let edges = [format!("guard {guard};"), "assign n++;".into()];
        infer(&read(&model("int n;", &edges))).guards[0][0]
    };
    assert_eq!(bound("n < 5 && x <= n"), Some(Range::new(0, 4)));
    assert_eq!(bound("n >= 5 || x <= n"), Some(Range::new(0, 4)));
    assert_eq!(bound("n < 0 && x <= n"), None);
    // The clock is tested after a division by zero too.
    assert!(bound("1 / (n - 9) == 0 && n < 5 && x <= n").is_some_and(|range| range.contains(9)));
}

#[test]
fn a_long_chain_of_guards_costs_no_precision() {
    let mut edges = vec!["guard n < 3; assign n++; | guard n > 0; assign n--;".to_owned()];
    for link in 0..300 {
        edges.push(format!(
            "guard token[{link}] == 1; assign token[{link} + 1] = 1;"
        ));
    }
    edges.push("assign token[0] = 1;".into());
    let text = model("int n, token[301];", &edges);
    assert_eq!(range_in(&text, "n"), (0, 3));
    assert_eq!(range_in(&text, "token[300]"), (0, 1));
}

#[test]
fn ranges_hold_every_value_of_random_runs() {
    const MODELS: u64 = 1500;
    let mut exact = 0;
    for seed in 0..MODELS {
        let mut dice = random::Dice(seed);
        let text = random::model(&mut dice);
        let network = read(&text);
        let program = &network.description.program;
        let seen = machine::observe(&network, &mut dice);
        let footprints = Footprints::new(program);
        let functions = program.functions.len();
        let mixed = (0..functions).map(|_| dice.chance(50)).collect();
        for inlined in [vec![true; functions], vec![false; functions], mixed] {
            let ranges = Ranges::infer_inlining(&network, &footprints, inlined.clone());
            if let Err(missed) = seen.check(&ranges, program) {
                panic!("{missed}, with seed {seed} and {inlined:?} inlined, in\n{text}");
            }
            exact += seen.exact_cells(&ranges);
        }
    }
    // Soundness would mean little if the ranges were the declared ones.
    assert!(exact > MODELS as usize, "only {exact} ranges are exact");
}
