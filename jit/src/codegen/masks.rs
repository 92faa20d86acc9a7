//! Bools in lanes: all ones or all zeros, as wide as the numbers that they choose between.

use cranelift_codegen::ir::{self, InstBuilder, types};
use fbdsim_tape::{Compare, Type};

use super::Writer;
use super::address::Address;
use super::convert::vector_count;
use super::vector::{Vectors, signed_of_size, vector_type};

#[derive(Clone)]
pub struct Mask {
    /// The bytes of each lane.
    pub size: usize,
    pub vectors: Vectors,
}

impl Writer<'_> {
    pub(super) fn resize_mask(&mut self, mut mask: Mask, size: usize, group: usize) -> Mask {
        while mask.size > size {
            mask = Mask { size: mask.size / 2, vectors: self.pack(&mask.vectors, mask.size) };
        }
        while mask.size < size {
            let (old, lanes) = (mask.size, 16 / mask.size);
            let count = vector_count(signed_of_size(2 * old), group);
            let doubled = |w: &mut Self, vector, high| {
                w.shuffle(vector, vector, old, |lane| lane / 2 + usize::from(high) * lanes / 2 + lane % 2 * lanes)
            };
            mask = Mask { size: 2 * old, vectors: self.halves(&mask.vectors, count, doubled) };
        }
        mask
    }

    /// Gives every lane the byte that has its bit, and then tests that bit.
    pub(super) fn load_mask(&mut self, at: Address, size: usize, group: usize) -> Mask {
        // Four bytes, unlike fewer, go straight from memory into a vector. `layout::SLACK` leaves room for that.
        let word = self.load(types::I32, at);
        let everywhere = if size >= 4 {
            self.f.ins().splat(types::I32X4, word)
        } else {
            let low = self.f.ins().scalar_to_vector(types::I32X4, word);
            let low = self.cast(types::I8X16, low);
            self.shuffle(low, low, 1, |byte| if size == 1 { byte / 8 } else { byte % 2 })
        };
        let ty = signed_of_size(size);
        let test = |position: usize| {
            let own_bits = self.vector_of_bytes(vector_type(ty), |byte| {
                let lane = (16 * position + byte) / size;
                u8::from(size == 1 || byte % size == lane / 8) << (lane % 8)
            });
            let set = self.keep(own_bits, everywhere, true);
            self.compare(Compare::Eq, ty, set, own_bits)
        };
        Mask { size, vectors: (0..vector_count(ty, group)).map(test).collect() }
    }

    pub(super) fn store_mask(&mut self, bytes: ir::Value, at: Address, group: usize) {
        let bytes = self.cast(vector_type(Type::I8), bytes);
        let bits = self.f.ins().vhigh_bits(types::I32, bytes);
        let bits = self.resize(bits, if group == 8 { types::I8 } else { types::I16 }, false);
        self.store(bits, at);
    }
}
