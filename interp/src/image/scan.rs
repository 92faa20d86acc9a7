//! One step: every element's behaviour, in the scheduled order.

use super::arithmetic::{bound, divide, generate, look_up, remainder};
use super::element::{CODE_BITS, INVERT_BIT, Kind, Place};
use super::host::Host;
use super::memory::{Flag, Register, Status};
use super::runtime::Runtime;
use super::width::{Fixed, HALF, Width};

pub(super) fn run(runtime: &mut Runtime<'_>, dt: i32, host: &mut impl Host) {
    let (signal, index) = (runtime.image.signal, runtime.image.index);
    match (signal, index) {
        // A copy of the loop for each common size is faster, but a microcontroller has no flash to spare.
        (2, 2) if cfg!(not(target_os = "none")) => run_sized(runtime, dt, host, Fixed::<2>, Fixed::<2>),
        (2, 1) if cfg!(not(target_os = "none")) => run_sized(runtime, dt, host, Fixed::<2>, Fixed::<1>),
        (4, 2) if cfg!(not(target_os = "none")) => run_sized(runtime, dt, host, Fixed::<4>, Fixed::<2>),
        _ => run_sized(runtime, dt, host, signal, index),
    }
}

#[inline(never)]
fn run_sized(runtime: &mut Runtime<'_>, dt: i32, host: &mut impl Host, signal: impl Width, wire: impl Width) {
    let entries = runtime.memory.order.len() / 2;
    let [logic_end, constants_end, timers_end] = [Register::LogicEnd, Register::ConstantsEnd, Register::IdleTimersEnd]
        .map(|end| (runtime.memory.register(end) as usize).min(entries));
    let first = runtime.memory.status(Status::FirstStep);
    runtime.memory.rises.fill(0);
    let mut scan = Scan { runtime, host, signal, wire, dt, index: 0, place: Place::default() };
    for stretch in [logic_end..if first { constants_end } else { 0 }, 0..logic_end] {
        for entry in stretch {
            if let Some(code) = scan.go_to(entry) {
                scan.visit(code);
            }
        }
    }
    for entry in constants_end..timers_end {
        if scan.go_to(entry).is_some() {
            scan.set_cell(0, scan.aged(scan.cell(0)));
        }
    }
    runtime.memory.set_status(Status::FirstStep, false);
}

/// A step in progress, standing at one element.
struct Scan<'s, 'a, H, S, W> {
    runtime: &'s mut Runtime<'a>,
    host: &'s mut H,
    signal: S,
    wire: W,
    dt: i32,
    index: usize,
    place: Place,
}

impl<H: Host, S: Width, W: Width> Scan<'_, '_, H, S, W> {
    /// Moves to an entry of the order, and gives its element's code byte.
    #[inline]
    fn go_to(&mut self, entry: usize) -> Option<u8> {
        self.index = HALF.load_unsigned(self.runtime.memory.order, entry);
        self.place = self.runtime.memory.place(self.index)?;
        self.runtime.image.codes.get(self.index).copied()
    }

    #[inline(always)]
    fn visit(&mut self, code: u8) {
        let Some(kind) = Kind::from_code(code & CODE_BITS) else { return };
        let inverted = code & INVERT_BIT != 0;
        let truth = i32::from;
        let result = match kind {
            Kind::OutPin | Kind::Event => return self.evaluate_and_act(kind, inverted),
            Kind::OutVar | Kind::OutModbus => {
                let previous = self.previous();
                if self.settle(self.input(0), inverted) != previous {
                    self.runtime.memory.set_flag(self.index, Flag::Pending, true);
                }
                return;
            }
            Kind::Watch => self.input(0),
            Kind::Const => self.parameter(0),
            Kind::InPin => self.host.pin(self.parameter(0)),
            Kind::InVar | Kind::Setpoint => self.cell(0),
            Kind::InModbus => self.previous(),
            Kind::Not => truth(!self.holds(0)),
            Kind::And => truth(self.holds(0) & self.holds(1)),
            Kind::Or => truth(self.holds(0) | self.holds(1)),
            Kind::Xor => truth(self.holds(0) ^ self.holds(1)),
            Kind::Cmp => truth(self.input(0) > self.input(1)),
            Kind::Eq => truth(self.input(0) == self.input(1)),
            Kind::Add => self.input(0).wrapping_add(self.input(1)),
            Kind::Sub => self.input(0).wrapping_sub(self.input(1)),
            Kind::Mul => self.input(0).wrapping_mul(self.input(1)),
            Kind::Div => divide(self.input(0), self.input(1), self.signal.largest()),
            Kind::Mod => remainder(self.input(0), self.input(1)),
            Kind::Abs => self.input(0).wrapping_abs(),
            Kind::Min => self.input(0).min(self.input(1)),
            Kind::Max => self.input(0).max(self.input(1)),
            Kind::Limit if self.input(0) > self.input(1) => self.input(1),
            Kind::Limit => self.input(0).max(self.input(2)),
            Kind::Band => self.input(0) & self.input(1),
            Kind::Bor => self.input(0) | self.input(1),
            Kind::Bxor => self.input(0) ^ self.input(1),
            Kind::Mux => self.input((self.input(4) & 3) as usize),
            Kind::Lut => self.parameter(0) >> (0..5).map(|k| truth(self.holds(k)) << k).sum::<i32>() & 1,
            Kind::Nlut => look_up(self.input(0), self.signal, self.runtime.image.parameters, self.place.parameters),
            Kind::Mfun => self.runtime.system_function(self.index, [0, 1, 2, 3].map(|k| self.parameter(k)), self.host),
            Kind::Rs if self.holds(0) => self.set_cell(0, 0),
            Kind::Rs if self.holds(1) => self.set_cell(0, 1),
            Kind::Dff if self.rose(1) => self.set_cell(0, self.input(0)),
            Kind::Rs | Kind::Dff => self.cell(0),
            Kind::Counter if self.holds(2) => self.set_cell(0, 0),
            Kind::Counter => self.set_cell(0, self.cell(0).wrapping_add(truth(self.rose(0)) - truth(self.rose(1)))),
            Kind::Ton | Kind::Tp | Kind::Pid | Kind::Sum | Kind::Summ | Kind::Gen => self.timer(kind),
        };
        self.settle(result, inverted);
    }

