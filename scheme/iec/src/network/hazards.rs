//! Finds the variables on which the tools' orders of execution disagree.

use std::collections::BTreeSet;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::Network;
use super::order::schedule_as;
use crate::Order;

/// One read or write.
#[derive(Clone, Copy)]
pub(crate) struct Touch<V> {
    pub variable: V,
    pub writes: bool,
}

/// The variables that some element finds as another writer left them, under one of the orders that tools use.
pub(crate) fn order_sensitive<V: Copy + Hash + Ord>(
    network: &Network,
    chosen: &[usize],
    touches: &FxHashMap<usize, Vec<Touch<V>>>,
) -> BTreeSet<V> {
    let mut rivals = vec![(Order::Document, false), (Order::LocalId, false)];
    if network.has_layout() {
        rivals.extend([(Order::Position, true), (Order::Position, false), (Order::Document, true)]);
    }
    let (ours, mut sensitive) = (last_writers(chosen, touches), BTreeSet::new());
    for (order, writes_first) in rivals {
        let theirs = last_writers(&schedule_as(network, order, writes_first), touches);
        sensitive.extend(
            ours.iter().filter(|&(key, writer)| theirs.get(key) != Some(writer)).map(|(&(_, variable), _)| variable),
        );
    }
    sensitive
}

/// For each element and each variable that it touches, the element that wrote this last before it in the scan.
fn last_writers<V: Copy + Hash + Eq>(
    schedule: &[usize],
    touches: &FxHashMap<usize, Vec<Touch<V>>>,
) -> FxHashMap<(usize, V), Option<usize>> {
    let (mut found, mut writers) = (FxHashMap::default(), FxHashMap::default());
    for &element in schedule {
        for touch in touches.get(&element).into_iter().flatten() {
            found.entry((element, touch.variable)).or_insert_with(|| writers.get(&touch.variable).copied());
            if touch.writes {
                writers.insert(touch.variable, element);
            }
        }
    }
    found
}
