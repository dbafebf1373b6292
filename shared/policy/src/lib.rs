//! Grantlog's access model, in two parts.
//!
//! - `rules` has the names, the facts, the decision and authority. Replay depends on it, so what
//!   it admits is versioned. Start at `rules/decision/mod.rs`, which has the four steps.
//! - `analysis` explains, lists and compares access. Replay never calls it, so it is free to change.
//!
//! It knows nothing of I/O, clocks, signatures or async. Every result depends only on the
//! arguments given, never on the order of a hash map, so every reader of a log agrees.
//!
//! This crate is internal, and may change in any release. Applications use `grantlog-client`.

#![doc(hidden)]
// A new fact, change or source must not compile until every match handles it.
#![deny(
    clippy::match_wildcard_for_single_variants,
    clippy::wildcard_enum_match_arm
)]

mod analysis;
mod rules;

pub use analysis::{
    About, AccessChange, Alias, Citation, Delta, DumpedEvent, Entitled, Entitlement, Exception,
    GrantOption, Held, Holding, Link, Node, Path, Pathway, Reachable, Reading, Revocation,
    Selected, Through, Topic, Tracker, Via, relevance,
};
pub use grantlog_condition::{Expression, ParameterType};
pub use rules::access::{Access, Decision};
pub use rules::acl::{AclEntry, AclRule, Conditions, Rwx, ZoneCategory};
pub use rules::authority::{Applied, Occasion, Use};
pub use rules::change::{Change, Declaration, Implication, OptionRule, Review, Terms};
pub use rules::context::{Context, Given};
pub use rules::counters::{GrantNumber, Position, SchemaId};
pub use rules::decision::Break;
pub use rules::extra::Extra;
pub use rules::fact::{Effect, Fact, InstalledEntry, Registration};
pub use rules::format::Format;
pub use rules::grant::{Gives, Grant};
pub use rules::names::{
    Action, Actions, Credential, Digest, Kind, Label, MAX_NAME_BYTES, MAX_SEGMENTS, NameError,
    Permission, Point, PublicKey, Selector, Slot, Template, Time, is_control,
};
pub use rules::outcome::{Details, Refusal, RefusalCode, Warning, WarningCode};
pub use rules::relationship::{BoundCondition, Relationship, SubjectRef};
pub use rules::schema::{
    Allowed, ConditionDefinition, InstalledSchema, MAX_NESTING, MAX_SCHEMA_BYTES, Parameter,
    RelationDefinition, Rewrite, Schema, SchemaError, SchemaPart, TypeDefinition,
};
pub use rules::state::State;
pub use rules::window::Window;
