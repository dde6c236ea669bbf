//! The cache: finished checkers, and a built runtime for each version of its source and of rustc.
//!
//! A checker is known by a hash of its source, the runtime and rustc's version. The processor is no
//! part of that, since a checker picks its vector instructions when it runs. Nothing in the cache
//! is trusted: a checker or a runtime is used only if it has its checksum.
//!
//! Whoever uses the cache shares its lock, and whoever cleans or trims it holds that lock alone.
//! Each thing to be built has a lock too, so that it is built only once. Locks are taken in the
//! order cache, checker, runtime, so no two processes can wait for each other.

use super::lock::{Access, Lock};
use super::project::Flavour;
use super::runtime::{Condition, Runtime};
use super::rustc::{self, Rustc};
use super::settings::Settings;
use super::{Failure, FileKind, cargo, hash, path_from_variable, project, remove, save};
use std::cmp::Reverse;
use std::env::consts::EXE_SUFFIX;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use tagen::Model;
use tagen_runtime::internal::terminal;
use tempfile::TempDir;

const MEBIBYTE: u64 = 1 << 20;
/// The most mebibytes of finished checkers, unless `TAGEN_CACHE_MB` says otherwise.
const CHECKER_MEBIBYTES: u64 = 500;
/// Enough to switch between two versions of tagen or of rustc without building again.
const MOST_RUNTIMES: usize = 2;

const CHECKERS: &str = "tagen-checkers";
const RUNTIMES: &str = "tagen-projects";
/// The scratch folders and the locks of builds, running or killed.
const BUILDS: &str = "tagen-builds";
const FOLDERS: [&str; 3] = [CHECKERS, RUNTIMES, BUILDS];
const LOCK: &str = "tagen.lock";

pub struct Cache {
    root: PathBuf,
    /// If the cache is temporary, what removes it afterwards.
    temporary: Option<TempDir>,
}

pub struct Checker {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
    /// Keeps the file from being removed before it is run.
    _in_use: Lock,
}

/// A checker as it lies in the cache.
struct Executable {
    path: PathBuf,
    bytes: Vec<u8>,
}

impl Executable {
    fn save(&self) -> Result<(), Failure> {
        save(&self.path, &self.bytes, FileKind::Executable)
    }

    fn held_by(self, in_use: Lock) -> Checker {
        Checker {
            path: self.path,
            bytes: self.bytes,
            _in_use: in_use,
        }
    }
}

/// Makes a folder that only its owner can enter.
fn make_private(folder: &Path) -> io::Result<()> {
    // Whatever is in the folder's place is damage. If it stays, making the folder fails.
    if folder.is_file() {
        let _ = fs::remove_file(folder);
    }
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)
}

/// `TAGEN_CACHE`, or else a folder in the user's own cache.
fn preferred_root() -> Option<PathBuf> {
    let root = match path_from_variable("TAGEN_CACHE") {
        Some(chosen) => chosen,
        None => dirs::cache_dir()?.join("tagen"),
    };
    std::path::absolute(root).ok()
}

/// Fails unless a checker could be written under `root`.
fn try_writing(root: &Path) -> io::Result<()> {
    let checkers = root.join(CHECKERS);
    make_private(&checkers)?;
    tempfile::tempfile_in(&checkers)?;
    Ok(())
}

/// What decides the runtime's build: its source, its manifests and the compiler.
fn runtime_key(flavour: Flavour, rustc: &Rustc) -> String {
    let files = project::common_files(flavour);
    let mut parts = Vec::new();
    for file in &files {
        parts.push(file.path.as_os_str().as_encoded_bytes());
        parts.push(file.bytes);
    }
    parts.push(rustc.version.as_bytes());
    hash(parts)
}

/// All that a checker is built from.
struct Recipe {
    rustc: Rustc,
    module: String,
    runtime_key: String,
    /// A hash of the model's text, and then one of all this.
    key: String,
}

impl Recipe {
    fn new(model: &Model, flavour: Flavour, root: &Path) -> Result<Self, Failure> {
        let rustc = Rustc::find(root)?;
        let module = model.to_bare_rust();
        let runtime_key = runtime_key(flavour, &rustc);
        let of_all = hash([&runtime_key, &module, &rustc::FLAGS.join(" ")]);
        Ok(Self {
            key: format!("{}-{of_all}", hash(model.identity())),
            rustc,
            module,
            runtime_key,
        })
    }
}

