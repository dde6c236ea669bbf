//! A built runtime: a folder of libraries, which never changes, and their checksum.

use super::{hash, remove};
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
        let recorded = fs::read_to_string(self.folder.join(CHECKSUM));
        match (recorded, self.checksum()) {
            (Ok(recorded), Ok(found)) if recorded == found => Condition::Sound,
            _ => Condition::Damaged,
        }
    }

    /// Puts `files` in the place of whatever is there. They are gathered in `scratch`, and appear
    /// all at once.
    pub fn replace(&self, files: &[PathBuf], scratch: &Path) -> io::Result<()> {
        let draft = Self {
            folder: scratch.join("finished"),
        };
        fs::create_dir_all(draft.libraries())?;
        for file in files {
            let name = file.file_name().unwrap_or_default();
            fs::copy(file, draft.libraries().join(name))?;
        }
        fs::write(draft.folder.join(CHECKSUM), draft.checksum()?)?;
        remove(&self.folder)?;
        fs::rename(&draft.folder, &self.folder)
    }

    /// Of the libraries' names and contents, in whatever order the folder lists them.
    fn checksum(&self) -> io::Result<String> {
        let mut sums = Vec::new();
        for entry in self.libraries().read_dir()? {
            let entry = entry?;
            let contents = fs::read(entry.path())?;
            sums.push(hash([entry.file_name().as_encoded_bytes(), &contents]));
        }
        sums.sort();
        Ok(hash(sums))
    }
}
