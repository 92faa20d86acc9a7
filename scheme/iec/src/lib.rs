//! The IEC 61131-3 front end of fbdsim: Structured Text, and FBD and LD from PLCopen XML.
//!
//! `syntax` and `xml` read files into a `Project`. `network` orders a diagram and translates it into statements.
//! `lower` inlines the chosen POU, and all that it calls, into one tape. [`embed`] lends that to other front ends.
//!
//! ```
//! use fbdsim_scheme::Source;
//!
//! let text = "PROGRAM Main VAR_INPUT on : BOOL; END_VAR VAR t : TON; END_VAR t(IN := on, PT := T#1s); END_PROGRAM";
//! let scheme = fbdsim_iec::load(&Source::new("main.st", text), &Default::default())?;
//! assert!(scheme.signal("t.ET").is_ok());
//! # Ok::<(), fbdsim_scheme::SchemeError>(())
//! ```

mod elementary;
pub mod embed;
mod files;
mod library;
mod limits;
mod lower;
mod network;
mod options;
mod project;
pub mod random;
mod source;
mod syntax;
mod xml;

pub use elementary::Elementary;
pub use files::{load, recognises};
pub use options::{Dialect, Options, Order};
