//! Runs an exported tape: [`Program::new`] checks it, and a [`Deployment`] is one instance of it.

mod arithmetic;
mod deployment;
#[doc(hidden)]
pub mod eval;
#[doc(hidden)]
pub mod format;
mod instruction;
mod machine;
#[doc(hidden)]
pub mod math;
mod operations;
mod program;

pub use deployment::{Deployment, DoesNotFit, Nvram};
pub use machine::Environment;
pub use operations::Type;
pub use program::{Direction, Port, Program, TapeError};
#[doc(hidden)]
pub use {
    arithmetic::{Arithmetic, Immediate},
    instruction::Opcode,
    machine::Machine,
    operations::{Binary, Compare, Env, Unary},
};
