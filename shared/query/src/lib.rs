//! Answers a request about one moment from the state at that moment.
//!
//! Each question is written once, as a [`Query`]. A [`Projector`] gives it the state at the head of
//! the log, and the auditor gives it a past one. This crate must not know how a request travels,
//! who is asking, or how the past is stored.
//!
//! This crate is internal, and may change in any release. Applications use `grantlog-client`.

#![doc(hidden)]

mod dry_run;
mod lists;
mod projector;
mod query;

pub use grantlog_policy::relevance::Scope;

pub use self::projector::Projector;
pub use self::query::{KeptLists, Moment, Query};
