//! Lays a run of a chart out as straight code, so that lanes in different states need few passes or none.
//!
//! A run is a *first look* at the transitions of the state in which it starts, then a *sweep* over the states that can
//! be entered: each runs its actions and looks at its transitions again. The sweep is in topological order, so it
//! follows a whole chain of transitions in one pass, and is repeated only after one that leads backwards.

use crate::block::{Action, Ecc, Mode, State, Transition, Work};

pub(super) struct Plan<'a> {
    /// Each state whose first look comes before the sweep, with the transitions to look at.
    pub first_looks: Vec<(usize, Vec<&'a Transition>)>,
    pub sweep: Vec<Step<'a>>,
    /// The states that can be entered from later in the sweep.
    pub reentered: Vec<usize>,
    /// Whether a run can reach the transition limit.
    pub counted: bool,
    /// The most events that a run emits.
    pub most_emits: u64,
}

pub(super) struct Step<'a> {
    pub state: usize,
    /// The transitions to look at once it is entered.
    pub choices: Vec<&'a Transition>,
    /// Whether the same code serves as the state's first look.
    pub looks_first: bool,
}

impl<'a> Plan<'a> {
    /// `offered` says which input events the run can be offered.
    pub fn new(ecc: &'a Ecc, offered: &dyn Fn(usize) -> bool, inputs: usize) -> Self {
        let mode = ecc.sequencer.as_ref().map_or(Mode::default(), |sequencer| sequencer.mode);
        let first: Vec<_> = ecc.states.iter().map(|state| choices(state, offered)).collect();
        let later = later_choices(ecc, mode, &first, offered);

        // An override can enter any state.
        let mut entered = vec![ecc.sequencer.is_some(); ecc.states.len()];
        first.iter().flatten().for_each(|transition| entered[transition.target] = true);
        let order = topological_order(ecc.initial, &later);
        let mut rank = vec![0; order.len()];
        order.iter().enumerate().for_each(|(position, &state)| rank[state] = position);
        let order: Vec<usize> = order.into_iter().filter(|&state| entered[state]).collect();
        let leads_back = |&state: &usize| {
            let rank = &rank;
            later[state].iter().filter(move |transition| rank[transition.target] <= rank[state])
        };
        let backward: Vec<_> = order.iter().flat_map(leads_back).collect();
        let mut reentered: Vec<usize> = backward.iter().map(|transition| transition.target).collect();
        reentered.sort_unstable();
        reentered.dedup();

        let emits = |state: usize| most_emits(&ecc.states[state].actions);
        let (most_transitions, most_emits) = if backward.iter().any(|transition| transition.event.is_none()) {
            (u64::MAX, order.iter().map(|&state| emits(state)).max().unwrap_or(0).saturating_mul(ecc.limit.into()))
        } else {
            // Only an event can lead from one chain of transitions into another, and each does so once.
            let chains = match &ecc.sequencer {
                Some(sequencer) if later.iter().flatten().any(|transition| transition.event.is_some()) => {
                    1 + if sequencer.on_event { 1 } else { inputs as u64 }
                }
                _ => 1,
            };
            let heaviest =
                |weight: &dyn Fn(usize) -> u64| heaviest_chain(&order, &later, weight).saturating_mul(chains);
            (heaviest(&|_| 1), heaviest(&emits))
        };

        let shares_look = |state: usize| {
            let same = first[state].len() == later[state].len() && first[state].iter().all(|t| t.event.is_none());
            entered[state] && same && !mode.repeats_actions
        };
        let step = |&state: &usize| Step { state, choices: later[state].clone(), looks_first: shares_look(state) };
        let apart = (0..first.len()).filter(|&state| !first[state].is_empty() && !shares_look(state));
        Self {
            first_looks: apart.map(|state| (state, first[state].clone())).collect(),
            sweep: order.iter().map(step).collect(),
            reentered,
            counted: most_transitions > ecc.limit.into(),
            most_emits,
        }
    }
}

/// The transitions of a state that can win.
fn choices<'a>(state: &'a State, offered: &dyn Fn(usize) -> bool) -> Vec<&'a Transition> {
    let end = state.transitions.iter().position(Transition::is_bare).map_or(state.transitions.len(), |bare| bare + 1);
    state.transitions[..end].iter().filter(|transition| transition.event.is_none_or(offered)).collect()
}

/// For each state, the transitions that can follow one into it.
fn later_choices<'a>(
    ecc: &'a Ecc,
    mode: Mode,
    first: &[Vec<&'a Transition>],
    offered: &dyn Fn(usize) -> bool,
) -> Vec<Vec<&'a Transition>> {
    let mut has_event = vec![false; first.len()];
    if let Some(sequencer) = &ecc.sequencer {
        let spare_an_event = first.iter().flatten().filter(|t| t.event.is_none() || !sequencer.on_event);
        spare_an_event.for_each(|transition| has_event[transition.target] = true);
    }
    let later = |(number, state)| match mode.one_transition || (mode.stops_at_initial && number == ecc.initial) {
        true => vec![],
        false => choices(state, &|event| has_event[number] && offered(event)),
    };
    ecc.states.iter().enumerate().map(later).collect()
}

/// All states, so that transitions without an event lead forwards unless they close a cycle.
fn topological_order(initial: usize, choices: &[Vec<&Transition>]) -> Vec<usize> {
    let (mut seen, mut finished) = (vec![false; choices.len()], Vec::new());
    for root in [initial].into_iter().chain(0..choices.len()) {
        let mut path = vec![];
        if !std::mem::replace(&mut seen[root], true) {
            path.push((root, choices[root].iter()));
        }
        while let Some((state, rest)) = path.last_mut() {
            match rest.find(|transition| transition.event.is_none() && !seen[transition.target]) {
                Some(&&Transition { target, .. }) => {
                    seen[target] = true;
                    path.push((target, choices[target].iter()));
                }
                None => {
                    finished.push(*state);
                    path.pop();
                }
            }
        }
    }
    finished.reverse();
    finished
}

/// The greatest sum of weights over a chain of states that transitions without an event link.
fn heaviest_chain(order: &[usize], choices: &[Vec<&Transition>], weight: &dyn Fn(usize) -> u64) -> u64 {
    let mut from = vec![0; choices.len()];
    for &state in order.iter().rev() {
        let onward =
            choices[state].iter().filter(|transition| transition.event.is_none()).map(|t| from[t.target]).max();
        from[state] = weight(state).saturating_add(onward.unwrap_or(0));
    }
    from.into_iter().max().unwrap_or(0)
}

pub(super) fn most_emits(actions: &[Action]) -> u64 {
    let of = |action: &Action| {
        let times = match &action.work {
            Work::Script(script) if script.emits_in_loop => u64::MAX,
            Work::Script(script) => script.emit_calls.max(1) as u64,
            _ => 1,
        };
        times.saturating_mul(action.emits.len() as u64)
    };
    actions.iter().map(of).fold(0, u64::saturating_add)
}
