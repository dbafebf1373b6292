//! Requests that only an auditor can answer.

mod events;
mod periods;
mod proofs;

pub use self::events::{AuditEvent, ChangeKind, Events};
pub use self::periods::{
    AllHeldDuring, Departure, Departures, Diff, Evidence, Interval, WhatDuring, WhoDuring,
    WhoOnDuring,
};
pub use self::proofs::{GetCheckpoint, Provable, Prove, ReadRecords, RecordRun, SignedCheckpoint};

/// Makes a request a list that an auditor gives to those who hold `grantlog:audit`.
macro_rules! audit_listing {
    ($name:ident($wire:literal) -> $item:ty) => {
        impl $crate::Request for $name {
            type Reply = $crate::Page<$item>;
            const NAME: &'static str = $wire;

            fn role(&self) -> $crate::Role {
                $crate::Role::Auditor
            }

            fn need(&self) -> $crate::Need<'_> {
                $crate::Need::Audit
            }
        }

        impl $crate::Listing for $name {
            type Item = $item;

            fn turn_to(&mut self, page: $crate::PageToken) {
                self.page = Some(page);
            }
        }
    };
}
use audit_listing;
