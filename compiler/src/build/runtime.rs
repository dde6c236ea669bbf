//! A built runtime: a folder of libraries, which never changes, and their checksum.

use super::{Failure, hash, remove};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

const LIBRARIES: &str = "libraries";
const CHECKSUM: &str = "checksum";

pub(super) struct Runtime {
    pub folder: PathBuf,
}

#[derive(PartialEq)]
pub(super) enum Condition {
    Sound,
    Absent,
    /// A library has been changed, added or lost since the build.
    Damaged,
}

impl Runtime {
    pub fn libraries(&self) -> PathBuf {
        self.folder.join(LIBRARIES)
    }

    pub fn condition(&self) -> Condition {
        if !self.folder.exists() {
            return Condition::Absent;
        }
        match (
            fs::read_to_string(self.folder.join(CHECKSUM)),
            self.checksum(),
        ) {
            (Ok(recorded), Ok(found)) if recorded == found => Condition::Sound,
            _ => Condition::Damaged,
        }
    }

    /// Puts `files` in the place of whatever is there. They are gathered in `scratch`, and appear all at once.
    pub fn replace(&self, files: &[PathBuf], scratch: &Path) -> Result<(), Failure> {
        let draft = Self {
            folder: scratch.join("finished"),
        };
        let install = || {
            fs::create_dir_all(draft.libraries())?;
            for file in files {
                fs::copy(
                    file,
                    draft.libraries().join(file.file_name().unwrap_or_default()),
                )?;
            }
            fs::write(draft.folder.join(CHECKSUM), draft.checksum()?)?;
            remove(&self.folder)?;
            fs::rename(&draft.folder, &self.folder)
        };
        install().map_err(Failure::io("write", &self.folder))
    }

    fn checksum(&self) -> io::Result<String> {
        let mut sums = Vec::new();
        for entry in self.libraries().read_dir()? {
            let entry = entry?;
            sums.push(hash([
                entry.file_name().as_encoded_bytes(),
                &fs::read(entry.path())?,
            ]));
        }
        sums.sort();
        Ok(hash(sums))
    }
}
