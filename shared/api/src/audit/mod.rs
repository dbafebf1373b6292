//! Requests that only an auditor can answer.

mod access_feed;
mod change_kind;
mod could;
mod events;
mod feed;
mod feed_token;
mod parts;
mod periods;
mod privileged;
mod proofs;

pub use self::access_feed::{AccessFed, AccessFeed, FeedRow, shortened};
pub use self::change_kind::ChangeKind;
pub use self::could::{Candidate, Power, Step, WhoCould};
pub use self::events::{AuditEvent, Events};
pub use self::feed::{Fed, Feed};
pub use self::feed_token::{FeedToken, Partway};
pub use self::parts::{AccessSummary, EventPart, EventParts, Target};
pub use self::periods::{
    AliasSpan, AliasesDuring, AllHeldDuring, Departure, Departures, Diff, Evidence, Interval,
    WhatDuring, WhoDuring, WhoOnDuring,
};
pub use self::privileged::{default_privileged, is_privileged};
pub use self::proofs::{GetCheckpoint, Provable, Prove, ReadRecords, RecordRun, SignedCheckpoint};

/// Makes a type a request that an auditor answers, for those who hold `grantlog:audit`.
macro_rules! audit_request {
    ($name:ident($wire:literal) -> $reply:ty) => {
        impl $crate::Request for $name {
            type Reply = $reply;
            const NAME: &'static str = $wire;

            fn role(&self) -> $crate::Role {
                $crate::Role::Auditor
            }

            fn need(&self) -> $crate::Need<'_> {
                $crate::Need::Audit
            }
        }
    };
}
use audit_request;
