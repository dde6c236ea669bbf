use crate::analysis::analyse;
use crate::syntax::Format;
use std::path::Path;
use tagen_lang::description::Description;
use tagen_lang::lifetime::Live;

fn described(text: &str) -> Description {
    let format = Format::of(Path::new("test"), text).expect("the text shows its format");
    let mut network = match format.read(text).finish() {
        Ok((network, _)) => network,
        Err(mistakes) => panic!("{mistakes:?} in\n{text}"),
    };
    analyse(&mut network).expect("the model is fine");
    network.description
}

/// Each process is a ring of locations `l0`, `l1`, …, with its edges' labels parted by `|`.
fn rings(declarations: &str, processes: &[&str]) -> Description {
    let mut text = format!("clock x; chan c, d[2]; broadcast chan all;\n{declarations}\n");
    let mut names = Vec::new();
    for (number, labels) in processes.iter().enumerate() {
        let count = labels.split(" | ").count();
        let locations: Vec<_> = (0..count).map(|at| format!("l{at}")).collect();
        let edge = |(at, label)| format!("l{at} -> l{} {{ {label} }}", (at + 1) % count);
        let edges: Vec<_> = labels.split(" | ").enumerate().map(edge).collect();
        text += &format!(
            "process P{number}() {{ state {}; init l0; trans {}; }}\n",
            locations.join(", "),
            edges.join(", ")
        );
        names.push(format!("P{number}"));
    }
    described(&(text + &format!("system {};", names.join(", "))))
}

/// The places where the model needs a variable, or `everywhere`.
fn needed(description: &Description, name: &str) -> String {
    let mut variables = description.variables();
    let (cell, _) = variables.find(|(_, cell)| cell.name == name).expect(name);
    let mut lifetimes = description.lifetimes.iter();
    let lifetime = lifetimes.find(|lifetime| lifetime.cells.contains(cell));
    let Some(Live::At(places)) = lifetime.map(|lifetime| &lifetime.needed) else {
        return "everywhere".into();
    };
    let mut names = Vec::new();
    for place in places {
        let process = &description.processes[place.process.index()];
        let location = &process.locations[place.location.index()];
        names.push(format!("{}.{}", process.name, location.name));
    }
    names.join(" ")
}

const FILL: &str = "select k : int[0, 3]; assign v = k;";

#[test]
fn a_variable_lives_from_its_write_to_its_last_needed_read() {
    let after = |second: &str| {
        let declarations = "int[0, 3] v, log; int[0, 2] small; int a[3]; int n;
            void put(int[0, 3] &to) { to = 1; }
            void leave() { if (v == 1) return; x = 0; }
            int pick() { if (v == 1) return 1; return 2; }
            void count() { int i = 0; while (i < v) i++; small = 0; }";
        let ring = format!("{FILL} | {second} | guard small < 3;");
        needed(&rings(declarations, &[&ring]), "v")
    };
    for needing in [
        "guard v > 1;",
        "guard x > v;",
        "assign x = v;",
        "assign small = v;",
        "assign a[v] = 1;",
        "assign log = 3 / v;",
        "assign leave();",
        "assign small = pick();",
        "assign count();",
        "assign small = v > 1 ? 1 : 2;",
    ] {
        assert_eq!(after(needing), "P0.l1", "{needing}");
    }
    for needless in [
        "assign log = v;",
        "assign n = v + 1;",
        "assign n = v / small;",
        "assign log = pick();",
        "assign put(v), x = v;",
        "assign n = n < 9 ? n + v : 0;",
    ] {
        assert_eq!(after(needless), "", "{needless}");
    }
}

