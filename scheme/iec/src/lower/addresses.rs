//! Located variables that share memory on a CODESYS controller, but not here.

use super::Lowering;
use crate::source::Span;

/// The area and the bits that an address covers. `%IW1` starts at byte 1 `by_bytes`, and otherwise at byte 2.
fn extent(address: &str, by_bytes: bool) -> Option<(&str, u64, u64)> {
    let (area, size, number) = (address.strip_prefix('%')?.get(..1)?, address.get(2..3)?, address.get(3..)?);
    if size == "X" {
        let (byte, bit) = number.split_once('.')?;
        let start = u64::from(byte.parse::<u32>().ok()?) * 8 + u64::from(bit.parse::<u8>().ok()?);
        return Some((area, start, start + 1));
    }
    let bits = 8 << "BWDL".find(size)?;
    let start = u64::from(number.parse::<u32>().ok()?) * if by_bytes { 8 } else { bits };
    Some((area, start, start + bits))
}

impl Lowering<'_> {
    /// TwinCAT counts addresses in bytes, and CODESYS by default in their own size.
    pub(super) fn warn_of_overlaps(&mut self, whole_file: Span) {
        let overlap = || {
            let by_bytes = self.project.from_twincat;
            let mut extents: Vec<_> =
                self.located.keys().filter_map(|key| Some((extent(key, by_bytes)?, key))).collect();
            extents.sort();
            let pair = extents.windows(2).find(|pair| pair[0].0.0 == pair[1].0.0 && pair[1].0.1 < pair[0].0.2)?;
            Some(format!(
                "{} and {} may share memory on the controller, but are separate variables here",
                pair[0].1, pair[1].1
            ))
        };
        if let Some(warning) = overlap() {
            self.warn(whole_file, warning);
        }
    }
}
