//! The state of a simulation, in terms of its tape and so of no engine.
//!
//! The stored form is little-endian. A count is a `u64`, and a text or a run of bytes has its length before it.
//!
//! ```text
//! header    MAGIC, version u32, the scheme's fingerprint u32, instances, scans u64, time i64
//! sections  a count; for each: its key, one type code a cell, and the cells' columns
//! faults    a count; for each: instance, time i64, kind u8, place
//! checksum  u32 CRC-32 of all before it
//! ```

use std::ops::Range;

use fbdsim_tape::engine::{Clock, allocate};
use fbdsim_tape::{FaultKind, Tape, Type};

use crate::attach::{cells, set_faults};
use crate::error::{Error, refuse};
use crate::{Fault, Simulation};

const MAGIC: &[u8] = b"FBDSNAP\x1a";
const VERSION: u32 = 1;

#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot {
    fingerprint: u32,
    instances: usize,
    clock: Clock,
    /// The scheme's own state, under the empty key, and that of each attachment.
    sections: Vec<Section>,
    faults: Vec<Fault>,
}

#[derive(Clone, Debug, PartialEq)]
struct Section {
    key: String,
    types: Vec<Type>,
    bytes: Vec<u8>,
}

impl Section {
    fn columns(&self, instances: usize) -> impl Iterator<Item = (Type, &[u8])> {
        let mut rest = &self.bytes[..];
        self.types.iter().map_while(move |&ty| Some((ty, rest.split_off(..ty.size() * instances)?)))
    }
}

/// Differs between tapes that differ in more than their places.
pub fn fingerprint(tape: &Tape) -> u32 {
    let bytes = fbdsim_tape::binary::encode(tape, &[]).bytes;
    // The binary form ends in its own checksum.
    bytes.last_chunk().map_or(0, |checksum| u32::from_le_bytes(*checksum))
}

impl Simulation {
    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        let instances = self.settings.instances;
        let mut sections = vec![];
        for (key, slots) in self.sections() {
            let types: Vec<_> = cells(&self.declarations, slots.clone()).map(|cell| self.type_of(cell)).collect();
            let mut bytes = allocate(instances, instances, types.iter().map(|ty| ty.size()).sum())?;
            let mut at = 0;
            for (cell, ty) in cells(&self.declarations, slots).zip(&types) {
                self.engine.read(cell, &mut bytes[at..][..ty.size() * instances]);
                at += ty.size() * instances;
            }
            sections.push(Section { key, types, bytes });
        }
        let (fingerprint, clock, faults) = (self.fingerprint(), self.clock(), self.faults());
        Ok(Snapshot { fingerprint, instances, clock, sections, faults })
    }

    /// Takes the state, clock, faults and forces of a snapshot of as many instances, or of one, which all then copy.
    /// Whatever else is attached starts anew, unless the snapshot has its state.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        let instances = self.settings.instances;
        let own = cells(&self.scheme.tape, 0..self.scheme.tape.slots.len() as u32).map(|cell| self.type_of(cell));
        let fits = snapshot.section("").is_some_and(|section| own.eq(section.types.iter().copied()));
        if !fits || snapshot.fingerprint != self.fingerprint() {
            refuse!("the snapshot is not of {}, or not of this revision of it", self.scheme.name);
        }
        if snapshot.instances != 1 && snapshot.instances != instances {
            refuse!("the snapshot has {} instances, but must have {instances} or just one", snapshot.instances);
        }
        self.attach_forces(snapshot.sections.iter().map(|section| &*section.key))?;

        self.engine.reset();
        for (key, slots) in self.sections() {
            let cells: Vec<_> = cells(&self.declarations, slots).collect();
            let fits = |section: &&Section| cells.iter().map(|&cell| self.type_of(cell)).eq(section.types.clone());
            let Some(section) = snapshot.section(&key).filter(fits) else { continue };
            for (cell, (_, column)) in cells.into_iter().zip(section.columns(snapshot.instances)) {
                self.write_cell(cell, column);
            }
        }
        let copies = instances / snapshot.instances;
        let copied = |fault: &Fault| {
            let fault = fault.clone();
            (0..copies).map(move |copy| Fault { instance: fault.instance + copy, ..fault.clone() })
        };
        set_faults(&mut *self.engine, &self.declarations, &snapshot.faults.iter().flat_map(copied).collect::<Vec<_>>());
        self.engine.set_clock(snapshot.clock);
        Ok(())
    }

    fn sections(&self) -> Vec<(String, Range<u32>)> {
        let attached = self.attached.iter().map(|attached| (attached.key.clone(), attached.slots.clone()));
        [(String::new(), 0..self.scheme.tape.slots.len() as u32)].into_iter().chain(attached).collect()
    }

    fn fingerprint(&self) -> u32 {
        *self.fingerprint.get_or_init(|| fingerprint(&self.scheme.tape))
    }
}

