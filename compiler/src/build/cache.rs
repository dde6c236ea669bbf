//! The cache: finished checkers, and a project for each version of the runtime and of rustc.
//!
//! A checker is known by a hash of its source, the runtime and rustc's version. The processor is no part of
//! that, since a checker picks its vector instructions when it runs. Nothing in the cache is trusted: a
//! checker is used only if it has its checksum, and a project that fails to build is made afresh.

use super::{Failure, cargo, project, save};
use sha2::{Digest, Sha256};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use tagen::Model;
use tagen_runtime::internal::terminal;

/// The most bytes of finished checkers, unless `TAGEN_CACHE_MB` says otherwise.
const CHECKER_BYTES: u64 = 500 << 20;
const MOST_PROJECTS: usize = 2;
const CHECKERS: &str = "tagen-checkers";
const PROJECTS: &str = "tagen-projects";

pub struct Cache {
    root: PathBuf,
    temporary: Option<tempfile::TempDir>,
}

pub struct Checker {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

fn hash<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> String {
    let mut hasher = Sha256::new();
    parts.into_iter().for_each(|part| {
        [&(part.len() as u64).to_le_bytes()[..], part].into_iter().for_each(|bytes| hasher.update(bytes))
    });
    hasher.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Whether starting afresh might cure a failure. It would not cure a missing tool, a killed one, or code
/// that rustc refuses, unless it refuses it for a crate that it cannot load.
fn may_be_damage(message: &str) -> bool {
    let unreadable_crate =
        ["error[E046", "error[E0514", "error[E0786"].iter().any(|code| message.contains(code));
    unreadable_crate
        || !["cannot run", "SIGKILL", "SIGINT", "error[E", "error: linker `"]
            .iter()
            .any(|sign| message.contains(sign))
}

/// Makes a folder that only its owner can enter.
fn make_private(folder: &Path) -> std::io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    // Whatever is in the folder's place is damage.
    let _ = folder.is_file().then(|| fs::remove_file(folder));
    builder.recursive(true).create(folder)
}

fn remove(path: &Path) -> std::io::Result<()> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(()),
        outcome => outcome,
    }
}

/// Marks something as just used. A cache that cannot be written still serves.
fn touch(path: &Path) {
    let _ = File::open(path).and_then(|file| file.set_modified(SystemTime::now()));
}

/// What a folder holds, the most recently used first, each with its size.
fn by_age(folder: &Path) -> Vec<(PathBuf, u64)> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut all: Vec<_> = entries.filter_map(|entry| Some((entry.metadata().ok()?, entry.path()))).collect();
    all.sort_by_key(|(metadata, _)| std::cmp::Reverse(metadata.modified().ok()));
    all.into_iter().map(|(metadata, path)| (path, metadata.len())).collect()
}

impl Cache {
    /// `TAGEN_CACHE`, or else the user's own; a temporary folder if that cannot be written.
    pub fn open() -> Result<Self, Failure> {
        let chosen = std::env::var_os("TAGEN_CACHE").filter(|path| !path.is_empty()).map(PathBuf::from);
        let root = chosen
            .or_else(|| Some(dirs::cache_dir()?.join("tagen")))
            .and_then(|root| std::path::absolute(root).ok());
        let usable = |root: &PathBuf| {
            make_private(&root.join(CHECKERS)).and_then(|()| tempfile::tempfile_in(root.join(CHECKERS)))
        };
        let reason = match root.as_ref().map(|root| (root, usable(root))) {
            Some((root, Ok(_))) => return Ok(Self { root: root.clone(), temporary: None }),
            Some((root, Err(error))) => format!("cannot write the cache in {}: {error}", root.display()),
            None => "there is no home folder for the cache".into(),
        };
        terminal::warning(&format!(
            "{reason}\nBuilding without one, which is slow; set TAGEN_CACHE to a folder that can be written."
        ));
        let temporary = tempfile::Builder::new()
            .prefix("tagen-")
            .tempdir()
            .map_err(Failure::io("write in", &std::env::temp_dir()))?;
        Ok(Self { root: temporary.path().into(), temporary: Some(temporary) })
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn is_temporary(&self) -> bool {
        self.temporary.is_some()
    }

    /// Waits until no other tagen builds or cleans. The system lets go of the lock however this process ends.
    fn lock(&self) -> Result<File, Failure> {
        let path = self.root.join("tagen.lock");
        let file = File::create(&path).map_err(Failure::io("write", &path))?;
        if file.try_lock().is_err() {
            if terminal::is_capable(&std::io::stderr()) {
                terminal::progress("waiting for another build");
            }
            file.lock().map_err(Failure::io("lock", &path))?;
            terminal::clear_progress();
        }
        Ok(file)
    }

    /// Removes tagen's own folders, and nothing else that `TAGEN_CACHE` may hold.
    pub fn clean(&self) -> Result<(), Failure> {
        let _lock = self.lock()?;
        [CHECKERS, PROJECTS]
            .map(|name| self.root.join(name))
            .iter()
            .try_for_each(|path| remove(path).map_err(Failure::io("remove", path)))
    }

    /// A checker's file is named by its key and its checksum.
    fn find(&self, key: &str) -> Option<Checker> {
        let entries = fs::read_dir(self.root.join(CHECKERS)).ok()?.flatten();
        entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(key)).find_map(|entry| {
            let (path, bytes) = (entry.path(), fs::read(entry.path()).ok()?);
            #[cfg(unix)]
            (std::os::unix::fs::MetadataExt::mode(&entry.metadata().ok()?) & 0o100 != 0).then_some(())?;
            (path == self.place(key, &bytes)).then(|| touch(&path)).map(|()| Checker { path, bytes })
        })
    }

