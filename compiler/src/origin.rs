//! Where the model of a command line comes from.

use crate::build::Failure;
use clap::ArgMatches;
use std::path::{Path, PathBuf};
use tagen::Model;
use tagen_runtime::internal::Files;
use tagen_runtime::internal::terminal;

/// What messages and outputs call a model on standard input.
const STANDARD_INPUT: &str = "stdin";

#[derive(Clone, Copy, PartialEq)]
pub enum Origin<'a> {
    File(&'a Path),
    StandardInput,
}

impl<'a> Origin<'a> {
    pub fn of(matches: &'a ArgMatches) -> Self {
        let path: &PathBuf = matches.get_one("model").expect("clap requires the model");
        if path.as_os_str() == "-" {
            Self::StandardInput
        } else {
            Self::File(path)
        }
    }

    /// Reads the model, and prints its warnings.
    pub fn read(self) -> Result<Model, Failure> {
        let model = match self {
            Self::File(path) => Model::read(path),
            Self::StandardInput => {
                Model::read_from(std::io::stdin().lock(), Path::new(STANDARD_INPUT))
            }
        };
        let model = model.map_err(Failure::Model)?;
        for warning in model.warnings() {
            terminal::warning(warning);
        }
        Ok(model)
    }

    /// The model's name with `suffix` after it, in the current folder.
    pub fn default_output(self, suffix: &str) -> PathBuf {
        let stem = match self {
            Self::File(path) => path.file_stem().unwrap_or_default(),
            Self::StandardInput => STANDARD_INPUT.as_ref(),
        };
        let mut name = stem.to_owned();
        name.push(suffix);
        name.into()
    }

    /// What no output may replace.
    pub fn protected_files(self) -> Files {
        let mut files = Files::of_this_process();
        if let Self::File(path) = self {
            files.read(path, "the model");
        }
        files
    }
}
