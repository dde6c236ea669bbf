//! The simulator as a page. Its script sends commands, and gets the panel of the run back.

use super::present::{Choice, heading, outlook};
use super::{Complaint, Reply, Session};
use crate::cli::report::{Page, chart, diagrams, escaped};
use crate::simulation::Offer;

/// So many rows of the run are drawn before the present, and as many after it.
const ROWS_AROUND: usize = 200;
/// More would make the page slow.
const STEPS_LISTED: usize = 300;

const CONTROLS: &str = "<nav><button data-command='goto 0'>Start</button>\
    <button data-command='back'>Back</button><button data-command='next'>Next</button>\
    <button data-command='end'>End</button><button data-command='random'>Random</button>\
    <form data-prefix='wait'><input size='4' value='1' aria-label='Delay'> <button>Wait</button></form>\
    </nav>";

impl Session {
    /// The form for queries, which offers those stored in the model.
    fn query_form(&self) -> String {
        let mut stored = String::new();
        for query in &self.description().queries {
            let text = escaped(query.text.trim());
            stored += &format!(
                "<option value='{text}'>{}</option>",
                escaped(&query.comment)
            );
        }
        format!(
            "<form class='query' data-prefix='ask'>\
             <input list='stored' placeholder='A query, as A[] not deadlock' aria-label='Query'>\
             <datalist id='stored'>{stored}</datalist><button>Ask</button>\
             <button type='button' data-command='resume'>Earlier run</button></form>"
        )
    }

    /// All of the page, with `news` for the user. It is loaded again once the server names another
    /// `edition`.
    pub fn page(&self, news: &str, edition: u64, nonce: &str) -> String {
        let description = self.description();
        let script = include_str!("page.js");
        let page = Page {
            title: &description.file,
            main: &(self.query_form() + &diagrams(description)),
            side: &format!(
                "{CONTROLS}<section class='trace'>{}</section>",
                self.panel(news)
            ),
            script: &format!("const EDITION = '{edition}';\n{script}"),
            nonce,
        };
        page.html()
    }

    fn steps_html(&self, offers: &[Offer]) -> String {
        let mut html = String::from("<div class='steps'>");
        for (number, offer) in (1..=STEPS_LISTED).zip(offers) {
            let choice = Choice::of(offer, &self.simulation);
            let edges: Vec<_> = offer.transitions().map(|id| format!("e{}", id.0)).collect();
            html += &format!(
                "<button data-command='take {number}' data-edges='{edges}'>\
                 <b>{label}</b> <i>{when}</i> {effects}</button>",
                edges = edges.join("\n"),
                label = escaped(&choice.label),
                when = escaped(&choice.when),
                effects = escaped(&choice.effects.join(", ")),
            );
        }
        if offers.len() > STEPS_LISTED {
            html += &format!(
                "<p>These are the first {STEPS_LISTED} of {}.</p>",
                offers.len()
            );
        }
        html + "</div>"
    }

    fn panel(&self, news: &str) -> String {
        let simulation = &self.simulation;
        let steps = match simulation.offers() {
            Ok(offers) => {
                let outlook = escaped(&outlook(simulation, !offers.is_empty()));
                format!("{outlook}</p>{}", self.steps_html(&offers))
            }
            Err(refusal) => escaped(&Complaint::from(refusal).message) + "</p>",
        };
        let position = simulation.position();
        let end = simulation.last_position().min(position + ROWS_AROUND);
        let around = position.saturating_sub(ROWS_AROUND)..end + 1;
        format!(
            "<pre class='news' role='status'>{news}</pre>\
             <p class='present' data-at='{position}'><b>{heading}.</b> {steps}{chart}",
            news = escaped(news),
            heading = heading(simulation),
            chart = chart(simulation.run(), &[around]),
        )
    }

    /// Carries out a command from the page, and gives the panel after it.
    pub fn panel_after(&mut self, command: &str) -> String {
        let news = match self.carry_out(command) {
            Ok(Reply::Present(text) | Reply::Text(text)) => text,
            Ok(Reply::AllSteps | Reply::Quit) => String::new(),
            Err(complaint) => complaint.message,
        };
        self.panel(&news)
    }
}
