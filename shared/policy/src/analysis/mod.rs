//! Questions beyond yes or no. Each works on a state that holds only the facts that bear on it,
//! and gives its results in an order that depends on nothing else.
//!
//! Replay never calls this code, so it is free to change. `sources` says all that is known of each
//! source of access. `explain`, `who`, `trace`, `relevance` and `tracker` ask it, and name no
//! source themselves.

mod access_change;
mod acl_condition;
mod advice;
mod aliases;
mod callers;
mod catalogue;
mod citation;
mod dump;
mod exceptions;
mod explain;
mod fact_keys;
mod holding;
mod issuers;
mod lists;
mod offers;
mod pathway_conditions;
mod reading;
mod relations;
pub mod relevance;
mod revocation;
mod sets;
mod slice;
mod sources;
mod step;
mod topic;
mod trace;
mod tracker;
mod tree;
mod validation;
mod ways;
mod what;
mod which;
mod who;
mod within;

pub use self::access_change::{AccessChange, GrantOption};
pub use self::citation::Citation;
pub use self::dump::DumpedEvent;
pub use self::holding::{Alias, Exception, Held, Holding, Through};
pub use self::lists::Selected;
pub use self::reading::{Node, Path, Reading, Via};
pub use self::revocation::{Link, Revocation};
pub use self::topic::{About, Topic};
pub use self::trace::Pathway;
pub use self::tracker::{Delta, Tracker};
pub use self::which::Reachable;
pub use self::who::Entitled;
pub use self::within::Entitlement;
