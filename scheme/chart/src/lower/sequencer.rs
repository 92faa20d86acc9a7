//! One scan of a CDP block: which runs it makes, the data of its events, its override and its alarm.

use fbdsim_scheme::{Meaning, Role, SchemeError, Signal};
use fbdsim_tape::{Builder, Compare, FaultKind, Slot, SlotInfo, Type, Value};

use super::arrivals::{Arrivals, Turn};
use super::instance::Instance;
use super::mailbox::Message;
use super::outlet::Outlet;
use super::plan::Plan;
use super::run::{Machine, Run};
use super::{Scan, Wiring, any, fit, flag, set, signals};
use crate::block::{Ecc, Event, Mode, Sequencer, Side};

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
    let slots = Slots::new(b, instance, machine, sequencer);
    let writer = Writer { instance, machine, ecc, sequencer, plan: &plan, arrivals, outlet: &outlet, slots: &slots };

    let sent = arrivals.begin(b);
    writer.begin_override(b);
    if sequencer.on_event {
        writer.run_on_events(b, &wiring.wired, runs > 1)?;
    } else {
        writer.run_on_cycle(b, &sent)?;
    }
    let state = b.load(machine.state);
    let inactive: Vec<_> =
        sequencer.inactive.iter().map(|&name| b.compare_with(Compare::Eq, state, name as i64)).collect();
    let inactive = any(b, inactive);
    let active = b.not(inactive);
    b.store(slots.active, active);
    let signals = writer.signals(b);
    Ok(Scan { outlet, signals, repeats: runs.saturating_mul(ecc.limit.into()) })
}

struct Slots {
    active: Slot,
    alarm: Slot,
    override_state: Slot,
    overridden: Slot,
    /// Whether the previous scan was overridden.
    held: Slot,
    /// Whether the override enters its state in the next run.
    forces: Slot,
    /// For each field of each input event, where the value comes from when the event is set at its port.
    received: Vec<Vec<Slot>>,
    /// For each field of each output event, the value last sent.
    sent: Vec<Vec<Slot>>,
}

impl Slots {
    fn new(b: &mut Builder, instance: &Instance, machine: &Machine, sequencer: &Sequencer) -> Self {
        let interface = &instance.block.interface;
        let state = b.slot_info(machine.state).clone();
        let mut fields = |side| {
            let of_event = |event: &Event| {
                let slots = event.data.iter().map(|field| {
                    let variable = &interface.variables[field.variable];
                    match (side, variable.pin) {
                        (Side::In, Some(_)) => instance.own[field.variable],
                        (Side::In, None) => b.slot(SlotInfo::input(variable.ty.tape()).initially(variable.initial)),
                        (Side::Out, _) => b.slot(SlotInfo::state(variable.ty.tape()).initially(variable.initial)),
                    }
                });
                slots.collect()
            };
            interface.events(side).iter().map(of_event).collect()
        };
        let (received, sent) = (fields(Side::In), fields(Side::Out));
        let starts_active = !sequencer.inactive.contains(&(state.initial_bits(0) as usize));
        Self {
            active: b.slot(SlotInfo::state(Type::Bool).initially(starts_active.into())),
            alarm: b.slot(SlotInfo::retained(Type::Bool)),
            override_state: b.slot(SlotInfo::input(state.ty).initially(sequencer.override_state as u64)),
            overridden: b.slot(SlotInfo::input(Type::Bool).initially(sequencer.overridden.into())),
            held: b.slot(SlotInfo::state(Type::Bool)),
            forces: flag(b),
            received,
            sent,
        }
    }
}

struct Writer<'a> {
    instance: &'a Instance<'a>,
    machine: &'a Machine,
    ecc: &'a Ecc,
    sequencer: &'a Sequencer,
    plan: &'a Plan<'a>,
    arrivals: &'a Arrivals,
    outlet: &'a Outlet<'a>,
    slots: &'a Slots,
}

