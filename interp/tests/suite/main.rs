//! The interpreters' tests, as one binary.

mod bench;
mod recorded;
