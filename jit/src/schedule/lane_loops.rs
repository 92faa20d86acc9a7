//! Chooses how long each loop of vector code is, and how many lanes it takes at a time.
//!
//! A processor overlaps the iterations of a loop only as far as it can look ahead, so a long chain of slow operations
//! runs at the speed of its latency. Such a chain is cut into several loops, where few values cross.

use fbdsim_tape::analysis::Varying;
use fbdsim_tape::{Binary, Op, Stmt, Tape, Type, Unary, Value};
use rustc_hash::FxHashMap;

use super::Step;
use crate::layout::GROUP;

/// In statements: the longest loop, and the longest that is made by putting independent pieces together.
const LONGEST_LOOP: usize = 150;
const LONGEST_MERGE: usize = 40;
/// In cycles.
const LONGEST_CHAIN: usize = 45;
/// The most bytes a lane that may be live in a loop on wide types which takes a whole group at a time.
const MOST_LIVE: usize = 4;

pub struct LoopShaper<'a> {
    pub tape: &'a Tape,
    pub varying: &'a Varying,
}

impl LoopShaper<'_> {
    /// Makes loops of `pieces`, which do not depend on each other.
    pub fn add<'s>(&self, pieces: impl Iterator<Item = Vec<&'s Stmt>>, steps: &mut Vec<Step>) {
        let first = steps.len();
        let mut filling = FxHashMap::<usize, usize>::default();
        for piece in pieces {
            let (live, mut start, mut earliest) = (self.live_bytes(&piece), 0, first);
            while start < piece.len() {
                let end = self.cut(&piece, &live, start);
                let (group, part) = (self.group(&piece[start..end]), piece[start..end].iter().copied().cloned());
                let open =
                    filling.get(&group).copied().filter(|&position| position >= earliest && end - start == piece.len());
                match open.map(|position| &mut steps[position]) {
                    Some(Step::Lanes { stmts, .. }) if stmts.len() + part.len() <= LONGEST_MERGE => stmts.extend(part),
                    _ => {
                        filling.insert(group, steps.len());
                        steps.push(Step::Lanes { group, stmts: part.collect() });
                    }
                }
                (start, earliest) = (end, steps.len());
            }
        }
    }

    fn bytes(&self, value: Value) -> usize {
        if self.varying.value(value) { self.tape.type_of(value).size() } else { 0 }
    }

    /// For each statement, the bytes a lane of the values that it or an earlier one has and a later one needs.
    fn live_bytes(&self, stmts: &[&Stmt]) -> Vec<usize> {
        let mut spans = FxHashMap::<Value, (usize, usize)>::default();
        for (position, stmt) in stmts.iter().enumerate() {
            let result = if let Stmt::Let(value, _) = stmt { Some(*value) } else { None };
            stmt.operands()
                .chain(result)
                .for_each(|value| spans.entry(value).or_insert((position, position)).1 = position);
        }
        let mut changes = vec![0; stmts.len()];
        for (value, (from, to)) in spans {
            changes[from] += self.bytes(value) as isize;
            changes[to] -= self.bytes(value) as isize;
        }
        let running = changes.into_iter().scan(0, |live, change| {
            *live += change;
            Some(*live as usize)
        });
        running.collect()
    }

    /// The end of the loop that begins at `start`.
    fn cut(&self, stmts: &[&Stmt], live: &[usize], start: usize) -> usize {
        let mut ready = FxHashMap::<Value, usize>::default();
        let too_long = stmts[start..].iter().enumerate().position(|(count, stmt)| {
            let Stmt::Let(value, op) = **stmt else { return false };
            let done =
                op.operands().filter_map(|operand| ready.get(&operand)).max().unwrap_or(&0) + self.latency(value, op);
            ready.insert(value, done);
            done > LONGEST_CHAIN || count >= LONGEST_LOOP
        });
        let Some(length) = too_long else { return stmts.len() };
        (start + length / 2..start + length).rev().min_by_key(|&last| live[last]).unwrap_or(start) + 1
    }

    /// Roughly, in cycles.
    fn latency(&self, value: Value, op: Op) -> usize {
        let is_float = op.operands().chain([value]).any(|value| self.tape.type_of(value).is_float());
        match op {
            Op::Binary(Binary::Div | Binary::Rem, ..) | Op::Unary(Unary::Sqrt, _) => 14,
            Op::Binary(Binary::Mul, ..) => 4,
            _ if is_float => 3,
            _ => 1,
        }
    }

    fn group(&self, stmts: &[&Stmt]) -> usize {
        let mut values = stmts.iter().flat_map(|stmt| stmt.operands());
        let is_narrow = values.all(|value| self.bytes(value) <= Type::I16.size());
        if is_narrow || self.live_bytes(stmts).into_iter().max().unwrap_or(0) <= MOST_LIVE { GROUP } else { GROUP / 2 }
    }
}
