//! Reads and writes the rows of a tile.

use fbdsim_tape::{Binary, Slot, Type};
use iced_x86::Code;

use super::body::{Body, Vectors};
use super::instruction::{Address, Form, Instruction, Origin, Pace, Row, Start, VECTOR_BYTES, Vector};
use super::{Argument, table};
use crate::plan::RowOf;
use crate::storage::{Base, Place, Residence};

fn fixed(place: Place, pace: Pace) -> Row {
    Row { start: if place.base == Base::State { Start::Tile } else { Start::Scratch }, offset: place.offset, pace }
}

impl Body<'_> {
    /// The address that lies `offset` bytes after the group's place in a row.
    pub fn address(&mut self, row: RowOf, offset: usize, pace: Pace) -> Row {
        let start = match row {
            RowOf::Fixed { place, .. } => fixed(place, pace),
            RowOf::Indexed(slot, index, access) => {
                Row { start: Start::Pointer(self.argument(Argument::Row(slot, index, access))), offset: 0, pace }
            }
        };
        Row { offset: start.offset + offset, ..start }
    }

    /// As `address`, for a row that is read.
    pub fn source(&mut self, row: RowOf, offset: usize, pace: Pace) -> Row {
        self.reads_own_writes |= self.written.contains(&self.plan.owner(row));
        self.address(row, offset, pace)
    }

    /// A whole vector, which the instructions that use it can read for themselves.
    pub fn in_memory(&mut self, row: RowOf, offset: usize, pace: Pace) -> Vector {
        let address = self.source(row, offset, pace);
        let vector = self.new_vector(Origin::Memory(Address::Row(address)));
        self.unread.entry(self.plan.owner(row)).or_default().push(vector);
        vector
    }

    /// Must come before any write to `row`.
    pub fn prepare_to_write(&mut self, row: RowOf) {
        self.written.insert(self.plan.owner(row));
        let unread = self.unread.remove(&self.plan.owner(row)).unwrap_or_default();
        self.code.instructions.extend(unread.into_iter().map(Instruction::Detach));
    }

    pub fn load(&mut self, ty: Type, row: RowOf) -> Vectors {
        let (bytes, pace) = (ty.size() * self.code.group, Pace::Bytes(ty.size()));
        if bytes >= VECTOR_BYTES {
            return (0..bytes).step_by(VECTOR_BYTES).map(|offset| self.in_memory(row, offset, pace)).collect();
        }
        // A whole vector might reach past the end of a series.
        let ([how, _], from) = (table::moves(bytes), self.source(row, 0, pace));
        vec![self.define(|result| Instruction::Load { how, result, from })]
    }

    pub fn store(&mut self, ty: Type, vectors: &[Vector], row: RowOf) {
        self.prepare_to_write(row);
        let [_, how] = table::moves(ty.size() * self.code.group);
        for (part, &value) in vectors.iter().enumerate() {
            let to = self.address(row, part * VECTOR_BYTES, Pace::Bytes(ty.size()));
            self.code.instructions.push(Instruction::Store { how, value, to });
        }
    }

    pub fn store_bits(&mut self, value: Vector, row: RowOf) {
        self.prepare_to_write(row);
        let ([_, how], to) = (table::moves(VECTOR_BYTES), self.address(row, 0, Pace::Bits));
        self.code.instructions.push(Instruction::Store { how, value, to });
    }

    /// An index past the end becomes that of the spare row of zeros.
    fn clamp_index(&mut self, index: Vector, length: u32) -> Vector {
        if let Some(&clamped) = self.clamped.get(&(index, length)) {
            return clamped;
        }
        let clamped = self.binary_with(Binary::Min, Type::U32, index, length.into());
        *self.clamped.entry((index, length)).or_insert(clamped)
    }

    /// Reads an array or a table of numbers at each lane's own index.
    ///
    /// Single loads and blends are faster than the gather instructions on AMD's processors, and on those of Intel's
    /// whose microcode guards against leaks. A narrow element is read as four bytes, which the spare row makes safe.
    pub fn gather(&mut self, slot: Slot, indices: &[Vector]) -> Vectors {
        let (info, place) = (self.plan.tape.slot(slot), self.plan.storage.slots[slot.index()]);
        let (size, stride) = (info.ty.size(), self.plan.row_bytes(slot));
        let lane_bytes = if self.plan.varying.slot(slot) { size } else { 0 };
        let array = match self.plan.residences[slot.index()] {
            Residence::Table => Row { start: Start::Pointer(place.offset), offset: 0, pace: Pace::Still },
            _ => fixed(place, if lane_bytes == 0 { Pace::Still } else { Pace::Bytes(size) }),
        };
        self.reads_own_writes |= self.written.contains(&place);
        let indices = self.each(indices, |body, index| body.clamp_index(index, info.count()));

        let read_size = size.max(4);
        let code = table::broadcast(read_size);
        let mut vectors = Vectors::new();
        for lane in 0..self.code.group {
            let array = Row { offset: array.offset + lane * lane_bytes, ..array };
            let (indices, index_lane) = (indices[lane / 8], lane % 8);
            let element =
                self.define(|result| Instruction::Element { code, result, indices, lane: index_lane, array, stride });
            let byte = lane * read_size % VECTOR_BYTES;
            let merged = match vectors.pop_if(|_| byte > 0) {
                Some(earlier) => {
                    let words = if read_size == 8 { 0b11 } else { 0b1 } << (byte / 4);
                    self.compute_with(Code::VEX_Vpblendd_ymm_ymm_ymmm256_imm8, Form::Plain, &[earlier, element], words)
                }
                None => element,
            };
            vectors.push(merged);
        }
        self.cut(&vectors, read_size, size)
    }
}
