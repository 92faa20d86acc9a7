//! What is legal in a chart, but hardly meant.

use crate::block::{Ecc, Transition};

/// Warns of states that no path leads to, and of transitions that one of higher rank always beats.
pub(crate) fn check(ecc: &Ecc, warnings: &mut Vec<String>) {
    let mut reached = vec![false; ecc.states.len()];
    let mut open: Vec<usize> = ecc.sequencer.iter().map(|sequencer| sequencer.override_state).collect();
    open.push(ecc.initial);
    while let Some(state) = open.pop() {
        if !std::mem::replace(&mut reached[state], true) {
            open.extend(ranked(&ecc.states[state].transitions).filter(|&(_, beaten)| !beaten).map(|(t, _)| t.target));
        }
    }
    for (state, reached) in ecc.states.iter().zip(reached) {
        if !reached {
            let initial = &ecc.states[ecc.initial].name;
            warnings.push(format!("{}: it is unreachable from the initial state {initial}", state.place));
        }
        for (transition, _) in ranked(&state.transitions).filter(|&(_, beaten)| beaten) {
            warnings.push(format!("{}: it is never taken, as an earlier one always wins", transition.place));
        }
    }
}

/// Each transition, and whether an earlier one without a guard is enabled whenever it is.
fn ranked(transitions: &[Transition]) -> impl Iterator<Item = (&Transition, bool)> {
    let mut unguarded = rustc_hash::FxHashSet::default();
    transitions.iter().map(move |transition| {
        let beaten = unguarded.contains(&None) || unguarded.contains(&transition.event);
        if transition.guard.is_none() {
            unguarded.insert(transition.event);
        }
        (transition, beaten)
    })
}
