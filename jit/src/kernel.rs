//! Compiled code, and the one place where it is called.

use std::sync::{Mutex, OnceLock};

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::Module;
use fbdsim_tape::analysis::Varying;
use fbdsim_tape::engine::{EngineError, column_set};
use fbdsim_tape::{Env, Slot, Tape, Type};

use crate::codegen::{self, Plan};
use crate::layout::{GROUP, Layout, Width};
use crate::schedule::Schedule;
use crate::storage::{LANE_COUNT, LIVE_LANES, Residence, Storage, env_offset};

fn internal(error: impl std::fmt::Debug) -> EngineError {
    EngineError::Internal(format!("{error:?}"))
}

/// This machine, for Cranelift. Its optimiser pays only on scalar code; vector code is best left in our own order.
fn host(optimise: bool) -> Result<OwnedTargetIsa, EngineError> {
    let mut flags = settings::builder();
    flags.set("opt_level", if optimise { "speed" } else { "none" }).map_err(internal)?;
    flags.set("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }).map_err(internal)?;
    for (name, value) in [("enable_probestack", "true"), ("probestack_strategy", "inline"), ("unwind_info", "false")] {
        flags.set(name, value).map_err(internal)?;
    }
    let isa = cranelift_native::builder().map_err(internal)?.finish(settings::Flags::new(flags)).map_err(internal)?;
    if isa.pointer_bits() != 64 || cfg!(target_endian = "big") {
        return Err(EngineError::Request("the JIT needs a 64-bit little-endian processor; use the interpreter".into()));
    }
    Ok(isa)
}

/// Whether this processor has the vector instructions that lanes need: on x86, SSE4.1.
pub fn host_has_lanes() -> bool {
    static HAS_LANES: OnceLock<bool> = OnceLock::new();
    *HAS_LANES.get_or_init(|| host(false).is_ok_and(|isa| isa.has_round()))
}

/// Owns executable memory. The lock is never taken: it only lets threads share what they do not touch.
struct Code(Option<Mutex<JITModule>>);

impl Drop for Code {
    #[allow(unsafe_code)]
    fn drop(&mut self) {
        if let Some(Ok(module)) = self.0.take().map(Mutex::into_inner) {
            // SAFETY: the code is only entered by `Kernel::call`, which borrows the kernel that is now being dropped.
            unsafe { module.free_memory() };
        }
    }
}

pub struct Kernel {
    _code: Code,
    /// Their addresses; the last is the entry.
    functions: Vec<usize>,
    /// Each with the scratch offset for its address, and with a zero after its end.
    tables: Vec<(usize, Vec<u8>)>,
    /// The scratch offset and type of each slot.
    arguments: Vec<(usize, Type)>,
    width: Width,
    tile_size: usize,
    scratch_size: usize,
}

/// Working memory for one kernel on one thread.
pub struct Scratch {
    memory: Vec<u128>,
    lanes: usize,
}

impl Scratch {
    fn set(&mut self, offset: usize, size: usize, bits: u64) {
        column_set(&mut bytemuck::cast_slice_mut(&mut self.memory)[offset..], size, 0, bits);
    }

    pub fn set_env(&mut self, env: Env, bits: u64) {
        self.set(env_offset(env), 8, bits);
    }
}

impl Kernel {
    pub fn compile(
        tape: &Tape,
        varying: &Varying,
        residences: &[Residence],
        layout: &Layout,
        optimise: bool,
    ) -> Result<Self, EngineError> {
        let schedule = Schedule::new(tape, varying, layout.width.is_scalar());
        let storage = Storage::new(tape, varying, residences, &schedule, layout);
        if layout.tile_size.max(storage.scratch_size) > i32::MAX as usize - 256 {
            return Err(EngineError::Request("the program's state is too large for the JIT".into()));
        }
        let isa = host(optimise)?;
        let definitions = tape.definitions();
        let plan = Plan {
            tape,
            definitions: &definitions,
            varying,
            residences,
            schedule: &schedule,
            storage: &storage,
            width: layout.width,
            isa: &*isa,
            operands_must_be_aligned: isa
                .isa_flags()
                .iter()
                .any(|flag| flag.name == "has_avx" && flag.as_bool() == Some(false)),
        };
        let mut module = JITModule::new(JITBuilder::with_isa(isa.clone(), cranelift_module::default_libcall_names()));
        let functions = define(&mut module, &plan);
        let code = Code(Some(Mutex::new(module)));

        let tables =
            tape.all_slots().filter(|(slot, _)| residences[slot.index()] == Residence::Table).map(|(slot, info)| {
                let values = (0..=info.count()).map(|element| info.initial_bits(element).to_le_bytes());
                (
                    storage.slots[slot.index()].offset,
                    values.flat_map(|bytes| bytes.into_iter().take(info.ty.size())).collect(),
                )
            });
        Ok(Self {
            _code: code,
            functions: functions?,
            tables: tables.collect(),
            arguments: storage.slots.iter().zip(&tape.slots).map(|(place, info)| (place.offset, info.ty)).collect(),
            width: layout.width,
            tile_size: layout.tile_size,
            scratch_size: storage.scratch_size,
        })
    }

    pub fn scratch(&self) -> Scratch {
        let mut scratch = Scratch { memory: vec![0; self.scratch_size / 16], lanes: 0 };
        for (offset, table) in &self.tables {
            scratch.set(*offset, 8, table.as_ptr().expose_provenance() as u64);
        }
        scratch
    }

    /// Sets a uniform variable that resides in scratch.
    pub fn set_argument(&self, scratch: &mut Scratch, slot: Slot, bits: u64) {
        let (offset, ty) = self.arguments[slot.index()];
        scratch.set(offset, ty.size(), ty.wrap(bits));
    }

    pub fn set_stream(&self, scratch: &mut Scratch, slot: Slot, first_row: *const u8, stride: usize) {
        let (offset, _) = self.arguments[slot.index()];
        scratch.set(offset, 8, first_row.expose_provenance() as u64);
        scratch.set(offset + 8, 8, stride as u64);
    }

    /// How many lanes the code computes in a tile of `lanes` instances, and so touches in a row of a stream.
    pub fn lanes_touched(&self, lanes: usize) -> usize {
        lanes.next_multiple_of(GROUP).min(self.width.0)
    }

    /// Runs on the first `lanes` lanes of `tile`.
    ///
    /// # Safety
    /// `scratch` must be this kernel's. Each of its streams must have been set to memory that stays valid during the
    /// call, for `lanes_touched` values in every row that the arguments make it read or write.
    #[allow(unsafe_code)]
    pub unsafe fn call(&self, tile: &mut [u128], lanes: usize, scratch: &mut Scratch) {
        assert!(16 * tile.len() == self.tile_size && 16 * scratch.memory.len() == self.scratch_size);
        if scratch.lanes != lanes {
            assert!((1..=self.width.0).contains(&lanes));
            scratch.lanes = lanes;
            scratch.set(LANE_COUNT, 8, self.lanes_touched(lanes) as u64);
            for byte in 0..self.width.row_bytes(Type::Bool) {
                scratch.set(LIVE_LANES + byte, 1, (1 << lanes.saturating_sub(8 * byte).min(8)) - 1);
            }
        }
        type Entry = unsafe extern "C" fn(*mut u128, *mut u128, *const usize);
        let address = std::ptr::with_exposed_provenance::<u8>(self.functions[self.functions.len() - 1]);
        // SAFETY: this is the address of a finished function of that signature, which `_code` keeps alive. `codegen`
        // explains why it stays within the tile, the scratch and the tables, whose sizes are as it was compiled for.
        // The caller answers for the streams.
        unsafe {
            std::mem::transmute::<*const u8, Entry>(address)(
                tile.as_mut_ptr(),
                scratch.memory.as_mut_ptr(),
                self.functions.as_ptr(),
            )
        }
    }
}

fn define(module: &mut JITModule, plan: &Plan) -> Result<Vec<usize>, EngineError> {
    let (mut context, mut builder_context) = (module.make_context(), FunctionBuilderContext::new());
    let mut ids = Vec::new();
    for steps in &plan.schedule.functions {
        codegen::write_function(plan, steps, &mut context.func, &mut builder_context);
        let id = module.declare_anonymous_function(&context.func.signature).map_err(internal)?;
        module.define_function(id, &mut context).map_err(internal)?;
        module.clear_context(&mut context);
        ids.push(id);
    }
    module.finalize_definitions().map_err(internal)?;
    Ok(ids.into_iter().map(|id| module.get_finalized_function(id).expose_provenance()).collect())
}
