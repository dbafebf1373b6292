//! Which moment of the log a question is about, and which one its answer is from.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

use grantlog_ledger::Token;
use grantlog_policy::{Position, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// This machine's clock.
pub fn now() -> Time {
    SystemTime::now().into()
}

/// How fresh an answer must be.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Consistency {
    /// The service confirmed the log's head within its staleness bound, 5 s by default.
    #[default]
    Bounded,
    /// It takes this token's event, and all before it, into account.
    AtLeast(Token),
    /// It takes into account every write acknowledged before the question was sent.
    Latest,
}

/// A moment of a log: a time, whose state includes the events of that very instant, or a position.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum When {
    Time(Time),
    Position(Position),
}

/// The moment that an answer is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct AsOf {
    pub position: Position,
    pub token: Token,
    /// The time against which grants' windows were judged.
    pub time: Time,
    /// A time was asked for that the log has not passed, so a later event could alter the answer.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub provisional: bool,
    /// The state is from backfilled history: its times are the hyperuser's word, not the log's.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub backfilled: bool,
    /// The period that was asked for starts before the log began, and is clipped to this time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub log_began: Option<Time>,
    /// In the period, a prefix that bears on the answer had more than one schema. The answer follows
    /// the one in force, and a question may have named an older one.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub older_schemas: bool,
}

impl AsOf {
    #[doc(hidden)]
    pub fn new(token: Token, time: Time) -> Self {
        Self {
            position: token.position,
            token,
            time,
            provisional: false,
            backfilled: false,
            log_began: None,
            older_schemas: false,
        }
    }
}

impl FromStr for When {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.strip_prefix('@').map(str::parse) {
            Some(Ok(position @ 1..)) => Ok(Self::Position(Position(position))),
            Some(_) => Err("expected a position from 1, such as @1234".to_owned()),
            None => text
                .parse()
                .map(Self::Time)
                .map_err(|cause| format!("{cause}, or a position such as @1234")),
        }
    }
}

impl fmt::Display for When {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Time(time) => time.fmt(f),
            Self::Position(position) => write!(f, "@{position}"),
        }
    }
}

impl From<When> for String {
    fn from(when: When) -> Self {
        when.to_string()
    }
}

impl TryFrom<String> for When {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl JsonSchema for When {
    fn schema_name() -> Cow<'static, str> {
        "When".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "type": "string", "description": "An RFC 3339 time, or a position as `@1234`." })
    }
}
