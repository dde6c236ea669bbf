//! A session that follows its model's file.

use crate::origin::Origin;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use tagen::Model;
use tagen_runtime::internal::Session;

/// What changes when a file is saved. `None` while it is missing, as some editors leave it for a
/// moment.
type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
    Some((metadata.modified().ok()?, metadata.len()))
}

pub(super) struct File {
    path: PathBuf,
    /// As it was before it was last read.
    read: Stamp,
    /// As it was at the last look.
    seen: Stamp,
}

impl File {
    pub fn of(origin: Origin) -> Option<Self> {
        let Origin::File(path) = origin else {
            return None;
        };
        let stamp = stamp(path);
        Some(Self {
            path: path.into(),
            read: stamp,
            seen: stamp,
        })
    }

    /// Whether it has changed, and has then stayed the same for one look. Half of a model would cut
    /// the user's run short.
    fn is_saved_anew(&mut self) -> bool {
        let now = stamp(&self.path);
        let is_settled = std::mem::replace(&mut self.seen, now) == now;
        now.is_some() && is_settled && std::mem::replace(&mut self.read, now) != now
    }
}

pub(super) struct Watched {
    pub session: Session,
    file: Option<File>,
    /// How often the file has been read again.
    pub edition: u64,
    /// What came of the last time.
    pub news: String,
}

impl Watched {
    pub fn new(session: Session, file: Option<File>) -> Self {
        Self {
            session,
            file,
            edition: 0,
            news: String::new(),
        }
    }

    /// Reads the model again if it has been saved. One with a mistake leaves the session as it is.
    pub fn look(&mut self) {
        let Some(file) = &mut self.file else {
            return;
        };
        if !file.is_saved_anew() {
            return;
        }
        let outcome = match Model::read(&file.path) {
            Ok(model) => (self.session.reload(model.simulated()))
                .map(|news| [&[news], model.warnings()].concat().join("\n"))
                .map_err(|complaint| complaint.message),
            Err(error) => Err(error.to_string()),
        };
        self.edition += 1;
        self.news = outcome.unwrap_or_else(|mistake| {
            format!("This is still the model as it was before it was saved.\n{mistake}")
        });
    }
}
