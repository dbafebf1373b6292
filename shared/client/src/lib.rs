//! Publish changes to Grantlog, and ask it questions, over NATS or HTTP.
//!
//! It knows nothing of how answers are reached: it signs, sends, retries and parses. With the
//! `embedded` feature, `Embedded` follows the log and answers inside the application's process.
//!
//! What is documented here is kept from release to release. Hidden items, and the other
//! `grantlog-*` crates, are internal.
//!
//! ```no_run
//! use grantlog_client::{Access, Action, Changes, Check, Client, Consistency, Kind, Point};
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let key = std::fs::read_to_string("app.key")?.parse()?;
//! let client = Client::over_http("http://127.0.0.1:7468").await?.with_key(key);
//! let (ann, plan): (Point, Point) = ("users:ann".parse()?, "docs:plan".parse()?);
//!
//! let changes = Changes::new()
//!     .create(ann.clone(), Kind::USER)
//!     .grant(Action::READ, plan.clone(), ann.clone());
//! let receipt = client.apply(&changes.sign(client.log(), &client.author().await?)?).await?;
//!
//! let check = Check::new(ann, Access::action(Action::READ, plan));
//! let answer = client.check(&check.consistency(Consistency::AtLeast(receipt.token))).await?;
//! assert!(answer.allowed);
//! # Ok(())
//! # }
//! ```

mod carrier;
mod changes;
mod client;
mod connection;
#[cfg(feature = "embedded")]
mod embedded;
mod http;
mod nats;
mod publish;

pub use grantlog_api::{Answer, AsOf, Check, Code, Consistency, Error, LoggedIn, When};
pub use grantlog_ledger::{
    Hash, KeyError, ParseHashError, PrivateKey, Receipt, Rejection, RejectionCode, Token,
};
pub use grantlog_policy::{
    Access, Action, Actions, Change, Kind, NameError, Permission, Point, Position, Refusal,
    RefusalCode, Selector, SubjectRef, Terms, Time, Warning, WarningCode,
};
#[cfg(feature = "embedded")]
pub use grantlog_query::Query;

#[doc(hidden)]
pub use self::carrier::{Call, Carrier};
pub use self::changes::{Author, Changes, Signed};
pub use self::client::Client;
pub use self::connection::{NatsConnection, NatsOptions};
#[cfg(feature = "embedded")]
pub use self::embedded::{Embedded, EmbeddedSettings};
pub use self::publish::NotApplied;

/// The other requests, for [`Client::ask`] and [`Client::list`], and their replies.
pub mod api {
    pub use grantlog_api::{
        About, AllHeld, AllHeldDuring, AuditEvent, BatchAnswer, Candidate, ChangeKind, CheckBatch,
        Checked, Consequence, Departure, Departures, Diff, DormantGrants, DryRun, Dump, Events,
        Evidence, Explain, Explained, Fed, Feed, Filled, Get, Interval, ListGrants, Listing,
        LogInfo, Login, Membership, Memberships, Page, PageToken, Place, PlanRevokes, Power,
        Property, Proposal, Request, Reviewable, Role, Select, ServerStatus, ServiceStatus, Status,
        Step, What, WhatDuring, Who, WhoCould, WhoDuring, WhoOn, WhoOnDuring,
    };
    pub use grantlog_api::{AccessFed, AccessFeed, FeedRow, FeedToken};
    pub use grantlog_api::{Binding, Bindings, Schemas, Which};
}

/// The other parts of a [`Change`], a request or a reply.
pub mod policy {
    pub use grantlog_api::hash_token;
    pub use grantlog_policy::{
        AccessChange, AclEntry, AclRule, Alias, Break, Conditions, Context, Credential,
        Declaration, Details, Digest, DumpedEvent, Entitled, Entitlement, Exception, Extra, Format,
        Gives, Grant, GrantNumber, GrantOption, Held, Holding, Implication, Label, Link, Node,
        OptionRule, Path, PublicKey, Reading, Registration, Review, Revocation, Rwx, Selected,
        Slot, Template, Through, Via, ZoneCategory,
    };
    pub use grantlog_policy::{
        Allowed, BoundCondition, ConditionDefinition, Expression, Given, InstalledSchema,
        Parameter, ParameterType, Reachable, RelationDefinition, Relationship, Rewrite, Schema,
        SchemaId, TypeDefinition,
    };
}

/// Asking for checkpoints and proofs, and checking a proof with nothing but the log's id.
pub mod proof {
    pub use grantlog_api::{GetCheckpoint, Provable, Prove, SignedCheckpoint};
    pub use grantlog_ledger::{
        Checkpoint, CheckpointError, Event, Finding, Proof, ProofError, Proven,
    };
}
