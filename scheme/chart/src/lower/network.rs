//! One scan of a type of IEC 61499: its stimuli one after another, and how each block reacts to an event.

use fbdsim_scheme::SchemeError;
use fbdsim_tape::{Builder, Value};

use super::action::Scope;
use super::arrivals::{Arrivals, Turn};
use super::instance::Instance;
use super::outlet::Outlet;
use super::plan::{Plan, most_emits};
use super::run::Run;
use super::timers::Timers;
use super::{Scan, Wiring, any, flag, queue, set, unrolled};
use crate::block::{Body, End, Feed, Side, timer};

/// What loops may spend in a scan that fires timers or empties a queue.
const REPEATS: u64 = 10_000_000;

/// An event at a block: an entry of the queue. At an output it is a timer that fires, or the edge of a composite.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub instance: usize,
    pub side: Side,
    pub event: usize,
}

/// An event that leaves along its connections in a composite.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Pulse {
    pub composite: usize,
    pub source: End,
}

pub(super) type Send<'a> = &'a mut dyn FnMut(&mut Builder, Pulse);

/// The pulse of an output event; `None` for one of the outermost block.
pub(super) fn pulse(instance: &Instance, event: usize) -> Option<Pulse> {
    instance.parent.map(|(composite, part)| Pulse { composite, source: End { part: Some(part), pin: event } })
}

pub(super) fn destinations<'a>(instances: &'a [Instance], pulse: Pulse) -> impl Iterator<Item = Entry> + 'a {
    let composite = &instances[pulse.composite];
    let ends = composite.block.network().and_then(|network| network.routes.get(&pulse.source));
    ends.into_iter().flatten().map(move |end| match end.part {
        Some(part) => Entry { instance: composite.parts[part], side: Side::In, event: end.pin },
        None => Entry { instance: pulse.composite, side: Side::Out, event: end.pin },
    })
}

pub(super) fn scan<'a>(
    b: &mut Builder,
    instances: &'a [Instance<'a>],
    arrivals: &'a Arrivals,
    wiring: &'a Wiring,
) -> Result<Scan<'a>, SchemeError> {
    let root = &instances[0];
    let timers = instances.iter().enumerate().filter_map(|(number, instance)| Some((number, instance.timer.as_ref()?)));
    let timers = Timers::new(b, timers.collect());
    let firings = timers.iter().flat_map(|timers| &timers.all);
    let firings = firings.map(|&(instance, _)| Entry { instance, side: Side::Out, event: timer::EO });
    let inputs = (0..root.block.interface.inputs.len()).map(|event| Entry { instance: 0, side: Side::In, event });
    let stimuli: Vec<Entry> = firings.chain(inputs).collect();

    let emits_each = match &root.block.body {
        Body::Ecc(ecc) => Some(Plan::new(ecc, &|_| true, 1).most_emits),
        Body::Simple(events) => Some(events.iter().map(|actions| most_emits(actions)).max().unwrap_or(0)),
        Body::Network(_) | Body::Timer { .. } => unrolled::most_emits(instances, &stimuli),
    };
    let is_bounded = timers.is_none() && emits_each.is_some();
    let most = emits_each.filter(|_| is_bounded).map_or(u64::MAX, |each| each.saturating_mul(arrivals.most()));
    let outlet = Outlet::new(b, root.block, wiring, most);
    let network = Network { instances, outlet: &outlet, timers: timers.as_ref() };

    outlet.begin(b);
    arrivals.begin(b);
    let timer_is_due = flag(b);
    let remain = |b: &mut Builder| {
        let (due, events) = (timers.as_ref().map(|timers| timers.any_due(b)), arrivals.remain(b));
        due.iter().for_each(|&due| b.store(timer_is_due, due));
        any(b, due.into_iter().chain([events]))
    };
    let stimulated = remain(b);
    b.begin_if(stimulated);
    let several = timers.is_some() || arrivals.most() > 1;
    if several {
        b.begin_loop();
    }
    let (mut turn, due) = (Turn::new(b), b.load(timer_is_due));
    let fires = timers.iter().flat_map(|timers| timers.next(b, &mut turn, due)).collect::<Vec<_>>();
    let events = arrivals.next(b, &mut turn).events;
    let happen = fires.into_iter().chain(events.iter().map(|&(_, arrives)| arrives));
    let happening: Vec<(Entry, Value)> = stimuli.into_iter().zip(happen).collect();
    match (&root.block.body, emits_each) {
        (Body::Ecc(_) | Body::Simple(_), _) => network.react(b, 0, Side::In, &events, &mut |_, _| {})?,
        (_, Some(_)) => unrolled::deliver(b, &network, happening)?,
        (_, None) => queue::deliver(b, &network, &happening)?,
    }
    if several {
        timers.iter().for_each(|timers| timers.catch_up(b));
        let more = remain(b);
        b.end_loop(more, format!("the timers and events of {}", root.block.name));
    }
    b.end_if();
    Ok(Scan { outlet, signals: vec![], repeats: if is_bounded { 0 } else { REPEATS } })
}

