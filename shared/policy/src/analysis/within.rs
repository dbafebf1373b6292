//! What everyone holds, on some resources or on all.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::issuers::Memo;
use super::offers::Focus;
use super::trace::Tracer;
use crate::rules::is_default;
use crate::{Holding, Kind, Point, Selector, State, Through, Time, Topic};

/// Something that one subject holds.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Entitlement {
    pub subject: Point,
    #[serde(flatten)]
    pub holding: Holding,
    /// The other names that stand for the subject, and so pass the same checks.
    #[serde(default, skip_serializing_if = "is_default")]
    pub aliases: Vec<Point>,
}

impl State {
    /// What each point that the topic lists holds, sorted by printed name. The callers that a path
    /// ACL lets in are listed too, though they are not registered.
    pub fn entitlements(&self, topic: &Topic, time: Time) -> Vec<Entitlement> {
        let listed = self
            .names_within(None)
            .filter(|point| topic.lists(point, self));
        let callers =
            (self.callers()).filter(|name| topic.kind.is_none() && self.kind(name).is_none());
        let mut subjects: Vec<&Point> = listed.chain(callers).collect();
        subjects.sort_by_cached_key(ToString::to_string);
        subjects.dedup();

        let root = topic.resources().and_then(Selector::literal_prefix);
        let is_plain = |root: &Point| self.aliases_near(Some(root.clone())).next().is_none();
        let focus = root.filter(is_plain).map_or(Focus::All, Focus::Near);
        let memo = Memo::default();
        let mut tracer = Tracer::new(self, time, &memo);
        tracer.wildcards = Some(topic.wildcards());
        let mut found = Vec::new();
        for subject in subjects {
            let mut real = tracer.trace(subject, &focus);
            if self.kind(subject).is_none() && subject != Point::anyone() {
                real.retain(|traced| {
                    !matches!(traced.through, Through::Acl { .. })
                        || self.names_caller(&traced.through, subject)
                });
            }
            let holdings = self.listed(subject, topic.narrowed(real, None, self), time);
            found.extend(self.entitled(subject, holdings));
        }
        found
    }

    pub(super) fn entitled(&self, subject: &Point, holdings: Vec<Holding>) -> Vec<Entitlement> {
        let aliases = match holdings.is_empty() {
            true => Vec::new(),
            false => self.aliases_of(subject),
        };
        let entitlement = |holding| Entitlement {
            subject: subject.clone(),
            holding,
            aliases: aliases.clone(),
        };
        holdings.into_iter().map(entitlement).collect()
    }

    /// Whether lists of who has access take in this point: it is registered, is no group, and is
    /// of the kind if one is given.
    pub fn is_listed(&self, point: &Point, kind: Option<&Kind>) -> bool {
        self.kind(point)
            .is_some_and(|own| !own.is_group() && kind.is_none_or(|kind| own.is(kind)))
    }
}
