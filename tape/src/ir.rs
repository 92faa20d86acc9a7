//! The data types of a tape.

use crate::{Binary, Compare, Env, Type, Unary, eval};

/// The result of one operation. It can be used from there to the end of its block, inner blocks included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(pub u32);

/// A variable or an array, of which each instance has its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(pub u32);

impl Value {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Slot {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A variable (element 0 of its slot), or one element of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cell {
    pub slot: Slot,
    pub element: u32,
}

impl From<Slot> for Cell {
    fn from(slot: Slot) -> Self {
        Self { slot, element: 0 }
    }
}

fbdsim_interp::named_enum! {
    /// How long a slot's contents last. The host can read and write the first three kinds between scans.
    SlotKind {
        /// Belongs to the world outside, so a restart leaves it alone. The tape may write it too.
        Input = "input",
        /// Outlives a restart.
        Retained = "retained",
        /// Lasts from scan to scan, until a restart.
        State = "state",
        /// Zero at the start of every scan.
        Temporary = "temporary",
        /// A constant array that all instances share.
        Table = "table",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct SlotInfo {
    pub ty: Type,
    pub kind: SlotKind,
    /// `Some` for an array.
    pub length: Option<u32>,
    /// The bits of the first elements at a cold start; the rest are zero.
    pub initial: Vec<u64>,
    /// For a retained variable: at a restart, a value outside these bounds (as bits) gives way to the initial one.
    pub valid: Option<(u64, u64)>,
}

impl SlotInfo {
    pub fn new(kind: SlotKind, ty: Type) -> Self {
        Self { ty, kind, length: None, initial: Vec::new(), valid: None }
    }

    pub fn input(ty: Type) -> Self {
        Self::new(SlotKind::Input, ty)
    }

    pub fn retained(ty: Type) -> Self {
        Self::new(SlotKind::Retained, ty)
    }

    pub fn state(ty: Type) -> Self {
        Self::new(SlotKind::State, ty)
    }

    pub fn temporary(ty: Type) -> Self {
        Self::new(SlotKind::Temporary, ty)
    }

    pub fn table(ty: Type, bits: Vec<u64>) -> Self {
        Self { length: Some(bits.len() as u32), initial: bits, ..Self::new(SlotKind::Table, ty) }
    }

    pub fn array(self, length: u32) -> Self {
        Self { length: Some(length), ..self }
    }

    /// Sets a variable's initial value from its bits, which are cut to the type's width.
    pub fn initially(self, bits: u64) -> Self {
        Self { initial: vec![self.ty.wrap(bits)], ..self }
    }

    /// How many values it holds.
    pub fn count(&self) -> u32 {
        self.length.unwrap_or(1)
    }

    pub fn initial_bits(&self, element: u32) -> u64 {
        self.initial.get(element as usize).copied().unwrap_or(0)
    }

    /// Whether it is part of an instance's state between scans.
    pub fn persists(&self) -> bool {
        self.kind < SlotKind::Temporary
    }
}

/// A computation without effects. None can fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Const(u64),
    Env(Env),
    Load(Slot),
    /// The index is a `u32`; one past the array's end reads 0.
    LoadAt(Slot, Value),
    Unary(Unary, Value),
    Binary(Binary, Value, Value),
    Compare(Compare, Value, Value),
    /// Condition, value if true, value if false.
    Select(Value, Value, Value),
    /// To the result's type, as `eval::convert` does.
    Convert(Value),
    /// Between a float and an integer of its size.
    Bitcast(Value),
}

impl Op {
    pub fn map_operands(self, mut f: impl FnMut(Value) -> Value) -> Self {
        match self {
            Self::Const(_) | Self::Env(_) | Self::Load(_) => self,
            Self::LoadAt(slot, index) => Self::LoadAt(slot, f(index)),
            Self::Unary(op, x) => Self::Unary(op, f(x)),
            Self::Binary(op, a, b) => Self::Binary(op, f(a), f(b)),
            Self::Compare(op, a, b) => Self::Compare(op, f(a), f(b)),
            Self::Select(condition, a, b) => Self::Select(f(condition), f(a), f(b)),
            Self::Convert(x) => Self::Convert(f(x)),
            Self::Bitcast(x) => Self::Bitcast(f(x)),
        }
    }

    pub fn operands(self) -> impl Iterator<Item = Value> {
        let (mut found, mut count) = ([Value(0); 3], 0);
        self.map_operands(|operand| {
            found[count] = operand;
            count += 1;
            operand
        });
        found.into_iter().take(count)
    }

    /// The bits of its result in `ty`, if it is arithmetic and `known` has the type and bits of every operand.
    pub fn evaluate(self, ty: Type, known: impl Fn(Value) -> Option<(Type, u64)>) -> Option<u64> {
        let bits = |value| known(value).map(|(_, bits)| bits);
        match self {
            Self::Const(bits) => Some(bits),
            Self::Env(_) | Self::Load(_) | Self::LoadAt(..) => None,
            Self::Unary(op, x) => Some(eval::unary(op, ty, bits(x)?)),
            Self::Binary(op, a, b) => Some(eval::binary(op, ty, bits(a)?, bits(b)?)),
            Self::Compare(op, a, b) => Some(eval::compare(op, known(a)?.0, bits(a)?, bits(b)?).into()),
            Self::Select(condition, a, b) => bits(if bits(condition)? != 0 { a } else { b }),
            Self::Convert(x) => known(x).map(|(from, x)| eval::convert(from, ty, x)),
            Self::Bitcast(x) => known(x).map(|(from, x)| eval::bitcast(from, x)),
        }
    }

    /// Whether it takes many times as long as an addition: a math function, a division, or a look-up by index.
    pub fn is_slow(self) -> bool {
        use Binary::{Atan2, Div, Pow, Rem};
        matches!(self, Self::LoadAt(..) | Self::Binary(Div | Rem | Pow | Atan2, ..))
            || matches!(self, Self::Unary(op, _) if op >= Unary::Sin)
    }

    /// The slot that it reads.
    pub fn slot(self) -> Option<Slot> {
        match self {
            Self::Load(slot) | Self::LoadAt(slot, _) => Some(slot),
            _ => None,
        }
    }
}

pub type Block = Vec<Stmt>;

#[derive(Clone, Debug, PartialEq)]
pub enum Stmt {
    Let(Value, Op),
    Store(Slot, Value),
    /// The index is a `u32`; one past the array's end writes nothing.
    StoreAt {
        slot: Slot,
        index: Value,
        value: Value,
    },
    If {
        condition: Value,
        then: Block,
        otherwise: Block,
    },
    /// Runs `body`, and again while `repeat`, which may be one of its values. Each repeat takes one from the scan's
    /// budget; with none left the loop ends instead, in a fault at `site`.
    Loop {
        body: Block,
        repeat: Value,
        site: u32,
    },
    /// Records a fault if `condition` holds and the instance has none yet. The scan goes on.
    Fault {
        condition: Value,
        site: u32,
    },
    /// Does nothing, unless coverage turns it into a store: `probe` is covered once this runs with `condition` true.
    Probe {
        condition: Value,
        probe: u32,
    },
}

impl Stmt {
    /// The values that it uses itself, not those that its blocks use.
    pub fn operands(&self) -> impl Iterator<Item = Value> + use<> {
        match *self {
            Self::Let(_, op) => op,
            Self::StoreAt { index, value, .. } => Op::Binary(Binary::Add, index, value),
            Self::Store(_, only)
            | Self::If { condition: only, .. }
            | Self::Loop { repeat: only, .. }
            | Self::Fault { condition: only, .. }
            | Self::Probe { condition: only, .. } => Op::Convert(only),
        }
        .operands()
    }

    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        let blocks = match self {
            Self::If { then, otherwise, .. } => [Some(then), Some(otherwise)],
            Self::Loop { body, .. } => [Some(body), None],
            _ => [None, None],
        };
        blocks.into_iter().flatten()
    }

    pub fn blocks_mut(&mut self) -> impl Iterator<Item = &mut Block> {
        let blocks = match self {
            Self::If { then, otherwise, .. } => [Some(then), Some(otherwise)],
            Self::Loop { body, .. } => [Some(body), None],
            _ => [None, None],
        };
        blocks.into_iter().flatten()
    }

    /// The slot that it reads itself.
    pub fn read(&self) -> Option<Slot> {
        if let Self::Let(_, op) = self { op.slot() } else { None }
    }

    /// The slot that it writes itself.
    pub fn written(&self) -> Option<Slot> {
        if let Self::Store(slot, _) | Self::StoreAt { slot, .. } = self { Some(*slot) } else { None }
    }
}

/// Visits every statement in order, each before those inside it.
pub fn walk<'a>(block: &'a [Stmt], visit: &mut impl FnMut(&'a Stmt)) {
    for stmt in block {
        visit(stmt);
        stmt.blocks().for_each(|inner| walk(inner, visit));
    }
}

fbdsim_interp::named_enum! {
    FaultKind {
        DivisionByZero = "division_by_zero",
        IndexOutOfRange = "index_out_of_range",
        LoopLimit = "loop_limit",
        NotFinite = "not_finite",
        TransitionLimit = "transition_limit",
        EventQueueFull = "event_queue_full",
        OutOfRange = "out_of_range",
    }
}

/// Somewhere in the source that a fault can arise.
#[derive(Clone, Debug, PartialEq)]
pub struct Site {
    pub kind: FaultKind,
    pub place: String,
}

/// Something in the source that a test should exercise.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Probe {
    pub place: String,
    /// Such as "timer runs out" or "ELSE branch".
    pub what: String,
}

/// One scan of one instance.
#[derive(Clone, Debug, PartialEq)]
pub struct Tape {
    pub slots: Vec<SlotInfo>,
    /// The type of each value.
    pub types: Vec<Type>,
    pub body: Block,
    pub sites: Vec<Site>,
    pub probes: Vec<Probe>,
    /// How often all loops together may repeat in one scan.
    pub loop_budget: u32,
}

impl Default for Tape {
    fn default() -> Self {
        Self { slots: vec![], types: vec![], body: vec![], sites: vec![], probes: vec![], loop_budget: 1_000_000 }
    }
}

impl Tape {
    pub fn slot(&self, slot: Slot) -> &SlotInfo {
        &self.slots[slot.index()]
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.types[value.index()]
    }

