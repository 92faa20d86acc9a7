//! Loops that take one lane at a time, and only the lanes that need the result.

use cranelift_codegen::ir::{self, InstBuilder, types};
use fbdsim_tape::{Op, Slot, Stmt, Type, Value};
use rustc_hash::FxHashMap;

use super::Writer;
use super::address::{Access, Address, Rows};
use super::scalar::machine_type;
use crate::storage::LIVE_LANES;

struct Lane {
    number: ir::Value,
    rows: Rows,
    values: FxHashMap<Value, ir::Value>,
}

impl Writer<'_> {
    pub(super) fn each_lane(&mut self, guard: Option<Value>, stmts: &[Stmt]) {
        let rows = self.rows_for(stmts);
        let guard = guard.map(|guard| self.column(&rows, guard));
        self.along_tile(64, |w, first| {
            let live = w.bits_at(w.in_scratch(LIVE_LANES), first);
            let mut wanted = w.load(types::I64, live);
            if let Some(guard) = guard {
                let guard = w.bits_at(guard, first);
                let entered = w.load(types::I64, guard);
                wanted = w.f.ins().band(wanted, entered);
            }
            let (start, end) = (w.f.create_block(), w.f.create_block());
            let left = w.f.append_block_param(start, types::I64);
            w.f.ins().brif(wanted, start, &[wanted.into()], end, &[]);
            w.f.switch_to_block(start);
            let position = w.f.ins().ctz(left);
            let mut lane = Lane { number: w.f.ins().iadd(first, position), rows, values: FxHashMap::default() };
            stmts.iter().for_each(|stmt| w.in_lane(&mut lane, stmt));
            let lower = w.f.ins().iadd_imm_s(left, -1);
            let rest = w.f.ins().band(left, lower);
            w.f.ins().brif(rest, start, &[rest.into()], end, &[]);
            w.f.switch_to_block(end);
        });
    }

    fn in_lane(&mut self, lane: &mut Lane, stmt: &Stmt) {
        let operands: Vec<_> = stmt.operands().map(|operand| self.lane_value(lane, operand)).collect();
        match *stmt {
            Stmt::Let(value, op) => {
                let ty = self.plan.tape.type_of(value);
                let result = match op {
                    Op::LoadAt(slot, _) => self.element(lane, slot, operands[0]),
                    _ => self.scalar_op(ty, op, &operands),
                };
                lane.values.insert(value, result);
                if let Some((_, column)) = self.destination(&lane.rows, stmt) {
                    self.set_lane(ty, column, lane.number, result);
                }
            }
            Stmt::StoreAt { slot, .. } => {
                let row = self.row(slot, Some(operands[0]), Access::Write);
                self.set_lane(self.plan.tape.slot(slot).ty, row, lane.number, operands[1]);
            }
            _ => unreachable!("other statements have a vector form"),
        }
    }

    fn element(&mut self, lane: &Lane, slot: Slot, index: ir::Value) -> ir::Value {
        let (ty, row) = (self.plan.tape.slot(slot).ty, self.row(slot, Some(index), Access::Read));
        if self.plan.varying.slot(slot) {
            self.get_lane(ty, row, lane.number)
        } else {
            self.load(machine_type(ty), row)
        }
    }

    fn lane_value(&mut self, lane: &mut Lane, value: Value) -> ir::Value {
        if !self.plan.varying.value(value) {
            return self.uniform(value);
        }
        *lane.values.entry(value).or_insert_with(|| {
            let column = self.column(&lane.rows, value);
            self.get_lane(self.plan.tape.type_of(value), column, lane.number)
        })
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

    fn set_lane(&mut self, ty: Type, row: Address, lane: ir::Value, value: ir::Value) {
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
