//! Takes a tape to the subset that code is generated for: no faults, no loop budget, nothing zeroed unless it says so.

use fbdsim_tape::analysis::{Exposure, Varying};
use fbdsim_tape::engine::EngineError;
use fbdsim_tape::passes::{self, Knowledge};
use fbdsim_tape::{Builder, Compare, Env, Op, Slot, SlotInfo, SlotKind, Stmt, Tape, Type};

use crate::layout::Width;

/// The cost, as `passes::flatten` counts it, below which a branch is done by selects.
const FLATTENED_IN_LANES: usize = 20;
const FLATTENED_IN_SCALAR_CODE: usize = 26;

/// The most that compiling was measured to need for a statement.
const BYTES_A_STATEMENT: usize = 450;

/// Asks for the memory that compiling will need, and gives it back. Running out half-way would end the process.
pub fn check_memory(tape: &Tape) -> Result<(), EngineError> {
    let (operations, mut probe) = (tape.size(), Vec::<u8>::new());
    let bytes = operations.saturating_mul(BYTES_A_STATEMENT);
    let found = probe.try_reserve_exact(bytes).map_err(|_| EngineError::MemoryToCompile { operations, bytes });
    std::hint::black_box(probe);
    found
}

/// The variables that hold an instance's first fault.
#[derive(Clone, Copy)]
pub struct FaultSlots {
    /// One more than the site, or 0.
    pub site: Slot,
    pub time: Slot,
}

/// The tape that all kernels of a batch start from, and its fault variables if it can fault.
pub fn base(tape: &Tape) -> (Tape, Option<FaultSlots>) {
    let tape = passes::tidy(&passes::count_loops(tape), Knowledge { unroll: true, ..Knowledge::default() });
    let mut b = Builder::rewrite(&tape);
    clear_temporaries(&mut b, &tape, true);
    // They are inputs so that a restart leaves them.
    let mut declare = |ty| b.slot(SlotInfo::input(ty));
    let faults = (!tape.sites.is_empty()).then(|| FaultSlots { site: declare(Type::U32), time: declare(Type::I64) });
    b.replay(&tape.body, &mut |b, stmt| match (stmt, faults) {
        (&Stmt::Fault { condition, site }, Some(faults)) => b.when(condition, |b| record_fault(b, faults, site)),
        _ => b.push(stmt.clone()),
    });
    (b.finish_unchecked(), faults)
}

fn record_fault(b: &mut Builder, faults: FaultSlots, site: u32) {
    let earlier = b.load(faults.site);
    let is_first = b.compare_with(Compare::Eq, earlier, 0);
    b.when(is_first, |b| {
        let (site, now) = (b.constant(Type::U32, u64::from(site) + 1), b.env(Env::Now));
        b.store(faults.site, site);
        b.store(faults.time, now);
    });
}

/// Writes the zeroing of those temporaries, either `arrays` or variables, that `tape` may read before it writes them.
///
/// Variables must wait until no pass is left to run, since passes take them to be zero already.
pub fn clear_temporaries(b: &mut Builder, tape: &Tape, arrays: bool) {
    let exposed = Exposure::of(&tape.body).exposed;
    for (slot, info) in tape.all_slots() {
        if info.kind == SlotKind::Temporary && info.length.is_some() == arrays && exposed.contains(&slot) {
            b.reinitialise(slot);
        }
    }
}

/// What varies between the lanes of a tile, if the slots that `differs` names do at the start.
pub fn varying(tape: &Tape, width: Width, differs: &impl Fn(Slot) -> bool) -> Varying {
    if width.is_scalar() { Varying::none(tape) } else { Varying::of(tape, differs) }
}

/// Keeps the counters of loops once for all lanes. Where they start from constants, they also show how many rounds a
/// loop can have at most. If `unroll`, a short loop is then written out, which leaves no index and no budget to check.
pub fn share_counters(tape: Tape, width: Width, differs: &impl Fn(Slot) -> bool, unroll: bool) -> Tape {
    if width.is_scalar() || !tape.has_loops() {
        return tape;
    }
    let shared = passes::share_counters(&tape, differs);
    if unroll {
        passes::tidy(&shared, Knowledge { unroll, unroll_bounded: true, ..Knowledge::default() })
    } else {
        shared
    }
}

/// Replaces cheap branches by selects, and masks the others, which take in the work that only they need.
pub fn for_lanes(tape: &Tape, width: Width, differs: &impl Fn(Slot) -> bool) -> Tape {
    let before = varying(tape, width, differs);
    let limit = |condition| match width {
        Width::SCALAR => FLATTENED_IN_SCALAR_CODE,
        _ if before.value(condition) => FLATTENED_IN_LANES,
        _ => 1,
    };
    let flat = passes::sink(&passes::tidy(&passes::flatten(tape, limit), Knowledge::default()));
    if width.is_scalar() || flat.body.iter().all(|stmt| stmt.blocks().next().is_none()) {
        return flat;
    }
    passes::tidy(&passes::mask(&flat, &Varying::of(&flat, differs)), Knowledge::default())
}

/// Writes the math functions out. This comes late, so that earlier passes can share and move each as one operation.
pub fn expand_math(tape: Tape) -> Tape {
    if tape.uses(Op::is_own_math) { passes::tidy(&passes::expand_math(&tape), Knowledge::default()) } else { tape }
}

/// One scan from any state.
pub fn general(base: &Tape, width: Width) -> (Tape, Varying) {
    let shared = share_counters(base.clone(), width, &|_| true, false);
    let scan = expand_math(for_lanes(&shared, width, &|_| true));
    let mut b = Builder::rewrite(&scan);
    clear_temporaries(&mut b, &scan, false);
    scan.body.into_iter().for_each(|stmt| b.push(stmt));
    let tape = b.finish_unchecked();
    let varying = varying(&tape, width, &|_| true);
    (tape, varying)
}
