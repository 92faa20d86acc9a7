//! Moves instructions up to where the processor would otherwise wait for a result.
//!
//! A processor does this too, but only among the few dozen instructions that it holds. A chain of dependent ones
//! fills that room with instructions that cannot start. No move here makes the loop need more registers than there are.

use iced_x86::Mnemonic;

use super::instruction::{Instruction, LoopCode};
use crate::tune;

/// Roughly, in cycles.
fn latency(instruction: &Instruction) -> usize {
    use Mnemonic::*;
    match instruction {
        Instruction::Compute { code, .. } => match code.mnemonic() {
            Vsqrtps | Vsqrtpd => 20,
            Vdivps | Vdivpd => 13,
            Vcvtps2pd | Vcvtpd2ps | Vcvtdq2pd | Vcvttpd2dq | Vpermq => 6,
            Vaddps | Vaddpd | Vsubps | Vsubpd | Vmulps | Vmulpd | Vroundps | Vroundpd | Vpmullw | Vpmulld => 3,
            _ => 1,
        },
        Instruction::MulAdd { .. } => 4,
        _ => 1,
    }
}

/// Whether an instruction must stay after all that come before it.
fn writes_memory(instruction: &Instruction) -> bool {
    instruction.result().is_none()
}

pub fn reorder(code: &mut LoopCode) {
    let (reach, registers, issued_a_cycle) = (tune("REACH", 48), tune("RREGS", 12), tune("IPC", 3));
    let is_computed: Vec<bool> = code.computed().collect();
    let mut pressure = code.pressure(&is_computed);
    let mut uses_left = vec![0; code.origins.len()];
    code.instructions.iter().flat_map(Instruction::operands).for_each(|operand| uses_left[operand.0] += 1);
    // Times count the instructions that could have been issued. A vector not yet computed is ready at no time.
    let mut ready: Vec<usize> =
        is_computed.iter().map(|&is_computed| if is_computed { usize::MAX } else { 0 }).collect();
    let mut now = 0;
    let stall = tune("STALL", 1) == 1;
    for first in 0..code.instructions.len() {
        let start_of = |instruction: &Instruction| {
            instruction.operands().iter().map(|operand| ready[operand.0]).fold(now, usize::max)
        };
        let mut best = (start_of(&code.instructions[first]), first, 0);
        let mut peak = first.checked_sub(1).map_or(0, |before| pressure[before]);
        for position in first + 1..code.instructions.len().min(first + reach) {
            if best.0 == now {
                break;
            }
            peak = peak.max(pressure[position - 1]);
            let candidate = &code.instructions[position];
            let start = start_of(candidate);
            if start < best.0 && !writes_memory(candidate) {
                let is_freed =
                    |operand: &&super::instruction::Vector| is_computed[operand.0] && uses_left[operand.0] == 1;
                let growth = 1 - candidate.operands().iter().filter(is_freed).count() as isize;
                if growth <= 0 || peak < registers {
                    best = (start, position, growth);
                }
            }
        }
        let (start, chosen, growth) = best;
        if chosen > first {
            code.instructions[first..=chosen].rotate_right(1);
            pressure[first..=chosen].rotate_right(1);
            pressure[first] = first.checked_sub(1).map_or(0, |before| pressure[before]);
            pressure[first..=chosen].iter_mut().for_each(|live| *live = live.saturating_add_signed(growth));
        }
        let instruction = &code.instructions[first];
        instruction.operands().iter().for_each(|operand| uses_left[operand.0] -= 1);
        instruction
            .result()
            .into_iter()
            .for_each(|result| ready[result.0] = start + issued_a_cycle * latency(instruction));
        now = if stall { start + 1 } else { now + 1 };
    }
}
