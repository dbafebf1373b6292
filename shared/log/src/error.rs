//! The faults of a log.

use std::path::PathBuf;

use crate::{MAX_RECORD_BYTES, Sequence};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LogError {
    #[error(
        "{0} does not exist; check the home and the server, or restore the log from an archive"
    )]
    NotFound(String),

    #[error("{0} already exists, and a log is never overwritten")]
    AlreadyExists(String),

    #[error("{} is in use by another process; wait for it to end, or stop it", .0.display())]
    Locked(PathBuf),

    #[error("the stream {stream} cannot safely hold a log: {}", .problems.join("; "))]
    UnsafeStream {
        stream: String,
        problems: Vec<String>,
    },

    #[error("a record of {bytes} bytes is over the limit of {MAX_RECORD_BYTES}")]
    TooLarge { bytes: usize },

    #[error("record {missing} has been removed from the log; restore the log from an archive")]
    Gap { missing: Sequence },

    #[error(
        "the log ends at record {head}, but it once reached record {seen}: \
         it was cut, recreated or restored from an older copy"
    )]
    RolledBack { head: Sequence, seen: Sequence },

    /// The record may be in the log, or may still arrive there. Following the log tells which.
    #[error("could not learn whether record {sequence} was written: {cause}")]
    Unsettled { sequence: Sequence, cause: String },

    #[error(
        "cannot reach NATS at {addresses} ({cause}); start nats-server there, or correct the URL"
    )]
    Unreachable { addresses: String, cause: String },

    #[error(
        "JetStream is not answering ({0}); check that nats-server is running with JetStream on"
    )]
    Unavailable(String),

    /// The server understood and said no, and would say so again.
    #[error("NATS refused the request: {0}")]
    Refused(String),

    #[error("the NATS settings are wrong: {0}")]
    Settings(String),

    #[error("local storage failed: {0}")]
    Storage(String),
}

impl LogError {
    /// Whether the same call may succeed later with nobody mending anything.
    pub fn is_transient(&self) -> bool {
        matches!(
            self,
            Self::Locked(_)
                | Self::Unsettled { .. }
                | Self::Unreachable { .. }
                | Self::Unavailable(_)
        )
    }

    pub(crate) fn storage(cause: impl std::fmt::Display) -> Self {
        Self::Storage(cause.to_string())
    }
}