pub(super) struct Network<'a> {
    pub instances: &'a [Instance<'a>],
    outlet: &'a Outlet<'a>,
    timers: Option<&'a Timers<'a>>,
}

impl Network<'_> {
    /// Handles an entry at one side of a block. Exactly one of `events` is the entry's.
    pub fn react(
        &self,
        b: &mut Builder,
        number: usize,
        side: Side,
        events: &[(usize, Value)],
        send: Send,
    ) -> Result<(), SchemeError> {
        let instance = &self.instances[number];
        for &(event, is_this) in events {
            b.when(is_this, |b| {
                self.sample(b, number, side, event);
                match (side, &instance.block.body, self.timers.zip(instance.timer.as_ref())) {
                    (Side::Out, ..) => self.emit(b, instance, event, send),
                    (_, _, Some((timers, own))) if event == timer::START => {
                        timers.start(b, own, instance.own[timer::DT])
                    }
                    (_, _, Some((_, own))) => set(b, own.armed, false),
                    (_, Body::Network(_), _) => {
                        send(b, Pulse { composite: number, source: End { part: None, pin: event } })
                    }
                    (_, Body::Simple(actions), _) => {
                        let mut emit = |b: &mut Builder, event| self.emit(b, instance, event, send);
                        return Scope { instance, state: 0 }.act(b, &actions[event], &mut emit);
                    }
                    _ => {}
                }
                Ok(())
            })?;
        }
        if let (Side::In, Body::Ecc(ecc), Some(machine)) = (side, &instance.block.body, &instance.machine) {
            let plan = Plan::new(ecc, &|event| events.binary_search_by_key(&event, |&(event, _)| event).is_ok(), 1);
            let always = b.boolean(true);
            let run = Run { instance, machine, ecc, plan: &plan, starts: always, moves: always };
            run.write(b, events, &mut |b, event| self.emit(b, instance, event, send))?;
        }
        Ok(())
    }

    /// Reads the event's variables from their wires: the outer ones at an input, a composite's inner ones at an output.
    fn sample(&self, b: &mut Builder, number: usize, side: Side, event: usize) {
        let instance = &self.instances[number];
        let inside = match side {
            Side::In => instance.parent.map(|(composite, part)| (&self.instances[composite], Some(part))),
            Side::Out => Some((instance, None)),
        };
        for field in &instance.block.interface.events(side)[event].data {
            let (pin, own) = (field.variable, instance.own[field.variable]);
            let ty = b.slot_info(own).ty;
            let value = match inside {
                None => b.load(instance.ports[pin]),
                Some((composite, part)) => {
                    match composite.block.network().and_then(|n| n.feeds.get(&End { part, pin })) {
                        None => continue,
                        Some(&Feed::Parameter { bits, .. }) => b.constant(ty, bits),
                        Some(&Feed::Wire(End { part: None, pin })) => b.load(composite.own[pin]),
                        Some(&Feed::Wire(End { part: Some(part), pin })) => {
                            b.load(self.instances[composite.parts[part]].ports[pin])
                        }
                    }
                }
            };
            let widened = b.convert(ty, value);
            b.store(own, widened);
        }
    }

    /// Publishes the event's variables, and sends it on.
    fn emit(&self, b: &mut Builder, instance: &Instance, event: usize, send: Send) {
        let fields = &instance.block.interface.outputs[event].data;
        for variable in
            fields.iter().map(|field| field.variable).filter(|&pin| instance.own[pin] != instance.ports[pin])
        {
            let value = b.load(instance.own[variable]);
            b.store(instance.ports[variable], value);
        }
        match pulse(instance, event) {
            Some(pulse) => send(b, pulse),
            None => {
                let data = self.outlet.data(b, fields, fields.iter().map(|field| instance.ports[field.variable]));
                self.outlet.record(b, event, &data);
            }
        }
    }
}
