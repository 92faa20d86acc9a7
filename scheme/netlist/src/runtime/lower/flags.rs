//! Finds the outputs that can only be 0 or 1, which the tape then holds as bools.

use crate::runtime::kind::{Kind, function};
use crate::runtime::netlist::Element;

/// The inputs that must be flags for the element's result, before any inversion, to be one; `None` if it never is.
pub(super) fn deciding_inputs(element: &Element) -> Option<&[usize]> {
    use Kind::*;
    let count = match element.kind {
        Not | And | Or | Xor | Rs | Ton | Tp | Cmp | Eq | Lut => 0,
        // A constant with a name can be forced to any value.
        Const if element.anonymous && matches!(element.parameters[0], 0 | 1) => 0,
        Mfun if matches!(element.function()?, function::FIRST_STEP | function::WEEKLY..=function::EVENT_ACTIVE) => 0,
        Dff | OutPin | OutVar | OutModbus | Watch | Event => 1,
        Min | Max | Mul | Band | Bor | Bxor => 2,
        Mux => 4,
        _ => return None,
    };
    Some(&element.inputs[..count])
}

/// Every output starts at 0, so a loop that lets in only flags carries only flags.
pub(super) fn flags(elements: &[Element]) -> Vec<bool> {
    let mut is_flag = vec![true; elements.len()];
    let mut followers = vec![Vec::new(); elements.len()];
    let mut numbers = Vec::new();
    for (index, element) in elements.iter().enumerate() {
        match deciding_inputs(element) {
            // Replies overwrite the output of an IN_MODBUS, inverted or not.
            _ if element.invert && element.kind != Kind::InModbus => {}
            Some(inputs) => inputs.iter().for_each(|&source| followers[source].push(index)),
            None => numbers.push(index),
        }
    }
    while let Some(index) = numbers.pop() {
        if std::mem::take(&mut is_flag[index]) {
            numbers.append(&mut followers[index]);
        }
    }
    is_flag
}
