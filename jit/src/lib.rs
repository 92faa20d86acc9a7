//! Compiles fbdsim tapes to machine code, and steps their instances as SIMD lanes.
//!
//! Instances lie in *tiles* of some hundreds. Within a tile each variable is a *column*, one value a lane, and a bool
//! is one bit a lane. A compiled scan is a sequence of short loops along the columns, which stay in the
//! cache from step to step. A batch of a few instances has tiles of one lane, and plain scalar code.
//!
//! ```text
//! tape ─ prepare ─┬──────────────┬─ prepare::Masked ──── schedule ─ storage ─ codegen ─┬──────────┬─ kernel
//!                 └─ specialise ─┘                                                     └─ avx2 ───┘
//! ```
//!
//! Cranelift compiles all scalar code and control flow. The loops along the columns come from one of two *back ends*:
//! `avx2` where the processor allows, and else `codegen::narrow`.
//!
//! The *general* kernel makes one scan from any state, and leaves every cell up to date. For a long run a *fused*
//! kernel is compiled too: it has the time loop inside, assumes what was found true of the state when the run began,
//! and keeps only what later scans depend on. The general kernel then makes the last step, which restores the rest.

mod avx2;
mod backend;
mod batch;
mod cache;
mod codegen;
mod compiled;
mod kernel;
mod layout;
mod memory;
mod plan;
mod prepare;
mod processor;
mod runner;
mod schedule;
mod specialise;
mod state;
mod storage;

pub use batch::{Batch, Options, Specialise};
pub use processor::Processors;