    fn place(&self, key: &str, bytes: &[u8]) -> PathBuf {
        self.root.join(CHECKERS).join(format!("{key}-{}{}", hash([bytes]), std::env::consts::EXE_SUFFIX))
    }

    /// The model's checker, built if it is not there.
    pub fn checker(&self, model: &Model) -> Result<Checker, Failure> {
        let (version, files, module) =
            (cargo::compiler_version(&self.root)?, project::common_files(), model.to_bare_rust());
        let named = files.iter().flat_map(|(path, bytes)| [path.as_os_str().as_encoded_bytes(), bytes]);
        let runtime = hash(named.chain([&version[..]]));
        let key = hash([runtime.as_bytes(), module.as_bytes()]);
        if let Some(checker) = self.find(&key) {
            return Ok(checker);
        }
        let _lock = self.lock()?;
        if let Some(checker) = self.find(&key) {
            return Ok(checker);
        }
        [CHECKERS, PROJECTS]
            .map(|name| self.root.join(name))
            .iter()
            .try_for_each(|path| make_private(path).map_err(Failure::io("write", path)))?;
        let version = String::from_utf8_lossy(&version);
        let host = version.lines().find_map(|line| line.strip_prefix("host: ")).unwrap_or_default();
        let build =
            Build { folder: self.root.join(PROJECTS).join(runtime), host, key: &key, module: &module };
        let used_before = build.folder.exists();
        let bytes = build.run().or_else(|failure| {
            let retry = used_before && matches!(&failure, Failure::Tools(message) if may_be_damage(message));
            if retry && remove(&build.folder).is_ok() { build.run() } else { Err(failure) }
        })?;
        let path = self.place(&key, &bytes);
        save(&path, &bytes, true)?;
        touch(&build.folder);
        self.trim();
        Ok(Checker { path, bytes })
    }

    /// Removes what was used least recently, but never the newest.
    fn trim(&self) {
        let megabytes = std::env::var("TAGEN_CACHE_MB").ok().and_then(|text| text.parse::<u64>().ok());
        let mut room = megabytes.map_or(CHECKER_BYTES, |megabytes| megabytes.saturating_mul(1 << 20));
        for (rank, (path, size)) in by_age(&self.root.join(CHECKERS)).into_iter().enumerate() {
            let _ = (rank > 0 && size > room).then(|| remove(&path));
            room = room.saturating_sub(size);
        }
        by_age(&self.root.join(PROJECTS))
            .into_iter()
            .skip(MOST_PROJECTS)
            .for_each(|(path, _)| _ = remove(&path));
    }
}

struct Build<'a> {
    folder: PathBuf,
    host: &'a str,
    key: &'a str,
    module: &'a str,
}

impl Build<'_> {
    fn run(&self) -> Result<Vec<u8>, Failure> {
        let Self { folder, host, key, module } = self;
        // Cargo trusts the times of files. A source with a new name is built whatever the clock says, and
        // the key inside the executable proves that it is this model's.
        let (source, stamp) = (format!("src/{key}.rs"), format!("tagen build {key}"));
        let main = project::main_file(
            &format!("mod model {{ {module} }}"),
            &format!("    std::hint::black_box({stamp:?});\n"),
        );
        let sources = folder.join("src");
        remove(&sources).map_err(Failure::io("remove", &sources))?;
        project::write(folder, source.as_ref(), main.as_bytes())?;
        for (path, bytes) in project::common_files() {
            let manifest = (path == Path::new("Cargo.toml"))
                .then(|| String::from_utf8_lossy(bytes).replace("src/main.rs", &source));
            project::write(folder, &path, manifest.as_ref().map_or(bytes, String::as_bytes))?;
        }
        let output = folder
            .join("target")
            .join(host)
            .join("release")
            .join(format!("checker{}", std::env::consts::EXE_SUFFIX));
        let doing = if output.exists() {
            "building the checker"
        } else {
            "building the runtime, which is needed only once"
        };
        // The network is used only if the crates that the runtime needs have not been fetched yet.
        let outcome = match cargo::build(folder, host, true, doing)? {
            Err(said) if said.contains("offline") => cargo::build(folder, host, false, doing)?,
            outcome => outcome,
        };
        outcome.map_err(|said| {
            Failure::Tools(format!("cargo could not build the checker in {}:\n{said}", folder.display()))
        })?;
        let bytes = fs::read(&output).map_err(Failure::io("read", &output))?;
        if !bytes.windows(stamp.len()).any(|window| window == stamp.as_bytes()) {
            return Err(Failure::Tools(format!("cargo left another program in {}", output.display())));
        }
        Ok(bytes)
    }
}
