//! Decides where a branch or a loop also gets scalar code, for the times when only a few lanes are in it.
//!
//! Vector code costs the same however many lanes need it. With the lanes of a CASE spread over forty arms, or one lane
//! left in a loop, it is quicker to take those lanes one at a time. The code counts them and chooses as it runs.

use fbdsim_tape::{Block, Stmt, Tape, Value, walk};

use super::Step;
use crate::backend::Backend;
use crate::layout::Width;
use crate::tune;

/// In statements. A shorter block is not worth counting lanes for, and a longer one not worth compiling twice.
const SIZES: std::ops::Range<usize> = 12..600;
/// How often one statement may be compiled again, as part of blocks that lie within each other.
const MOST_COPIES: usize = 3;

/// Scalar code for what a step does.
#[derive(Debug)]
pub struct Sparse {
    pub block: Block,
    /// With more lanes than this, the vector code is quicker.
    pub most_lanes: usize,
}

impl Sparse {
    /// For `block`, whose vector code is `steps`.
    pub fn of(block: &[Stmt], steps: &[Step], tape: &Tape, width: Width, backend: Backend) -> Option<Self> {
        if copies(steps) >= tune("COPIES", MOST_COPIES) {
            return None;
        }
        let mut size = 0;
        walk(block, &mut |_| size += 1);
        if !SIZES.contains(&size) {
            return None;
        }
        // Both costs are counted in instructions.
        let a_lane = tune("LANECOST", 30) + scalar_cost(block);
        let most_lanes = vector_cost(steps, tape, width, backend) * tune("SPARSE", 140) / 100 / a_lane;
        (most_lanes > 1).then(|| Self { block: block.to_vec(), most_lanes })
    }

    pub fn size(&self) -> usize {
        let mut size = 0;
        walk(&self.block, &mut |_| size += 1);
        size
    }

    /// The values from outside the block that it uses.
    pub fn operands(&self) -> Vec<Value> {
        let (mut used, mut defined) = (Vec::new(), rustc_hash::FxHashSet::default());
        walk(&self.block, &mut |stmt| {
            used.extend(stmt.operands());
            defined.extend(stmt.result());
        });
        used.retain(|value| !defined.contains(value));
        used
    }
}

fn copies(steps: &[Step]) -> usize {
    let of_step = |step: &Step| match step {
        Step::If { then, otherwise, sparse, .. } => copies(then).max(copies(otherwise)) + usize::from(sparse.is_some()),
        Step::Loop { body, sparse, .. } => copies(body) + usize::from(sparse.is_some()),
        _ => 0,
    };
    steps.iter().map(of_step).max().unwrap_or(0)
}

/// For one lane, which is taken to enter half of the branches.
fn scalar_cost(block: &[Stmt]) -> usize {
    let of_stmt = |stmt: &Stmt| match stmt {
        Stmt::Let(_, fbdsim_tape::Op::Const(_)) => 0,
        Stmt::If { then, otherwise, .. } => 8 + (scalar_cost(then) + scalar_cost(otherwise)) / 2,
        Stmt::Loop { body, .. } => scalar_cost(body),
        _ => 2,
    };
    block.iter().map(of_stmt).sum()
}

/// For the whole tile. Like `scalar_cost` it counts a loop once.
fn vector_cost(steps: &[Step], tape: &Tape, width: Width, backend: Backend) -> usize {
    let vectors = |stmt: &Stmt| {
        let size = stmt.operands().chain(stmt.result()).map(|value| tape.type_of(value).size()).max().unwrap_or(1);
        let instructions = if stmt.read().is_some() && stmt.operands().count() > 0 { 12 } else { 2 };
        instructions * size * width.0 / backend.vector_bytes()
    };
    let of_step = |step: &Step| match step {
        Step::Lanes { stmts, .. } => stmts.iter().map(vectors).sum(),
        Step::Bits(stmts) => 2 * stmts.len() * width.0.div_ceil(8 * backend.vector_bytes()),
        Step::If { then, otherwise, .. } => {
            (vector_cost(then, tape, width, backend) + vector_cost(otherwise, tape, width, backend)) / 2
        }
        Step::Loop { body, .. } => vector_cost(body, tape, width, backend),
        Step::Scalar(_) | Step::EachLane { .. } | Step::Call(_) => 0,
    };
    steps.iter().map(|step| 20 + of_step(step)).sum()
}
