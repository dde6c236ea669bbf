//! Processes of a TChecker file that share only synchronisations, and so may keep their own times.

use super::{Model, ends_of_edge, pick};
use fastrand::Rng;

const LOCATIONS: usize = 3;

/// What ties one process to the time of the others.
#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    ReadsClock,
    ResetsClock,
    CopiesClock,
    ReadsVariable,
    WritesVariable,
    Urgent,
    Committed,
    WeakParty,
}

const FLAWS: [Flaw; 8] = [
    Flaw::ReadsClock,
    Flaw::ResetsClock,
    Flaw::CopiesClock,
    Flaw::ReadsVariable,
    Flaw::WritesVariable,
    Flaw::Urgent,
    Flaw::Committed,
    Flaw::WeakParty,
];

/// `#` stands for the number of the process. The first process has no flaw.
fn process(rng: &mut Rng, flaw: Option<Flaw>) -> String {
    let mut text = String::from("process:P#\n");
    for location in 0..LOCATIONS {
        let mut attributes = Vec::new();
        match (location, flaw) {
            (0, _) => attributes.push("initial:".into()),
            (1, Some(Flaw::Urgent)) => attributes.push("urgent:".into()),
            (1, Some(Flaw::Committed)) => attributes.push("committed:".into()),
            _ => {}
        }
        if rng.u8(..3) > 0 {
            attributes.push(format!(
                "invariant:x#{}{}",
                pick(rng, &["<", "<=", "<="]),
                rng.u8(1..5)
            ));
        }
        text += &format!("location:P#:l{location}{{{}}}\n", attributes.join(" : "));
    }
    let mut events = ["tau", "tau", "left", "right"];
    rng.shuffle(&mut events);
    for (number, event) in events.iter().enumerate() {
        let (source, target) = ends_of_edge(rng, number, LOCATIONS);
        let mut guard = format!(
            "x#{}{}",
            pick(rng, &["<", "<=", "==", ">=", ">=", ">"]),
            rng.u8(..4)
        );
        // The last may be illegal.
        let mut updates = pick(
            rng,
            &[
                "x#=0",
                "x#=0",
                "x#=0",
                "x#=0;v#=1-v#",
                "v#=0",
                "x#=1",
                "x#=0;v#=v#+v#",
            ],
        )
        .to_string();
        match flaw.filter(|_| number == 0) {
            Some(Flaw::ReadsClock) => guard = "x0<=1".into(),
            Some(Flaw::ResetsClock) => updates += ";x0=0",
            Some(Flaw::CopiesClock) => updates = "x#=x0".into(),
            Some(Flaw::ReadsVariable) => guard += "&&v0==1",
            Some(Flaw::WritesVariable) => updates += ";v0=1",
            _ => {}
        }
        // A weak party may have no guard.
        let is_weak = flaw == Some(Flaw::WeakParty) && *event == "left";
        let provided = if is_weak {
            String::new()
        } else {
            format!("provided:{guard} : ")
        };
        text += &format!("edge:P#:l{source}:l{target}:{event}{{{provided}do:{updates}}}\n");
    }
    text
}

pub fn model(rng: &mut Rng, is_flawed: bool) -> Model {
    let count = rng.usize(3..=4);
    let for_each = |text: &str| -> Vec<_> {
        (0..count)
            .map(|number| text.replace('#', &number.to_string()))
            .collect()
    };
    let flaw = is_flawed.then(|| pick(rng, &FLAWS));
    let mut text = String::from("system:apart\nevent:tau\nevent:left\nevent:right\n");
    text += &for_each("clock:1:x#\nint:1:0:1:0:v#\n").concat();
    for number in 0..count {
        text += &process(rng, flaw.filter(|_| number == 1)).replace('#', &number.to_string());
    }
    let mark = if flaw == Some(Flaw::WeakParty) {
        "?"
    } else {
        ""
    };
    text += &format!("sync:P0@right:P1@left{mark}\n");
    for number in 2..count {
        if rng.bool() {
            text += &format!("sync:P{}@right:P{number}@left\n", number - 1);
        }
    }
    Model {
        extension: "tck",
        text,
        processes: for_each("P#"),
        locations: LOCATIONS,
        clocks: for_each("x#"),
        integers: for_each("v#"),
        even_conditions: vec![format!("({})", for_each("P#.l1").join(" && "))],
    }
}