#[cfg(unix)]
fn is_executable(path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    const OWNER_MAY_RUN: u32 = 0o100;
    path.metadata()
        .is_ok_and(|metadata| metadata.mode() & OWNER_MAY_RUN != 0)
}

#[cfg(not(unix))]
fn is_executable(_: &Path) -> bool {
    true
}

/// Marks something as just used. A cache that cannot be written still serves.
fn touch(path: &Path) {
    if let Ok(file) = File::open(path) {
        let _ = file.set_modified(SystemTime::now());
    }
}

/// Something in one of the cache's folders.
struct Entry {
    path: PathBuf,
    size: u64,
    last_used: Option<SystemTime>,
}

/// What a folder holds, as far as it can be read, the most recently used first.
fn newest_first(folder: &Path) -> Vec<Entry> {
    let Ok(listing) = fs::read_dir(folder) else {
        return Vec::new();
    };
    let mut entries = Vec::new();
    for entry in listing.flatten() {
        if let Ok(metadata) = entry.metadata() {
            entries.push(Entry {
                path: entry.path(),
                size: metadata.len(),
                last_used: metadata.modified().ok(),
            });
        }
    }
    entries.sort_by_key(|entry| Reverse(entry.last_used));
    entries
}

/// The most bytes of finished checkers.
fn room_for_checkers() -> u64 {
    let chosen = std::env::var("TAGEN_CACHE_MB").unwrap_or_default();
    let mebibytes = chosen.parse().unwrap_or(CHECKER_MEBIBYTES);
    mebibytes.saturating_mul(MEBIBYTE)
}

impl Cache {
    /// `TAGEN_CACHE`, or else the user's own; a temporary folder if that cannot be written.
    pub fn open() -> Result<Self, Failure> {
        let Some(root) = preferred_root() else {
            return Self::temporary("there is no home folder for the cache");
        };
        if let Err(error) = try_writing(&root) {
            let reason = format!("cannot write the cache in {}: {error}", root.display());
            return Self::temporary(&reason);
        }
        Ok(Self {
            root,
            temporary: None,
        })
    }

