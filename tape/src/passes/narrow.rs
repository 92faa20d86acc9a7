//! Gives integer variables the narrowest type that holds their range. `simplify` then narrows the arithmetic on them.

use crate::analysis::Range;
use crate::{Builder, Op, Slot, SlotInfo, Stmt, Tape, Type};

/// Narrows the `chosen` slots, of which `ranges` must hold at all times.
pub fn narrow(tape: &Tape, ranges: &[Range], chosen: impl Fn(Slot) -> bool) -> Tape {
    let mut b = Builder::rewrite(tape);
    for (slot, info) in
        tape.all_slots().filter(|&(slot, info)| info.ty.is_integer() && info.length.is_none() && chosen(slot))
    {
        let holds = |ty: &Type| ty.width() < info.ty.width() && ranges[slot.index()].fits(*ty);
        if let Some(ty) = [Type::Bool, Type::I8, Type::I16, Type::I32].into_iter().find(holds) {
            *b.slot_info_mut(slot) = SlotInfo::new(info.kind, ty).initially(info.initial_bits(0));
        }
    }
    b.replay(&tape.body, &mut |b, stmt| match *stmt {
        Stmt::Let(value, Op::Load(slot)) if b.slot_info(slot).ty != b.type_of(value) => {
            let narrow = b.load(slot);
            b.push(Stmt::Let(value, Op::Convert(narrow)));
        }
        Stmt::Store(slot, value) => {
            let narrow = b.convert(b.slot_info(slot).ty, value);
            b.store(slot, narrow);
        }
        _ => b.push(stmt.clone()),
    });
    b.finish_unchecked()
}
