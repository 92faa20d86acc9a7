//! The narrow back end: writes loops along a tile as Cranelift's 128-bit vector code, for any processor.

mod bits;
mod convert;
mod lanes;
mod masks;
mod vector;
