//! A schema: the types of object under one prefix, and what each relation is made of.
//!
//! This JSON is what authors sign, so it is part of the log's format.

mod validate;

use std::fmt;
use std::sync::Arc;

use grantlog_condition::{Expression, ParameterType};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::validate::{MAX_NESTING, MAX_SCHEMA_BYTES, SchemaError, SchemaPart};
use crate::rules::is_default;
use crate::{Action, Label, Point, Position, SchemaId, Time};

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Schema {
    pub types: Vec<TypeDefinition>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub conditions: Vec<ConditionDefinition>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TypeDefinition {
    pub name: Label,
    /// The place outside the prefix whose children are the subjects of this type, as `users` is for `user`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub bound_to: Option<Point>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub relations: Vec<RelationDefinition>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RelationDefinition {
    pub name: Action,
    pub rewrite: Rewrite,
}

/// Who has a relation to an object.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Rewrite {
    /// `[user, team#member]`: the subjects of this relation's own relationships.
    Direct(Vec<Allowed>),
    /// `owner`: those who have another relation to the same object.
    Relation(Action),
    /// `viewer from parent`: those who have `relation` to any of the object's `tupleset`.
    From {
        relation: Action,
        tupleset: Action,
        /// `parent.all(viewer)`: to each of them, of which there is at least one.
        #[serde(default, skip_serializing_if = "is_default")]
        all: bool,
    },
    Union(Vec<Rewrite>),
    Intersection(Vec<Rewrite>),
    /// `base but not subtract`
    Exclusion {
        base: Box<Rewrite>,
        subtract: Box<Rewrite>,
    },
    /// `nil`: nobody.
    Nil,
    /// `self`: the object itself.
    #[serde(rename = "self")]
    Itself,
}

/// One form of subject that a relationship may have: `user`, `user:*` or `team#member`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Allowed {
    #[serde(rename = "type")]
    pub type_name: Label,
    #[serde(default, skip_serializing_if = "is_default")]
    pub wildcard: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub relation: Option<Action>,
    /// The condition that such a relationship must have.
    #[serde(default, skip_serializing_if = "is_default")]
    pub condition: Option<Label>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ConditionDefinition {
    pub name: Label,
    pub parameters: Vec<Parameter>,
    pub expression: Expression,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Parameter {
    pub name: Label,
    #[serde(rename = "type")]
    pub of_type: ParameterType,
}

/// A schema as the log keeps it. A prefix keeps them all, and its newest is in force.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct InstalledSchema {
    #[serde(default, skip_serializing_if = "is_default")]
    pub prefix: Option<Point>,
    pub id: SchemaId,
    /// The event that wrote it, and that event's time.
    pub position: Position,
    pub time: Time,
    pub schema: Arc<Schema>,
}

impl TypeDefinition {
    /// The point whose children are of this type; nothing if that name would be too long.
    #[doc(hidden)]
    pub fn place(&self, prefix: Option<&Point>) -> Option<Point> {
        let segments = prefix.into_iter().flat_map(Point::segments);
        let own = || Point::from_segments(segments.chain([self.name.as_str()])).ok();
        self.bound_to.clone().or_else(own)
    }
}

impl Rewrite {
    /// It and all that is nested in it, each before its parts.
    #[doc(hidden)]
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.operands().into_iter().rev());
            Some(next)
        })
    }

    /// The forms of subject that its relationships may have. With none, it takes no relationships.
    #[doc(hidden)]
    pub fn allowed(&self) -> impl Iterator<Item = &Allowed> {
        self.parts().flat_map(|part| {
            let Self::Direct(allowed) = part else {
                return &[][..];
            };
            allowed
        })
    }

    fn operands(&self) -> Vec<&Self> {
        match self {
            Self::Union(operands) | Self::Intersection(operands) => operands.iter().collect(),
            Self::Exclusion { base, subtract } => vec![base, subtract],
            Self::Direct(_) | Self::Relation(_) | Self::From { .. } | Self::Nil | Self::Itself => {
                Vec::new()
            }
        }
    }
}

impl ConditionDefinition {
    pub(crate) fn parameter(&self, name: &str) -> Option<&Parameter> {
        (self.parameters.iter()).find(|parameter| parameter.name.as_str() == name)
    }
}

/// As between the brackets of a `define`.
impl fmt::Display for Allowed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.type_name.fmt(f)?;
        if self.wildcard {
            f.write_str(":*")?;
        }
        (self.relation.iter()).try_for_each(|relation| write!(f, "#{relation}"))?;
        (self.condition.iter()).try_for_each(|condition| write!(f, " with {condition}"))
    }
}
