//! The one error of loading.

use std::fmt;

/// Why a file cannot be loaded or written. It prints as `file: place: cause`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SchemeError {
    pub file: String,
    /// Such as "line 3, column 7", "byte 12" or "POU Main, block 4"; empty if the cause is the whole file.
    pub place: String,
    /// May go on for more lines, to quote the source.
    pub cause: String,
}

impl SchemeError {
    pub fn new(file: impl Into<String>, place: impl Into<String>, cause: impl fmt::Display) -> Self {
        Self { file: file.into(), place: place.into(), cause: cause.to_string() }
    }
}

impl fmt::Display for SchemeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for part in [&self.file, &self.place].into_iter().filter(|part| !part.is_empty()) {
            write!(f, "{part}: ")?;
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for SchemeError {}
