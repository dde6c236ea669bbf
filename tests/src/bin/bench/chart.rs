//! The times of `explore` as a dot plot, on a logarithmic axis.

use crate::sections::Row;

const SERIES: [(&str, &str); 3] = [
    ("tagen's checker", "#1f6fd0"),
    ("tagen, from a new file", "#7fb2ee"),
    ("TChecker", "#d0541f"),
];

pub fn chart(rows: &[Row]) -> String {
    let x = |seconds: f64| 130.0 + 110.0 * (seconds.clamp(0.001, 100.0).log10() + 3.0);
    let bottom = 44 + 20 * rows.len();
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='720' height='{}' font-family='sans-serif' font-size='12'>\n\
         <rect width='100%' height='100%' fill='white'/>\n",
        bottom + 28
    );
    for seconds in [0.001, 0.01, 0.1, 1.0, 10.0, 100.0] {
        let x = x(seconds);
        svg += &format!(
            "<path d='M{x:.0} 34V{bottom}' stroke='#ddd'/><text x='{x:.0}' y='{}' text-anchor='middle'>{seconds} s</text>\n",
            bottom + 16
        );
    }
    for (at, (name, colour)) in SERIES.iter().enumerate() {
        svg += &format!(
            "<circle cx='{}' cy='16' r='5' fill='{colour}'/><text x='{}' y='20'>{name}</text>\n",
            136 + 190 * at,
            146 + 190 * at
        );
    }
    for (at, row) in rows.iter().enumerate() {
        let y = 50 + 20 * at;
        svg += &format!(
            "<text x='8' y='{}'>{}</text><path d='M130 {y}H680' stroke='#f0f0f0'/>",
            y + 4,
            row.name
        );
        for (seconds, (_, colour)) in [row.search, row.cold]
            .into_iter()
            .chain(row.peer)
            .zip(SERIES)
        {
            svg += &format!(
                "<circle cx='{:.0}' cy='{y}' r='5' fill='{colour}'/>",
                x(seconds)
            );
        }
        svg.push('\n');
    }
    svg + "</svg>\n"
}
