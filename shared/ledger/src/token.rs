use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use grantlog_policy::Position;
use serde::{Deserialize, Serialize};

use crate::Hash;

/// One moment of one log: `<log id>.<position>.<Merkle root there>`.
///
/// The root is what tells it from the same position on a fork, or after a rollback.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Token {
    pub log: Hash,
    pub position: Position,
    pub root: Hash,
}

const EXPECTED: &str = "expected a token as a receipt or an answer gives it: log.position.root";

impl FromStr for Token {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (log, rest) = text.split_once('.')?;
            let (position, root) = rest.split_once('.')?;
            let position = Position(position.parse().ok().filter(|&position| position > 0)?);
            Some(Self {
                log: log.parse().ok()?,
                position,
                root: root.parse().ok()?,
            })
        };
        parse().ok_or(EXPECTED)
    }
}

impl TryFrom<String> for Token {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}.{}", self.log, self.position, self.root)
    }
}

impl Serialize for Token {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(self)
    }
}

impl schemars::JsonSchema for Token {
    fn schema_name() -> Cow<'static, str> {
        "Token".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({
            "type": "string",
            "pattern": r"^[0-9a-f]{64}\.[1-9][0-9]*\.[0-9a-f]{64}$",
            "description": "One moment of one log: its id, a position, and the Merkle root there.",
        })
    }
}
