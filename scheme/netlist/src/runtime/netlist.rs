//! An fbd-runtime scheme, whichever file it came from.

use super::kind::{Kind, clock};
use super::screen::Screen;
use crate::message::error;
use fbdsim_scheme::SchemeError;
use std::collections::HashSet;

pub(crate) use fbdsim_interp::image::VERSION as RUNTIME_VERSION;

#[derive(Clone, Debug)]
pub(crate) struct Netlist {
    pub width: Width,
    /// The size of an element's index in an image, unless there are too many elements for it.
    pub index_bytes: usize,
    pub elements: Vec<Element>,
    pub options: Options,
    /// The project's name, version and build time.
    pub project: [String; 3],
    pub screens: Vec<Screen>,
    /// The hints that are not the caption of a pin's element.
    pub hints: Vec<Hint>,
    /// The texts on the editor's sheet.
    pub comments: Vec<(Point, String)>,
    /// What the reader doubted.
    pub warnings: Vec<String>,
    /// What the reader changed that only an export shows.
    pub export_warnings: Vec<String>,
}

/// On the editor's sheet, y downwards.
pub(crate) type Point = (i32, i32);

/// The size of a signal in bytes: 1, 2 or 4.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Width(pub usize);

impl Width {
    pub fn bits(self) -> u32 {
        8 * self.0 as u32
    }

    pub fn max(self) -> i32 {
        i32::MAX >> (32 - self.bits())
    }

    pub fn min(self) -> i32 {
        !self.max()
    }

    pub fn wrap(self, value: i64) -> i32 {
        let spare = 64 - self.bits();
        (value << spare >> spare) as i32
    }

    /// The value, if a signal can hold it; a bit pattern may also set the top bit.
    pub fn fit(self, value: i64, is_pattern: bool) -> Result<i32, String> {
        let (min, max) = (i64::from(self.min()), i64::from(self.max()));
        if value < min || value > if is_pattern { max - min } else { max } {
            return Err(format!("{value} does not fit the scheme's i{} signals ({min}..{max})", self.bits()));
        }
        Ok(self.wrap(value))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Element {
    pub kind: Kind,
    /// The index of the element that drives each input.
    pub inputs: Vec<usize>,
    pub parameters: Vec<i32>,
    pub invert: bool,
    /// Unique in the scheme once `name_elements` has run; before that it may be empty.
    pub name: String,
    /// Whether we made the name up.
    pub anonymous: bool,
    pub aliases: Vec<String>,
    /// The caption of a WATCH or SETPOINT, or the hint of a pin.
    pub caption: String,
    /// On the one IN_PIN that declares its pin's port: the pin's value until it is set.
    pub pin_default: Option<i32>,
    pub position: Option<Point>,
    /// The corners of the wire to each input, where the file has them.
    pub routes: Vec<Vec<Point>>,
    pub place: String,
}

impl Element {
    pub fn new(kind: Kind, parameters: Vec<i32>, place: String) -> Self {
        debug_assert_eq!(parameters.len(), kind.parameters());
        Element {
            kind,
            inputs: Vec::new(),
            parameters,
            invert: false,
            name: String::new(),
            anonymous: false,
            aliases: Vec::new(),
            caption: String::new(),
            pin_default: None,
            position: None,
            routes: Vec::new(),
            place,
        }
    }

    /// The kind of an MFUN.
    pub fn function(&self) -> Option<i32> {
        (self.kind == Kind::Mfun).then(|| self.parameters[0] & 255)
    }

    pub fn event_number(&self) -> Option<i32> {
        (self.kind == Kind::Event).then(|| self.parameters[1] & 255)
    }

    /// A constant that is just a number in the source, with no name to know it by.
    pub fn is_literal(&self) -> bool {
        self.kind == Kind::Const && self.anonymous && !self.invert
    }
}

/// The options of an image that do not follow from the rest of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Options {
    pub runtime: i32,
    /// Whether network variables are used, their port and their group.
    pub network: [i32; 3],
    pub modbus: [i32; 2],
    pub events: i32,
}

impl Default for Options {
    fn default() -> Self {
        Options { runtime: RUNTIME_VERSION, network: [0; 3], modbus: [0; 2], events: 0 }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Hint {
    /// `INPUT`, `OUTPUT` or `EVENT`.
    pub subject: u8,
    pub index: u8,
    pub text: String,
}

impl Hint {
    pub const INPUT: u8 = 0;
    pub const OUTPUT: u8 = 1;
    pub const EVENT: u8 = 2;

    /// The subject of the hints for a pin's element.
    pub fn subject_of(kind: Kind) -> Option<u8> {
        match kind {
            Kind::InPin => Some(Hint::INPUT),
            Kind::OutPin => Some(Hint::OUTPUT),
            _ => None,
        }
    }
}

impl Netlist {
    pub fn new(width: Width) -> Self {
        Netlist {
            width,
            index_bytes: 2,
            elements: Vec::new(),
            options: Options::default(),
            project: Default::default(),
            screens: Vec::new(),
            hints: Vec::new(),
            comments: Vec::new(),
            warnings: Vec::new(),
            export_warnings: Vec::new(),
        }
    }

    /// Option 9 as it must be for every EVENT to count.
    pub fn events_needed(&self) -> i32 {
        let numbers = || self.elements.iter().filter_map(Element::event_number);
        numbers().map(|number| number + 1).max().unwrap_or(0).max(numbers().count() as i32).min(self.width.max())
    }

    /// Gives each of the `unnumbered` pin elements the pin that its name says (`in3`, `out0`) if that is free, and
    /// else the lowest that is free and carries no clock.
    pub fn number_pins(&mut self, unnumbered: &[usize]) -> Result<(), SchemeError> {
        let (unnumbered, pins): (HashSet<&usize>, _) = (unnumbered.iter().collect(), 0..=self.width.max());
        for (kind, prefix) in [(Kind::InPin, "in"), (Kind::OutPin, "out")] {
            let elements = self.elements.iter_mut().enumerate().filter(|(_, element)| element.kind == kind);
            let (mut waiting, numbered): (Vec<_>, Vec<_>) = elements.partition(|(index, _)| unnumbered.contains(index));
            let mut taken: HashSet<i32> = numbered.iter().map(|(_, element)| element.parameters[0]).collect();
            waiting.retain_mut(|(_, element)| {
                let named = element.name.strip_prefix(prefix).and_then(|number| number.parse().ok());
                let granted = named.filter(|pin| pins.contains(pin) && taken.insert(*pin));
                granted.map(|pin| element.parameters[0] = pin).is_none()
            });
            if kind == Kind::InPin {
                taken.extend(clock::HOUR..=clock::WEEKDAY);
            }
            let mut free = pins.clone().filter(|pin| !taken.contains(pin));
            for (_, element) in waiting {
                let cause = || format!("no pin is left for '{}': the last is {}", element.name, pins.end());
                element.parameters[0] = free.next().ok_or_else(|| error(&element.place, cause()))?;
            }
        }
        Ok(())
    }
}
