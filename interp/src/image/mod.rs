//! The fbd-runtime image runtime.
