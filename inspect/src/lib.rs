//! Ways to look into a scheme of any format: [`draw`] it, measure the [`Coverage`] of its tests, and [`diff`] it with
//! another revision.

mod coverage;
mod diff;
mod draw;
mod usage;

pub use coverage::{Coverage, Point};
pub use diff::{Comparison, Difference, Disagreement, Search, Table, diff};
pub use draw::{Overlay, draw};
