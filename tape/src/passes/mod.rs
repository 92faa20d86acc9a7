//! Passes map tapes to tapes that leave the same state and faults, so the interpreter can check each one.
//!
//! A pass keeps the numbers of the slots that it is given, and may add temporaries after them.

mod dead_code;

pub use dead_code::{prune, remove_dead_code};

use crate::Tape;

pub type Pass = fn(&Tape) -> Tape;

/// Every pass, with its name.
pub const ALL: &[(&str, Pass)] = &[("remove_dead_code", remove_dead_code)];
