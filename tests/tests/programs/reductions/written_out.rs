//! Processes of a TChecker file that are alike only by their text, and a server with edges for
//! each.

use super::{Model, ends_of_edge, pick};
use fastrand::Rng;

const LOCATIONS: usize = 3;

/// `#` stands for the number of the process.
const GUARDS: &[&str] = &[
    "turn==0", "turn==#", "turn!=#", "v#==0", "x#>=1", "x#>1", "x#<2", "level>0",
];
const UPDATES: &[&str] = &[
    "x#=0",
    "x#=0",
    "turn=#",
    "turn=0",
    "v#=1-v#",
    "level=1-level",
    "note=v#",
];

/// What is replaced in the text of one process.
const FLAWS: &[(&str, &str)] = &[
    ("x#<=2", "x#<=1"),
    ("x#>1", "x#>=1"),
    ("x#=0", "x#=1"),
    ("turn=#", "turn=1"),
    ("turn==0", "turn<2"),
    ("v#==0", "v1==0"),
    (":0:1:0:v#", ":0:1:1:v#"),
    ("l2{", "l2{urgent: : "),
];

fn client(rng: &mut Rng) -> String {
    let mut text = String::from("process:P#\nlocation:P#:l0{initial:}\n");
    for location in 1..LOCATIONS {
        let invariant = pick(rng, &["x#<=2", "x#<=2", "x#>=0"]);
        text += &format!("location:P#:l{location}{{invariant:{invariant}}}\n");
    }
    let mut events = ["tau", "ask", "tau", "meet", "tau"];
    rng.shuffle(&mut events);
    for (number, event) in events.iter().enumerate() {
        let (source, target) = ends_of_edge(rng, number, LOCATIONS);
        let guard = pick(rng, GUARDS);
        let updates = [(); 2].map(|()| pick(rng, UPDATES)).join(";");
        // Parties that write a shared variable do not commute, which is a flaw of its own.
        let updates = if *event == "meet" && rng.u8(..4) > 0 {
            "x#=0"
        } else {
            &updates
        };
        text +=
            &format!("edge:P#:l{source}:l{target}:{event}{{provided:{guard} : do:{updates}}}\n");
    }
    text
}

pub fn model(rng: &mut Rng, is_flawed: bool) -> Model {
    let numbers: Vec<_> = (1..=rng.usize(3..=4))
        .map(|number| number.to_string())
        .collect();
    let for_each = |text: &str| -> Vec<_> {
        numbers
            .iter()
            .map(|number| text.replace('#', number))
            .collect()
    };
    let own = "clock:1:x#\nint:1:0:1:0:v#\nevent:serve#\n";
    let client = client(rng);
    let fitting: Vec<_> = FLAWS
        .iter()
        .filter(|(old, _)| client.contains(old) || own.contains(old))
        .collect();
    let (old, new) = *pick(rng, &fitting);
    let odd_one = pick(rng, &numbers);

    let mut text = format!(
        "system:alike\nevent:tau\nevent:ask\nevent:meet\n\
         int:1:0:{}:0:turn\nint:1:0:1:0:level\nint:1:0:1:0:note\n",
        numbers.len()
    );
    for part in [own, &client] {
        for number in &numbers {
            let is_odd = is_flawed && *number == odd_one;
            let part = if is_odd {
                part.replacen(old, new, 1)
            } else {
                part.into()
            };
            text += &part.replace('#', number);
        }
    }
    text += "process:Server\nlocation:Server:free{initial:}\nlocation:Server:taken{}\n";
    text += &for_each("edge:Server:free:taken:serve#{do:turn=#}\n").concat();
    text += &for_each("edge:Server:taken:free:tau{provided:turn==#&&v#==0}\n").concat();
    text += "edge:Server:taken:free:tau{provided:turn==0}\n";
    text += &for_each("sync:P#@ask:Server@serve#\n").concat();
    text += &format!("sync:{}\n", for_each("P#@meet").join(":"));
    Model {
        extension: "tck",
        text,
        processes: for_each("P#"),
        locations: LOCATIONS,
        clocks: for_each("x#"),
        integers: ["turn", "level", "note", "v1"].map(String::from).to_vec(),
        even_conditions: vec![
            "Server.taken".into(),
            format!("({})", for_each("P#.l2").join(" || ")),
            format!("({})", for_each("(P#.l1 && x# > 1)").join(" || ")),
            format!("{} == 2", for_each("v#").join(" + ")),
        ],
    }
}