impl Writer<'_> {
    fn inputs(&self) -> impl Iterator<Item = (usize, &Event)> {
        self.instance.block.interface.inputs.iter().enumerate()
    }

    fn begin_override(&self, b: &mut Builder) {
        let overridden = b.load(self.slots.overridden);
        b.when(overridden, |b| {
            let (target, state, held) =
                (b.load(self.slots.override_state), b.load(self.machine.state), b.load(self.slots.held));
            let is_known = b.compare_with(Compare::Lt, target, self.ecc.states.len() as i64);
            let is_unknown = b.not(is_known);
            b.fault(is_unknown, FaultKind::OutOfRange, format!("{}, OverrideState", self.instance.place()));
            let (elsewhere, is_new) = (b.ne(target, state), b.not(held));
            let enters = b.or(elsewhere, is_new);
            let forces = b.and(enters, is_known);
            b.store(self.slots.forces, forces);
            b.when(forces, |b| self.machine.force(b, target));
        });
        b.store(self.slots.held, overridden);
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
        let (mut waits, forces) = (b.load(cycle_waits), b.load(self.slots.forces));
        let cycle = turn.take(b, waits);
        turn.take(b, forces);
        set(b, self.slots.forces, false);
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
        let held = b.load(self.slots.held);
        let run = Run { instance, machine, ecc, plan, starts, moves: b.not(held) };
        run.write(b, events, &mut |b, event| {
            let (fields, sent) = (&instance.block.interface.outputs[event].data, &self.slots.sent[event]);
            for (field, &sent) in fields.iter().zip(sent) {
                let value = b.load(instance.own[field.variable]);
                b.store(sent, value);
            }
            let data = self.outlet.data(b, fields, sent.iter().copied());
            self.outlet.record(b, event, &data);
        })?;
        let cut = b.load(machine.cut);
        b.when(cut, |b| set(b, self.slots.alarm, true));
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
                event.data.iter().map(|field| self.instance.own[field.variable]).zip(&self.slots.received[number]);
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
                let data = self.outlet.data(b, &event.data, self.slots.received[number].iter().copied());
                self.outlet.record(b, output, &data);
            });
        }
    }

    fn signals(&self, b: &Builder) -> Vec<Signal> {
        let (slots, interface) = (self.slots, &self.instance.block.interface);
        let plain = |name: &str, role, slot| Signal::new(name, role, slot, b.slot_info(slot).ty);
        let meaning = Meaning::Enumeration(self.ecc.state_names.all().to_vec());
        let limits = Some((0.0, (self.ecc.states.len() - 1) as f64));
        let mut signals = vec![
            Signal {
                meaning: meaning.clone(),
                limits,
                ..plain("OverrideState", Role::Parameter, slots.override_state)
            },
            plain("OverrideStateMachine", Role::Parameter, slots.overridden),
            Signal { meaning, ..plain("CurrentState", Role::Output, self.machine.state) },
            plain("Active", Role::Output, slots.active),
            plain("InfiniteLoop", Role::Inner, slots.alarm),
        ];
        for (state, &visited) in self.ecc.states.iter().zip(&self.machine.visited) {
            signals.push(Signal {
                place: state.place.clone(),
                ..plain(&format!("{}.Visited", state.name), Role::Inner, visited)
            });
        }
        for (side, role, slots) in [(Side::In, Role::Input, &slots.received), (Side::Out, Role::Output, &slots.sent)] {
            for (event, slots) in interface.events(side).iter().zip(slots) {
                let apart =
                    event.data.iter().zip(slots).filter(|&(field, &slot)| slot != self.instance.own[field.variable]);
                signals.extend(apart.map(|(field, &slot)| Signal {
                    place: format!("event {}", event.name),
                    ..signals::variable(
                        format!("{}.{}", event.name, field.name),
                        role,
                        slot,
                        &interface.variables[field.variable],
                    )
                }));
            }
        }
        signals
    }
}
