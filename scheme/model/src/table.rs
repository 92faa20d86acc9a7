//! Look-up tables, which also hold recorded series.

use fbdsim_tape::{Binary, Builder, Slot, SlotInfo, Type, Value};

use crate::ModelError;
use crate::watch::divide;

/// Up to this many points are compared one by one, which lanes do faster than each reading an array.
const FEW_POINTS: usize = 12;

/// Points to interpolate between, or to hold from one to the next. Beyond its ends it keeps the end's value.
#[derive(Clone, Debug)]
pub struct Table {
    /// Where each piece starts, its value there, and its slope.
    columns: [Vec<f64>; 3],
    holds: bool,
}

impl Table {
    pub fn new(xs: Vec<f64>, ys: Vec<f64>, holds: bool) -> Result<Self, ModelError> {
        if xs.is_empty() || xs.len() != ys.len() {
            let (xs, ys) = (xs.len(), ys.len());
            return Err(ModelError(format!("a table needs a value for each point, and has {ys} for {xs}")));
        }
        if let Some(at) = (0..xs.len()).find(|&at| !xs[at].is_finite() || !ys[at].is_finite()) {
            return Err(ModelError(format!("entry {at} of the table, ({}, {}), is not finite", xs[at], ys[at])));
        }
        if let Some(at) = (1..xs.len()).find(|&at| xs[at] <= xs[at - 1]) {
            return Err(ModelError(format!("a table's points must rise, and {} follows {}", xs[at], xs[at - 1])));
        }
        let slopes = (1..xs.len()).map(|at| (ys[at] - ys[at - 1]) / (xs[at] - xs[at - 1])).chain([0.0]).collect();
        Ok(Self { columns: [xs, ys, slopes], holds })
    }

    /// The arrays that `look_up` needs, if any.
    pub(crate) fn declare(&self, b: &mut Builder) -> Vec<Slot> {
        let needed = self.columns.iter().filter(|column| column.len() > FEW_POINTS);
        needed.map(|column| b.slot(SlotInfo::table(Type::F64, column.iter().map(|x| x.to_bits()).collect()))).collect()
    }

    pub(crate) fn look_up(&self, b: &mut Builder, arrays: &[Slot], x: Value) -> Value {
        let xs = &self.columns[0];
        let [first, last] = [xs[0], xs[xs.len() - 1]].map(|end| b.real(Type::F64, end));
        let above = b.max(x, first);
        let x = b.min(above, last);
        let [start, base, slope] = match *arrays {
            [starts, bases, slopes] => {
                let index = self.search(b, starts, x);
                [starts, bases, slopes].map(|array| b.load_at(array, index))
            }
            _ => self.select_piece(b, x),
        };
        if self.holds {
            return base;
        }
        let run = b.sub(x, start);
        let rise = b.mul(slope, run);
        b.add(base, rise)
    }

    fn select_piece(&self, b: &mut Builder, x: Value) -> [Value; 3] {
        let piece = |b: &mut Builder, at: usize| self.columns.each_ref().map(|column| b.real(Type::F64, column[at]));
        let first = piece(b, 0);
        (1..self.columns[0].len()).fold(first, |earlier, at| {
            let this = piece(b, at);
            let reached = b.le(this[0], x);
            [0, 1, 2].map(|column| b.select(reached, this[column], earlier[column]))
        })
    }

    /// The last point at or before `x`.
    fn search(&self, b: &mut Builder, starts: Slot, x: Value) -> Value {
        let xs = &self.columns[0];
        // With whole numbers the quotient cannot round across a point.
        let spacing = xs[1] - xs[0];
        let is_whole = |x: f64| x.fract() == 0.0 && x.abs() < 1e15;
        if xs[0] == 0.0 && is_whole(spacing) && (0..).zip(xs).all(|(at, &x)| x == f64::from(at) * spacing) {
            let position = divide(b, x, spacing);
            let index = b.convert(Type::I32, position);
            return b.convert(Type::U32, index);
        }
        let (mut index, mut span) = (b.number(Type::U32, 0), xs.len());
        while span > 1 {
            let middle = b.binary_with(Binary::Add, index, span as i64 / 2);
            let start = b.load_at(starts, middle);
            let reached = b.le(start, x);
            index = b.select(reached, middle, index);
            span -= span / 2;
        }
        index
    }
}
