//! Seeded random charts and networks of `.fbt` types, for the engines to be tested against each other.

mod chart;
mod fbt;
mod text;

use fbdsim_scheme::Source;
use rand::SeedableRng;
use rand::rngs::SmallRng;

use crate::Chart;

/// A chart file for an even seed, and a type of IEC 61499 for an odd one. [`crate::load_set`] loads them, and so does
/// [`crate::load`] from the first, once they are saved in one folder under their names.
pub fn files(seed: u64) -> Vec<Source> {
    match seed % 2 {
        0 => vec![Source::new("chart.json", chart(seed).to_json())],
        _ => fbt::files(&mut SmallRng::seed_from_u64(seed)),
    }
}

pub fn chart(seed: u64) -> Chart {
    chart::chart(&mut SmallRng::seed_from_u64(seed))
}
