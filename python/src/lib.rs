//! The native module of the fbdsim Python package.
