//! Whether a path ACL allows a call.

use super::walk::Asked;
use super::{Standing, Walk};
use crate::{AclRule, Conditions, Context, InstalledEntry, Kind, Point, Rwx, ZoneCategory};

impl<'s> Walk<'s> {
    pub(crate) fn acl_allows(&self, caller: &Standing<'s>) -> bool {
        let Asked::Action {
            action,
            resource,
            context: Some(context),
            ..
        } = self.asked
        else {
            return false;
        };
        let is_app = caller
            .holders
            .subject()
            .kind
            .is_some_and(|kind| kind.is(&Kind::APP));
        if self.state.acls.is_empty() && !is_app || !Rwx::ACTIONS.contains(action) {
            return false;
        }
        let Some(app) = resource.app() else {
            return false;
        };
        let is_own = *caller.name() == app;
        let entries = resource
            .lineage()
            .filter_map(|path| self.state.acls.get(path))
            .flatten();
        let mut verdicts = entries.filter_map(|installed| match &installed.entry.rule {
            AclRule::Specified { access, when } => when
                .hold_for(caller.name(), context)
                .then(|| access.allows(action)),
            AclRule::Access(groups) => {
                let dec_group = if is_own { 4 } else { 5 };
                Some(
                    groups[context.zone_category as usize].allows(action)
                        && groups[dec_group].allows(action),
                )
            }
        });
        let is_at_home = is_own && is_app && context.zone_category <= ZoneCategory::CurrentZone;
        (is_at_home || verdicts.next() == Some(true)) && self.can_answer_calls(&app)
    }

    /// An ACL is the app's word, so it is worth nothing while the app is disabled or blocked.
    fn can_answer_calls(&self, app: &Point) -> bool {
        let holders = self.state.holders(app);
        let is_disabled = holders.subject().kind.is_some() && !holders.subject().is_active;
        !is_disabled
            && !self
                .reaching(&holders)
                .iter()
                .any(|(grant, _)| grant.is_deny())
    }
}

impl Conditions {
    fn hold_for(&self, caller: &Point, context: &Context) -> bool {
        self.zone_category
            .is_none_or(|farthest| context.zone_category <= farthest)
            && (self.zone.is_none() || self.zone == context.zone || self.zone == context.device)
            && self.dec.as_ref().is_none_or(|dec| dec == caller)
    }
}

impl InstalledEntry {
    /// The order in which the entries on one path are tried.
    pub(crate) fn precedence(&self) -> impl Ord {
        let when = self.entry.rule.conditions();
        let specified = when.map(|when| {
            (
                when.zone_category,
                when.zone.is_none(),
                when.dec.is_none(),
                &when.zone,
                &when.dec,
            )
        });
        (specified.is_none(), specified, &self.source)
    }
}
