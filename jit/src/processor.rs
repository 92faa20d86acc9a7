//! The processors that code is made for.

use std::sync::OnceLock;

use cranelift_codegen::isa::{self, OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use fbdsim_tape::engine::EngineError;

use crate::backend::Backend;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Processors {
    /// With the widest vectors that it has.
    #[default]
    Host,
    /// The host, with 128-bit vectors.
    Narrow,
    /// For fuzzing: each kernel is compiled for x86-64 without AVX and for aarch64. The one that the host can run is used.
    Others,
}

pub struct Target {
    pub isa: OwnedTargetIsa,
    pub backend: Backend,
}

impl Target {
    fn narrow(isa: OwnedTargetIsa) -> Self {
        Self { backend: Backend::Narrow { has_mul_add: isa.has_native_fma() }, isa }
    }

    fn widest(isa: OwnedTargetIsa) -> Self {
        let has_avx2 = has(&*isa, "has_avx2") == Some(true) && isa.has_native_fma();
        if has_avx2 { Self { isa, backend: Backend::Avx2 } } else { Self::narrow(isa) }
    }

    /// As on x86-64 without AVX.
    pub fn operands_must_be_aligned(&self) -> bool {
        has(&*self.isa, "has_avx") == Some(false)
    }
}

/// Code for `run` is called, and code for `checked` only compiled.
pub struct Targets {
    pub run: Target,
    pub checked: Vec<Target>,
}

pub fn internal(error: impl std::fmt::Debug) -> EngineError {
    EngineError::Internal(format!("{error:?}"))
}

impl Processors {
    /// Cranelift's optimiser pays only on scalar code; vector code is best left in our own order.
    pub fn targets(self, optimise: bool) -> Result<Targets, EngineError> {
        let host = finished(cranelift_native::builder().map_err(internal)?, optimise)?;
        if host.pointer_bits() != 64 || cfg!(target_endian = "big") {
            let cause = "the JIT needs a 64-bit little-endian processor; use the interpreter";
            return Err(EngineError::Request(cause.into()));
        }
        match self {
            Self::Host => return Ok(Targets { run: Target::widest(host), checked: vec![] }),
            Self::Narrow => return Ok(Targets { run: Target::narrow(host), checked: vec![] }),
            Self::Others => {}
        }
        let arm = finished(isa::lookup_by_name("aarch64-unknown-linux-gnu").map_err(internal)?, optimise)?;
        let runs_here = has(&*host, "has_sse42") == Some(true) && has(&*host, "has_popcnt") == Some(true);
        let triple = if runs_here { host.triple().to_string() } else { "x86_64-unknown-linux-gnu".into() };
        let mut old = isa::lookup_by_name(&triple).map_err(internal)?;
        old.enable("nehalem").map_err(internal)?;
        let [host, old, arm] = [host, finished(old, optimise)?, arm].map(Target::narrow);
        Ok(if runs_here {
            Targets { run: old, checked: vec![arm] }
        } else {
            Targets { run: host, checked: vec![old, arm] }
        })
    }
}

fn finished(processor: isa::Builder, optimise: bool) -> Result<OwnedTargetIsa, EngineError> {
    let mut flags = settings::builder();
    flags.set("opt_level", if optimise { "speed" } else { "none" }).map_err(internal)?;
    flags.set("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }).map_err(internal)?;
    for (name, value) in [("enable_probestack", "true"), ("probestack_strategy", "inline"), ("unwind_info", "false")] {
        flags.set(name, value).map_err(internal)?;
    }
    processor.finish(settings::Flags::new(flags)).map_err(internal)
}

/// `None` if no processor of that family has it.
fn has(isa: &dyn TargetIsa, extension: &str) -> Option<bool> {
    isa.isa_flags().iter().find(|flag| flag.name == extension)?.as_bool()
}

/// Whether this processor has the vector instructions that lanes need: on x86, SSE4.1.
pub fn host_has_lanes() -> bool {
    static HAS_LANES: OnceLock<bool> = OnceLock::new();
    *HAS_LANES.get_or_init(|| Processors::Host.targets(false).is_ok_and(|targets| targets.run.isa.has_round()))
}