impl Snapshot {
    pub fn instances(&self) -> usize {
        self.instances
    }

    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// One of its instances alone.
    pub fn select(&self, instance: usize) -> Result<Self, Error> {
        if instance >= self.instances {
            refuse!("there is no instance {instance}; they are numbered from 0 to {}", self.instances - 1);
        }
        let narrowed = |section: &Section| {
            let values =
                section.columns(self.instances).map(|(ty, column)| &column[instance * ty.size()..][..ty.size()]);
            Section {
                key: section.key.clone(),
                types: section.types.clone(),
                bytes: values.flatten().copied().collect(),
            }
        };
        let fault = self.faults.iter().find(|fault| fault.instance == instance);
        let faults = fault.map(|fault| Fault { instance: 0, ..fault.clone() }).into_iter().collect();
        Ok(Self { instances: 1, sections: self.sections.iter().map(narrowed).collect(), faults, ..*self })
    }

    fn section(&self, key: &str) -> Option<&Section> {
        self.sections.iter().find(|section| section.key == key)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let count = |count: usize| (count as u64).to_le_bytes();
        let mut out = [MAGIC, &VERSION.to_le_bytes(), &self.fingerprint.to_le_bytes()].concat();
        out.extend([count(self.instances), self.clock.scans.to_le_bytes(), self.clock.now.to_le_bytes()].concat());
        out.extend(count(self.sections.len()));
        for Section { key, types, bytes } in &self.sections {
            for part in [key.as_bytes(), &types.iter().map(|&ty| ty as u8).collect::<Vec<_>>(), bytes] {
                out.extend(count(part.len()));
                out.extend(part);
            }
        }
        out.extend(count(self.faults.len()));
        for Fault { instance, kind, place, time } in &self.faults {
            let parts = [&count(*instance), &time.to_le_bytes(), &[*kind as u8][..], &count(place.len())];
            out.extend(parts.concat());
            out.extend(place.as_bytes());
        }
        out.extend(crc32fast::hash(&out).to_le_bytes());
        out
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let Some(rest) = bytes.strip_prefix(MAGIC) else { refuse!("it is not a snapshot of fbdsim") };
        let version = rest.first_chunk().map_or(VERSION, |version| u32::from_le_bytes(*version));
        if version != VERSION {
            refuse!("the snapshot is of version {version}, and this fbdsim reads version {VERSION}");
        }
        let whole =
            bytes.split_last_chunk().filter(|(body, checksum)| crc32fast::hash(body).to_le_bytes() == **checksum);
        match whole.and_then(|(body, _)| Reader(body.get(MAGIC.len() + 4..)?).snapshot()) {
            Some(snapshot) => Ok(snapshot),
            None => refuse!("the snapshot is cut short or damaged"),
        }
    }
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn snapshot(&mut self) -> Option<Snapshot> {
        let fingerprint = u32::from_le_bytes(self.array()?);
        let instances = self.count().filter(|&instances| instances > 0)?;
        let clock = Clock { scans: u64::from_le_bytes(self.array()?), now: i64::from_le_bytes(self.array()?) };
        let sections = (0..self.count()?).map(|_| self.section(instances)).collect::<Option<_>>()?;
        let faults: Vec<_> = (0..self.count()?).map(|_| self.fault(instances)).collect::<Option<_>>()?;
        let is_sound = self.0.is_empty() && clock.now >= 0 && faults.is_sorted_by(|a, b| a.instance < b.instance);
        is_sound.then_some(Snapshot { fingerprint, instances, clock, sections, faults })
    }

    fn section(&mut self, instances: usize) -> Option<Section> {
        let key = self.text()?;
        let types: Vec<_> = self.bytes()?.iter().map(|&code| Type::from_code(code)).collect::<Option<_>>()?;
        let size = types.iter().map(|ty| ty.size()).sum::<usize>().checked_mul(instances)?;
        let section = Section { key, types, bytes: self.bytes().filter(|bytes| bytes.len() == size)?.to_vec() };
        let is_sound = section.columns(instances).all(|(ty, column)| ty != Type::Bool || column.iter().all(|&b| b < 2));
        is_sound.then_some(section)
    }

    fn fault(&mut self, instances: usize) -> Option<Fault> {
        let (instance, time) = (self.count().filter(|&k| k < instances)?, i64::from_le_bytes(self.array()?));
        let [code] = self.array()?;
        Some(Fault { instance, time, kind: FaultKind::from_code(code)?, place: self.text()? })
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn count(&mut self) -> Option<usize> {
        u64::from_le_bytes(self.array()?).try_into().ok()
    }

    fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.count()?;
        self.0.split_off(..length)
    }

    fn text(&mut self) -> Option<String> {
        String::from_utf8(self.bytes()?.to_vec()).ok()
    }
}
