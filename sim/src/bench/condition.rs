//! Conditions in Structured Text over the signals of any scheme.

use fbdsim_scheme::Scheme;
use fbdsim_tape::{Builder, Type, Value};

use crate::Error;

/// Writes a condition as a bool, and adds the positions of the signals that it reads to `read`.
pub(super) fn write(b: &mut Builder, scheme: &Scheme, text: &str, read: &mut Vec<usize>) -> Result<Value, Error> {
    let position = scheme.position(text)?;
    read.push(position);
    let value = b.load_cell(scheme.signals()[position].cell);
    Ok(b.convert(Type::Bool, value))
}
