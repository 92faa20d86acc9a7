//! One scan of a CDP block: which runs it makes, the data of its events, its override and its alarm.

use fbdsim_scheme::SchemeError;
use fbdsim_tape::{Builder, Compare, FaultKind, Value};

use super::arrivals::{Arrivals, Turn};
use super::instance::Instance;
use super::mailbox::Message;
use super::outlet::Outlet;
use super::plan::Plan;
use super::properties::Properties;
use super::run::{Machine, Run};
use super::{Scan, Wiring, fit, flag, set};
use crate::block::{Ecc, Event, Mode, Sequencer};

pub(super) fn scan<'a>(
    b: &mut Builder,
    instance: &'a Instance<'a>,
    (ecc, sequencer): (&'a Ecc, &'a Sequencer),
    arrivals: &'a Arrivals,
    wiring: &'a Wiring,
) -> Result<Scan<'a>, SchemeError> {
    let interface = &instance.block.interface;
    let machine = instance.machine.as_ref().expect("a chart has a machine");
    let plan = Plan::new(ecc, &|_| true, interface.inputs.len());
    let event_runs = if sequencer.on_event { arrivals.most() } else { 0 };
    let runs = (event_runs + u64::from(sequencer.on_cycle)).max(1);
    let passed = if interface.inputs.iter().any(|event| event.passes.is_some()) { arrivals.most() } else { 0 };
    let outlet = Outlet::begin(b, instance.block, wiring, plan.most_emits.saturating_mul(runs).saturating_add(passed));
    let properties = Properties::new(b, instance, machine, sequencer);
    let writer =
        Writer { instance, machine, ecc, sequencer, plan: &plan, arrivals, outlet: &outlet, properties: &properties };

    let sent = arrivals.begin(b);
    writer.begin_override(b);
    if sequencer.on_event {
        writer.run_on_events(b, &wiring.wired, runs > 1)?;
    } else {
        writer.run_on_cycle(b, &sent)?;
    }
    properties.show_state(b, machine, sequencer);
    let signals = properties.signals(b, instance, machine, ecc);
    Ok(Scan { outlet, signals, repeats: runs.saturating_mul(ecc.limit.into()) })
}

struct Writer<'a> {
    instance: &'a Instance<'a>,
    machine: &'a Machine,
    ecc: &'a Ecc,
    sequencer: &'a Sequencer,
    plan: &'a Plan<'a>,
    arrivals: &'a Arrivals,
    outlet: &'a Outlet<'a>,
    properties: &'a Properties,
}

