//! Which values and slots may differ between instances. The rest are *uniform*, and are computed once for all lanes.

use super::counters::loop_counters;
use crate::{Env, Op, Slot, SlotKind, Stmt, Tape, Value};

pub struct Varying {
    /// Values, then slots, then one entry a branch or loop for whether instances may differ on running its blocks.
    varies: Vec<bool>,
    first_slot: usize,
    /// For each slot, whether it is a counter that only the lanes in its loop can see.
    is_counter: Vec<bool>,
}

impl Varying {
    /// For code that runs one instance at a time.
    pub fn none(tape: &Tape) -> Self {
        let varies = vec![false; tape.types.len() + tape.slots.len()];
        Self { varies, first_slot: tape.types.len(), is_counter: Vec::new() }
    }

    /// `differs` tells which slots of the state may differ before the first scan. The result holds in every scan.
    pub fn of(tape: &Tape, differs: impl Fn(Slot) -> bool) -> Self {
        Self::with_counters(tape, differs, loop_counters(tape))
    }

    /// For a tape that passes have made of the one that `self` is about. The counters stay the same, whatever shape
    /// those passes have left their loops in, since `mask` has relied on them being uniform.
    pub fn after_passes(&self, tape: &Tape, differs: impl Fn(Slot) -> bool) -> Self {
        let mut is_counter = self.is_counter.clone();
        is_counter.resize(tape.slots.len(), false);
        Self::with_counters(tape, differs, is_counter)
    }

    fn with_counters(tape: &Tape, differs: impl Fn(Slot) -> bool, is_counter: Vec<bool>) -> Self {
        let first_slot = tape.types.len();
        let follows = vec![Vec::new(); first_slot + tape.slots.len()];
        let mut graph = Graph { follows, first_slot, sources: vec![], is_counter };
        graph.add(&tape.body, None);
        let differing = tape.all_slots().filter(|&(slot, info)| match info.kind {
            SlotKind::Table => false,
            SlotKind::Temporary => info.length.is_some(),
            _ => differs(slot),
        });
        let mut reached = graph.sources;
        reached.extend(differing.map(|(slot, _)| first_slot + slot.index()));
        let mut varies = vec![false; graph.follows.len()];
        while let Some(node) = reached.pop() {
            varies[node] = true;
            reached.append(&mut graph.follows[node]);
        }
        Self { varies, first_slot, is_counter: graph.is_counter }
    }

    pub fn value(&self, value: Value) -> bool {
        self.varies[value.index()]
    }

    pub fn slot(&self, slot: Slot) -> bool {
        self.varies[self.first_slot + slot.index()]
    }
}

struct Graph {
    /// For each node, those that vary if it does.
    follows: Vec<Vec<usize>>,
    first_slot: usize,
    sources: Vec<usize>,
    is_counter: Vec<bool>,
}

impl Graph {
    fn add(&mut self, block: &[Stmt], region: Option<usize>) {
        for stmt in block {
            let (node, also_from) = match *stmt {
                Stmt::Let(value, op) => {
                    self.sources.extend((op == Op::Env(Env::Instance)).then_some(value.index()));
                    (value.index(), op.slot().map(|slot| self.first_slot + slot.index()))
                }
                Stmt::Store(slot, _) | Stmt::StoreAt { slot, .. } => {
                    (self.first_slot + slot.index(), region.filter(|_| !self.is_counter[slot.index()]))
                }
                Stmt::If { .. } | Stmt::Loop { .. } => {
                    self.follows.push(Vec::new());
                    (self.follows.len() - 1, region)
                }
                Stmt::Fault { .. } | Stmt::Probe { .. } => continue,
            };
            stmt.operands().map(Value::index).chain(also_from).for_each(|from| self.follows[from].push(node));
            stmt.blocks().for_each(|inner| self.add(inner, Some(node)));
        }
    }
}
