//! MFUN and EVENT: what a scheme asks of its controller, and tells it.

use super::Lowering;
use crate::runtime::Location;
use crate::runtime::kind::{clock, function};
use fbdsim_tape::{Binary, Compare, Env, SlotInfo, Type, Value, random};

const NEEDS_CONFIRMING: i32 = 1 << 14;

impl Lowering<'_> {
    pub(super) fn system_function(&mut self, index: usize) -> Value {
        let p = &self.netlist.elements[index].parameters;
        let value = match p[0] & 255 {
            function::FIRST_STEP => {
                let started = self.b.load(self.started);
                return self.b.not(started);
            }
            kind @ function::WEEKLY..=function::YEARLY => return self.is_scheduled(kind, p[1], p[2], p[3]),
            function::EVENT_ACTIVE => {
                return match self.placement.locations.get(&Location::EventActive(p[1] as usize)) {
                    Some(&active) => self.b.load(active),
                    None => self.b.boolean(false),
                };
            }
            function::RANDOM => {
                // Numbered in the order of evaluation, which an export keeps though indices may change.
                let (source, scan) = (self.placement.random_sources.len() as u32, self.b.env(Env::Scan));
                self.placement.random_sources.insert(index, source);
                let bits = random::draw(&mut self.b, source, scan);
                self.b.binary_with(Binary::And, bits, i32::MAX.into())
            }
            function::ETHERNET => self.read_host(Location::Hardware(0)),
            function::NTP => self.read_host(Location::Hardware(1)),
            function::BATTERY => self.read_host(Location::Hardware(3)),
            function::SCREEN => {
                let screen = self.slot(Location::Screen, SlotInfo::state(Type::I16));
                self.b.load(screen)
            }
            function::SUN => self.sun(p[1], p[2]),
            function::MODBUS_STATUS if (p[1] as usize) < self.modbus_elements => {
                let status = self.slot(Location::ModbusStatus(p[1] as usize), SlotInfo::state(Type::U8).initially(255));
                self.b.load(status)
            }
            function::MODBUS_STATUS => self.constant(-1),
            _ => self.constant(0),
        };
        self.b.convert(self.ty, value)
    }

    pub(super) fn read_wide(&mut self, location: Location) -> Value {
        let value = self.read_host(location);
        self.b.convert(Type::I32, value)
    }

    pub(super) fn seconds_since_midnight(&mut self) -> Value {
        let hour = self.read_wide(Location::Pin(clock::HOUR));
        [clock::MINUTE, clock::SECOND].into_iter().fold(hour, |total, pin| {
            let (whole, part) = (self.b.binary_with(Binary::Mul, total, 60), self.read_wide(Location::Pin(pin)));
            self.b.add(whole, part)
        })
    }

    fn is_scheduled(&mut self, kind: i32, from: i32, to: i32, days: i32) -> Value {
        let day = self.read_wide(Location::Pin(if kind == function::WEEKLY { clock::WEEKDAY } else { clock::DAY }));
        let today = if kind == function::YEARLY {
            let month = self.read_wide(Location::Pin(clock::MONTH));
            let on_day = self.b.compare_with(Compare::Eq, day, ((days & 31) + 1).into());
            let in_month = self.b.compare_with(Compare::Eq, month, ((days >> 5 & 15) + 1).into());
            self.b.and(on_day, in_month)
        } else {
            let number = self.b.binary_with(Binary::Sub, day, 1);
            let (number, days) = (self.b.binary_with(Binary::And, number, 31), self.b.number(Type::I32, days.into()));
            let shifted = self.b.shr(days, number);
            let bit = self.b.binary_with(Binary::And, shifted, 1);
            self.b.convert(Type::Bool, bit)
        };
        let (now, from) = (self.seconds_since_midnight(), self.b.number(Type::I32, from.into()));
        let (begun, not_over) = (self.b.le(from, now), self.b.compare_with(Compare::Le, now, to.into()));
        let in_hours = self.b.and(begun, not_over);
        self.b.and(in_hours, today)
    }

    /// An event that needs confirming stays active, since nobody confirms in a batch.
    pub(super) fn announce(&mut self, index: usize) {
        let p = &self.netlist.elements[index].parameters;
        let Some(&active) = self.placement.locations.get(&Location::EventActive((p[1] & 255) as usize)) else { return };
        let (x, level) = (self.load_as(self.ty, self.outputs[index]), self.constant(p[0]));
        let mut holds = match p[1] >> 12 & 3 {
            0 => self.b.eq(x, level),
            1 => self.b.ne(x, level),
            2 => self.b.gt(x, level),
            _ => self.b.lt(x, level),
        };
        if p[1] & NEEDS_CONFIRMING != 0 {
            let unconfirmed = self.b.load(active);
            holds = self.b.or(holds, unconfirmed);
        }
        self.b.store(active, holds);
    }
}
