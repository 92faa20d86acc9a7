//! A real-time clock for the schemes that read one: Gregorian, with no time zone and no summer time.

use std::sync::Arc;

use fbdsim_scheme::{CalendarField, Meaning, Scheme};
use fbdsim_tape::{Binary, Builder, Compare, Env, SlotInfo, Tape, Type, Value};

use crate::Simulation;
use crate::attach::{Stage, before_scan};
use crate::error::{Error, refuse};

const SECONDS_A_DAY: i64 = 86_400;
/// From 1 March of year 0, so that leap days come last in their years, to 1 January 1970.
const EPOCH_DAYS: i64 = 719_468;
/// The first seconds of the years 1 and 10000, counted from 1970.
const YEARS: std::ops::Range<i64> = -62_135_596_800..253_402_300_800;

impl Simulation {
    /// From now on the scheme's clock inputs follow the simulation's time. `dates` are what they show at present, as
    /// microseconds since 1970: one for all instances, or one each.
    pub fn set_calendar(&mut self, dates: &[i64]) -> Result<(), Error> {
        if !self.scheme.signals().iter().any(|signal| matches!(signal.meaning, Meaning::Calendar(_))) {
            refuse!("{} does not read a calendar clock", self.scheme.name);
        }
        self.check_count("the calendar", &crate::Column::new(dates))?;
        if !dates.iter().all(|date| YEARS.contains(&date.div_euclid(1_000_000))) {
            refuse!("the calendar takes dates in the years 1 to 9999");
        }
        let offset = (EPOCH_DAYS * SECONDS_A_DAY * 1_000_000).wrapping_sub(self.clock().now);
        let origins: Vec<_> = dates.iter().map(|date| date.wrapping_add(offset) as u64).collect();
        let first = self.settings.first_instance;
        self.attach("calendar", Stage::Drive, Arc::new(move |scheme, tape| Ok(driven(scheme, tape, &origins, first))))
    }
}

fn driven(scheme: &Scheme, tape: Tape, origins: &[u64], first_instance: u64) -> Tape {
    before_scan(tape, |b| {
        let origin = if let [origin] = *origins {
            b.constant(Type::I64, origin)
        } else {
            let (table, instance) = (b.slot(SlotInfo::table(Type::I64, origins.to_vec())), b.env(Env::Instance));
            let index = b.binary_with(Binary::Sub, instance, first_instance as i64);
            let index = b.convert(Type::U32, index);
            b.load_at(table, index)
        };
        let now = b.env(Env::Now);
        let microseconds = b.add(origin, now);
        let seconds = b.binary_with(Binary::Div, microseconds, 1_000_000);
        let [days, seconds] = [Binary::Div, Binary::Rem].map(|op| {
            let part = b.binary_with(op, seconds, SECONDS_A_DAY);
            b.convert(Type::I32, part)
        });
        let (year, month, day) = date(b, days);
        for signal in scheme.signals() {
            let Meaning::Calendar(field) = signal.meaning else { continue };
            let value = match field {
                CalendarField::Year => year,
                CalendarField::Month => month,
                CalendarField::Day => day,
                CalendarField::Weekday => chain(b, days, &[(Binary::Add, 2), (Binary::Rem, 7), (Binary::Add, 1)]),
                CalendarField::Hour => chain(b, seconds, &[(Binary::Div, 3600)]),
                CalendarField::Minute => chain(b, seconds, &[(Binary::Div, 60), (Binary::Rem, 60)]),
                CalendarField::Second => chain(b, seconds, &[(Binary::Rem, 60)]),
            };
            let value = b.convert(b.slot_info(signal.cell.slot).ty, value);
            b.store_cell(signal.cell, value);
        }
    })
}

/// Year, month and day of a count of days from 1 March of year 0.
fn date(b: &mut Builder, days: Value) -> (Value, Value, Value) {
    use Binary::{Add, Div, Mul, Rem};
    // In quarter days, a century has 146,097 and a year 1,461. From March on, five months have 153 days.
    let quarters = chain(b, days, &[(Mul, 4), (Add, 3)]);
    let hundreds = chain(b, quarters, &[(Div, 146_097), (Mul, 100)]);
    let quarters = chain(b, quarters, &[(Rem, 146_097), (Div, 4), (Mul, 4), (Add, 3)]);
    let years = chain(b, quarters, &[(Div, 1461)]);
    let fifths = chain(b, quarters, &[(Rem, 1461), (Div, 4), (Mul, 5), (Add, 2)]);
    let month = chain(b, fifths, &[(Div, 153), (Add, 2), (Rem, 12), (Add, 1)]);
    let day = chain(b, fifths, &[(Rem, 153), (Div, 5), (Add, 1)]);
    let is_next_year = b.compare_with(Compare::Le, month, 2);
    let (year, carry) = (b.add(hundreds, years), b.convert(Type::I32, is_next_year));
    (b.add(year, carry), month, day)
}

fn chain(b: &mut Builder, start: Value, operations: &[(Binary, i64)]) -> Value {
    operations.iter().fold(start, |value, &(op, number)| b.binary_with(op, value, number))
}
