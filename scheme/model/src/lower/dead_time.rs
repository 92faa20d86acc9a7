//! Dead time: a ring of the input's samples, one a step, read with linear interpolation.

use fbdsim_tape::{Binary, Compare, Env, FaultKind, MAX_STATE_BYTES, Slot, SlotInfo, Type, Unary, Value};

use super::Lowering;
use crate::watch::real_slot;
use crate::{Expr, ModelError};

#[derive(Clone, Copy)]
pub(super) struct Line {
    ring: Slot,
    length: u32,
    /// Stands for the samples from before the run.
    pub initial: Slot,
}

impl Lowering<'_> {
    pub(super) fn declare_line(&mut self, expr: Expr, delay: Expr, initial: Expr) -> Result<(), ModelError> {
        let (longest, dt) = (self.analysis.facts(delay).range.1, self.timing.usual() as f64 / 1e3);
        if !longest.is_finite() {
            return Err(ModelError(
                "a dead time has no known upper bound: draw it from a bounded distribution, or limit it with \
                 `fbdsim.minimum(delay, longest)`"
                    .into(),
            ));
        }
        let length = (longest / dt).ceil().max(1.0) + 1.0;
        if length * 8.0 > MAX_STATE_BYTES as f64 {
            return Err(ModelError(format!(
                "a dead time of {longest} ms is too many steps of {dt} ms: an instance may keep {} samples in all",
                MAX_STATE_BYTES / 8
            )));
        }
        self.declare_state(expr, initial);
        let (length, written) = (length as u32, self.written_number(initial).unwrap_or(0.0));
        let ring = self.b.slot(SlotInfo::retained(Type::F64).array(length));
        self.lines.insert(expr, Line { ring, length, initial: real_slot(&mut self.b, written) });
        Ok(())
    }

    /// Takes in this step's sample, and gives the output at the end of the step.
    pub(super) fn shift_line(&mut self, expr: Expr, input: Expr, delay: Expr) -> Value {
        let (line, sample, delay) = (self.lines[&expr], self.number(input), self.microseconds(delay));
        self.check_even_steps();
        let b = &mut self.b;
        let [zero, one, longest] = [0, 1, line.length - 1].map(|steps| b.real(Type::F64, steps.into()));
        let steps = b.div(delay, self.real.length);
        let (positive, short_enough) = (b.le(zero, steps), b.le(steps, longest));
        let fits = b.and(positive, short_enough);
        let misfit = b.not(fits);
        b.fault(misfit, FaultKind::OutOfRange, "a dead time is negative, or longer than its bound");
        let at_least_one = b.max(steps, one);
        let age = b.sub(at_least_one, one);
        let whole = b.unary(Unary::Floor, age);
        let fraction = b.sub(age, whole);

        let scan = b.env(Env::Scan);
        let [newest, written] = [Binary::Rem, Binary::Min].map(|op| {
            let count = b.binary_with(op, scan, line.length.into());
            b.convert(Type::I32, count)
        });
        let index = b.convert(Type::U32, newest);
        b.store_at(line.ring, index, sample);
        let (whole, initial) = (b.convert(Type::I32, whole), b.load(line.initial));
        let [newer, older] = [0, 1].map(|further| {
            let age = b.binary_with(Binary::Add, whole, further);
            let position = b.sub(newest, age);
            let wraps = b.compare_with(Compare::Lt, position, 0);
            let wrapped = b.binary_with(Binary::Add, position, line.length.into());
            let position = b.select(wraps, wrapped, position);
            let index = b.convert(Type::U32, position);
            let (kept, exists) = (b.load_at(line.ring, index), b.le(age, written));
            b.select(exists, kept, initial)
        });
        let difference = b.sub(older, newer);
        let part = b.mul(difference, fraction);
        b.add(newer, part)
    }

    fn check_even_steps(&mut self) {
        if self.timing.fixed().is_none() {
            let uneven = self.b.compare_with(Compare::Ne, self.whole.length, self.timing.usual());
            self.b.fault(uneven, FaultKind::OutOfRange, "a dead time needs every step to be the simulation's dt");
        }
    }
}
