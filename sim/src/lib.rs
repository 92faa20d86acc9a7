//! Load a PLC program and simulate thousands of instances of it.
