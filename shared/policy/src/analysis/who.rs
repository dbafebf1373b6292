//! Who has some access: those whom each source may reach, confirmed by the decision.

use std::collections::BTreeMap;
use std::fmt;

use foldhash::{HashMap, HashSet};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::pathway_conditions::{condition_for, hopeful};
use super::relations::{Evidence, exceptions};
use super::sources::{self, Reach};
use crate::rules::decision::{Asked, Subject, Walk};
use crate::{Access, Kind, Point, State, Time};

impl State {
    /// Each point, groups aside, that passes [`check`](Self::check), sorted by its printed name: those
    /// that are registered, those that relationships name, and wildcards. One that would pass only
    /// in another request context comes with that condition.
    pub fn who(&self, access: &Access, kind: Option<&Kind>, time: Time) -> Vec<Entitled> {
        let Ok(access) = self.resolve_access(access) else {
            return Vec::new();
        };
        let mut entitled = BTreeMap::new();
        for form in 0..access.forms() {
            let candidates = candidates(&Walk::new(self, &access, form, time), kind);
            let walk = Walk::new(self, &access, form, time);
            let hopeful = hopeful(&walk);
            for (subject, &is_sure) in &candidates {
                let judged = walk.subject(subject);
                let found = match is_sure && !judged.is_blocked() && !self.is_disabled(subject) {
                    true => Some(None),
                    false => verdict(&walk, hopeful.as_ref(), &judged),
                };
                let Some(condition) = found else { continue };
                let mut except = wildcard_exceptions(&walk, subject).unwrap_or_default();
                except.retain(|name| !self.check_resolved(name, &access, time));
                let subject = subject.clone();
                entitled.insert(
                    subject.as_subject(),
                    Entitled {
                        subject,
                        condition,
                        except,
                    },
                );
            }
        }
        entitled.into_values().collect()
    }

    fn check_resolved(&self, subject: &Point, access: &Access, time: Time) -> bool {
        Walk::each(self, access, time).any(|walk| walk.is_allowed(&walk.subject(subject)))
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
    /// If the subject is `user:"*"`, which stands for every subject of a type: those that it leaves out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub except: Vec<Point>,
}

impl fmt::Display for Entitled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.subject.as_subject())?;
        (self.condition.iter()).try_for_each(|condition| write!(f, "\tif {condition}"))?;
        let joints = ["\texcept "].into_iter().chain(std::iter::repeat(", "));
        (joints.zip(&self.except)).try_for_each(|(joint, name)| write!(f, "{joint}{name}"))
    }
}

/// Every listed point that might be allowed, and some that are not, each with whether a source is sure of it.
fn candidates(walk: &Walk<'_>, kind: Option<&Kind>) -> HashMap<Point, bool> {
    let state = walk.state;
    let reached = sources::ALL
        .iter()
        .flat_map(|source| source.may_reach(walk));
    // One that is not registered has no kind to go by, and leaving it out would say less than `check`.
    let is_listed = |point: &Point| state.kind(point).is_none() || state.is_listed(point, kind);
    let mut found = HashMap::default();
    let (mut registered, mut pending) = (HashSet::default(), Vec::new());
    for reach in reached.collect::<HashSet<_>>() {
        match reach {
            Reach::Registered {
                points,
                has_members,
            } => {
                for point in state.matching(&points) {
                    registered.insert(point);
                    pending.extend(has_members.then_some(point));
                }
            }
            Reach::Named { subject, is_sure } => {
                let is_listed = is_listed(&subject) || walk.is_about_userset();
                found.extend(is_listed.then_some((subject, is_sure)));
            }
        }
    }
    let mut opened = HashSet::default();
    while let Some(point) = pending.pop() {
        if opened.insert(point) {
            pending.extend(state.members_of(point));
        }
    }
    for point in registered
        .union(&opened)
        .filter(|point| state.is_listed(point, kind))
    {
        found.entry((*point).clone()).or_default();
    }
    // One whom a wildcard leaves out only for a deny's condition has a row of their own.
    let wildcards = found.keys().filter(|_| state.grants.any_has_condition());
    let left_out = Vec::from_iter(
        wildcards
            .filter_map(|one| wildcard_exceptions(walk, one))
            .flatten(),
    );
    for point in left_out.into_iter().filter(is_listed) {
        found.entry(point).or_default();
    }
    found
}

/// Nothing if the subject is allowed in no request context. Otherwise the condition, if it has one.
pub(super) fn verdict<'s>(
    walk: &Walk<'s>,
    hopeful: Option<&Walk<'s>>,
    subject: &Subject<'s>,
) -> Option<Option<String>> {
    match hopeful {
        _ if walk.is_allowed(subject) => Some(None),
        Some(hopeful) => condition_for(hopeful, &hopeful.subject(subject.name())).map(Some),
        None => condition_for(walk, subject).map(Some),
    }
}

fn wildcard_exceptions(walk: &Walk<'_>, subject: &Point) -> Option<Vec<Point>> {
    let Asked::Action {
        action, resource, ..
    } = walk.asked
    else {
        return None;
    };
    let (view, _) = subject.is_wildcard().then(|| walk.view())??;
    Some(exceptions(
        &mut Evidence::new(view, subject),
        resource,
        action,
        walk.outlook(),
    ))
}