    /// Stores a result as the element's output, and gives that.
    #[inline]
    fn settle(&mut self, result: i32, inverted: bool) -> i32 {
        let (result, previous) = (self.signal.wrap(result), self.previous());
        let output = if inverted { i32::from(result == 0) } else { result };
        if output != previous {
            self.runtime.memory.note_rise(self.index, output > previous);
            self.signal.store(self.runtime.memory.outputs, self.index, output);
        }
        output
    }

    /// A sink that is evaluated ahead of its index is scheduled twice: once for each half of this.
    #[inline(always)]
    fn evaluate_and_act(&mut self, kind: Kind, inverted: bool) {
        let memory = &mut self.runtime.memory;
        let ahead = memory.flag(self.index, Flag::Ahead);
        let second_visit = ahead && memory.set_flag(self.index, Flag::Pending, !memory.flag(self.index, Flag::Pending));
        let output = if second_visit { self.previous() } else { self.settle(self.input(0), inverted) };
        match kind {
            _ if ahead && !second_visit => {}
            #[cfg(feature = "events")]
            Kind::Event => self.runtime.watch_event(output, self.parameter(0), self.parameter(1), self.host),
            _ => self.host.set_pin(self.parameter(0), output),
        }
    }

    #[inline(always)]
    fn timer(&mut self, kind: Kind) -> i32 {
        let ages_after = self.runtime.memory.flag(self.index, Flag::Ahead);
        let left = if ages_after { self.cell(0) } else { self.aged(self.cell(0)) };
        let (left, result) = match kind {
            Kind::Ton if self.holds(0) => (left, i32::from(left == 0)),
            Kind::Ton => (self.input(1), 0),
            Kind::Tp if left == 0 && self.rose(0) => (self.input(1), i32::from(self.holds(1))),
            Kind::Tp => (left, i32::from(left != 0)),
            Kind::Gen if self.input(0) <= 0 => (left, 0),
            Kind::Gen if left == 0 => (self.input(0), 0),
            Kind::Gen => (left, generate(self.parameter(0), self.input(0), self.input(1), left)),
            Kind::Summ if self.rose(4) => (left, bound(self.input(3), self.input(2))),
            _ if left != 0 => (left, self.previous()),
            Kind::Pid => (self.input(2), self.regulate()),
            _ => (self.input(1), bound(self.signal.wrap(self.input(0).wrapping_add(self.previous())), self.input(2))),
        };
        self.set_cell(0, if ages_after { self.aged(left) } else { left });
        result
    }

    /// A PID element's result when its period is up.
    #[inline(always)]
    fn regulate(&mut self) -> i32 {
        let (measured, period, signal) = (self.input(0), self.input(2), self.signal);
        let error = signal.wrap(measured.wrapping_sub(self.input(1)));
        let rate = if period == 0 || self.runtime.memory.status(Status::FirstStep) {
            0
        } else {
            signal.wrap(measured.wrapping_sub(self.cell(1)).wrapping_mul(128).wrapping_div(period))
        };
        self.set_cell(1, measured);
        let magnitude = |value: i32| signal.wrap(signal.wrap(value).wrapping_abs());
        if rate < magnitude(error) || rate > magnitude(error.wrapping_mul(3)) {
            self.input(3).wrapping_neg().wrapping_mul(error.wrapping_mul(2).wrapping_add(rate)) / 128
        } else {
            self.previous()
        }
    }

    #[inline]
    fn aged(&self, left: i32) -> i32 {
        if self.dt == 0 || left == 0 { left } else { self.signal.wrap(left.wrapping_sub(self.dt)).max(0) }
    }

    #[inline]
    fn source(&self, k: usize) -> usize {
        self.wire.load_unsigned(self.runtime.image.wires, self.place.inputs + k)
    }

    #[inline]
    fn input(&self, k: usize) -> i32 {
        self.signal.load(self.runtime.memory.outputs, self.source(k))
    }

    #[inline]
    fn holds(&self, k: usize) -> bool {
        self.input(k) != 0
    }

    #[inline]
    fn rose(&self, k: usize) -> bool {
        self.runtime.memory.rose(self.source(k))
    }

    #[inline]
    fn previous(&self) -> i32 {
        self.signal.load(self.runtime.memory.outputs, self.index)
    }

    #[inline]
    fn parameter(&self, k: usize) -> i32 {
        self.signal.load(self.runtime.image.parameters, self.place.parameters + k)
    }

    #[inline]
    fn cell(&self, k: usize) -> i32 {
        self.signal.load(self.runtime.memory.cells, self.place.cells + k)
    }

    /// Gives the value back.
    #[inline]
    fn set_cell(&mut self, k: usize, value: i32) -> i32 {
        if value != self.cell(k) {
            self.runtime.set_cell(self.place.cells + k, value, self.host);
        }
        value
    }
}
