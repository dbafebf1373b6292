//! The types that a condition's parameters can have.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// How many lists and maps a type may nest.
const MAX_NESTING: usize = 8;

/// The type of a condition's parameter, written as `int` or `list<string>`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ParameterType {
    Any,
    Bool,
    String,
    Int,
    Uint,
    Double,
    Bytes,
    Duration,
    Timestamp,
    IpAddress,
    List(Box<Self>),
    /// Its keys are strings.
    Map(Box<Self>),
}

impl ParameterType {
    fn parse(text: &str, nesting: usize) -> Result<Self, String> {
        if nesting > MAX_NESTING {
            return Err(format!("a type may nest {MAX_NESTING} deep at most"));
        }
        let generic = text
            .trim()
            .strip_suffix('>')
            .and_then(|text| text.split_once('<'));
        let item = |text| Self::parse(text, nesting + 1).map(Box::new);
        Ok(
            match generic.map_or((text.trim(), None), |(name, item)| {
                (name.trim(), Some(item))
            }) {
                ("any", None) => Self::Any,
                ("bool", None) => Self::Bool,
                ("string", None) => Self::String,
                ("int", None) => Self::Int,
                ("uint", None) => Self::Uint,
                ("double", None) => Self::Double,
                ("bytes", None) => Self::Bytes,
                ("duration", None) => Self::Duration,
                ("timestamp", None) => Self::Timestamp,
                ("ipaddress", None) => Self::IpAddress,
                ("list", Some(text)) => Self::List(item(text)?),
                ("map", Some(text)) => Self::Map(item(text)?),
                _ => {
                    return Err(format!(
                        "{:?} is not a type: use any, bool, string, int, uint, double, bytes, \
                     duration, timestamp, ipaddress, list<TYPE> or map<TYPE>",
                        text.trim()
                    ));
                }
            },
        )
    }
}

impl FromStr for ParameterType {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::parse(text, 0)
    }
}

impl fmt::Display for ParameterType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Any => "any",
            Self::Bool => "bool",
            Self::String => "string",
            Self::Int => "int",
            Self::Uint => "uint",
            Self::Double => "double",
            Self::Bytes => "bytes",
            Self::Duration => "duration",
            Self::Timestamp => "timestamp",
            Self::IpAddress => "ipaddress",
            Self::List(item) => return write!(f, "list<{item}>"),
            Self::Map(item) => return write!(f, "map<{item}>"),
        })
    }
}

impl Serialize for ParameterType {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for ParameterType {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(de::Error::custom)
    }
}

impl JsonSchema for ParameterType {
    fn schema_name() -> Cow<'static, str> {
        "ParameterType".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "The type of a condition's parameter.",
            "type": "string",
            "examples": ["int", "ipaddress", "list<string>"],
        })
    }
}
