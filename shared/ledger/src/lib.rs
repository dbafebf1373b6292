//! Grantlog's signed events, batches and proofs.

mod checkpoint;
mod hash;
pub mod merkle;

pub use checkpoint::{Checkpoint, CheckpointError};
pub use hash::{Hash, ParseHashError};
