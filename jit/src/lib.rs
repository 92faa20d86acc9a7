//! Compiles fbdsim tapes with Cranelift and steps their instances as SIMD lanes.
