//! The state of all instances of a batch.

use fbdsim_tape::analysis::Range;
use fbdsim_tape::engine::{EngineError, allocate, column_get};
use fbdsim_tape::{Cell, Compare, Slot, SlotInfo, SlotKind, Tape, Type, eval};

use crate::layout::{Column, Layout};
use crate::specialise::Fact;

pub struct State {
    pub layout: Layout,
    pub instances: usize,
    /// The tiles. The item type only aligns them.
    pub memory: Vec<u128>,
}

impl State {
    pub fn new(tape: &Tape, layout: Layout, instances: usize) -> Result<Self, EngineError> {
        let memory = allocate(instances, instances.div_ceil(layout.width.0), layout.tile_size / 16)?;
        let mut state = Self { layout, instances, memory };
        state.set_initial_values(tape);
        Ok(state)
    }

    /// Each tile, with the number of its lanes that are instances.
    fn tiles(&self) -> impl Iterator<Item = (&[u8], usize)> {
        let tiles = bytemuck::cast_slice(&self.memory).chunks_exact(self.layout.tile_size);
        let width = self.layout.width.0;
        tiles.enumerate().map(move |(number, tile)| (tile, width.min(self.instances - number * width)))
    }

    fn tiles_mut(&mut self) -> impl Iterator<Item = &mut [u8]> {
        bytemuck::cast_slice_mut(&mut self.memory).chunks_exact_mut(self.layout.tile_size)
    }

    /// The offset of an instance's tile, and its lane.
    fn locate(&self, instance: usize) -> (usize, usize) {
        assert!(instance < self.instances, "there is no instance {instance}");
        (instance / self.layout.width.0 * self.layout.tile_size, instance % self.layout.width.0)
    }

    pub fn get(&self, cell: Cell, instance: usize) -> u64 {
        let (tile, lane) = self.locate(instance);
        self.layout.column(cell).get(&bytemuck::cast_slice(&self.memory)[tile..], lane)
    }

    pub fn set(&mut self, cell: Cell, instance: usize, bits: u64) {
        let (tile, lane) = self.locate(instance);
        self.layout.column(cell).set(&mut bytemuck::cast_slice_mut(&mut self.memory)[tile..], lane, bits);
    }

    /// The cell's column, and the bytes that one tile has of `length` bytes of values for all instances.
    fn column_for(&self, cell: Cell, length: usize) -> (Column, usize) {
        let column = self.layout.column(cell);
        assert_eq!(length, self.instances * column.ty.size(), "a column has one value an instance");
        (column, self.layout.width.0 * column.ty.size())
    }

    pub fn read(&self, cell: Cell, values: &mut [u8]) {
        let (column, part) = self.column_for(cell, values.len());
        self.tiles().zip(values.chunks_mut(part)).for_each(|((tile, _), values)| column.read(tile, values));
    }

    pub fn write(&mut self, cell: Cell, values: &[u8]) {
        let (column, part) = self.column_for(cell, values.len());
        self.tiles_mut().zip(values.chunks(part)).for_each(|(tile, values)| column.write(tile, values));
    }

    pub fn fill(&mut self, cell: Cell, bits: u64) {
        let column = self.layout.column(cell);
        self.tiles_mut().for_each(|tile| column.fill(tile, bits));
    }

    pub fn reset(&mut self, tape: &Tape) {
        self.memory.fill(0);
        self.set_initial_values(tape);
    }

    fn set_initial_values(&mut self, tape: &Tape) {
        for (slot, info) in tape.all_slots().filter(|(_, info)| info.persists()) {
            for (element, &bits) in (0..).zip(&info.initial).filter(|&(_, &bits)| bits != 0) {
                self.fill(Cell { slot, element }, bits);
            }
        }
    }

    pub fn restart(&mut self, tape: &Tape) {
        for (slot, info) in tape.all_slots() {
            if info.kind == SlotKind::State {
                (0..info.count()).for_each(|element| self.fill(Cell { slot, element }, info.initial_bits(element)));
            } else if let Some(valid) = info.valid {
                self.replace_invalid(slot, info, valid);
            }
        }
    }

    fn replace_invalid(&mut self, slot: Slot, info: &SlotInfo, (low, high): (u64, u64)) {
        let ordered = |a, b| eval::compare(Compare::Le, info.ty, a, b);
        for instance in 0..self.instances {
            let held = self.get(slot.into(), instance);
            if !(ordered(low, held) && ordered(held, high)) {
                self.set(slot.into(), instance, info.initial_bits(0));
            }
        }
    }

    /// In how many instances a 32-bit variable is not zero.
    pub fn count_nonzero_words(&self, slot: Slot) -> usize {
        let column = self.layout.column(slot.into());
        let count = |(tile, lanes)| {
            column.bytes(tile).as_chunks::<4>().0[..lanes].iter().filter(|&&word| word != [0; 4]).count()
        };
        self.tiles().map(count).sum()
    }

    /// What holds of a variable in all instances now.
    pub fn survey(&self, slot: Slot) -> Fact {
        let column = self.layout.column(slot.into());
        let (ty, size, first) = (column.ty, column.ty.size(), self.get(slot.into(), 0));
        let all_as_first = |(tile, lanes): (&[u8], usize)| {
            // Bytes that equal themselves one value further on are all the same value.
            let whole = if column.packed { lanes / 8 } else { lanes * size };
            let row = &column.bytes(tile)[..whole];
            let singly = if column.packed { (0..lanes.min(8)).chain(8 * whole..lanes) } else { (0..1).chain(0..0) };
            row.get(size..).is_none_or(|later| row.starts_with(later)) && { singly }
                .all(|lane| column.get(tile, lane) == first)
        };
        if self.tiles().all(all_as_first) {
            return Fact { range: Range::only(ty, first), uniform: true };
        }
        if ty.is_float() || ty == Type::Bool {
            return Fact { range: Range::full(ty), uniform: false };
        }
        // With the sign bit flipped, signed values have the order of their bits.
        let sign = u64::from(ty.is_signed()) << (ty.width() - 1);
        let values = self
            .tiles()
            .flat_map(|(tile, lanes)| (0..lanes).map(move |lane| column_get(column.bytes(tile), size, lane) ^ sign));
        let (low, high) = values.fold((u64::MAX, 0), |(low, high), value| (low.min(value), high.max(value)));
        Fact { range: Range::only(ty, low ^ sign).union(Range::only(ty, high ^ sign)), uniform: false }
    }
}
