//! The interpreters' tests, as one binary.

mod bench;
mod damaged_images;
mod image_rules;
mod recorded;
mod transcripts;
