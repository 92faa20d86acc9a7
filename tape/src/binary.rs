//! Writes the binary form, which `fbdsim_interp::tape` describes and runs.

pub use fbdsim_interp::tape::Direction;
use fbdsim_interp::tape::Opcode;
use fbdsim_interp::tape::format::{self, FIELD_COUNT, Field};

use crate::{Cell, Op, Slot, SlotKind, Stmt, Tape, Type, Value};

/// A cell that the host of a binary tape can find by name.
pub struct Port {
    pub name: String,
    pub cell: Cell,
    pub direction: Direction,
}

pub struct Encoded {
    pub bytes: Vec<u8>,
    /// Where each slot starts in an instance's memory, or a table among the tables.
    pub offsets: Vec<usize>,
}

/// Encodes a verified tape just as it stands. For a microcontroller, shrink it with `passes::deploy` first.
pub fn encode(tape: &Tape, ports: &[Port]) -> Encoded {
    let mut header = [0; FIELD_COUNT];
    let (mut offsets, mut memory) = (vec![0; tape.slots.len()], Vec::new());
    for (kind, end) in [
        (SlotKind::Input, Field::InputsEnd),
        (SlotKind::Retained, Field::RetainedEnd),
        (SlotKind::State, Field::StateEnd),
        (SlotKind::Temporary, Field::TemporariesEnd),
    ] {
        lay_out(tape, kind, &mut offsets, &mut memory);
        header[end as usize] = memory.len();
    }
    let mut tables = Vec::new();
    lay_out(tape, SlotKind::Table, &mut offsets, &mut tables);

    let last_users = last_users(tape);
    let assemble = |operand_size| {
        let registers = Registers { end: memory.len(), free: Default::default(), of: vec![0; tape.types.len()] };
        let mut assembler = Assembler {
            tape,
            offsets: &offsets,
            last_users: &last_users,
            registers,
            operand_size,
            code: vec![],
            position: 0,
        };
        assembler.block(&tape.body);
        assembler
    };
    let mut assembled = assemble(2);
    let numbers = [assembled.code.len(), assembled.registers.end, tables.len(), tape.sites.len()];
    if numbers.iter().any(|&number| number > usize::from(u16::MAX)) {
        assembled = assemble(4);
    }
    header[Field::Version as usize] = tape.version() as usize;
    header[Field::OperandSize as usize] = assembled.operand_size;
    header[Field::LoopBudget as usize] = tape.loop_budget as usize;
    header[Field::MemorySize as usize] = assembled.registers.end;

    let initial = &memory[..memory.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    let sections: [&[u8]; 5] =
        [initial, &ranges(tape, &offsets), &directory(tape, ports, &offsets), &tables, &assembled.code];
    for (size, section) in header[Field::InitialSize as usize..].iter_mut().zip(sections) {
        *size = section.len();
    }
    let mut bytes = format::MAGIC.to_vec();
    header.iter().for_each(|&word| put(&mut bytes, word as u64, 4));
    bytes.extend(sections.concat());
    bytes.extend(format::checksum(&bytes).to_le_bytes());
    Encoded { bytes, offsets }
}

fn put(bytes: &mut Vec<u8>, bits: u64, size: usize) {
    bytes.extend_from_slice(&bits.to_le_bytes()[..size]);
}

fn lay_out(tape: &Tape, kind: SlotKind, offsets: &mut [usize], bytes: &mut Vec<u8>) {
    for (slot, info) in tape.all_slots().filter(|(_, info)| info.kind == kind) {
        offsets[slot.index()] = bytes.len();
        (0..info.count()).for_each(|element| put(bytes, info.initial_bits(element), info.ty.size()));
    }
}

fn ranges(tape: &Tape, offsets: &[usize]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (slot, info) in tape.all_slots() {
        if let Some((low, high)) = info.valid {
            for (bits, size) in [(offsets[slot.index()] as u64, 4), (info.ty as u64, 1), (low, 8), (high, 8)] {
                put(&mut bytes, bits, size);
            }
        }
    }
    bytes
}

fn directory(tape: &Tape, ports: &[Port], offsets: &[usize]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for Port { name, cell, direction } in ports {
        let ty = tape.slot(cell.slot).ty;
        let name = &name[..name.floor_char_boundary(u16::MAX.into())];
        put(&mut bytes, (offsets[cell.slot.index()] + cell.element as usize * ty.size()) as u64, 4);
        bytes.extend([ty as u8, *direction as u8]);
        put(&mut bytes, name.len() as u64, 2);
        bytes.extend(name.as_bytes());
    }
    bytes
}

/// For each statement in walking order, the values of its block that nothing needs once it is over.
fn last_users(tape: &Tape) -> Vec<Vec<Value>> {
    fn visit(block: &[Stmt], path: &mut Vec<usize>, count: &mut usize, lives: &mut [Option<(usize, usize)>]) {
        for stmt in block {
            path.push(*count);
            *count += 1;
            stmt.blocks().for_each(|inner| visit(inner, path, count, lives));
            if let Stmt::Let(value, _) = stmt {
                lives[value.index()] = Some((path.len() - 1, *count - 1));
            }
            for operand in stmt.operands() {
                if let Some((depth, last)) = &mut lives[operand.index()] {
                    // A loop's own `repeat` lies deeper than the loop, and lasts as long as it does.
                    *last = path[(*depth).min(path.len() - 1)];
                }
            }
            path.pop();
        }
    }
    let (mut count, mut lives) = (0, vec![None; tape.types.len()]);
    visit(&tape.body, &mut Vec::new(), &mut count, &mut lives);
    let mut users = vec![Vec::new(); count];
    for (value, life) in (0..).map(Value).zip(lives) {
        if let Some((_, last)) = life {
            users[last].push(value);
        }
    }
    users
}

/// Memory for values, which is used again as soon as they die.
struct Registers {
    end: usize,
    /// By size.
    free: [Vec<usize>; 9],
    of: Vec<usize>,
}

struct Assembler<'a> {
    tape: &'a Tape,
    offsets: &'a [usize],
    last_users: &'a [Vec<Value>],
    registers: Registers,
    operand_size: usize,
    code: Vec<u8>,
    position: usize,
}

