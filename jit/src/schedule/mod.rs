//! Sorts a masked tape into *steps*: stretches of scalar code, loops along a tile, and the branches around them.

mod domain;
mod lane_loops;
mod order;
mod outline;
mod partition;
mod sequence;
mod source;
mod sparse;

pub use lane_loops::live_counts;
pub use source::Source;
pub use sparse::Sparse;

use fbdsim_tape::analysis::Varying;
use fbdsim_tape::{Block, Tape, Value, walk};

use crate::backend::Backend;
use crate::kernel::KernelKind;
use crate::layout::Width;

#[derive(Debug)]
pub enum Step {
    /// Once for the whole tile.
    Scalar(Block),
    /// A loop of vector code over `group` lanes at a time.
    Lanes { group: usize, stmts: Block },
    /// A loop of scalar code over the lanes, for what has no vector form. Those where `guard` is false may be skipped.
    EachLane { guard: Option<Value>, stmts: Block },
    /// A loop of logic with one bit a lane.
    Bits(Block),
    /// A condition that varies holds if it does in any lane.
    If { condition: Value, then: Vec<Step>, otherwise: Vec<Step>, sparse: Option<Sparse> },
    Loop {
        body: Vec<Step>,
        repeat: Value,
        /// Takes the last few lanes through all their remaining rounds.
        sparse: Option<Sparse>,
    },
    /// Runs one of the schedule's functions.
    Call(usize),
}

pub struct Schedule {
    /// The last is the entry. Each of the others is called from one place.
    pub functions: Vec<Vec<Step>>,
    /// For each value.
    pub sources: Vec<Source>,
}

impl Schedule {
    pub fn new(kind: KernelKind, tape: &Tape, varying: &Varying, width: Width, backend: Backend) -> Self {
        let sources = source::find(tape, varying);
        let domains = domain::Domains::assign(tape, varying, &sources, backend);
        let mut uses = vec![0; tape.types.len()];
        walk(&tape.body, &mut |stmt| stmt.operands().for_each(|operand| uses[operand.index()] += 1));
        let shaper = lane_loops::LoopShaper { tape, varying, sources: &sources, backend, width, uses: &uses };
        let steps = order::Orderer { kind, tape, varying, sources: &sources, domains: &domains, shaper }
            .steps(&tape.body, None);
        Self { functions: outline::split(steps), sources }
    }
}