#[test]
fn only_a_write_that_surely_happens_ends_a_life() {
    let with = |write: &str| {
        let declarations = "int[0, 3] a[3]; int[0, 2] n;
            void fill() { int i; for (i = 0; i < 3; i++) a[i] = n; }
            void fill_some() { for (i : int[0, 2]) { if (n == i) return; a[i] = 1; } }
            void set(int[0, 3] &to) { to = 2; }";
        let ring = format!("select k : int[0, 2]; assign n = k, {write}; | guard a[n] > 0;");
        needed(&rings(declarations, &[&ring]), "a[1]")
    };
    for sure in ["fill()", "set(a[1])", "a[1] = n"] {
        assert_eq!(with(sure), "P0.l1", "{sure}");
    }
    for unsure in [
        "fill_some()",
        "set(a[n])",
        "a[k] = 1",
        "n > 0 && (a[1] = 1)",
    ] {
        assert_eq!(with(unsure), "everywhere", "{unsure}");
    }
}

#[test]
fn a_global_lives_by_the_locations_of_several_processes() {
    let ring = format!("{FILL} | guard v > 0; | ");
    let description = rings("int v;", &[&ring, &ring]);
    assert_eq!(needed(&description, "v"), "P0.l1 P1.l1");
}

#[test]
fn a_value_is_passed_in_a_handshake() {
    let with = |processes: &[&str]| needed(&rings("int v;", processes), "v");
    let sender = "select k : int[0, 3]; sync c!; assign v = k;";
    let receiver = "sync c?; assign x = v;";
    assert_eq!(with(&[sender, receiver]), "");
    assert_eq!(with(&[sender, "guard v > 0; sync c?;"]), "everywhere");
    assert_eq!(with(&[sender, receiver, "sync c!;"]), "everywhere");
    assert_eq!(with(&[sender, "sync c?; | guard v > 0;"]), "P1.l1");
    assert_eq!(with(&[&format!("{FILL} | sync c!;"), receiver]), "P0.l1");
    let fetcher = "sync c!; | guard v > 0;";
    assert_eq!(
        with(&[&format!("{FILL} | sync c?;"), fetcher]),
        "P0.l1 P1.l1"
    );

    // The receiver writes after the sender has read, and a broadcast may have none.
    let writer = "sync c?; assign v = 1;";
    assert_eq!(with(&["sync c!; assign x = v;", writer]), "everywhere");
    let listener = "sync all?; assign v = 1; | ";
    assert_eq!(with(&["sync all!; | guard v > 0;", listener]), "everywhere");

    let by_channel = [
        "sync d[0]!; assign w[0] = 1;",
        "sync d[1]!; assign w[1] = 1;",
        "select i : int[0, 1]; sync d[i]?; assign x = w[i];",
    ];
    assert_eq!(needed(&rings("int[0, 1] w[2];", &by_channel), "w[1]"), "");
}

#[test]
fn a_value_is_passed_to_the_later_parties_of_a_sync() {
    let with = |parties: &str| {
        let text = format!(
            "system:s\nevent:e\nclock:1:x\nint:1:0:3:0:v\n\
             process:P\nlocation:P:l{{initial:}}\nedge:P:l:l:e{{do:v=2}}\n\
             process:Q\nlocation:Q:l{{initial:}}\nedge:Q:l:l:e{{do:x=v}}\nsync:{parties}\n"
        );
        needed(&described(&text), "v")
    };
    assert_eq!(with("P@e:Q@e"), "");
    assert_eq!(with("P@e?:Q@e"), "everywhere");
}

#[test]
fn a_meta_variable_is_idle_if_it_reaches_only_its_like() {
    let idle = |edge: &str| {
        let declarations = "meta int m, total; int n, a[2];
            void bump(int &counter) { counter++; }";
        let description = rings(declarations, &[edge]);
        let cells = description.idle_meta.iter();
        let names = cells.map(|cell| description.program.cells[cell.index()].name.as_str());
        names.collect::<Vec<_>>().join(" ")
    };
    assert_eq!(idle("assign m++, total += m / n;"), "m total");
    assert_eq!(idle("assign bump(m), bump(n);"), "m total");
    assert_eq!(idle("assign m++, total = 1 / m;"), "total");
    assert_eq!(idle("assign m++, total = a[m];"), "total");
    assert_eq!(idle("assign m++, n = m > 2;"), "total");
    assert_eq!(idle("guard total < 5; assign m++, total = m;"), "");
}