impl Assembler<'_> {
    fn block(&mut self, block: &[Stmt]) {
        for stmt in block {
            let dying = &self.last_users[self.position];
            self.position += 1;
            self.statement(stmt);
            for &value in dying {
                self.registers.free[self.tape.type_of(value).size()].push(self.registers.of[value.index()]);
            }
        }
    }

    fn at(&self, value: Value) -> usize {
        self.registers.of[value.index()]
    }

    fn emit(&mut self, opcode: Opcode, ty: Type, detail: u8, operands: &[usize]) {
        self.code.extend([opcode as u8, ty as u8, detail]);
        operands.iter().for_each(|&operand| put(&mut self.code, operand as u64, self.operand_size));
    }

    /// Points the jump that ends at `jump_end` to the next instruction.
    fn land(&mut self, jump_end: usize) {
        let here = self.code.len().to_le_bytes();
        self.code[jump_end - self.operand_size..jump_end].copy_from_slice(&here[..self.operand_size]);
    }

    fn indexed(&mut self, opcode: Opcode, value: Value, slot: Slot, index: Value) {
        let info = self.tape.slot(slot);
        let operands = [self.at(value), self.at(index), self.offsets[slot.index()], info.count() as usize];
        self.emit(opcode, info.ty, 0, &operands);
    }

    fn statement(&mut self, stmt: &Stmt) {
        match *stmt {
            Stmt::Let(value, op) => self.definition(value, op),
            Stmt::Store(slot, value) => {
                self.emit(Opcode::Copy, self.tape.type_of(value), 0, &[self.offsets[slot.index()], self.at(value)]);
            }
            Stmt::StoreAt { slot, index, value } => self.indexed(Opcode::StoreAt, value, slot, index),
            Stmt::If { condition, ref then, ref otherwise } => {
                self.emit(Opcode::Unless, Type::Bool, 0, &[self.at(condition), 0]);
                let mut jump_end = self.code.len();
                self.block(then);
                if !otherwise.is_empty() {
                    self.emit(Opcode::Jump, Type::Bool, 0, &[0]);
                    self.land(jump_end);
                    jump_end = self.code.len();
                    self.block(otherwise);
                }
                self.land(jump_end);
            }
            Stmt::Loop { ref body, repeat, site } => {
                let start = self.code.len();
                self.block(body);
                self.emit(Opcode::Repeat, Type::Bool, 0, &[self.at(repeat), start, site as usize]);
            }
            Stmt::Fault { condition, site } => {
                self.emit(Opcode::Fault, Type::Bool, 0, &[self.at(condition), site as usize])
            }
            Stmt::Probe { .. } => {}
        }
    }

    fn definition(&mut self, value: Value, op: Op) {
        let (tape, registers) = (self.tape, &mut self.registers);
        let ty = tape.type_of(value);
        let result = registers.free[ty.size()].pop().unwrap_or_else(|| {
            registers.end += ty.size();
            registers.end - ty.size()
        });
        registers.of[value.index()] = result;
        let operands: Vec<usize> = [result].into_iter().chain(op.operands().map(|operand| self.at(operand))).collect();
        match op {
            Op::Const(bits) => {
                self.emit(Opcode::Const, ty, 0, &operands);
                put(&mut self.code, bits, ty.size());
            }
            Op::Env(env) => self.emit(Opcode::Env, ty, env as u8, &operands),
            Op::Load(slot) => self.emit(Opcode::Copy, ty, 0, &[result, self.offsets[slot.index()]]),
            Op::LoadAt(slot, index) if tape.slot(slot).kind == SlotKind::Table => {
                self.indexed(Opcode::Lookup, value, slot, index);
            }
            Op::LoadAt(slot, index) => self.indexed(Opcode::LoadAt, value, slot, index),
            Op::Unary(op, _) => self.emit(Opcode::Unary, ty, op as u8, &operands),
            Op::Binary(op, ..) => self.emit(Opcode::Binary, ty, op as u8, &operands),
            Op::Compare(op, a, _) => self.emit(Opcode::Compare, tape.type_of(a), op as u8, &operands),
            Op::Select(..) => self.emit(Opcode::Select, ty, 0, &operands),
            Op::MulAdd(..) => self.emit(Opcode::MulAdd, ty, 0, &operands),
            Op::Convert(x) => self.emit(Opcode::Convert, ty, tape.type_of(x) as u8, &operands),
            Op::Bitcast(x) => self.emit(Opcode::Bitcast, ty, tape.type_of(x) as u8, &operands),
        }
    }
}
