//! Instances of one UPPAAL template, which name each other by plain integers.

use super::{Model, pick};
use fastrand::Rng;

const LOCATIONS: usize = 3;

const DECLARATIONS: &str = "
typedef int[0, N - 1] name_t;
const int PATIENCE[N] = {$patience};
int[-1, N - 1] holder = $holder, friend[N] = {$nobody}, line[2] = {-1, -1};
bool raised[N];
int[0, 2] level, history, spare;
meta int[0, 2] wire;
meta int tally;
clock shared, lap[N];
chan poke[N], ring;
urgent chan hurry[N];
broadcast chan shout;
$priorities
void lower_all() { for (k : name_t) raised[k] = false; }
bool any_raised() { for (k : name_t) if (raised[k]) return true; return false; }
int[-1, N - 1] front() { return line[0]; }
void join(name_t who) { line[1] = line[0]; line[0] = who; }
void flip(bool &bit) { bit = !bit; }
int[-1, N - 1] last_raised() {
  int[-1, N - 1] at = -1; for (k : name_t) if (raised[k]) at = k; return at;
}
void pass_on() { for (k : int[1, N - 1]) raised[k] = raised[k - 1]; }
";

const GUARDS: &[&str] = &[
    "holder == -1",
    "holder == me",
    "holder != me",
    "holder < 0",
    "!raised[me]",
    "any_raised()",
    "front() == me",
    "friend[me] == holder",
    "holder >= 0 && raised[holder]",
    "(forall (k : name_t) k == me || !raised[k])",
    "(sum (k : name_t) raised[k]) < 2",
    "level > 0",
    "memo == level",
    "x >= 1",
    "x > 1",
    "x < 2",
    "x <= level",
    "lap[me] <= 2",
    "shared >= 1",
    "x - shared < 1",
];

const UPDATES: &[&str] = &[
    "x = 0",
    "x = 0",
    "x = 0",
    "holder = me",
    "holder = -1",
    "holder = raised[me] ? me : -1",
    "raised[me] = true",
    "flip(raised[me])",
    "lower_all()",
    "join(me)",
    "friend[me] = holder",
    "level = (level + 1) % 3",
    "memo = level",
    "history = spare, spare = level",
    "tally++",
    "lap[me] = 0",
    "shared = 0",
];

/// Each is the whole of an edge.
const SYNCHRONISED: &[&[&str]] = &[
    &[
        "sync shout!; assign x = 0;",
        "sync shout?; assign raised[me] = false;",
    ],
    &[
        "sync shout!;",
        "guard x > 1; sync shout?; assign level = 1, x = 0;",
    ],
    &[
        "select j : name_t; sync poke[j]!; assign friend[me] = j;",
        "sync poke[me]?; assign x = 0;",
    ],
    &[
        "guard holder != -1; sync hurry[holder]!;",
        "sync hurry[me]?; assign holder = -1;",
    ],
    &[
        "sync ring!; assign wire = level;",
        "sync ring?; assign memo = wire;",
    ],
    &["select j : name_t; guard raised[j] && lap[j] > 1; assign lap[j] = 0, flip(raised[j]);"],
    // These may be illegal.
    &["guard x > 1; assign level++;"],
    &["guard level == 2; assign raised[holder] = true;"],
];

const FLAWS: &[&[&str]] = &[
    &["guard x >= PATIENCE[me] && x <= 1; assign level = 2;"],
    &["guard me == 1; assign level = 2;"],
    &[
        "guard holder > me; assign level = 2;",
        "assign holder = me;",
    ],
    &[
        "guard holder == 0; assign level = 2;",
        "assign holder = me;",
    ],
    &[
        "assign holder = (me + 1) % N;",
        "guard holder == me; assign level = 2;",
    ],
    &[
        "guard raised[0]; assign level = 2;",
        "assign flip(raised[me]);",
    ],
    &[
        "guard last_raised() == me; assign level = 2;",
        "assign flip(raised[me]);",
    ],
    &["assign pass_on();", "assign raised[me] = true;"],
    &["sync shout!;", "sync shout?; assign holder = me;"],
    &[
        "sync shout!;",
        "sync shout?; assign memo = level, level = (level + 1) % 3;",
    ],
    &["assign level = me % 2;"],
    &["select j : int[1, N - 1]; assign holder = j;"],
    &[
        "assign spare = friend[me] == 1 ? 3 : 0;",
        "assign friend[me] = me;",
    ],
    &[
        "guard history == 1; assign level = 2;",
        "assign history = spare, spare = level;",
    ],
    &["guard wire == 1; assign level = 2;", "assign wire = level;"],
];

/// The ways to be flawed that are no edge.
#[derive(Clone, Copy, PartialEq)]
enum Skew {
    InitialValue,
    ProcessPriority,
    ChannelPriority,
}

