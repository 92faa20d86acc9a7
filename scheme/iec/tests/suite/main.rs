//! The IEC front end, run on the tape interpreter.

mod bench;
mod recorded;
