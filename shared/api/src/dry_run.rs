//! What some events would do, if they were made now.

use grantlog_policy::{AccessChange, Change, GrantNumber, Point, Refusal, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Consistency, Listing, Need, Page, PageToken, Request, Role};

/// Judges unsigned events on a copy of the head state, in order, up to the first refusal.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DryRun {
    pub events: Vec<Proposal>,
    #[serde(default)]
    pub consistency: Consistency,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub page: Option<PageToken>,
}

/// An event that nobody has signed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Proposal {
    pub author: Point,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub agent: Option<Point>,
    /// The past time that it would be backfilled at.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<Time>,
    pub changes: Vec<Change>,
}

/// Each judged event's outcome comes first, and then the access that the accepted ones change.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Consequence {
    Accepted {
        /// The number that each of its grants and denies would have.
        grants: Vec<GrantNumber>,
        warnings: Vec<String>,
    },
    Refused(Refusal),
    Access(AccessChange),
}

impl DryRun {
    pub fn new(events: Vec<Proposal>) -> Self {
        Self {
            events,
            consistency: Consistency::default(),
            page: None,
        }
    }

    pub fn consistency(self, consistency: Consistency) -> Self {
        Self {
            consistency,
            ..self
        }
    }
}

impl Proposal {
    pub fn new(author: Point, changes: Vec<Change>) -> Self {
        Self {
            author,
            agent: None,
            at: None,
            changes,
        }
    }
}

impl Request for DryRun {
    type Reply = Page<Consequence>;
    const NAME: &'static str = "dry-run";

    fn role(&self) -> Role {
        Role::Projector
    }

    fn need(&self) -> Need<'_> {
        Need::Check
    }
}

impl Listing for DryRun {
    type Item = Consequence;

    fn turn_to(&mut self, page: PageToken) {
        self.page = Some(page);
    }
}
