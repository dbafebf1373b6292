//! Who could have given themselves some access.

use std::fmt;

use grantlog_policy::{Action, Kind, Permission, Point, Selector, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Consistency, Page, PageToken, When};

/// Each registered point, groups aside, that held some access or could have got it by its own
/// signature alone. It is an upper bound: a deny may in fact stop some of those listed.
///
/// With no `action`, `on` or `permissions`, it is about any access at all.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct WhoCould {
    /// Any action, if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub action: Option<Action>,
    /// One resource, or a selector of which any match is enough.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub on: Option<Selector>,
    /// In place of `action` and `on`. Any one is enough.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub permissions: Vec<Permission>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kind: Option<Kind>,
    /// Lists only ways to get access, so that those who hold a part appear with their way to more.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub only_steps: bool,
    /// The start of a period. If left out, the question is about the one moment `to`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<When>,
    /// The present, if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub to: Option<When>,
    #[serde(default)]
    pub consistency: Consistency,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub page: Option<PageToken>,
}

super::audit_request!(WhoCould("who-could") -> Page<Candidate>);

impl crate::Listing for WhoCould {
    type Item = Candidate;

    fn turn_to(&mut self, page: PageToken) {
        self.page = Some(page);
    }
}

/// A subject that held the access or could have got it, for as long as the way stayed the same.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Candidate {
    pub subject: Point,
    /// It held the access already, and so has no steps.
    pub holds: bool,
    /// The request contexts in which it held it, if not in all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub condition: Option<String>,
    /// A shortest way to get it, in order.
    pub steps: Vec<Step>,
    /// The way goes on beyond the steps that are listed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_more_steps: bool,
    /// Only for a period.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<Time>,
    /// Exclusive. Only for a period.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until: Option<Time>,
}

#[doc(hidden)]
impl Candidate {
    pub fn holder(subject: Point) -> Self {
        Self {
            subject,
            holds: true,
            condition: None,
            steps: Vec::new(),
            has_more_steps: false,
            from: None,
            until: None,
        }
    }

    /// Its steps as one line.
    pub fn route(&self) -> String {
        let steps = self.steps.iter().map(Step::to_string);
        let more = self.has_more_steps.then(|| "more steps".to_owned());
        steps.chain(more).collect::<Vec<_>>().join("; then ")
    }
}

/// One use of a power.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Step {
    /// What to do, in words for people.
    pub deed: String,
    pub power: Power,
    /// What the power rests on, in words for people. Left out if the steps before give it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by: Option<String>,
}

impl Step {
    #[doc(hidden)]
    pub fn new(power: Power, deed: String) -> Self {
        let by = None;
        Self { deed, power, by }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { deed, power, by } = self;
        match by {
            Some(by) => write!(f, "{deed} ({power}, by {by})"),
            None => write!(f, "{deed} ({power})"),
        }
    }
}

/// A way to give access that one could not pass on by a grant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Power {
    ManageMembers,
    Impersonate,
    ManageCredentials,
    ManageAliases,
    Create,
    Chown,
    Delete,
    Enable,
    /// Control of a deny's selector.
    Control,
    Acl,
    /// `relate`, or `relate-RELATION`.
    Relate,
    /// Control of a prefix, and so of its schema.
    Schema,
}

impl fmt::Display for Power {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
