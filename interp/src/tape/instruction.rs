//! The instructions of the binary form.

use super::format::read;
use super::{Binary, Type, Unary};

crate::named_enum! {
    /// Operands are offsets into the instance's memory, unless they are said to be something else.
    Opcode {
        /// Result; then the constant itself, in the size of its type.
        Const = "const",
        /// Result. The detail is an `Env`.
        Env = "env",
        /// Result, source.
        Copy = "copy",
        /// Result, operand. The detail is a `Unary`.
        Unary = "unary",
        /// Result, a, b. The detail is a `Binary`.
        Binary = "binary",
        /// Result (a bool), a, b. The detail is a `Compare`.
        Compare = "compare",
        /// Result, condition, value if true, value if false.
        Select = "select",
        /// Result, operand. The detail is the operand's `Type`.
        Convert = "convert",
        /// Result, operand. The detail is the operand's `Type`.
        Bitcast = "bitcast",
        /// Result, index, the array, its length as a number.
        LoadAt = "load_at",
        /// Result, index, the array's offset among the tables, its length as a number.
        Lookup = "lookup",
        /// Value, index, the array, its length as a number.
        StoreAt = "store_at",
        /// Condition, the offset in the code to go forward to if it is false.
        Unless = "unless",
        /// The offset in the code to go forward to.
        Jump = "jump",
        /// Condition, the offset in the code to go back to if it is true, the fault site as a number.
        Repeat = "repeat",
        /// Condition, the fault site as a number.
        Fault = "fault",
        /// Result, a, b, c. It computes `a * b + c` on floats, and rounds once.
        MulAdd = "mul_add",
    }
}

impl Opcode {
    pub const fn operand_count(self) -> usize {
        match self {
            Self::Const | Self::Env | Self::Jump => 1,
            Self::Copy | Self::Unary | Self::Convert | Self::Bitcast | Self::Unless | Self::Fault => 2,
            Self::Binary | Self::Compare | Self::Repeat => 3,
            Self::Select | Self::MulAdd | Self::LoadAt | Self::Lookup | Self::StoreAt => 4,
        }
    }
}

pub(super) struct Instruction {
    pub opcode: Opcode,
    pub ty: Type,
    pub detail: u8,
    pub operands: [usize; 4],
    pub constant: u64,
    pub next: usize,
}

impl Instruction {
    pub fn needs_math(&self) -> bool {
        match self.opcode {
            Opcode::Unary => Unary::from_code(self.detail).is_some_and(Unary::is_math_function),
            Opcode::Binary => Binary::from_code(self.detail).is_some_and(Binary::is_math_function),
            Opcode::MulAdd => true,
            _ => false,
        }
    }

    #[inline]
    pub fn decode(code: &[u8], at: usize, operand_size: usize) -> Option<Self> {
        let &[opcode, ty, detail] = code.get(at..)?.first_chunk()?;
        let (opcode, ty) = (Opcode::from_code(opcode)?, Type::from_code(ty)?);
        let mut decoded = Self { opcode, ty, detail, operands: [0; 4], constant: 0, next: at + 3 };
        for operand in decoded.operands.iter_mut().take(opcode.operand_count()) {
            *operand = read(code, decoded.next, operand_size)? as usize;
            decoded.next += operand_size;
        }
        if opcode == Opcode::Const {
            decoded.constant = ty.wrap(read(code, decoded.next, ty.size())?);
            decoded.next += ty.size();
        }
        Some(decoded)
    }
}
