//! Whether a snapshot is of this scheme, also if an earlier release made it.

use fbdsim_scheme::{Role, Scheme};
use fbdsim_tape::Tape;

/// Rises for a scheme when its front end starts to write other code for the same source, so that older snapshots still
/// fit. It stays for the other schemes, whose snapshots can then still be told from those of another revision.
///
/// A change to the *slots* that a source gets needs a migration as well. The files in `tests/stored/` show both.
fn lowering(scheme: &Scheme) -> u32 {
    // The second lowering brought our own math functions, and another arrangement of a plant's arithmetic.
    if scheme.tape.version() > 1 || scheme.language == "model" { 2 } else { 1 }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Identity {
    pub lowering: u32,
    /// Tells revisions of a scheme apart, within one `lowering`.
    pub code: u32,
    /// Of the names and cells of the ports, which a change of code alone leaves as they are.
    pub ports: u32,
}

impl Identity {
    pub fn of(scheme: &Scheme) -> Self {
        let mut ports = crc32fast::Hasher::new();
        for signal in scheme.signals().iter().filter(|signal| signal.role != Role::Inner) {
            ports.update(format!("{} {} {}\n", signal.name, signal.cell.slot.0, signal.cell.element).as_bytes());
        }
        Self { lowering: lowering(scheme), code: fingerprint(&scheme.tape), ports: ports.finalize() }
    }

    pub fn admits(self, stored: Self) -> bool {
        if stored.lowering < self.lowering { stored.ports == self.ports } else { stored.code == self.code }
    }
}

/// Differs between tapes that differ in more than their places.
pub fn fingerprint(tape: &Tape) -> u32 {
    let bytes = fbdsim_tape::binary::encode(tape, &[]).bytes;
    // The binary form ends in its own checksum.
    bytes.last_chunk().map_or(0, |checksum| u32::from_le_bytes(*checksum))
}
