//! A relationship, as the reason for some access.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::rules::is_default;
use crate::{Position, Relationship, Time};

/// One of the relationships by which a subject has a relation.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Citation {
    pub relationship: Relationship,
    /// The event that wrote it; nothing if the question brought it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub position: Option<Position>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub until: Option<Time>,
    /// It stands for being in a registered group, at any depth.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_membership: bool,
    /// The schema follows it to its subject's own relations, as `viewer from parent` does `parent`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_tupleset: bool,
}

impl fmt::Display for Citation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.relationship.fmt(f)?;
        (self.until.iter()).try_for_each(|until| write!(f, " until {until}"))?;
        match self.position {
            Some(position) => write!(f, " @{position}"),
            None => f.write_str(" (from the question)"),
        }
    }
}
