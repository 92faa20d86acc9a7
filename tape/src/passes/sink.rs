//! Moves arithmetic into the one arm of a branch that uses it, so that it is skipped with that arm.

use rustc_hash::FxHashMap;

use crate::{Block, Op, Stmt, Tape, Value, walk};

pub fn sink(tape: &Tape) -> Tape {
    let mut sunk = tape.clone();
    sink_in(&mut sunk.body, None);
    sunk
}

/// An arm of a branch: the branch's position in its block, and 0 or 1.
type Arm = (usize, usize);

/// `repeat` is used after the end of `block`.
fn sink_in(block: &mut Block, repeat: Option<Value>) {
    if block.iter().all(|stmt| stmt.blocks().next().is_none()) {
        return;
    }
    // For each value, the arm that has all its uses so far, if one has.
    let mut users: FxHashMap<Value, Option<Arm>> = repeat.into_iter().map(|repeat| (repeat, None)).collect();
    let mut arriving = FxHashMap::<Arm, Block>::default();
    let mut moved = vec![false; block.len()];
    for (position, stmt) in block.iter().enumerate().rev() {
        let home = match *stmt {
            // A load stays, since its slot may change on the way.
            Stmt::Let(value, op) if op.slot().is_none() && !matches!(op, Op::Const(_)) => {
                users.get(&value).copied().flatten()
            }
            _ => None,
        };
        let mut note = |user: &Stmt, arm: Option<Arm>| {
            for operand in user.operands() {
                users.entry(operand).and_modify(|so_far| *so_far = so_far.filter(|_| *so_far == arm)).or_insert(arm);
            }
        };
        note(stmt, home);
        for (side, inner) in stmt.blocks().enumerate() {
            walk(inner, &mut |user| note(user, matches!(stmt, Stmt::If { .. }).then_some((position, side))));
        }
        if let Some(arm) = home {
            arriving.entry(arm).or_default().push(stmt.clone());
            moved[position] = true;
        }
    }
    for (position, stmt) in block.iter_mut().enumerate() {
        let repeat = if let Stmt::Loop { repeat, .. } = *stmt { Some(repeat) } else { None };
        for (side, inner) in stmt.blocks_mut().enumerate() {
            inner.splice(..0, arriving.remove(&(position, side)).into_iter().flatten().rev());
            sink_in(inner, repeat);
        }
    }
    let mut moved = moved.into_iter();
    block.retain(|_| moved.next() == Some(false));
}
