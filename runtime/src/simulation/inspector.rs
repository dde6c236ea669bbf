//! What a simulator asks of a model beyond what a search does.

use crate::kernel::Compiled;
use crate::model::{Edge, Recorder};
use tagen_lang::fault::Fault;
use tagen_lang::id::{ChannelId, ProcessId, TransitionId};

pub struct Subject {
    pub model: Compiled,
    pub inspector: Box<dyn Inspector>,
}

/// Whom an edge needs.
pub enum Wanted {
    Nobody,
    Sender(ChannelId),
    Receiver(ChannelId),
    /// These processes are not ready for these events. There may be none.
    Parties(Vec<(ProcessId, String)>),
}

/// Looks at one edge or one invariant, where [`Code`](crate::model::Code) sees only all together.
pub trait Inspector: Send {
    /// An edge for each choice of the transition that its integer guard does not rule out.
    fn choices(&self, transition: TransitionId, state: &[u64]) -> Vec<Edge>;

    fn wanted(&self, edge: Edge, state: &[u64]) -> Wanted;

    /// Narrows `zone` by the invariant of one process.
    fn invariant_of(
        &self,
        process: ProcessId,
        state: &[u64],
        zone: &mut Recorder,
    ) -> Result<bool, Fault>;
}
