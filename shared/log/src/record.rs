//! Records and their places.

use std::fmt;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

/// The largest record: NATS's default `max_payload` of 1 MiB, less room for headers.
pub const MAX_RECORD_BYTES: usize = (1 << 20) - 4096;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    pub sequence: Sequence,
    pub bytes: Bytes,
}

/// A record's place in its log, from 1. Zero is the place before the first record.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Sequence(pub u64);

impl Sequence {
    #[must_use]
    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

impl fmt::Display for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// How a conditional append ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Appended {
    At(Sequence),
    /// Another record has that place, and this one was not written.
    Overtaken,
}
