//! One row of a diff, of a dry run or of the feed of access.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::rules::is_default;
use crate::{Held, Point, Time};

/// One action on a selector, or one permission pattern, that a subject gained or lost.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct AccessChange {
    pub subject: Point,
    pub gained: bool,
    /// `priv *` counts as one action, and so does `super`.
    #[serde(flatten)]
    pub held: Held,
    /// The parts of it that this row does not speak of.
    #[serde(default, skip_serializing_if = "is_default")]
    pub except: Vec<Held>,
    /// The request contexts in which it is held, if not in all.
    #[serde(default, skip_serializing_if = "is_default")]
    pub condition: Option<String>,
    /// Whether the right to pass it on came or went too, or only that did.
    #[serde(default, skip_serializing_if = "is_default")]
    pub grant_option: Option<GrantOption>,
    /// The subject is an alias of this point, which has rows of its own.
    #[serde(default, skip_serializing_if = "is_default")]
    pub alias_of: Option<Point>,
    /// The exact change was too costly to spell out, so this may say more than changed.
    #[serde(default, skip_serializing_if = "is_default")]
    pub approximate: bool,
    /// In a dry run: the change makes no difference to this until then.
    #[serde(default, skip_serializing_if = "is_default")]
    pub from: Option<Time>,
}

/// What a row says of the right to pass its access on.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GrantOption {
    /// The row is about the access, and that right with it.
    With,
    /// The row is about that right alone.
    Only,
}

impl AccessChange {
    /// What and where, as two columns.
    #[doc(hidden)]
    pub fn columns(&self) -> (String, String) {
        GrantOption::columns(self.grant_option, &self.held)
    }

    pub(super) fn order(&self) -> impl Ord {
        let terms = (
            &self.except,
            &self.condition,
            self.grant_option,
            self.approximate,
        );
        (self.held.place(), self.gained, &self.held, terms)
    }
}

impl GrantOption {
    /// A row about the grant option alone must not read as one about the access.
    #[doc(hidden)]
    pub fn columns(option: Option<Self>, held: &Held) -> (String, String) {
        let (what, place) = held.columns();
        match option {
            Some(Self::Only) => (format!("grant option for {what}"), place),
            Some(Self::With) | None => (what, place),
        }
    }
}

impl fmt::Display for GrantOption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::With => "with",
            Self::Only => "only",
        })
    }
}

/// `+` or `-`, the subject, what and where, joined by tabs.
impl fmt::Display for AccessChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, place) = self.columns();
        let sign = if self.gained { '+' } else { '-' };
        write!(f, "{sign}\t{}\t{what}\t{place}", self.subject.as_subject())?;
        let notes = [
            (self.grant_option == Some(GrantOption::With)).then(|| " with grant option".to_owned()),
            self.condition.as_ref().map(|when| format!(" if {when}")),
            self.from.map(|from| format!(" from {from}")),
            self.alias_of
                .as_ref()
                .map(|point| format!(", as an alias of {point}")),
            self.approximate.then(|| ", at most".to_owned()),
        ];
        let except = self
            .except
            .iter()
            .map(|except| format!("; except {except}"));
        (notes.into_iter().flatten().chain(except)).try_for_each(|note| f.write_str(&note))
    }
}
