//! Following effective access as it is gained and lost.

use grantlog_policy::{AccessChange, Selector, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::feed_token::FeedToken;
use super::periods::Evidence;
use crate::When;

/// The effective access that was gained and lost after a token, oldest first, by an event or by the
/// clock. If there is none yet, it may wait for some.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct AccessFeed {
    /// The token of the last row or reply, or of any receipt or answer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub after: Option<FeedToken>,
    /// The moment after which to start, if there is no `after`. With neither, it is the log's first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<When>,
    /// How long to wait for a row. The server may end the wait sooner.
    pub wait_seconds: u16,
    /// Only the access of these points.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subject: Option<Selector>,
    /// Only access that may bear on these resources.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource: Option<Selector>,
}

super::audit_request!(AccessFeed("access-feed") -> AccessFed);

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct AccessFed {
    pub rows: Vec<FeedRow>,
    /// How far the feed has got, which is the `after` of the next request.
    pub token: FeedToken,
    /// It stopped short of the present. It may have, and still have no rows.
    pub more: bool,
}

/// One thing that a subject gained or lost, with when and why.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct FeedRow {
    #[serde(flatten)]
    pub change: AccessChange,
    /// Never earlier than that of the row before.
    pub time: Time,
    /// A reason is cut to 1,000 characters.
    pub by: Evidence,
    /// The `after` that gives the rows after this one.
    pub token: FeedToken,
}

impl AccessFed {
    #[doc(hidden)]
    pub fn new(rows: Vec<FeedRow>, token: FeedToken, more: bool) -> Self {
        Self { rows, token, more }
    }
}

impl FeedRow {
    #[doc(hidden)]
    pub fn new(change: AccessChange, time: Time, by: Evidence, token: FeedToken) -> Self {
        Self {
            change,
            time,
            by,
            token,
        }
    }
}

/// A reason as it is repeated on many rows or records, where all of a long one could print gigabytes.
pub fn shortened(reason: &str) -> String {
    match reason.char_indices().nth(1000) {
        Some((end, _)) => format!("{}…", &reason[..end]),
        None => reason.to_owned(),
    }
}
