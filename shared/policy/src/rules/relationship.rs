//! That a subject has a relation to an object: Zanzibar's tuple.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::rules::is_default;
use crate::rules::names::serialized_as_text;
use crate::{Action, Extra, Label, NameError, Point, Selector};

/// The last segment of the point that stands for every subject of a type.
const WILDCARD: &str = "*";

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Relationship {
    pub subject: SubjectRef,
    pub relation: Action,
    /// A prefix, if there is one, then a type and an id: `acme:doc:q3`.
    pub object: Point,
    #[serde(default, skip_serializing_if = "is_default")]
    pub condition: Option<BoundCondition>,
}

/// The subject of a relationship.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum SubjectRef {
    /// `user:ann`
    One(Point),
    /// `user:*`: every child of this point.
    Wildcard(Point),
    /// `team:eng#member`: all who have this relation to this object.
    Userset(Point, Action),
}

serialized_as_text!(
    SubjectRef,
    "One subject, every subject of a type, or all who have a relation: `user:ann`, `user:*`, `team:eng#member`."
);

/// One of a schema's conditions, with values for some of its parameters.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BoundCondition {
    pub name: Label,
    /// These win over the question's context.
    #[serde(default, skip_serializing_if = "is_default")]
    pub values: Extra,
}

impl Relationship {
    pub fn new(subject: SubjectRef, relation: Action, object: Point) -> Self {
        Self {
            subject,
            relation,
            object,
            condition: None,
        }
    }
}

impl SubjectRef {
    /// The point that it names. For a wildcard, that is the one [which stands for it](Point::wildcard).
    #[doc(hidden)]
    pub fn point(&self) -> Point {
        match self {
            Self::One(point) | Self::Userset(point, _) => point.clone(),
            Self::Wildcard(place) => place.wildcard().unwrap_or(Point::LOWEST),
        }
    }

    #[doc(hidden)]
    pub fn relation(&self) -> Option<&Action> {
        match self {
            Self::Userset(_, relation) => Some(relation),
            Self::One(_) | Self::Wildcard(_) => None,
        }
    }

    /// The inverse of `point` and `relation`.
    #[doc(hidden)]
    pub fn from_parts(point: Point, relation: Option<Action>) -> Self {
        match (relation, point.parent().filter(|_| point.is_wildcard())) {
            (Some(relation), _) => Self::Userset(point, relation),
            (None, Some(place)) => Self::Wildcard(place),
            (None, None) => Self::One(point),
        }
    }

    /// As a statement spells it, where a userset is `member of team:eng`.
    #[doc(hidden)]
    pub fn in_words(&self) -> String {
        match self {
            Self::Userset(object, relation) => format!("{relation} of {object}"),
            Self::One(_) | Self::Wildcard(_) => self.to_string(),
        }
    }
}

impl Point {
    /// The child named `*`, which stands in questions and lists for every subject of this type.
    #[doc(hidden)]
    pub fn wildcard(&self) -> Option<Self> {
        self.child(WILDCARD).ok()
    }

    #[doc(hidden)]
    pub fn is_wildcard(&self) -> bool {
        (self.parent_key()).is_some_and(|parent| self.key()[parent.len() + 1..] == *WILDCARD)
    }

    /// As it is printed, but for a wildcard, which is `user:*` and not `user:"*"`.
    #[doc(hidden)]
    pub fn as_subject(&self) -> String {
        SubjectRef::from_parts(self.clone(), None).to_string()
    }

    /// The names that it stands for as a subject: its own, or for a wildcard all of its type.
    #[doc(hidden)]
    pub fn as_recipients(&self) -> Selector {
        let all = self.is_wildcard().then(|| self.as_subject().parse().ok());
        all.flatten().unwrap_or_else(|| self.clone().into())
    }

    /// If this is an object, the prefix of its tenant: all but its type and its id.
    #[doc(hidden)]
    pub fn tenant(&self) -> Option<Self> {
        self.parent()?.parent()
    }

    #[inline]
    pub(crate) fn parent_key(&self) -> Option<&str> {
        self.lineage().nth(1)
    }
}

impl FromStr for SubjectRef {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        // A `#` within quotes is part of a name.
        match text.rsplit_once('#').filter(|(_, end)| !end.contains('"')) {
            Some((object, relation)) => Ok(Self::Userset(object.parse()?, relation.parse()?)),
            None => match text.strip_suffix(":*") {
                Some(place) => place.parse().map(Self::Wildcard),
                None => text.parse().map(Self::One),
            },
        }
    }
}

impl fmt::Display for SubjectRef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::One(point) => point.fmt(f),
            Self::Wildcard(place) => write!(f, "{place}:*"),
            Self::Userset(object, relation) => write!(f, "{object}#{relation}"),
        }
    }
}

/// As after `add`: `member of team:eng as viewer of folder:plans`.
impl fmt::Display for Relationship {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let subject = self.subject.in_words();
        write!(f, "{subject} as {} of {}", self.relation, self.object)?;
        (self.condition.iter()).try_for_each(|condition| write!(f, " with {condition}"))
    }
}

impl fmt::Display for BoundCondition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.values.claims().is_empty() {
            true => self.name.fmt(f),
            false => write!(f, "{} {}", self.name, self.values),
        }
    }
}
