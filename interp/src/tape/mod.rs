//! The tape interpreter.
