//! Locks between tagen's processes. The system lets go of one however its process ends.

use super::{Failure, tool};
use std::fs::File;
use std::path::{Path, PathBuf};
use tagen_runtime::internal::terminal;

pub(super) struct Lock {
    file: File,
    path: PathBuf,
}

#[derive(Clone, Copy)]
pub(super) enum Access {
    Shared,
    Exclusive,
}

impl Lock {
    /// Waits until the lock is free.
    pub fn take(path: &Path, access: Access) -> Result<Self, Failure> {
        let file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path);
        let lock = Self {
            file: file.map_err(Failure::io("write", path))?,
            path: path.into(),
        };
        lock.wait(access)?;
        Ok(lock)
    }

    /// Lets go of a shared lock, does `work` if nobody else holds it, and shares it again.
    pub fn if_alone(&self, work: impl FnOnce()) -> Result<(), Failure> {
        self.unlock()?;
        let attempt = self.file.try_lock();
        if attempt.is_ok() {
            work();
            self.unlock()?;
        }
        self.wait(Access::Shared)
    }

    fn unlock(&self) -> Result<(), Failure> {
        let outcome = self.file.unlock();
        outcome.map_err(Failure::io("unlock", &self.path))
    }

    /// Takes the lock. If that means waiting, a terminal says so.
    fn wait(&self, access: Access) -> Result<(), Failure> {
        let attempt = match access {
            Access::Shared => self.file.try_lock_shared(),
            Access::Exclusive => self.file.try_lock(),
        };
        if attempt.is_ok() {
            return Ok(());
        }
        if tool::shows_progress() {
            terminal::progress("waiting for another build");
        }
        let outcome = match access {
            Access::Shared => self.file.lock_shared(),
            Access::Exclusive => self.file.lock(),
        };
        terminal::clear_progress();
        outcome.map_err(Failure::io("lock", &self.path))
    }
}