impl Writer<'_> {
    fn inputs(&self) -> impl Iterator<Item = (usize, &Event)> {
        self.instance.block.interface.inputs.iter().enumerate()
    }

    fn begin_override(&self, b: &mut Builder) {
        let overridden = b.load(self.properties.overridden);
        b.when(overridden, |b| {
            let (target, state, held) =
                (b.load(self.properties.override_state), b.load(self.machine.state), b.load(self.properties.held));
            let is_known = b.compare_with(Compare::Lt, target, self.ecc.states.len() as i64);
            let is_unknown = b.not(is_known);
            b.fault(is_unknown, FaultKind::OutOfRange, format!("{}, OverrideState", self.instance.place()));
            let (elsewhere, is_new) = (b.ne(target, state), b.not(held));
            let enters = b.or(elsewhere, is_new);
            let forces = b.and(enters, is_known);
            b.store(self.properties.forces, forces);
            b.when(forces, |b| self.machine.force(b, target));
        });
        b.store(self.properties.held, overridden);
    }

    /// A run for each event, then one for the cycle. `wired` arguments go back to their wires' values for each.
    fn run_on_events(&self, b: &mut Builder, wired: &[usize], several: bool) -> Result<(), SchemeError> {
        let wires: Vec<_> =
            wired.iter().map(|&variable| self.instance.own[variable]).map(|slot| (slot, b.load(slot))).collect();
        let cycle_waits = flag(b);
        set(b, cycle_waits, self.sequencer.on_cycle);
        if several {
            b.begin_loop();
        }
        let mut turn = Turn::new(b);
        let arrival = self.arrivals.next(b, &mut turn);
        let (mut waits, forces) = (b.load(cycle_waits), b.load(self.properties.forces));
        let cycle = turn.take(b, waits);
        turn.take(b, forces);
        set(b, self.properties.forces, false);
        let starts = turn.is_taken(b);
        b.when(starts, |b| {
            wires.iter().for_each(|&(slot, value)| b.store(slot, value));
            if let Some((message, has_turn)) = &arrival.message {
                b.when(*has_turn, |b| self.receive(b, message));
            }
            self.receive_at_ports(b, &arrival.at_port);
            self.run(b, starts, &arrival.events)?;
            if let Some((message, has_turn)) = &arrival.message {
                b.when(*has_turn, |b| self.pass_on(b, message));
            }
            self.pass_on_from_ports(b, &arrival.at_port);
            Ok(())
        })?;
        if several {
            waits = b.xor(waits, cycle);
            let events_remain = self.arrivals.remain(b);
            // Without a mode, a run ends where no transition is enabled, so the cycle's would find none either.
            if self.sequencer.mode == Mode::default() && wires.is_empty() {
                let cut = b.load(self.machine.cut);
                let is_unsettled = b.or(cut, events_remain);
                waits = b.and(waits, is_unsettled);
            }
            b.store(cycle_waits, waits);
            let more = b.or(waits, events_remain);
            b.end_loop(more, self.instance.place());
        }
        Ok(())
    }

    /// One run, which is offered all the events of the step.
    fn run_on_cycle(&self, b: &mut Builder, at_port: &[Value]) -> Result<(), SchemeError> {
        let mut events: Vec<_> = at_port.iter().copied().enumerate().collect();
        if let Some(inbox) = self.arrivals.inbox() {
            let mailed: Vec<_> = at_port.iter().map(|_| flag(b)).collect();
            inbox.for_each(b, |b, message| {
                self.receive(b, message);
                for (event, &mailed) in mailed.iter().enumerate() {
                    let is_this = message.is(b, event);
                    b.when(is_this, |b| set(b, mailed, true));
                }
            });
            for ((_, offered), mailed) in events.iter_mut().zip(mailed) {
                let mailed = b.load(mailed);
                *offered = b.or(*offered, mailed);
            }
        }
        self.receive_at_ports(b, at_port);
        let starts = b.boolean(true);
        self.run(b, starts, &events)?;
        if let Some(inbox) = self.arrivals.inbox().filter(|_| self.inputs().any(|(_, event)| event.passes.is_some())) {
            inbox.for_each(b, |b, message| self.pass_on(b, message));
        }
        self.pass_on_from_ports(b, at_port);
        Ok(())
    }

    fn run(&self, b: &mut Builder, starts: Value, events: &[(usize, Value)]) -> Result<(), SchemeError> {
        let Self { instance, machine, ecc, plan, .. } = *self;
        let held = b.load(self.properties.held);
        let run = Run { instance, machine, ecc, plan, starts, moves: b.not(held) };
        run.write(b, events, &mut |b, event| {
            let (fields, sent) = (&instance.block.interface.outputs[event].data, &self.properties.sent[event]);
            for (field, &sent) in fields.iter().zip(sent) {
                let value = b.load(instance.own[field.variable]);
                b.store(sent, value);
            }
            let data = self.outlet.data(b, fields, sent.iter().copied());
            self.outlet.record(b, event, &data);
        })?;
        let cut = b.load(machine.cut);
        b.when(cut, |b| set(b, self.properties.alarm, true));
        Ok(())
    }

    fn receive(&self, b: &mut Builder, message: &Message) {
        for (number, event) in self.inputs() {
            for field in &event.data {
                let slot = self.instance.own[field.variable];
                for datum in message.data.iter().filter(|datum| datum.column.name.eq_ignore_ascii_case(&field.name)) {
                    let is_this = message.is(b, number);
                    let applies = b.and(is_this, datum.present);
                    b.when(applies, |b| {
                        let value = fit(b, datum.value, b.slot_info(slot).ty);
                        b.store(slot, value);
                    });
                }
            }
        }
    }

    fn receive_at_ports(&self, b: &mut Builder, at_port: &[Value]) {
        for (number, event) in self.inputs() {
            let copies =
                event.data.iter().map(|field| self.instance.own[field.variable]).zip(&self.properties.received[number]);
            for (argument, &port) in copies.filter(|&(argument, &port)| argument != port) {
                b.when(at_port[number], |b| {
                    let value = b.load(port);
                    b.store(argument, value);
                });
            }
        }
    }

    fn pass_on(&self, b: &mut Builder, message: &Message) {
        for (number, output) in self.inputs().filter_map(|(number, event)| Some((number, event.passes?))) {
            let is_this = message.is(b, number);
            b.when(is_this, |b| self.outlet.record(b, output, &message.data));
        }
    }

    fn pass_on_from_ports(&self, b: &mut Builder, at_port: &[Value]) {
        for (number, event) in self.inputs() {
            let Some(output) = event.passes else { continue };
            b.when(at_port[number], |b| {
                let data = self.outlet.data(b, &event.data, self.properties.received[number].iter().copied());
                self.outlet.record(b, output, &data);
            });
        }
    }
}
