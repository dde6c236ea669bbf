//! Deciding a question on a cluster.
//!
//! Worker 0 is the [`Leader`]. It sends the query's text to all, and then orders, which each [`Worker`]
//! carries out on its own part of an exploration and answers with a report. The leader obeys them too.
//! It goes on only when it has every report, so no verdict rests on some of the parts.
//!
//! All hosts run the same program with the same options, so each works out the same question, the same
//! reductions and the same abstraction from the text. The leader checks that they have.

mod leader;
mod messages;
mod questions;
mod worker;

pub(crate) use leader::Leader;
pub(crate) use messages::Posed;
pub(crate) use worker::Worker;
