//! Tells a file's format by its content, and hands it to that front end.

use std::path::PathBuf;

use fbdsim_scheme::{Scheme, SchemeError, Source};

#[derive(Clone, Debug, Default)]
pub struct LoadOptions {
    /// The program or block to run, where a file has several.
    pub pou: Option<String>,
    /// More files, or folders of them, in which to look for types.
    pub library: Vec<PathBuf>,
    pub dialect: Option<String>,
    pub order: Option<String>,
}

pub fn load(source: &Source, _options: &LoadOptions) -> Result<Scheme, SchemeError> {
    source.check_size()?;
    Err(source.error("", "it is in no format that fbdsim knows"))
}