    fn temporary(reason: &str) -> Result<Self, Failure> {
        terminal::warning(&format!(
            "{reason}\n\
             Building without one, which is slow; set TAGEN_CACHE to a folder that can be written."
        ));
        let temporary = tempfile::Builder::new()
            .prefix("tagen-")
            .tempdir()
            .map_err(Failure::io("write in", &std::env::temp_dir()))?;
        Ok(Self {
            root: temporary.path().into(),
            temporary: Some(temporary),
        })
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn is_temporary(&self) -> bool {
        self.temporary.is_some()
    }

    /// Removes tagen's own folders, and nothing else that `TAGEN_CACHE` may hold.
    pub fn clean(&self) -> Result<(), Failure> {
        let _alone = Lock::take(&self.root.join(LOCK), Access::Exclusive)?;
        for folder in FOLDERS.map(|name| self.root.join(name)) {
            remove(&folder).map_err(Failure::io("remove", &folder))?;
        }
        Ok(())
    }

    /// The model's checker, if the user's cache has it. A model that it has never seen is told at
    /// once, without emitting it or asking rustc.
    pub fn built_checker(model: &Model) -> Option<Checker> {
        let cache = Self {
            root: preferred_root()?,
            temporary: None,
        };
        cache.named(&hash(model.identity())).next()?;
        let key = Recipe::new(model, Flavour::OneMachine, &cache.root)
            .ok()?
            .key;
        let in_use = Lock::take(&cache.root.join(LOCK), Access::Shared).ok()?;
        Some(cache.find(&key)?.held_by(in_use))
    }

    /// The model's checker, built if it is not there.
    pub fn checker(&self, model: &Model, flavour: Flavour) -> Result<Checker, Failure> {
        let Recipe {
            rustc,
            module,
            runtime_key,
            key,
        } = Recipe::new(model, flavour, &self.root)?;

        let in_use = Lock::take(&self.root.join(LOCK), Access::Shared)?;
        if let Some(found) = self.find(&key) {
            return Ok(found.held_by(in_use));
        }
        self.make_folders()?;
        let turn = self.wait_for_turn(&key)?;
        if let Some(found) = self.find(&key) {
            return Ok(found.held_by(in_use));
        }

        let settings = Settings::read(&self.root, &rustc)?;
        let runtime = self.runtime(flavour, &runtime_key, &rustc, &settings)?;
        let scratch = self.scratch()?;
        let bytes = rustc.compile(&module, &runtime.libraries(), &settings, scratch.path())?;
        drop(scratch);
        let built = Executable {
            path: self.checker_path(&key, &bytes),
            bytes,
        };
        built.save()?;
        drop(turn);

        in_use.if_alone(|| self.trim())?;
        // Another tagen may have cleaned or trimmed while the lock was let go.
        if !built.path.exists() {
            self.make_folders()?;
            built.save()?;
        }
        Ok(built.held_by(in_use))
    }

    /// The runtime, built if it is absent or damaged.
    fn runtime(
        &self,
        flavour: Flavour,
        key: &str,
        rustc: &Rustc,
        settings: &Settings,
    ) -> Result<Runtime, Failure> {
        let runtime = Runtime {
            folder: self.root.join(RUNTIMES).join(key),
        };
        if runtime.condition() != Condition::Sound {
            let _turn = self.wait_for_turn(key)?;
            let condition = runtime.condition();
            if condition == Condition::Damaged {
                terminal::warning("the cached runtime is damaged, and is built again");
            }
            if condition != Condition::Sound {
                let scratch = self.scratch()?;
                let files = cargo::build_runtime(flavour, rustc, settings, scratch.path())?;
                let replaced = runtime.replace(&files, scratch.path());
                replaced.map_err(Failure::io("write", &runtime.folder))?;
            }
        }
        touch(&runtime.folder);
        Ok(runtime)
    }

    fn make_folders(&self) -> Result<(), Failure> {
        for folder in FOLDERS.map(|name| self.root.join(name)) {
            make_private(&folder).map_err(Failure::io("write", &folder))?;
        }
        Ok(())
    }

    /// Waits until nobody else builds the thing with this key. It may have been built by then.
    fn wait_for_turn(&self, key: &str) -> Result<Lock, Failure> {
        let path = self.root.join(BUILDS).join(format!("{key}.lock"));
        Lock::take(&path, Access::Exclusive)
    }

    fn scratch(&self) -> Result<TempDir, Failure> {
        let builds = self.root.join(BUILDS);
        TempDir::with_prefix_in("build-", &builds).map_err(Failure::io("write in", &builds))
    }

    /// The files of the checkers whose keys begin so.
    fn named(&self, start: &str) -> impl Iterator<Item = PathBuf> {
        let entries = fs::read_dir(self.root.join(CHECKERS)).into_iter().flatten();
        let fits =
            move |entry: &fs::DirEntry| entry.file_name().to_string_lossy().starts_with(start);
        entries.flatten().filter(fits).map(|entry| entry.path())
    }

    /// The checker with this key, if there is one that is undamaged.
    fn find(&self, key: &str) -> Option<Executable> {
        for path in self.named(key) {
            if is_executable(&path)
                && let Ok(bytes) = fs::read(&path)
                && path == self.checker_path(key, &bytes)
            {
                touch(&path);
                return Some(Executable { path, bytes });
            }
        }
        None
    }

    /// A checker's file is named by its key and its checksum.
    fn checker_path(&self, key: &str, bytes: &[u8]) -> PathBuf {
        let checksum = hash([bytes]);
        let name = format!("{key}-{checksum}{EXE_SUFFIX}");
        self.root.join(CHECKERS).join(name)
    }

    /// Removes what was used least recently, but never the newest, and what killed builds left
    /// behind. The caller holds the cache's lock alone, so no build is running.
    fn trim(&self) {
        let mut unwanted = vec![self.root.join(BUILDS)];
        let mut room = room_for_checkers();
        let checkers = newest_first(&self.root.join(CHECKERS));
        for (rank, checker) in checkers.into_iter().enumerate() {
            if rank > 0 && checker.size > room {
                unwanted.push(checker.path);
            }
            // Once one does not fit, there is no room for any that is older.
            room = room.saturating_sub(checker.size);
        }
        let runtimes = newest_first(&self.root.join(RUNTIMES));
        for runtime in runtimes.into_iter().skip(MOST_RUNTIMES) {
            unwanted.push(runtime.path);
        }
        for path in unwanted {
            // What cannot be removed now is tried again after the next build.
            let _ = remove(&path);
        }
    }
}
