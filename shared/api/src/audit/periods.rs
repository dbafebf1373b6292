//! Who held what during a period.

use grantlog_policy::{
    Access, Action, GrantNumber, GrantOption, Held, Kind, Point, Position, PublicKey, Selector,
    Through, Time,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::listing::listing;
use crate::{AuditEvent, Consistency, Page, PageToken, When};

/// Declares a list about a period.
macro_rules! over_period {
    ($(#[$doc:meta])* $name:ident($wire:literal) -> $item:ty { $($fields:tt)* }) => {
        listing! {
            $(#[$doc])*
            $name -> $item {
                $($fields)*
                from: When,
                /// The present, if left out.
                #[serde(default, skip_serializing_if = "Option::is_none")]
                to: Option<When>,
            }
        }

        super::audit_request!($name($wire) -> Page<$item>);
    };
}

over_period! {
    /// When each registered point, groups aside, would have passed a check.
    WhoDuring("who-during") -> Interval {
        #[serde(flatten, with = "crate::access")]
        #[schemars(with = "crate::access::Fields")]
        access: Access,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        kind: Option<Kind>,
    }
}

over_period! {
    /// When each registered point, groups aside, held anything on these resources.
    WhoOnDuring("who-on-during") -> Interval {
        on: Selector,
        /// Every action, if left out.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        action: Option<Action>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        kind: Option<Kind>,
    }
}

over_period! {
    /// When a subject held each thing that it held.
    WhatDuring("what-during") -> Interval {
        subject: Point,
    }
}

over_period! {
    /// The effective access that was gained and lost between two moments.
    Diff("diff") -> grantlog_policy::AccessChange {
        /// Only actions on these resources.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        on: Option<Selector>,
    }
}

over_period! {
    /// When each registered point, groups aside, held each action and permission that it held.
    AllHeldDuring("all-held-during") -> Interval {}
}

over_period! {
    /// Each time that a point other than a group was disabled or deleted, oldest first.
    Departures("departures") -> Departure {}
}

over_period! {
    /// Each alias that stood at some moment of the period, oldest first.
    AliasesDuring("aliases-during") -> AliasSpan {}
}

/// A stretch in which an alias had one target. It may have begun before the period.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct AliasSpan {
    pub alias: Point,
    pub target: Point,
    /// The event that made it, and that event's time.
    pub began: Position,
    pub from: Time,
    /// The event that ended it, and that event's time. Null if it stood when the period ended.
    pub ended: Option<Position>,
    pub until: Option<Time>,
}

impl AliasSpan {
    #[doc(hidden)]
    pub fn new(
        alias: Point,
        target: Point,
        (began, from): (Position, Time),
        end: Option<(Position, Time)>,
    ) -> Self {
        let (ended, until) = end.unzip();
        Self {
            alias,
            target,
            began,
            from,
            ended,
            until,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Departure {
    pub point: Point,
    /// `Base` for a subject that was not registered.
    pub kind: Kind,
    /// If not, it was disabled.
    pub deleted: bool,
    pub time: Time,
    pub by: Evidence,
}

impl Departure {
    #[doc(hidden)]
    pub fn new(point: Point, kind: Kind, deleted: bool, event: AuditEvent) -> Self {
        Self {
            point,
            kind,
            deleted,
            time: event.time(),
            by: event.into(),
        }
    }
}

/// A longest stretch of the period in which a subject had some access, by whatever pathways.
///
/// It has no length if it opened and closed at one instant, or if an event gave and used some
/// authority and took it away again.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Interval {
    pub subject: Point,
    /// What was held, unless the question named it.
    #[serde(flatten)]
    pub held: Option<Held>,
    /// The parts of that which it does not speak of.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub except: Vec<Held>,
    /// The request contexts in which it was held, if not in all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub condition: Option<String>,
    /// Whether the right to pass it on was held for the same stretch, or this is of that right alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub grant_option: Option<GrantOption>,
    /// The subject was an alias of this point, which has intervals of its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alias_of: Option<Point>,
    /// The exact set was too costly to spell out, so this may say more than was held.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub approximate: bool,
    /// How what was held came, when the interval opened.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub through: Vec<Through>,
    pub from: Time,
    /// Exclusive.
    pub until: Time,
    /// Null if it was open when the period began.
    pub opened_by: Option<Evidence>,
    /// Null if it was still open when the period ended.
    pub closed_by: Option<Evidence>,
}

impl Interval {
    /// One of no length, for which no event accounts.
    #[doc(hidden)]
    pub fn at(subject: Point, time: Time) -> Self {
        Self {
            subject,
            held: None,
            except: Vec::new(),
            condition: None,
            grant_option: None,
            alias_of: None,
            approximate: false,
            through: Vec::new(),
            from: time,
            until: time,
            opened_by: None,
            closed_by: None,
        }
    }
}

/// The event that opened or closed an interval.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Evidence {
    pub position: Position,
    /// Time alone did it: this grant or deny began or expired. The event is the one that wrote it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub window_of: Option<GrantNumber>,
    /// Time alone did it: a membership of this group began or ended. The event is the one that added it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub membership_of: Option<Point>,
    /// Time alone did it: a relationship of this object began or ended. The event is the one that added it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub relationship_of: Option<Point>,
    pub author: Point,
    pub key: PublicKey,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub agent: Option<Point>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    pub recorded: Time,
    /// The event's time is the hyperuser's word, not the log's.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub backfilled: bool,
}

impl Evidence {
    /// Whether time alone did it, at an edge of a window that the event wrote.
    #[doc(hidden)]
    pub fn is_window(&self) -> bool {
        self.window_of.is_some() || self.membership_of.is_some() || self.relationship_of.is_some()
    }
}

#[doc(hidden)]
impl From<AuditEvent> for Evidence {
    fn from(event: AuditEvent) -> Self {
        Self {
            position: event.position,
            window_of: None,
            membership_of: None,
            relationship_of: None,
            author: event.author,
            key: event.key,
            agent: event.agent,
            reason: event.reason,
            recorded: event.recorded,
            backfilled: event.backfilled.is_some(),
        }
    }
}
