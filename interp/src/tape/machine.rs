//! One instance of a binary tape, in memory that the caller owns.

use core::ops::Range;

use super::format::{Field, RANGE_SIZE, read, write};
use super::instruction::Instruction;
use super::{Binary, Compare, Env, Opcode, Program, TapeError, Type, Unary, eval};

/// What the host tells a scan.
#[derive(Clone, Copy, Debug, Default)]
pub struct Environment {
    /// In microseconds, and 0 in the first scan.
    pub now: i64,
    /// Microseconds since the scan before.
    pub dt: i64,
    /// How many scans came before.
    pub scan: u64,
    /// With `seed`, it keys the random numbers.
    pub instance: u64,
    pub seed: u64,
}

impl Environment {
    /// What the first scan is told.
    pub fn first(dt: i64) -> Self {
        Self { dt: dt.max(0), ..Self::default() }
    }

    /// What the scan `dt` microseconds after this one is told.
    pub fn next(&self, dt: i64) -> Self {
        Self { now: self.now.wrapping_add(dt.max(0)), dt: dt.max(0), scan: self.scan.wrapping_add(1), ..*self }
    }

    fn get(&self, env: Env) -> u64 {
        match env {
            Env::Now => self.now as u64,
            Env::Dt => self.dt as u64,
            Env::Scan => self.scan,
            Env::Instance => self.instance,
            Env::Seed => self.seed,
        }
    }
}

pub struct Machine<'a> {
    program: &'a Program<'a>,
    memory: &'a mut [u8],
}

struct Watchdog {
    iterations_left: usize,
    first_fault: Option<u32>,
}

impl<'a> Machine<'a> {
    /// Leaves `memory` as it is, so that an instance can be taken up again.
    pub fn new(program: &'a Program<'a>, memory: &'a mut [u8]) -> Result<Self, TapeError> {
        Ok(Self { program, memory: memory.get_mut(..program.memory_size()).ok_or(TapeError::Memory)? })
    }

    /// Gives everything its initial value.
    pub fn cold_start(&mut self) {
        self.initialise(0..self.memory.len());
    }

    /// Starts as after a power cut: inputs stay, and so do retained values that are within their valid range.
    pub fn restart(&mut self) {
        self.initialise(self.program.retained().end..self.memory.len());
        for range in self.program.ranges.chunks_exact(RANGE_SIZE) {
            self.enforce(range);
        }
    }

    fn enforce(&mut self, range: &[u8]) -> Option<()> {
        let (offset, ty) = (read(range, 0, 4)? as usize, Type::from_code(*range.get(4)?)?);
        let value = self.get(offset, ty)?;
        let ordered = |a, b| eval::compare(Compare::Le, ty, a, b);
        if !(ordered(read(range, 5, 8)?, value) && ordered(value, read(range, 13, 8)?)) {
            self.initialise(offset..offset + ty.size());
        }
        Some(())
    }

    fn initialise(&mut self, bytes: Range<usize>) {
        for (at, byte) in self.memory.iter_mut().enumerate().take(bytes.end).skip(bytes.start) {
            *byte = self.program.initial.get(at).copied().unwrap_or(0);
        }
    }

    /// The bits of the value at `offset`.
    #[inline]
    pub fn get(&self, offset: usize, ty: Type) -> Option<u64> {
        Some(ty.wrap(read(self.memory, offset, ty.size())?))
    }

    #[inline]
    pub fn set(&mut self, offset: usize, ty: Type, bits: u64) -> Option<()> {
        write(self.memory, offset, ty.size(), bits)
    }

    /// Runs one scan, and gives the site of its first fault, if it has one.
    ///
    /// # Errors
    /// If a jump lands inside an instruction and finds nonsense there, which no tape of ours does.
    pub fn scan(&mut self, environment: &Environment) -> Result<Option<u32>, TapeError> {
        let program = self.program;
        let temporaries = program.field(Field::StateEnd)..program.field(Field::TemporariesEnd);
        self.memory.get_mut(temporaries).ok_or(TapeError::Header)?.fill(0);
        let mut watchdog = Watchdog { iterations_left: program.field(Field::LoopBudget), first_fault: None };
        let mut at = 0;
        while at < program.code.len() {
            at = Instruction::decode(program.code, at, program.field(Field::OperandSize))
                .and_then(|instruction| self.execute(&instruction, environment, &mut watchdog))
                .ok_or(TapeError::Instruction(at))?;
        }
        Ok(watchdog.first_fault)
    }

    /// Gives the offset of the instruction to run next.
    #[inline]
    fn execute(&mut self, instruction: &Instruction, environment: &Environment, dog: &mut Watchdog) -> Option<usize> {
        let &Instruction { opcode, ty, detail, operands: [a, b, c, d], constant, next } = instruction;
        let is_true = |offset| self.get(offset, Type::Bool).map(|bits| bits != 0);
        let element = || {
            let index = self.get(b, Type::U32)? as usize;
            if index < d { index.checked_mul(ty.size())?.checked_add(c).map(Some) } else { Some(None) }
        };
        let result = match opcode {
            Opcode::Const => constant,
            Opcode::Env => environment.get(Env::from_code(detail)?),
            Opcode::Copy => self.get(b, ty)?,
            Opcode::Unary => eval::unary(Unary::from_code(detail)?, ty, self.get(b, ty)?),
            Opcode::Binary => eval::binary(Binary::from_code(detail)?, ty, self.get(b, ty)?, self.get(c, ty)?),
            Opcode::Compare => {
                let holds = eval::compare(Compare::from_code(detail)?, ty, self.get(b, ty)?, self.get(c, ty)?);
                return self.set(a, Type::Bool, holds.into()).and(Some(next));
            }
            Opcode::Select => self.get(if is_true(b)? { c } else { d }, ty)?,
            Opcode::MulAdd => eval::mul_add(ty, self.get(b, ty)?, self.get(c, ty)?, self.get(d, ty)?),
            Opcode::Convert => Type::from_code(detail).and_then(|of| Some(eval::convert(of, ty, self.get(b, of)?)))?,
            Opcode::Bitcast => Type::from_code(detail).and_then(|of| Some(eval::bitcast(of, self.get(b, of)?)))?,
            Opcode::LoadAt => element()?.map_or(Some(0), |offset| self.get(offset, ty))?,
            Opcode::Lookup => element()?.map_or(Some(0), |offset| read(self.program.tables, offset, ty.size()))?,
            Opcode::StoreAt => {
                if let Some(offset) = element()? {
                    self.set(offset, ty, self.get(a, ty)?)?;
                }
                return Some(next);
            }
            Opcode::Unless => return if is_true(a)? { Some(next) } else { (b >= next).then_some(b) },
            Opcode::Jump => return (a >= next).then_some(a),
            Opcode::Repeat | Opcode::Fault if !is_true(a)? => return Some(next),
            Opcode::Repeat if dog.iterations_left > 0 => {
                dog.iterations_left -= 1;
                return Some(b);
            }
            Opcode::Repeat | Opcode::Fault => {
                dog.first_fault.get_or_insert(if opcode == Opcode::Repeat { c } else { b } as u32);
                return Some(next);
            }
        };
        self.set(a, ty, result).and(Some(next))
    }
}
