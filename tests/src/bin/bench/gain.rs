//! What the reductions gain: the time against the number of processes, as a table and as a plot.

use crate::measure::Bench;
use std::fmt::Write;
use tagen_tests::families;

/// Once a search takes this long, no larger model is tried in that way.
const PATIENCE_SECONDS: f64 = 0.5;

struct Problem {
    title: &'static str,
    family: fn(usize) -> String,
    query: &'static str,
    sizes: &'static [usize],
}

const PROBLEMS: [Problem; 2] = [
    Problem {
        title: "Fischer's protocol, mutual exclusion (symmetry)",
        family: families::fischer,
        query: "A[] not (P1.critical && P2.critical)",
        sizes: &[6, 9, 11, 20, 30, 40],
    },
    Problem {
        title: "Independent workers, explore (local time)",
        family: families::workers,
        query: "explore",
        sizes: &[4, 5, 6, 7, 9, 11],
    },
];

/// The value of `--reduce`, and its colour.
const WAYS: [(&str, &str); 2] = [("none", "#d0541f"), ("auto", "#1f6fd0")];

/// For each way, the sizes that were tried and their seconds.
type Curves = [Vec<(usize, f64)>; 2];

fn measure(bench: &Bench, problem: &Problem) -> Curves {
    println!(
        "\n{}\n\n| processes | none s | auto s |\n|--:|--:|--:|",
        problem.title
    );
    let mut curves = Curves::default();
    for &size in problem.sizes {
        let checker = bench.build(&format!("gain-{size}.tck"), &(problem.family)(size));
        let mut answers = Vec::new();
        print!("| {size} |");
        for ((way, _), curve) in WAYS.iter().zip(&mut curves) {
            if curve
                .last()
                .is_some_and(|&(_, seconds)| seconds > PATIENCE_SECONDS)
            {
                print!(" - |");
                continue;
            }
            let run = checker.run_once(&[problem.query, "--reduce", way]);
            answers.push(run.replies()[0]["answer"].clone());
            curve.push((size, run.seconds));
            print!(" {:.3} |", run.seconds);
        }
        println!();
        assert!(answers.iter().all(|answer| *answer == answers[0]));
    }
    curves
}

/// One panel, whose left edge is at `left`. The time is on a logarithmic axis.
fn draw(svg: &mut String, left: f64, problem: &Problem, curves: &Curves) -> std::fmt::Result {
    let largest = problem.sizes[problem.sizes.len() - 1];
    let x = |size: usize| left + 55.0 + 285.0 * size as f64 / largest as f64;
    let y = |seconds: f64| 230.0 - 38.0 * (seconds.clamp(0.001, 100.0).log10() + 3.0);
    let [start, end] = [x(0), x(largest)];
    writeln!(
        svg,
        "<text x='{start:.0}' y='20' font-weight='bold'>{}</text>",
        problem.title
    )?;
    for seconds in [0.001, 0.01, 0.1, 1.0, 10.0, 100.0] {
        let y = y(seconds);
        writeln!(svg, "<path d='M{start:.0} {y:.0}H{end:.0}' stroke='#ddd'/>")?;
        let [x, y] = [start - 5.0, y + 4.0];
        writeln!(
            svg,
            "<text x='{x:.0}' y='{y:.0}' text-anchor='end'>{seconds} s</text>"
        )?;
    }
    let step = if largest > 20 { 10 } else { 2 };
    for size in (0..=largest).step_by(step) {
        writeln!(
            svg,
            "<text x='{:.0}' y='248' text-anchor='middle'>{size}</text>",
            x(size)
        )?;
    }
    let middle = (start + end) / 2.0;
    writeln!(
        svg,
        "<text x='{middle:.0}' y='266' text-anchor='middle'>processes</text>"
    )?;
    for (line, ((way, colour), curve)) in WAYS.iter().zip(curves).enumerate() {
        let mut points = String::new();
        for &(size, seconds) in curve {
            let [x, y] = [x(size), y(seconds)];
            write!(points, "{x:.0},{y:.0} ")?;
            writeln!(
                svg,
                "<circle cx='{x:.0}' cy='{y:.0}' r='3' fill='{colour}'/>"
            )?;
        }
        writeln!(
            svg,
            "<polyline points='{points}' fill='none' stroke='{colour}'/>"
        )?;
        let y = 206 + 16 * line;
        writeln!(
            svg,
            "<text x='{end:.0}' y='{y}' text-anchor='end' fill='{colour}'>--reduce {way}</text>"
        )?;
    }
    Ok(())
}

/// Prints the tables, and gives the plot as SVG.
pub fn gain(bench: &Bench) -> String {
    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' width='740' height='276' \
         font-family='sans-serif' font-size='12'>\n\
         <rect width='100%' height='100%' fill='white'/>\n",
    );
    for (panel, problem) in PROBLEMS.iter().enumerate() {
        let curves = measure(bench, problem);
        draw(&mut svg, 380.0 * panel as f64, problem, &curves).expect("a string takes any text");
    }
    svg + "</svg>\n"
}
