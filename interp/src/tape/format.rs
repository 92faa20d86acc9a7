//! The binary form of a tape. All numbers are little-endian.
//!
//! ```text
//! header    MAGIC, then one u32 for each `Field`
//! initial   the first bytes of a cold instance's memory; the rest is zero
//! ranges    for each retained value with a valid range: u32 offset, u8 type, its least and greatest bits as u64
//! ports     for each: u32 offset, u8 type, u8 direction, u16 length of the name, the name in UTF-8
//! tables    constant arrays
//! code      instructions: u8 opcode, u8 type, u8 detail, then the operands that `Opcode` lists
//! checksum  u32 CRC-32 of all before it
//! ```
//!
//! An instance's memory holds, in order: inputs, retained values, other state, and what lasts for one scan.

pub const MAGIC: &[u8; 8] = b"FBDTAPE\x1a";
/// The latest version. Version 2 has the layout of version 1, and adds `MulAdd` and the functions of `math`.
pub const VERSION: u32 = 2;
/// The most loop iterations that a tape may allow itself in one scan.
pub const MAX_LOOP_BUDGET: u32 = 100_000_000;
pub const HEADER_SIZE: usize = MAGIC.len() + 4 * FIELD_COUNT;
pub const FIELD_COUNT: usize = Field::CodeSize as usize + 1;
pub(super) const RANGE_SIZE: usize = 21;

/// The words of the header, in order.
#[derive(Clone, Copy, Debug)]
pub enum Field {
    Version,
    /// 2 or 4 bytes.
    OperandSize,
    LoopBudget,
    InputsEnd,
    RetainedEnd,
    StateEnd,
    /// Memory from `StateEnd` to here is zeroed before each scan.
    TemporariesEnd,
    MemorySize,
    InitialSize,
    RangesSize,
    PortsSize,
    TablesSize,
    CodeSize,
}

/// CRC-32, as zlib computes it.
pub fn checksum(bytes: &[u8]) -> u32 {
    crate::crc::extend(0, bytes)
}

/// The `size` bytes at `at` as a number, if they are all there.
#[inline]
pub(super) fn read(bytes: &[u8], at: usize, size: usize) -> Option<u64> {
    let rest = bytes.get(at..)?;
    Some(match size {
        1 => u64::from(*rest.first()?),
        2 => u16::from_le_bytes(*rest.first_chunk()?).into(),
        4 => u32::from_le_bytes(*rest.first_chunk()?).into(),
        _ => u64::from_le_bytes(*rest.first_chunk()?),
    })
}

#[inline]
pub(super) fn write(bytes: &mut [u8], at: usize, size: usize, bits: u64) -> Option<()> {
    let rest = bytes.get_mut(at..)?;
    match size {
        1 => *rest.first_mut()? = bits as u8,
        2 => *rest.first_chunk_mut()? = (bits as u16).to_le_bytes(),
        4 => *rest.first_chunk_mut()? = (bits as u32).to_le_bytes(),
        _ => *rest.first_chunk_mut()? = bits.to_le_bytes(),
    }
    Some(())
}
