//! Names that are relative to a prefix.

use std::borrow::Cow;
use std::str::FromStr;

use grantlog_policy::{Context, Label, NameError, Point, Schema, SubjectRef};
use serde_json::Value;

/// How names are spelled within a prefix. In `acme`, `doc:1` is `acme:doc:1`, and `:users:ann` is
/// `users:ann`. So is `user:ann`, if the schema there binds `user` to `users`.
///
/// It works on the text of a name, so that points, selectors and subjects follow one rule.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Namespace {
    prefix: Option<Point>,
    /// Each bound type, and the printed name of its place.
    bindings: Vec<(Label, String)>,
}

impl Namespace {
    pub fn new(prefix: Option<Point>) -> Self {
        Self {
            prefix,
            bindings: Vec::new(),
        }
    }

    pub fn prefix(&self) -> Option<&Point> {
        self.prefix.as_ref()
    }

    /// Replaces the bound types.
    pub fn bind(&mut self, bindings: impl IntoIterator<Item = (Label, Point)>) {
        let printed = |(name, place): (Label, Point)| (name, place.to_string());
        self.bindings = bindings.into_iter().map(printed).collect();
    }

    /// Takes the bound types from a schema.
    pub fn bind_as(&mut self, schema: &Schema) {
        let types = schema.types.iter();
        self.bind(types.filter_map(|one| Some((one.name.clone(), one.bound_to.clone()?))));
    }

    /// The text of the full name.
    pub fn expand<'a>(&self, name: &'a str) -> Cow<'a, str> {
        if let Some(full) = name.strip_prefix(':') {
            return full.into();
        }
        let Some(prefix) = self.prefix.as_ref().filter(|_| !name.is_empty()) else {
            return name.into();
        };
        let (first, rest) = split_first_segment(name);
        match (self.bindings.iter()).find(|(bound, _)| bound.as_str() == first) {
            Some((_, place)) => format!("{place}{rest}").into(),
            None => format!("{prefix}:{name}").into(),
        }
    }

    /// The text that [`expand`](Self::expand) turns into this printed name.
    pub fn shorten(&self, full: &str) -> String {
        let Some(prefix) = &self.prefix else {
            return full.to_owned();
        };
        let bound = self.bindings.iter().filter_map(|(name, place)| {
            let name = Point::from_segments([name.as_str()]).ok()?;
            Some(format!("{name}{}", full.strip_prefix(place)?))
        });
        let inside = full.strip_prefix(&format!("{prefix}:")).map(str::to_owned);
        (inside.into_iter().chain(bound))
            .find(|short| self.expand(short) == full)
            .unwrap_or_else(|| format!(":{full}"))
    }

    /// The subject of a question, which may be the wildcard `user:*`.
    pub fn subject(&self, name: &str) -> Result<Point, NameError> {
        let full = self.expand(name);
        match full.strip_suffix(":*") {
            Some(place) => Point::from_str(place)?.child("*"),
            None => full.parse(),
        }
    }

    /// A subject as a statement spells it.
    pub(crate) fn subject_in_words(&self, subject: &SubjectRef) -> String {
        match subject {
            SubjectRef::Userset(object, relation) => {
                format!("{relation} of {}", self.shorten(&object.to_string()))
            }
            SubjectRef::One(_) | SubjectRef::Wildcard(_) => self.shorten(&subject.to_string()),
        }
    }

    /// As [`Context::set`], with the names of [`insert`](Self::insert).
    pub fn set(&self, context: &mut Context, key: &str, value: &str) -> Result<(), NameError> {
        match serde_json::from_str(value) {
            Ok(json) if key == RELATIONSHIPS => self.insert(context, key, json),
            _ => context.set(key, value),
        }
    }

    /// As [`Context::insert`]. The relationships that a question brings have relative names too.
    pub fn insert(
        &self,
        context: &mut Context,
        key: &str,
        mut value: Value,
    ) -> Result<(), NameError> {
        let brought = value.as_array_mut().filter(|_| key == RELATIONSHIPS);
        for relationship in brought.into_iter().flatten() {
            for field in ["subject", "object"] {
                if let Some(Value::String(name)) = relationship.get_mut(field) {
                    *name = self.expand(name).into_owned();
                }
            }
        }
        context.insert(key, value)
    }
}

const RELATIONSHIPS: &str = "$relationships";

/// The first segment without its quotes, and what follows it. No type's name needs an escape.
fn split_first_segment(name: &str) -> (&str, &str) {
    match name.strip_prefix('"') {
        Some(quoted) => quoted.split_once('"').unwrap_or(("", name)),
        None => name.split_at(name.find([':', '+', '<']).unwrap_or(name.len())),
    }
}
