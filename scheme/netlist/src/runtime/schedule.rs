//! The order of one step, which the scheme's shape fixes.

use super::kind::Kind;
use super::netlist::Element;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// A timer counts down.
    Age(usize),
    /// An element computes its output.
    Evaluate(usize),
    /// An EVENT sets or clears its active flag.
    Announce(usize),
}

/// Goes through the elements in index order, and depth first from each sink. Elements that no sink reaches are left
/// out: their timers stay at zero, so ageing them changes nothing.
pub(crate) fn schedule(elements: &[Element]) -> Vec<Action> {
    let mut actions = Vec::with_capacity(elements.len());
    let mut visited = vec![false; elements.len()];
    let mut path = Vec::new();
    for (index, element) in elements.iter().enumerate() {
        if element.kind.is_timer() {
            actions.push(Action::Age(index));
        }
        if element.kind.is_sink() && !std::mem::replace(&mut visited[index], true) {
            path.push((index, element.inputs.iter()));
        }
        while let Some((current, inputs)) = path.last_mut() {
            if let Some(&source) = inputs.find(|&&source| !visited[source]) {
                visited[source] = true;
                path.push((source, elements[source].inputs.iter()));
            } else {
                actions.push(Action::Evaluate(*current));
                path.pop();
            }
        }
        if element.kind == Kind::Event {
            actions.push(Action::Announce(index));
        }
    }
    actions.retain(|action| !matches!(*action, Action::Age(timer) if !visited[timer]));
    actions
}
