//! The cells of a table of inputs and expected outputs, which take effect at single steps of a run.

use std::iter::Peekable;
use std::vec::IntoIter;

use fbdsim_scheme::{Meaning, Scheme};
use fbdsim_tape::engine::column_get;

use crate::error::Error;
use crate::port::Port;
use crate::{Number, Simulation};

#[derive(Clone, Debug)]
pub struct Cue<'a> {
    /// Counted from 0 within the run.
    pub step: usize,
    pub signal: &'a str,
    pub value: Number,
    pub action: Action,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    /// Before the scan.
    Set,
    /// After the scan. A float may be off by `tolerance` times its size, or by `tolerance` if its size is below 1.
    Expect { tolerance: f64 },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Mismatch {
    /// An index into the plan's cues.
    pub cue: usize,
    /// How many instances differ.
    pub count: usize,
    /// The first of them, and its value.
    pub instance: usize,
    pub found: String,
}

struct Checked<'a> {
    number: usize,
    cue: &'a Cue<'a>,
    port: Port<'a>,
    bits: u64,
}

impl Checked<'_> {
    /// How many steps are done when it takes effect.
    fn due(&self) -> usize {
        self.cue.step.saturating_add((self.cue.action != Action::Set).into())
    }
}

pub(crate) struct Cues<'a> {
    pending: Peekable<IntoIter<Checked<'a>>>,
    pub mismatches: Vec<Mismatch>,
}

impl<'a> Cues<'a> {
    pub fn new(scheme: &'a Scheme, cues: &'a [Cue<'a>]) -> Result<Self, Error> {
        let check = |(number, cue): (usize, &'a Cue<'a>)| {
            let find = if cue.action == Action::Set { Port::writable } else { Port::named };
            let port = find(scheme, cue.signal)?;
            Ok(Checked { number, cue, port, bits: port.bits(cue.value)? })
        };
        let mut pending = cues.iter().enumerate().map(check).collect::<Result<Vec<_>, Error>>()?;
        pending.sort_by_key(|checked| (checked.due(), checked.cue.action == Action::Set));
        Ok(Self { pending: pending.into_iter().peekable(), mismatches: vec![] })
    }

    pub fn next_stop(&mut self) -> usize {
        self.pending.peek().map_or(usize::MAX, Checked::due)
    }

    pub fn set(&mut self, simulation: &mut Simulation, done: usize) -> Result<(), Error> {
        while let Some(Checked { port, bits, .. }) = self.pending.next_if(|checked| checked.due() == done) {
            simulation.put(port.signal.cell, &bits.to_le_bytes()[..port.stored.size()])?;
        }
        Ok(())
    }

    pub fn compare(&mut self, simulation: &Simulation, done: usize) -> Result<(), Error> {
        while let Some(&Checked { number, cue, port, bits }) = self.pending.peek().filter(|next| next.due() == done) {
            let Action::Expect { tolerance } = cue.action else { break };
            self.pending.next();
            let expected = port.number(bits).to_f64();
            let is_inexact = port.stored.is_float() && port.signal.meaning == Meaning::Number;
            let is_near = |found: f64| {
                let slack = if expected.is_finite() { tolerance * expected.abs().max(1.0) } else { 0.0 };
                (found - expected).abs() <= slack || found.is_nan() && expected.is_nan()
            };
            let column = simulation.read_cell(port.signal.cell)?;
            let values = (0..simulation.settings.instances).map(|k| (k, column_get(&column, port.stored.size(), k)));
            let mut wrong =
                values.filter(|&(_, found)| found != bits && !(is_inexact && is_near(port.number(found).to_f64())));
            if let Some((instance, found)) = wrong.next() {
                self.mismatches.push(Mismatch {
                    cue: number,
                    count: 1 + wrong.count(),
                    instance,
                    found: port.text(found),
                });
            }
        }
        Ok(())
    }
}
