//! The event queue as a ring in the instance's state, for the types whose events cannot be unrolled.

use std::ops::Range;

use fbdsim_scheme::SchemeError;
use fbdsim_tape::{Binary, Builder, Compare, FaultKind, Slot, SlotInfo, Type, Value};

use super::network::{Entry, Network, destinations};
use super::unsigned;
use crate::block::Side;

/// The ring holds twice the number of event connections, but at least this many entries.
const LEAST_CAPACITY: usize = 256;
/// The most entries for one stimulus.
const MAX_ENTRIES: i64 = 1_000_000;

struct Queue<'a> {
    network: &'a Network<'a>,
    /// Entries are numbered instance by instance, inputs before outputs. Each instance's first number, and the end.
    bases: Vec<usize>,
    ring: Slot,
    capacity: i64,
    /// How many entries this stimulus has taken, and added.
    taken: Slot,
    added: Slot,
    overflowed: Slot,
}

/// At most one of `stimuli` happens, and if there are any, one does.
pub(super) fn deliver(b: &mut Builder, network: &Network, stimuli: &[(Entry, Value)]) -> Result<(), SchemeError> {
    let mut bases = vec![0];
    for instance in network.instances {
        let interface = &instance.block.interface;
        bases.push(bases[bases.len() - 1] + interface.inputs.len() + interface.outputs.len());
    }
    let routes =
        network.instances.iter().filter_map(|instance| instance.block.network()).flat_map(|n| n.routes.values());
    let capacity = (2 * routes.map(Vec::len).sum::<usize>()).max(LEAST_CAPACITY).next_power_of_two();
    let ring = b.slot(SlotInfo::state(unsigned(bases[bases.len() - 1] as u64)).array(capacity as u32));
    let [taken, added, overflowed] = [Type::U32, Type::U32, Type::Bool].map(|ty| b.slot(SlotInfo::temporary(ty)));
    let queue = Queue { network, bases, ring, capacity: capacity as i64, taken, added, overflowed };

    [taken, added, overflowed].into_iter().for_each(|slot| b.reinitialise(slot));
    for &(entry, happens) in stimuli {
        b.when(happens, |b| queue.push(b, entry));
    }
    b.begin_loop();
    let position = b.load(taken);
    let (index, next) = (queue.index(b, position), b.binary_with(Binary::Add, position, 1));
    let entry = b.load_at(ring, index);
    b.store(taken, next);
    queue.dispatch(b, entry, 0..network.instances.len())?;

    let name = &network.instances[0].block.name;
    let (end, is_full) = (b.load(added), b.load(overflowed));
    b.fault(
        is_full,
        FaultKind::EventQueueFull,
        format!("the event queue of {name} (more than {capacity} events wait)"),
    );
    let (waits, is_spent) = (b.lt(next, end), b.compare_with(Compare::Eq, next, MAX_ENTRIES));
    let is_endless = b.and(waits, is_spent);
    let place = format!("the event queue of {name} (an infinite loop? One stimulus has caused {MAX_ENTRIES} events)");
    b.fault(is_endless, FaultKind::LoopLimit, place);
    let failed = b.or(is_full, is_endless);
    let goes_on = b.not(failed);
    let more = b.and(waits, goes_on);
    b.end_loop(more, format!("the event queue of {name}"));
    Ok(())
}

impl Queue<'_> {
    fn index(&self, b: &mut Builder, position: Value) -> Value {
        b.binary_with(Binary::And, position, self.capacity - 1)
    }

    fn number(&self, entry: Entry) -> usize {
        let inputs = self.network.instances[entry.instance].block.interface.inputs.len();
        self.bases[entry.instance] + entry.event + if entry.side == Side::In { 0 } else { inputs }
    }

    /// An overflow ends the stimulus, so it does not matter what it overwrites.
    fn push(&self, b: &mut Builder, entry: Entry) {
        let (position, taken, overflowed) = (b.load(self.added), b.load(self.taken), b.load(self.overflowed));
        let waiting = b.sub(position, taken);
        let is_full = b.compare_with(Compare::Eq, waiting, self.capacity);
        let overflowed = b.or(overflowed, is_full);
        b.store(self.overflowed, overflowed);
        let (index, number) =
            (self.index(b, position), b.constant(b.slot_info(self.ring).ty, self.number(entry) as u64));
        b.store_at(self.ring, index, number);
        let next = b.binary_with(Binary::Add, position, 1);
        b.store(self.added, next);
    }

    /// Finds the entry's block among `instances` by halving.
    fn dispatch(&self, b: &mut Builder, entry: Value, instances: Range<usize>) -> Result<(), SchemeError> {
        if instances.len() > 1 {
            let middle = instances.start + instances.len() / 2;
            let is_before = b.compare_with(Compare::Lt, entry, self.bases[middle] as i64);
            b.begin_if(is_before);
            self.dispatch(b, entry, instances.start..middle)?;
            b.begin_else();
            self.dispatch(b, entry, middle..instances.end)?;
            b.end_if();
            return Ok(());
        }
        let (instance, all) = (instances.start, self.network.instances);
        let has_output_entries = all[instance].block.network().is_some() || all[instance].timer.is_some();
        for side in [Side::In, Side::Out].into_iter().filter(|&side| side == Side::In || has_output_entries) {
            let is_entry = |event| {
                (event, b.compare_with(Compare::Eq, entry, self.number(Entry { instance, side, event }) as i64))
            };
            let events: Vec<_> = (0..all[instance].block.interface.events(side).len()).map(is_entry).collect();
            let mut send = |b: &mut Builder, pulse| destinations(all, pulse).for_each(|entry| self.push(b, entry));
            self.network.react(b, instance, side, &events, &mut send)?;
        }
        Ok(())
    }
}
