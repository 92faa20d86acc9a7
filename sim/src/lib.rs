//! Loads a PLC program, and simulates thousands of instances of it.

mod duration;
mod error;
mod load;

pub use duration::{format_duration, from_milliseconds, parse_duration};
pub use error::Error;
pub use fbdsim_scheme::{Meaning, Role, Scheme, SchemeError, Signal, Source};
pub use fbdsim_tape::{FaultKind, Type};
pub use load::{LoadOptions, load};
