//! Runs the engines of fbdsim against each other on random programs.
//!
//! A *case* is a program, a batch, and what a host does with it: writes, single scans, long runs, restarts. It is played
//! on the reference interpreter, and then on each *subject*: the interpreter after each pass, the JIT with and without
//! fused kernels, and for fbd-runtime schemes the image runtime. All state, faults and samples must agree after every
//! action. A case that fails is shrunk, and saved as text that [`replay`] runs again.

mod case;
mod compare;
mod family;
mod guard;
mod plan;
mod play;
mod session;
mod shrink;
mod tapes;
#[cfg(test)]
mod tests;
mod values;

pub use family::Family;
pub use session::{Mismatch, Options, Summary, fuzz, replay};
