//! Compiles fbdsim tapes with Cranelift and steps their instances as SIMD lanes.
//!
//! Instances lie in *tiles* of some hundreds. Within a tile each variable is a *column*, one value a lane, and a bool
//! is one bit a lane. A compiled scan is a sequence of short loops along the columns, which stay in the
//! cache from step to step. A batch of a few instances has tiles of one lane, and plain scalar code.
//!
//! ```text
//! tape ─ prepare ─┬──────────────┬─ prepare::for_lanes ─ schedule ─ storage ─ codegen ─ kernel
//!                 └─ specialise ─┘
//! ```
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

fn tune(name: &str, default: usize) -> usize {
    std::env::var(format!("T_{name}")).map_or(default, |text| text.parse().unwrap())
}

fn dump(plan: &plan::Plan, steps: &[schedule::Step], depth: usize) {
    use schedule::Step::*;
    let pad = "  ".repeat(depth);
    for step in steps {
        let lines = |stmts: &fbdsim_tape::Block| stmts.iter().map(|s| plan.tape.line(s)).collect::<Vec<_>>().join("; ");
        match step {
            Scalar(s) => eprintln!("@{pad}scalar {}: {}", s.len(), lines(s)),
            Lanes { group, stmts } => eprintln!("@{pad}lanes/{group} {}: {}", stmts.len(), lines(stmts)),
            EachLane { stmts, .. } => eprintln!("@{pad}each {}: {}", stmts.len(), lines(stmts)),
            Bits(s) => eprintln!("@{pad}bits {}: {}", s.len(), lines(s)),
            If { condition, then, otherwise, sparse } => {
                eprintln!(
                    "@{pad}if {condition} {} {:?}",
                    plan.varying.value(*condition),
                    sparse.as_ref().map(|s| s.most_lanes)
                );
                dump(plan, then, depth + 1);
                dump(plan, otherwise, depth + 1);
            }
            Loop { body, repeat, sparse } => {
                eprintln!("@{pad}loop {repeat} {:?}", sparse.as_ref().map(|s| s.most_lanes));
                dump(plan, body, depth + 1);
            }
            Call(f) => dump(plan, &plan.schedule.functions[*f], depth),
        }
    }
}
