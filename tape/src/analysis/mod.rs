//! What can be known of a tape without running it.

mod access;
mod counters;
mod range;
mod slot_ranges;
mod varying;

pub use access::{Exposure, written_in};
pub use range::Range;
pub use slot_ranges::slot_ranges;
pub use varying::Varying;
