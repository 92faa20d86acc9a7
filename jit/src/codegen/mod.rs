//! Writes a schedule's functions as Cranelift IR.
//!
//! Every function is `extern "C" fn(tile, scratch, functions)`, the last being a table of the addresses of them all.
//! The code has no relocations and no instruction that can trap.
//!
//! It stays within its memory by construction. Columns have constant offsets, and lane loops end at the lane count,
//! which is at most the tile's width. An index into an array or a table is clamped, whatever analysis says of it. Only
//! a stream's rows go unchecked, as their index is the kernel's own count of steps or samples.

mod address;
mod bits;
mod convert;
mod each_lane;
mod lanes;
mod masks;
mod math;
mod scalar;
mod vector;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, Signature, types};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use fbdsim_tape::analysis::Varying;
use fbdsim_tape::{Op, Tape, Value};
use rustc_hash::FxHashMap;

use crate::layout::Width;
use crate::schedule::{Schedule, Step};
use crate::storage::{LANE_COUNT, Residence, Storage};

/// All that was decided before code is written.
pub struct Plan<'a> {
    pub tape: &'a Tape,
    pub definitions: &'a [Op],
    pub varying: &'a Varying,
    pub residences: &'a [Residence],
    pub schedule: &'a Schedule,
    pub storage: &'a Storage,
    pub width: Width,
    pub isa: &'a dyn TargetIsa,
    /// As on x86-64 without AVX.
    pub operands_must_be_aligned: bool,
}

/// A C function of `parameters` 64-bit words that gives `results` of them.
pub fn signature(isa: &dyn TargetIsa, parameters: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(types::I64); count];
    Signature { params: words(parameters), returns: words(results), call_conv: isa.default_call_conv() }
}

pub fn write_function(plan: &Plan, steps: &[Step], function: &mut ir::Function, context: &mut FunctionBuilderContext) {
    function.signature = signature(plan.isa, 3, 0);
    let mut f = FunctionBuilder::new(function, context);
    let entry = f.create_block();
    f.append_block_params_for_function_params(entry);
    f.switch_to_block(entry);
    let [tile, scratch, functions] = [0, 1, 2].map(|position| f.block_params(entry)[position]);
    let mut writer = Writer { f, plan, tile, scratch, functions, scalars: FxHashMap::default() };
    writer.steps(steps);
    writer.f.ins().return_(&[]);
    writer.f.seal_all_blocks();
    writer.f.finalize(plan.isa.frontend_config());
}

struct Writer<'a> {
    f: FunctionBuilder<'a>,
    plan: &'a Plan<'a>,
    tile: ir::Value,
    scratch: ir::Value,
    functions: ir::Value,
    /// The uniform values that this function computes.
    scalars: FxHashMap<Value, ir::Value>,
}

impl Writer<'_> {
    fn steps(&mut self, steps: &[Step]) {
        for step in steps {
            match step {
                Step::Scalar(stmts) => self.once(stmts),
                Step::Lanes { group, stmts } => self.lane_loop(*group, stmts),
                Step::EachLane { guard, stmts } => self.each_lane(*guard, stmts),
                Step::Bits(stmts) => self.bit_loop(stmts),
                Step::If { condition, then, otherwise } => self.branch(*condition, then, otherwise),
                Step::Loop { body, repeat } => {
                    let (start, end) = (self.f.create_block(), self.f.create_block());
                    self.f.ins().jump(start, &[]);
                    self.f.switch_to_block(start);
                    self.steps(body);
                    let again = self.holds(*repeat);
                    self.f.ins().brif(again, start, &[], end, &[]);
                    self.f.switch_to_block(end);
                }
                Step::Call(callee) => {
                    let address = self.load(types::I64, address::Address { base: self.functions, offset: 8 * callee });
                    let signature = self.f.import_signature(signature(self.plan.isa, 3, 0));
                    self.f.ins().call_indirect(signature, address, &[self.tile, self.scratch, self.functions]);
                }
            }
        }
    }

    fn holds(&mut self, condition: Value) -> ir::Value {
        if self.plan.varying.value(condition) { self.in_any_lane(condition) } else { self.uniform(condition) }
    }

    fn branch(&mut self, condition: Value, then: &[Step], otherwise: &[Step]) {
        let holds = self.holds(condition);
        let end = self.f.create_block();
        let arms = [then, otherwise].map(|arm| (arm, if arm.is_empty() { end } else { self.f.create_block() }));
        self.f.ins().brif(holds, arms[0].1, &[], arms[1].1, &[]);
        for (arm, block) in arms.into_iter().filter(|(arm, _)| !arm.is_empty()) {
            self.f.switch_to_block(block);
            self.steps(arm);
            self.f.ins().jump(end, &[]);
        }
        self.f.switch_to_block(end);
    }

    /// Writes `body` in a loop over the first lane of each `group` of the tile.
    fn along_tile(&mut self, group: usize, body: impl FnOnce(&mut Self, ir::Value)) {
        let count = self.load(types::I64, self.in_scratch(LANE_COUNT));
        let (start, end) = (self.f.create_block(), self.f.create_block());
        let lane = self.f.append_block_param(start, types::I64);
        let zero = self.f.ins().iconst(types::I64, 0);
        self.f.ins().jump(start, &[zero.into()]);
        self.f.switch_to_block(start);
        body(self, lane);
        let next = self.f.ins().iadd_imm_u(lane, group as i64);
        let more = self.f.ins().icmp(IntCC::UnsignedLessThan, next, count);
        self.f.ins().brif(more, start, &[next.into()], end, &[]);
        self.f.switch_to_block(end);
    }
}
