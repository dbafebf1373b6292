//! What each statement of an event did, in the detail that an OCSF record needs.

use grantlog_policy::{AccessChange, Action, Change, Grant, Kind, Point, Position, Selector, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::listing::listing;
use crate::{Consistency, Page, PageToken};

listing! {
    /// The parts of some events, for the command line's OCSF records. It may change in any release.
    EventParts -> EventPart {
        /// At most 1,000.
        positions: Vec<Position>,
        /// Actions that count as privileged, besides those that the model gives special power.
        privileged: Vec<Action>,
    }
}

super::audit_request!(EventParts("event-parts") -> Page<EventPart>);

/// One change; or of an `add`, a `remove` or a `delete`, what it did to one point. Event 1 has none.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct EventPart {
    pub position: Position,
    /// Of its change, from 0.
    pub index: usize,
    /// With only this part's member. It is left out if it is too large for a reply.
    pub change: Option<Change>,
    /// The point, member or holder that it is about.
    pub target: Option<Target>,
    /// What the group of an `add` or a `remove` stands for.
    pub group: Option<Point>,
    /// What the `on` of a grant, a deny or a revoke stands for, or a relationship's object.
    pub on: Option<Selector>,
    /// What a `grant revoke` ended, or would have.
    pub revoked: Option<Grant>,
    /// It was accepted, and changed nothing.
    pub unchanged: bool,
    pub access: AccessSummary,
    /// When a grant, a membership or a relationship that it wrote opens, if that is later.
    pub opens: Option<Time>,
    /// What that would do if it opened at once.
    pub later: AccessSummary,
    /// It gave privileged access or a grant option, at once or from when it opens.
    pub privileged: bool,
}

/// What a name stands for.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Target {
    pub name: Selector,
    /// The kind of a registered point, or the one that a pattern asks for.
    pub kind: Option<Kind>,
}

/// How many rows of effective access were gained and lost, and the first few.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct AccessSummary {
    pub gained: usize,
    pub lost: usize,
    /// How many of the gains are privileged, or are of the grant option.
    pub privileged: usize,
    /// Privileged gains come first, and then privileged losses.
    pub rows: Vec<AccessChange>,
}
