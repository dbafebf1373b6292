//! The log, as a list of events.

use grantlog_policy::{Change, GrantNumber, Point, Position, PublicKey, Refusal, Selector, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::{ChangeKind, Consistency, Listing, Page, PageToken};

/// The events that pass every filter given, oldest first. A page may be empty and still have a next.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Events {
    /// Only positions above this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub after: Option<Position>,
    /// Only positions up to and including this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub up_to: Option<Position>,
    /// The point that signed the event, or the agent that it was made as.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub author: Option<Point>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key: Option<PublicKey>,
    /// It names such a member, holder or owner, or changed a fact that does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subject: Option<Selector>,
    /// It names such a resource or group, or changed a fact that does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource: Option<Selector>,
    /// It has a change of one of these kinds.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub kinds: Vec<ChangeKind>,
    /// Inclusive. A backfilled event counts at its past time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<Time>,
    /// Inclusive.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<Time>,
    /// `false` for only the refused events, `true` for only the others.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accepted: Option<bool>,
    pub consistency: Consistency,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub page: Option<PageToken>,
}

super::audit_request!(Events("events") -> Page<AuditEvent>);

impl Listing for Events {
    type Item = AuditEvent;

    fn turn_to(&mut self, page: PageToken) {
        self.page = Some(page);
    }
}

/// One event of the log, and what came of it. Event 1 has the log's name as its reason.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct AuditEvent {
    pub position: Position,
    pub recorded: Time,
    /// The past time that the hyperuser gave it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub backfilled: Option<Time>,
    pub id: Uuid,
    pub author: Point,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub agent: Option<Point>,
    pub key: PublicKey,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    pub accepted: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refusal: Option<Refusal>,
    /// The number of each grant and deny that it wrote, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub grants: Vec<GrantNumber>,
    pub changes: Vec<Change>,
    /// The indexes, from 0, of the changes that were accepted and changed nothing. Their signer may
    /// have had no right to make them: `if exists` and `if missing` need none where they find no work.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unchanged: Vec<usize>,
    /// Its changes, spelled out, would not fit in a reply and are left out. An archive has them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub oversized: bool,
}

impl AuditEvent {
    /// All of an entry but its changes, which can be large.
    #[doc(hidden)]
    pub fn heading(entry: &grantlog_ledger::Entry) -> Self {
        let event = entry.event();
        let applied = entry.outcome.as_ref().ok();
        Self {
            position: entry.position,
            recorded: entry.recorded,
            backfilled: entry.backfilled(),
            id: event.id,
            author: event.author.clone(),
            agent: event.agent.clone(),
            key: *entry.key(),
            reason: event.reason.clone(),
            accepted: applied.is_some(),
            refusal: entry.outcome.as_ref().err().cloned(),
            grants: applied.map_or_else(Vec::new, |applied| applied.grants.clone()),
            changes: Vec::new(),
            unchanged: applied.map_or_else(Vec::new, |applied| applied.unchanged(&event.changes)),
            oversized: false,
        }
    }

    /// Whether the change with this index was accepted and changed nothing.
    #[doc(hidden)]
    pub fn is_unchanged(&self, index: usize) -> bool {
        self.unchanged.binary_search(&index).is_ok()
    }

    /// When it took effect, or was refused.
    pub fn time(&self) -> Time {
        self.backfilled.unwrap_or(self.recorded)
    }
}
