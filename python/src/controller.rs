//! `fbdsim._native.controller`: the fbd-runtime controller.

use pyo3::prelude::*;

pub fn register(_module: &Bound<'_, PyModule>) -> PyResult<()> {
    Ok(())
}