    pub fn all_slots(&self) -> impl Iterator<Item = (Slot, &SlotInfo)> {
        (0..).map(Slot).zip(&self.slots)
    }

    /// Every cell of an instance's state.
    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        let lasting = self.all_slots().filter(|(_, info)| info.persists());
        lasting.flat_map(|(slot, info)| (0..info.count()).map(move |element| Cell { slot, element }))
    }

    /// For each slot, whether the code reads or writes it.
    pub fn used_slots(&self) -> Vec<bool> {
        let mut used = vec![false; self.slots.len()];
        walk(&self.body, &mut |stmt| {
            stmt.read().or(stmt.written()).into_iter().for_each(|slot| used[slot.index()] = true)
        });
        used
    }

    /// The number of statements.
    pub fn size(&self) -> usize {
        let mut count = 0;
        walk(&self.body, &mut |_| count += 1);
        count
    }

    /// How each value is computed. One that the code does not define is given as a constant.
    pub fn definitions(&self) -> Vec<Op> {
        let mut definitions = vec![Op::Const(0); self.types.len()];
        walk(&self.body, &mut |stmt| {
            if let Stmt::Let(value, op) = *stmt {
                definitions[value.index()] = op;
            }
        });
        definitions
    }

    /// The bytes of an instance's state, counting a bool as one.
    pub fn state_bytes(&self) -> usize {
        self.slots.iter().filter(|info| info.persists()).map(|info| info.ty.size() * info.count() as usize).sum()
    }

    /// This tape's slots, sites and probes, with no code.
    pub fn declarations(&self) -> Self {
        let (slots, sites, probes) = (self.slots.clone(), self.sites.clone(), self.probes.clone());
        Self { slots, sites, probes, loop_budget: self.loop_budget, ..Self::default() }
    }
}