fn plain_edge(rng: &mut Rng, guards: &[&str], updates: &[&str]) -> String {
    let mut labels = String::new();
    if rng.u8(..3) > 0 {
        labels += &format!("guard {}; ", pick(rng, guards));
    }
    format!(
        "{labels}assign {}, {};",
        pick(rng, updates),
        pick(rng, &["x = 0", updates[0]])
    )
}

fn template(rng: &mut Rng, special: &[&str]) -> String {
    // Each model uses few of the variables, so that it stays small.
    let guards: Vec<_> = (0..3).map(|_| pick(rng, GUARDS)).collect();
    let updates: Vec<_> = (0..3).map(|_| pick(rng, UPDATES)).collect();
    let mut edges = Vec::new();
    for source in 0..LOCATIONS {
        let labels = plain_edge(rng, &guards, &updates);
        edges.push(format!(
            "l{source} -> l{} {{ {labels} }}",
            (source + 1) % LOCATIONS
        ));
    }
    for labels in special {
        let [source, target] = [(); 2].map(|()| rng.usize(..LOCATIONS));
        edges.push(format!("l{source} -> l{target} {{ {labels} }}"));
    }
    let invariants = ["", "", " { x <= 2 }", " { x < 3 }"];
    let [first, second] = [(); 2].map(|()| pick(rng, &invariants));
    let urgency = pick(rng, &["", "", "commit l1;", "urgent l2;", "commit l2;"]);
    format!(
        "process P(const name_t me) {{\n  clock x;\n  int[0, 2] memo;\n  \
         state l0, l1{first}, l2{second};\n  {urgency}\n  init l0;\n  trans\n    {};\n}}\n",
        edges.join(",\n    ")
    )
}

/// A second template that moves with the first, and a process that serves them all.
const COMPANIONS: [(&str, &str); 2] = [
    (
        "Bell",
        "process Bell(const name_t me) { state off, on; init off; trans
           off -> on { sync poke[me]?; }, on -> off { guard raised[me]; }; }\n",
    ),
    (
        "Desk",
        "process Desk() { state idle, busy; init idle; trans
           idle -> busy { select j : name_t; guard raised[j]; assign holder = j; },
           busy -> idle { guard holder != -1; sync poke[holder]!; }; }\n",
    ),
];

pub fn model(rng: &mut Rng, is_flawed: bool) -> Model {
    let count = if rng.u8(..4) == 0 { 4 } else { 3 };
    let mut special = pick(rng, SYNCHRONISED).to_vec();
    let mut skew = None;
    if is_flawed && rng.u8(..5) == 0 {
        skew = Some(pick(
            rng,
            &[
                Skew::InitialValue,
                Skew::ProcessPriority,
                Skew::ChannelPriority,
            ],
        ));
    } else if is_flawed {
        special.extend(pick(rng, FLAWS));
    }
    let if_skewed = |kind, flawed, otherwise| {
        if skew == Some(kind) {
            flawed
        } else {
            otherwise
        }
    };
    let declarations = DECLARATIONS
        .replace("$patience", &["1", "1", "2", "1"][..count].join(", "))
        .replace("$nobody", &vec!["-1"; count].join(", "))
        .replace("$holder", if_skewed(Skew::InitialValue, "1", "-1"))
        .replace(
            "$priorities",
            if_skewed(
                Skew::ChannelPriority,
                "chan priority default < poke[1];",
                "",
            ),
        );
    let mut text = format!(
        "const int N = {count};{declarations}{}",
        template(rng, &special)
    );
    let mut system = "P".to_string();
    if count == 3 && rng.u8(..3) == 0 {
        let (name, companion) = pick(rng, &COMPANIONS);
        text += companion;
        system += &format!(", {name}");
    }
    let mut processes: Vec<_> = (0..count).map(|name| format!("P({name})")).collect();
    let mut even_conditions = vec!["any_raised()".into(), "holder == -1".into()];
    if skew == Some(Skew::ProcessPriority) {
        processes = (0..count).map(|name| format!("P{name}")).collect();
        text.extend((0..count).map(|name| format!("P{name} = P({name});\n")));
        system = processes.join(", ").replacen(", ", " < ", 1);
    } else {
        even_conditions.extend(
            [
                "(exists (i : name_t) P(i).l2 && holder == i)",
                "(forall (i : name_t) P(i).l1 imply P(i).x <= 1)",
                "(exists (i : name_t) P(i).l0 && P(i).memo == 1)",
                "(exists (i : name_t) exists (j : name_t) i != j && P(i).l2 && P(j).l1)",
                "(sum (i : name_t) P(i).l1) == 2",
            ]
            .map(String::from),
        );
    }
    let mut integers = [
        "holder",
        "level",
        "level",
        "history",
        "raised[1]",
        "friend[0]",
        "line[0]",
    ]
    .map(String::from)
    .to_vec();
    integers.push(format!("{}.memo", processes[0]));
    Model {
        extension: "xta",
        text: format!("{text}system {system};\n"),
        clocks: processes
            .iter()
            .map(|process| format!("{process}.x"))
            .collect(),
        processes,
        locations: LOCATIONS,
        integers,
        even_conditions,
    }
}
