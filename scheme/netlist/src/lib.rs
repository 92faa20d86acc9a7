//! The fbd-runtime and CFD front ends of fbdsim.
