//! Relationships as the other systems write them: `doc:1`, `user:*` and `team:eng#member`.

use std::fmt;
use std::str::FromStr;

use grantlog_policy::{Action, BoundCondition, Context, Extra, Label, Point, Time, Window};
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::file::{Origin, Parsed, Place};

const WILDCARD: &str = "*";

#[derive(Debug, Clone)]
pub(crate) struct Tuple {
    pub(crate) origin: Origin,
    pub(crate) key: Key,
    pub(crate) condition: Option<BoundCondition>,
    pub(crate) until: Option<Time>,
}

/// What tells one relationship from another. It is also what a check asks.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub(crate) object: Object,
    pub(crate) relation: Action,
    pub(crate) subject: Subject,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Object {
    pub(crate) type_name: Label,
    pub(crate) id: Label,
}

/// With a relation, it is all who have that relation to the object. With the id `*`, it is all of the type.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Subject {
    pub(crate) object: Object,
    pub(crate) relation: Option<Action>,
}

impl Tuple {
    pub(super) fn window(&self) -> Window {
        let (from, until) = (None, self.until);
        Window { from, until }
    }
}

impl Key {
    pub(crate) fn parse(place: Place<'_>, [object, relation, subject]: [&str; 3]) -> Parsed<Self> {
        Ok(Self {
            object: place.parse("an object", object)?,
            relation: place.parse("a relation", relation)?,
            subject: place.parse("a subject", subject)?,
        })
    }
}

impl Object {
    pub(crate) fn is_wildcard(&self) -> bool {
        self.id.as_str() == WILDCARD
    }

    /// An id that cannot be a segment is refused: any other spelling of it could be another object's id.
    fn parse_or_wildcard(text: &str) -> Result<Self, String> {
        let parts = text.split_once(':');
        let (type_name, id) = (parts
            .filter(|(type_name, id)| !type_name.is_empty() && !id.is_empty()))
        .ok_or("expected a type and an id, as in `doc:1`")?;
        if id.trim() != id {
            return Err("an id may not start or end with a space".to_owned());
        }
        let read = || {
            Point::from_segments([type_name, id])?;
            let (type_name, id) = (type_name.parse()?, id.parse()?);
            Ok(Self { type_name, id })
        };
        read().map_err(|cause: grantlog_policy::NameError| cause.to_string())
    }
}

impl FromStr for Object {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match Self::parse_or_wildcard(text)? {
            _ if text.contains('#') => {
                Err("only a subject may have a `#` and a relation".to_owned())
            }
            object if object.is_wildcard() => Err("only a subject may be a wildcard".to_owned()),
            object => Ok(object),
        }
    }
}

impl FromStr for Subject {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // `...` is SpiceDB's way to write that there is no relation.
        let (object, relation) = text.split_once('#').unwrap_or((text, "..."));
        let object = Object::parse_or_wildcard(object)?;
        let relation = match relation {
            "..." => None,
            _ if object.is_wildcard() => return Err("a wildcard has no relation".to_owned()),
            name => Some(name.parse::<Action>().map_err(|cause| cause.to_string())?),
        };
        Ok(Self { object, relation })
    }
}

impl From<Object> for Subject {
    fn from(object: Object) -> Self {
        let relation = None;
        Self { object, relation }
    }
}

impl fmt::Display for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.type_name, self.id)
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.object.fmt(f)?;
        (self.relation.iter()).try_for_each(|relation| write!(f, "#{relation}"))
    }
}

/// A relationship's condition, with the values that it stores.
pub(crate) fn condition(
    place: Place<'_>,
    name: &str,
    values: Map<String, Value>,
) -> Parsed<BoundCondition> {
    let values = Extra::deserialize(Value::Object(values)).map_err(|cause| {
        place.message(
            cause
                .to_string()
                .replace("`extra`", "a condition's context"),
        )
    })?;
    let name = place.parse("a condition's name", name)?;
    Ok(BoundCondition { name, values })
}

/// The values that a question brings.
pub(crate) fn context(place: Place<'_>, values: Map<String, Value>) -> Parsed<Context> {
    Context::deserialize(Value::Object(values))
        .map_err(|cause| place.message(format_args!("in the context: {cause}")))
}
