//! Logic on columns of bits.

use cranelift_codegen::ir::{self, InstBuilder, types};
use fbdsim_tape::{Op, Stmt, Type, Value};
use rustc_hash::FxHashMap;

use super::Writer;
use super::address::{Address, Rows};
use crate::layout::BIT_GROUP;
use crate::storage::LIVE_LANES;

impl Writer<'_> {
    /// The byte of `row` that holds the bit of `lane`.
    pub(super) fn bits_at(&mut self, row: Address, lane: ir::Value) -> Address {
        let byte = self.f.ins().ushr_imm_u(lane, 3);
        self.indexed(row, byte, 1)
    }

    pub(super) fn bit_loop(&mut self, stmts: &[Stmt]) {
        let rows = self.rows_for(stmts);
        let mut values = self.broadcast_operands(stmts);
        self.along_tile(BIT_GROUP, |w, lane| {
            let byte = w.f.ins().ushr_imm_u(lane, 3);
            let read = |w: &mut Self, row| {
                let at = w.indexed(row, byte, 1);
                w.load(types::I8X16, at)
            };
            let get = |w: &mut Self, values: &mut FxHashMap<Value, ir::Value>, value| {
                *values.entry(value).or_insert_with(|| {
                    let column = w.column(&rows, value);
                    read(w, column)
                })
            };
            for stmt in stmts {
                if let Stmt::Let(value, op) = *stmt {
                    let result = w.loaded_row(&rows, op).map(|row| read(w, row)).unwrap_or_else(|| {
                        let operands: Vec<_> = op.operands().map(|operand| get(w, &mut values, operand)).collect();
                        w.logic(op, &operands)
                    });
                    values.insert(value, result);
                }
                if let Some((value, row)) = w.destination(&rows, stmt) {
                    let (bits, at) = (get(w, &mut values, value), w.indexed(row, byte, 1));
                    w.store(bits, at);
                }
            }
        });
    }

    /// On vectors of bits or of lane masks.
    pub(super) fn logic(&mut self, op: Op, operands: &[ir::Value]) -> ir::Value {
        let operands: Vec<_> = operands.iter().map(|&operand| self.cast(types::I8X16, operand)).collect();
        match (op, &operands[..]) {
            (Op::Binary(op, ..), &[a, b]) => self.plain_binary(op, Type::Bool, a, b).expect("logic is one instruction"),
            (_, &[condition, a, b]) => self.f.ins().bitselect(condition, a, b),
            _ => self.f.ins().bnot(operands[0]),
        }
    }

    pub(super) fn in_any_lane(&mut self, condition: Value) -> ir::Value {
        let (column, live) = (self.column(&Rows::default(), condition), self.in_scratch(LIVE_LANES));
        let mut any = None;
        for part in (0..self.plan.width.row_bytes(Type::Bool)).step_by(16) {
            let [a, b] =
                [column, live].map(|row| self.load(types::I8X16, Address { offset: row.offset + part, ..row }));
            let both = self.f.ins().band(a, b);
            any = Some(any.map_or(both, |any| self.f.ins().bor(any, both)));
        }
        self.f.ins().vany_true(any.expect("a row is never empty"))
    }
}
