//! What every fbdsim front end produces: a tape with its signals, places and warnings.

mod diagram;
mod error;
mod scheme;
mod signal;
mod source;

pub use diagram::{Diagram, Node, NodeKind, Pin, Wire};
pub use error::SchemeError;
pub use scheme::{EventLog, Scheme, UnknownName};
pub use signal::{CalendarField, Meaning, Role, Signal};
pub use source::{Library, MAX_FILE_BYTES, Source, decode_text, parse_xml};
