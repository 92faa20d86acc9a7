//! The reference interpreters of fbdsim, with no standard library and no allocator.
#![no_std]
#![forbid(unsafe_code)]

mod crc;
pub mod image;
pub mod tape;
