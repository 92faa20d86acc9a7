//! Where the output events of the outermost block end: a count for each, the log of their order, and the outbox.

use fbdsim_scheme::{EventLog, Meaning, Role, Signal};
use fbdsim_tape::{Binary, Builder, Compare, FaultKind, Slot, SlotInfo, Type};

use super::mailbox::{CAPACITY, Column, Datum, Mailbox};
use super::{Wiring, at_position, unsigned};
use crate::block::{Block, Field};

/// The most output events of one step that the log holds.
const LOG_CAPACITY: u64 = 512;

pub(super) struct Outlet<'a> {
    block: &'a Block,
    /// The most events in a scan.
    most: u64,
    counts: Vec<Slot>,
    entries: Slot,
    /// With only one event every entry is 0, and its count is the length.
    length: Slot,
    pub outbox: Option<Mailbox>,
    /// Which events go to the outbox.
    posted: &'a [usize],
}

impl<'a> Outlet<'a> {
    pub fn new(b: &mut Builder, block: &'a Block, wiring: &'a Wiring, most: u64) -> Self {
        let events = block.interface.outputs.len();
        let counts: Vec<_> = (0..events).map(|_| b.slot(SlotInfo::state(unsigned(most)))).collect();
        let (capacity, length) = match counts[..] {
            [only] => (1, only),
            _ => (most.clamp(1, LOG_CAPACITY) as u32, b.slot(SlotInfo::state(unsigned(most)))),
        };
        let entries = b.slot(SlotInfo::state(unsigned(events as u64)).array(capacity));
        let outbox = (!wiring.posted.is_empty()).then(|| {
            let (place, capacity) = (format!("the messages from {}", block.name), most.clamp(1, CAPACITY.into()));
            Mailbox::new(b, place, events, &wiring.outbox, capacity as u32)
        });
        Self { block, most, counts, entries, length, outbox, posted: &wiring.posted }
    }

    pub fn begin(&self, b: &mut Builder) {
        self.counts.iter().chain([&self.length]).for_each(|&count| b.reinitialise(count));
        self.outbox.iter().for_each(|outbox| outbox.clear(b));
    }

    pub fn record(&self, b: &mut Builder, event: usize, data: &[Datum]) {
        if self.counts.len() > 1 {
            let (position, capacity) = (b.load(self.length), b.slot_info(self.entries).count());
            at_position(b, position, capacity, |b, index| {
                let entry = b.constant(b.slot_info(self.entries).ty, event as u64);
                b.store_at(self.entries, index, entry);
            });
            increment(b, self.length);
        }
        increment(b, self.counts[event]);
        self.outbox.iter().filter(|_| self.posted.contains(&event)).for_each(|outbox| outbox.push(b, event, data));
    }

    /// The values of `fields` as they stand in `slots`, which has one for each field.
    pub fn data(&self, b: &mut Builder, fields: &[Field], slots: impl IntoIterator<Item = Slot>) -> Vec<Datum> {
        let datum = |(field, slot): (&Field, Slot)| {
            let column = Column { name: field.name.clone(), ty: self.block.interface.variables[field.variable].ty };
            Datum { column, value: b.load(slot), present: b.boolean(true) }
        };
        if self.outbox.is_some() { fields.iter().zip(slots).map(datum).collect() } else { vec![] }
    }

    /// An overflow is noted only here, so that the loop that caused it is the first fault.
    pub fn end(&self, b: &mut Builder) {
        if self.counts.len() > 1 && self.most > LOG_CAPACITY {
            let length = b.load(self.length);
            let fits = b.compare_with(Compare::Le, length, LOG_CAPACITY as i64);
            let (overflows, kept) = (b.not(fits), b.binary_with(Binary::Min, length, LOG_CAPACITY as i64));
            let place = format!("the output events of {} (more than {LOG_CAPACITY} in a step)", self.block.name);
            b.fault(overflows, FaultKind::EventQueueFull, place);
            b.store(self.length, kept);
        }
    }

    pub fn log(&self) -> EventLog {
        let names = self.block.interface.output_names.all().to_vec();
        EventLog { entries: self.entries, length: self.length.into(), names }
    }

    pub fn signals(&self) -> impl Iterator<Item = Signal> {
        let ty: Type = unsigned(self.most);
        self.counts.iter().enumerate().map(move |(event, &count)| Signal {
            meaning: Meaning::Event,
            place: format!("event {}", self.block.interface.outputs[event].name),
            ..Signal::new(self.block.interface.output_signal(event), Role::Output, count, ty)
        })
    }
}

fn increment(b: &mut Builder, count: Slot) {
    let before = b.load(count);
    let after = b.binary_with(Binary::Add, before, 1);
    b.store(count, after);
}
