//! Loops that take one lane at a time, and only the lanes that need the result.

use cranelift_codegen::ir::{self, InstBuilder, types};
use fbdsim_tape::{Env, Op, Slot, Stmt, Type, Value};
use rustc_hash::FxHashMap;

use super::Writer;
use super::address::{Address, Rows};
use super::scalar::machine_type;
use crate::plan::Access;
use crate::storage::LIVE_LANES;

impl Writer<'_> {
    /// Statements that have no vector form.
    pub(super) fn each_lane(&mut self, guard: Option<Value>, stmts: &[Stmt]) {
        let rows = self.rows_for(stmts);
        self.for_each_lane(guard, &rows, |w, lane| {
            let mut values = FxHashMap::default();
            stmts.iter().for_each(|stmt| w.in_lane(&rows, lane, &mut values, stmt));
        });
    }

    /// Writes `body` in a loop over the lanes that are instances, and in which `guard` holds.
    pub(super) fn for_each_lane(&mut self, guard: Option<Value>, rows: &Rows, body: impl FnOnce(&mut Self, ir::Value)) {
        let guard = guard.map(|guard| self.column(rows, guard));
        self.along_tile(64, |w, first| {
            let wanted = w.lanes_from(first, guard);
            let (start, end) = (w.f.create_block(), w.f.create_block());
            let left = w.f.append_block_param(start, types::I64);
            w.f.ins().brif(wanted, start, &[wanted.into()], end, &[]);
            w.f.switch_to_block(start);
            let position = w.f.ins().ctz(left);
            let lane = w.f.ins().iadd(first, position);
            body(w, lane);
            let lower = w.f.ins().iadd_imm_s(left, -1);
            let rest = w.f.ins().band(left, lower);
            w.f.ins().brif(rest, start, &[rest.into()], end, &[]);
            w.f.switch_to_block(end);
        });
    }

    /// A bit for each of the 64 lanes from `first` on: whether it is an instance, and set in the row `guard`.
    fn lanes_from(&mut self, first: ir::Value, guard: Option<Address>) -> ir::Value {
        let live = self.bits_at(self.in_scratch(LIVE_LANES), first);
        let live = self.load(types::I64, live);
        let Some(guard) = guard else { return live };
        let guard = self.bits_at(guard, first);
        let entered = self.load(types::I64, guard);
        self.f.ins().band(live, entered)
    }

    pub(super) fn count_lanes(&mut self, condition: Value) -> ir::Value {
        let (column, count) = (self.column(&Rows::default(), condition), self.f.declare_var(types::I64));
        let zero = self.f.ins().iconst(types::I64, 0);
        self.f.def_var(count, zero);
        self.along_tile(64, |w, first| {
            let lanes = w.lanes_from(first, Some(column));
            let (here, before) = (w.f.ins().popcnt(lanes), w.f.use_var(count));
            let sum = w.f.ins().iadd(before, here);
            w.f.def_var(count, sum);
        });
        self.f.use_var(count)
    }

    pub(super) fn in_any_lane(&mut self, condition: Value) -> ir::Value {
        let (column, live) = (self.column(&Rows::default(), condition), self.in_scratch(LIVE_LANES));
        // A short row was stored a moment ago in small pieces, which a processor hands on sooner to a small load.
        let ty = if self.plan.width.0 <= 128 { types::I64 } else { types::I8X16 };
        let mut any = None;
        for part in (0..self.plan.width.0.div_ceil(8)).step_by(ty.bytes() as usize) {
            let [a, b] = [column, live].map(|row| self.load(ty, Address { offset: row.offset + part, ..row }));
            let both = self.f.ins().band(a, b);
            any = Some(any.map_or(both, |any| self.f.ins().bor(any, both)));
        }
        let any = any.expect("a row is never empty");
        if ty.is_vector() { self.f.ins().vany_true(any) } else { any }
    }

    fn in_lane(&mut self, rows: &Rows, lane: ir::Value, values: &mut FxHashMap<Value, ir::Value>, stmt: &Stmt) {
        let mut get = |operand| *values.entry(operand).or_insert_with(|| self.earlier_value(rows, operand, lane));
        let operands: Vec<_> = stmt.operands().map(&mut get).collect();
        match *stmt {
            Stmt::Let(value, op) => {
                let ty = self.plan.tape.type_of(value);
                let result = match op {
                    Op::LoadAt(slot, _) => {
                        let row = self.row(slot, operands[0], Access::Read);
                        self.get_element(slot, row, lane)
                    }
                    _ => self.op_of_lane(ty, op, &operands, lane),
                };
                values.insert(value, result);
                if let Some((_, column)) = self.destination(rows, stmt) {
                    self.set_lane(ty, column, lane, result);
                }
            }
            Stmt::StoreAt { slot, .. } => {
                let row = self.row(slot, operands[0], Access::Write);
                self.set_lane(self.plan.tape.slot(slot).ty, row, lane, operands[1]);
            }
            _ => unreachable!("other statements have a vector form"),
        }
    }

    /// Any operation but a load.
    pub(super) fn op_of_lane(&mut self, ty: Type, op: Op, operands: &[ir::Value], lane: ir::Value) -> ir::Value {
        let result = self.scalar_op(ty, op, operands);
        if op == Op::Env(Env::Instance) { self.f.ins().iadd(result, lane) } else { result }
    }

    /// What one lane finds in a row of `slot`.
    pub(super) fn get_element(&mut self, slot: Slot, row: Address, lane: ir::Value) -> ir::Value {
        let ty = self.plan.tape.slot(slot).ty;
        if self.plan.varying.slot(slot) { self.get_lane(ty, row, lane) } else { self.load(machine_type(ty), row) }
    }

    /// One lane of a value that an earlier step has computed.
    pub(super) fn earlier_value(&mut self, rows: &Rows, value: Value, lane: ir::Value) -> ir::Value {
        if !self.plan.varying.value(value) {
            return self.uniform(value);
        }
        let column = self.column(rows, value);
        self.get_lane(self.plan.tape.type_of(value), column, lane)
    }

    fn get_lane(&mut self, ty: Type, row: Address, lane: ir::Value) -> ir::Value {
        if ty != Type::Bool {
            let at = self.indexed(row, lane, ty.size());
            return self.load(machine_type(ty), at);
        }
        let at = self.bits_at(row, lane);
        let byte = self.load(types::I8, at);
        let shifted = self.f.ins().ushr(byte, lane);
        self.f.ins().band_imm_u(shifted, 1)
    }

    pub(super) fn set_lane(&mut self, ty: Type, row: Address, lane: ir::Value, value: ir::Value) {
        if ty != Type::Bool {
            let at = self.indexed(row, lane, ty.size());
            return self.store(value, at);
        }
        let (at, one) = (self.bits_at(row, lane), self.constant(ty, 1));
        let [own, bit] = [one, value].map(|bit| self.f.ins().ishl(bit, lane));
        let byte = self.load(types::I8, at);
        let others = self.f.ins().band_not(byte, own);
        let byte = self.f.ins().bor(others, bit);
        self.store(byte, at);
    }
}
