//! The tape's operations, its binary form, and the reference interpreter of that form.

mod deployment;
pub mod eval;
pub mod format;
mod instruction;
mod machine;
mod operations;
mod program;

pub use deployment::{Deployment, DoesNotFit, Nvram};
pub use instruction::Opcode;
pub use machine::{Environment, Machine};
pub use operations::{Binary, Compare, Env, Type, Unary};
pub use program::{Direction, Port, Program, TapeError};
