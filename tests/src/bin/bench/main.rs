//! The benchmark. It prints Markdown tables, and races TChecker if `TCK_REACH` names its
//! `tck-reach`.

mod chart;
mod gain;
mod measure;
mod sections;

use clap::{Arg, ArgAction, Command};
use measure::Bench;
use tagen_tests::families;

pub type Family = (&'static str, fn(usize) -> String, &'static [usize]);

const FAMILIES: [Family; 4] = [
    ("fischer", families::fischer, &[6, 7, 8, 9]),
    ("csmacd", families::csmacd, &[7, 8, 9, 10]),
    ("philosophers", families::philosophers, &[5, 6, 7]),
    ("bridge", families::bridge, &[6, 7, 8]),
];

const SECTIONS: [&str; 7] = [
    "explore",
    "reductions",
    "threads",
    "cluster",
    "queries",
    "liveness",
    "builds",
];

/// `fischer=8,9`
fn sizes(text: &str) -> Result<(Family, Vec<usize>), String> {
    let (name, sizes) = text.split_once('=').ok_or("expected FAMILY=SIZE,SIZE")?;
    let known = || {
        format!(
            "the families are {}",
            FAMILIES.map(|family| family.0).join(", ")
        )
    };
    let family = FAMILIES
        .into_iter()
        .find(|family| family.0 == name)
        .ok_or_else(known)?;
    let size = |text: &str| {
        text.parse()
            .ok()
            .filter(|&size| size >= 2)
            .ok_or("a size is a number from 2")
    };
    Ok((
        family,
        sizes.split(',').map(size).collect::<Result<_, _>>()?,
    ))
}

fn main() {
    let matches = Command::new("bench")
        .about("Measures tagen on generated models. It needs GNU time as /usr/bin/time.")
        .arg(
            Arg::new("section")
                .action(ArgAction::Append)
                .value_parser(SECTIONS)
                .default_values(SECTIONS),
        )
        .arg(
            Arg::new("sizes")
                .long("sizes")
                .value_name("FAMILY=SIZES")
                .action(ArgAction::Append)
                .value_parser(sizes)
                .help("What `explore` runs, as in fischer=8,9"),
        )
        .arg(
            Arg::new("chart")
                .long("chart")
                .value_name("FILE")
                .help("Draw `explore` as SVG"),
        )
        .arg(
            Arg::new("plot")
                .long("plot")
                .value_name("FILE")
                .help("Draw `reductions` as SVG"),
        )
        .get_matches();
    let chosen = matches
        .get_many::<(Family, Vec<usize>)>("sizes")
        .map(|chosen| chosen.cloned().collect());
    let chosen: Vec<_> =
        chosen.unwrap_or_else(|| FAMILIES.map(|family| (family, family.2.to_vec())).to_vec());
    let bench = Bench::new();
    for section in matches.get_many::<String>("section").into_iter().flatten() {
        println!("\n## {section}\n");
        match section.as_str() {
            "explore" => {
                let rows = sections::explore(&bench, &chosen);
                if let Some(path) = matches.get_one::<String>("chart") {
                    std::fs::write(path, chart::chart(&rows)).expect("the chart can be written");
                }
            }
            "reductions" => {
                let plot = gain::gain(&bench);
                if let Some(path) = matches.get_one::<String>("plot") {
                    std::fs::write(path, plot).expect("the plot can be written");
                }
            }
            "threads" => sections::threads(&bench),
            "cluster" => sections::cluster(&bench),
            "queries" => sections::queries(&bench),
            "liveness" => sections::liveness(&bench),
            _ => sections::builds(&bench),
        }
    }
}
