//! Grantlog's requests and replies: one set of types for in-process calls, NATS and HTTP.
//!
//! It knows nothing of how they travel, or of how they are answered.
//!
//! This crate is internal, and may change in any release. Applications use `grantlog-client`.

#![doc(hidden)]

mod access;
mod audit;
mod authorization;
mod dry_run;
mod error;
mod listing;
mod lists;
mod moment;
mod page;
mod publish;
mod questions;
mod request;
mod schemas;
mod service;
mod status;
mod vault;
mod when;

pub use access::Permissions;
pub use audit::*;
pub use authorization::{Authorization, hash_token};
pub use dry_run::{Consequence, DryRun, Proposal};
pub use error::{Code, Error};
pub use listing::Listing;
pub use lists::{
    AllHeld, DormantGrants, Dump, ListGrants, Membership, Memberships, PlanRevokes, Reviewable,
    Select, What, Which, Who, WhoOn,
};
pub use moment::{AsOf, Consistency, When, now};
pub use page::{Page, PageToken};
pub use publish::{Barrier, Outcome, Publish, Published};
pub use questions::{Answer, BatchAnswer, Check, CheckBatch, Checked, Explain, Explained};
pub use request::{
    ERROR_HEADER, MAX_ITEMS, MAX_MESSAGE_BYTES, Need, Request, Role, namespace, subject,
};
pub use schemas::{Binding, Bindings, Schemas};
pub use service::{About, Identity, LogInfo, WhoAmI};
pub use status::{ServerStatus, ServiceStatus, Status};
pub use vault::{Filled, Get, LoggedIn, Login, MAX_VALUE_BYTES, Opening, Place, Property};
pub use when::{parse_date, parse_when};
