//! `select`, `grant list`, and the grants that lie dormant.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::issuers::Memo;
use super::trace::Tracer;
use crate::{Access, Gives, Grant, Permission, Point, Registration, Selector, State, Time};

impl State {
    /// The registered matches on which, or on whose parent, `agent` has `select`. Each comes
    /// before its descendants.
    pub fn select(&self, agent: &Point, selector: &Selector, time: Time) -> Vec<Selected> {
        let Ok(selector) = self.resolve_selector(selector) else {
            return Vec::new();
        };
        (self.matching(&selector))
            .filter(|point| self.may_see(agent, point, time))
            .filter_map(|point| {
                Some(Selected {
                    point: point.clone(),
                    registration: self.registration(point)?.clone(),
                })
            })
            .collect()
    }

    /// The grants and denies that overlap `on`, oldest first: those that reach `agent` or that it
    /// could revoke, or all of them if it holds `grantlog:check`. A permission counts as being on
    /// the point that its leading components spell.
    pub fn list_grants(&self, agent: &Point, on: &Selector, time: Time) -> Vec<Grant> {
        let Some(on) = self
            .resolve_selector(on)
            .ok()
            .filter(|_| self.is_active(agent))
        else {
            return Vec::new();
        };
        let sees_all = self.check(agent, &Access::permission(Permission::CHECK), time);
        let holders = self.holders(agent, time);
        let is_shown = |grant: &Grant| {
            let (overlaps, reaches) = match &grant.gives {
                Gives::Actions { on: given, .. } | Gives::Deny { on: given, .. } => (
                    given.overlaps(&on),
                    !sees_all && holders.scopes(grant).any(|scope| scope.overlaps(&on)),
                ),
                Gives::Permission { pattern, .. } => (
                    (pattern.point_prefixes().first())
                        .is_none_or(|(point, _)| Selector::subtree(point).overlaps(&on)),
                    !sees_all && holders.iter().any(|holder| holder.is_named_by(grant)),
                ),
            };
            overlaps && (sees_all || reaches || self.may_revoke(agent, grant, time))
        };
        self.grants
            .all()
            .filter(|grant| is_shown(grant))
            .map(|grant| Grant::clone(grant))
            .collect()
    }

    /// The unexpired grants, oldest first, of which the issuer is shown to be unable to pass on
    /// any part. Each would wake, with no event of its own, if its issuer gained that power.
    pub fn dormant_grants(&self, time: Time) -> Vec<Grant> {
        let memo = Memo::default();
        let mut tracer = Tracer::new(self, time, &memo);
        (self.grants.all())
            .filter(|grant| !grant.has_expired_by(time) && tracer.is_dormant(grant))
            .map(|grant| Grant::clone(grant))
            .collect()
    }
}

/// A registered point, as `select` shows it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Selected {
    pub point: Point,
    #[serde(flatten)]
    pub registration: Registration,
}

/// As `create` would spell it, with a mark if it is disabled.
impl fmt::Display for Selected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Registration {
            kind,
            owner,
            disabled,
            ..
        } = &self.registration;
        let mark = if *disabled { "\tdisabled" } else { "" };
        write!(f, "{}<{kind}>\towner {owner}{mark}", self.point)
    }
}
