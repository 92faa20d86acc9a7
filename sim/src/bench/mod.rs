//! Test benches. Each part is a transformation of the tape.

mod calendar;
mod force;
mod stimulus;

pub use stimulus::Stimulus;

use fbdsim_tape::Cell;

/// The key of an attachment of which each cell can have one.
fn key(purpose: &str, cell: Cell) -> String {
    format!("{purpose} {} {}", cell.slot.0, cell.element)
}
