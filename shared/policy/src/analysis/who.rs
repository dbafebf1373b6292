//! Who has some access: those whom each source may reach, confirmed by the decision.

use std::collections::BTreeMap;
use std::fmt;

use foldhash::HashSet;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::acl_condition::Allowed;
use super::sources::{self, Reach};
use crate::rules::decision::{Asked, Subject, Walk};
use crate::{Access, Kind, Point, State, Time};

impl State {
    /// Each registered point, groups aside, that passes [`check`](Self::check), sorted by its
    /// printed name. One that would pass only in another request context comes with that condition.
    pub fn who(&self, access: &Access, kind: Option<&Kind>, time: Time) -> Vec<Entitled> {
        let Ok(access) = self.resolve_access(access) else {
            return Vec::new();
        };
        let mut entitled = BTreeMap::new();
        for walk in Walk::each(self, &access, time) {
            for subject in candidates(&walk)
                .into_iter()
                .filter(|point| self.is_listed(point, kind))
            {
                let judged = walk.subject(subject);
                let condition = match walk.is_allowed(&judged) {
                    true => None,
                    false => match in_other_contexts(&walk, &judged) {
                        Allowed::When(condition) => Some(condition),
                        Allowed::Never | Allowed::Always => continue,
                    },
                };
                let subject = subject.clone();
                entitled.insert(subject.to_string(), Entitled { subject, condition });
            }
        }
        entitled.into_values().collect()
    }
}

/// One of those who have some access.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Entitled {
    pub subject: Point,
    /// The request contexts in which they have it, if not in the one that was given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub condition: Option<String>,
}

impl fmt::Display for Entitled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.condition {
            Some(condition) => write!(f, "{}\tif {condition}", self.subject),
            None => self.subject.fmt(f),
        }
    }
}

/// Every point that might be allowed, and some that are not.
fn candidates<'s>(walk: &Walk<'s>) -> HashSet<&'s Point> {
    let state = walk.state;
    let reached = sources::ALL
        .iter()
        .flat_map(|source| source.may_reach(walk));
    let mut found = HashSet::default();
    let mut pending = Vec::new();
    for Reach {
        points,
        has_members,
    } in reached.collect::<HashSet<_>>()
    {
        for point in state.matching(&points) {
            found.insert(point);
            pending.extend(has_members.then_some(point));
        }
    }
    let mut opened = HashSet::default();
    while let Some(point) = pending.pop() {
        if opened.insert(point) {
            pending.extend(state.members_of(point));
        }
    }
    found.extend(opened);
    found
}

/// Only a path ACL looks at the request's context.
pub(super) fn in_other_contexts<'s>(walk: &Walk<'s>, subject: &Subject<'s>) -> Allowed {
    let Asked::Action {
        action, resource, ..
    } = walk.asked
    else {
        return Allowed::Never;
    };
    if !subject.is_active() || subject.is_blocked() || walk.is_app_stopped() {
        return Allowed::Never;
    }
    (walk.state).acl_condition(subject.holders.subject(), action, resource)
}
