//! Whether a path ACL allows a call.

use super::walk::Asked;
use super::{Standing, Walk};
use crate::state::Holder;
use crate::{
    AclRule, Action, Conditions, Context, InstalledEntry, Kind, Point, Rwx, State, ZoneCategory,
};

/// What an app's ACL says to a call.
pub(crate) enum AclVerdict<'s> {
    /// A registered app is calling itself from its own zone.
    AtHome,
    /// The first entry that applies, and whether it allows the call.
    Entry(&'s InstalledEntry, bool),
}

impl AclVerdict<'_> {
    pub(crate) fn allows(&self) -> bool {
        matches!(self, Self::AtHome | Self::Entry(_, true))
    }
}

impl State {
    /// Nothing if no ACL speaks to the call. Denies and disabled points are not looked at.
    pub(crate) fn acl_verdict(
        &self,
        caller: &Holder<'_>,
        action: &Action,
        resource: &Point,
        context: &Context,
    ) -> Option<AclVerdict<'_>> {
        let is_app = caller.kind.is_some_and(|kind| kind.is(&Kind::APP));
        if self.acls.is_empty() && !is_app || !Rwx::ACTIONS.contains(action) {
            return None;
        }
        let is_own = *caller.name == resource.app()?;
        if is_own && is_app && context.zone_category <= ZoneCategory::CurrentZone {
            return Some(AclVerdict::AtHome);
        }
        self.acl_entries(resource).find_map(|installed| {
            let allows = match &installed.entry.rule {
                AclRule::Specified { access, when } => when
                    .hold_for(caller.name, context)
                    .then(|| access.allows(action))?,
                AclRule::Access(groups) => {
                    let dec_group = if is_own { 4 } else { 5 };
                    groups[context.zone_category as usize].allows(action)
                        && groups[dec_group].allows(action)
                }
            };
            Some(AclVerdict::Entry(installed, allows))
        })
    }

    /// The entries on `resource` and above it, in the order in which they are tried.
    pub(crate) fn acl_entries<'s>(
        &'s self,
        resource: &Point,
    ) -> impl Iterator<Item = &'s InstalledEntry> {
        resource
            .lineage()
            .filter_map(|path| self.acls.get(path))
            .flatten()
    }
}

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
        let verdict = self
            .state
            .acl_verdict(caller.holders.subject(), action, resource, context);
        verdict.is_some_and(|verdict| verdict.allows())
            && resource
                .app()
                .is_some_and(|app| self.can_answer_calls(&app))
    }

    /// An ACL is the app's word, so it is worth nothing while the app is disabled or blocked.
    pub(crate) fn can_answer_calls(&self, app: &Point) -> bool {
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
