//! `fbdsim._native.inspect`: diagrams, coverage and the comparison of revisions.

use pyo3::prelude::*;

pub fn register(_module: &Bound<'_, PyModule>) -> PyResult<()> {
    Ok(())
}
