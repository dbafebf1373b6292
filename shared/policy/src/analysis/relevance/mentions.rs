//! Whom and what an event is about, for filtering the log.

use std::collections::BTreeSet;

use crate::{Change, Declaration, Effect, Fact, Gives, Permission, Point, Selector};

/// The names in its changes, and in the facts that it began and ended. Those show what an alias
/// stood for, which grant a number meant, and all that went with a deleted point.
#[derive(Default)]
pub struct Mentions {
    pub subjects: BTreeSet<Selector>,
    pub resources: BTreeSet<Selector>,
}

impl Mentions {
    pub fn of(changes: &[Change], effects: &[Effect]) -> Self {
        let mut mentions = Self::default();
        changes.iter().for_each(|change| mentions.change(change));
        effects
            .iter()
            .for_each(|effect| mentions.fact(effect.fact()));
        mentions
    }

    fn change(&mut self, change: &Change) {
        match change {
            Change::Create { point, owner, .. } => {
                owner.iter().for_each(|owner| self.subject(owner));
                self.both(point);
            }
            Change::Delete { points, .. } => self.both(points),
            Change::Chown { owner, points } => self.pair(owner, points),
            Change::Disable { point }
            | Change::Enable { point }
            | Change::AddCredential { point, .. }
            | Change::RevokeCredential { point, .. }
            | Change::Set { point, .. }
            | Change::Erase { point, .. }
            | Change::DropAlias { from: point } => self.both(point),
            Change::Add { members, group }
            | Change::AddTimed { members, group, .. }
            | Change::Remove { members, group, .. } => {
                members.iter().for_each(|member| self.pair(member, group));
            }
            Change::Grant { on, to, .. }
            | Change::Deny { on, to, .. }
            | Change::Revoke { on, from: to, .. } => self.pair(to, on),
            Change::GrantPermission { permission, to, .. }
            | Change::RevokePermission {
                permission,
                from: to,
                ..
            } => self.permission(to, permission),
            Change::RevokeAll { from, .. } => self.subject(from),
            Change::Reassign { from, to } => {
                [from, to].into_iter().for_each(|point| self.subject(point));
            }
            Change::Alias { from, to } => [from, to].into_iter().for_each(|point| self.both(point)),
            Change::Declare(Declaration::Actions { on, .. }) => self.resource(on),
            Change::Review(review) => {
                review.subjects.iter().for_each(|kept| self.subject(kept));
                self.resource(&review.on);
            }
            Change::AclSet(entry) => self.resource(&entry.path),
            Change::AclUnset { path, .. } => self.resource(path),
            Change::AclInstall { app, .. } => self.resource(app),
            Change::Schema { on, .. } => self.schema(on.as_ref()),
            Change::Relate {
                subjects, object, ..
            }
            | Change::Unrelate {
                subjects, object, ..
            } => {
                (subjects.iter())
                    .for_each(|subject| self.pair(&subject.point().as_recipients(), object));
            }
            // What these are about shows in their effects, if anywhere.
            Change::RevokeNumber { .. }
            | Change::Imply(_)
            | Change::DropImply(_)
            | Change::Option(_)
            | Change::DropOption { .. }
            | Change::Declare(Declaration::Permission(_))
            | Change::RotateLogKey { .. }
            | Change::Upgrade { .. } => {}
        }
    }

    fn fact(&mut self, fact: &Fact) {
        match fact {
            Fact::Point(point, registration) => {
                self.both(point);
                if !registration.owner.is_hyperuser() {
                    self.subject(&registration.owner);
                }
            }
            Fact::Member { member, group, .. } => self.pair(member, group),
            Fact::Grant(grant) => match &grant.gives {
                Gives::Actions { on, .. } | Gives::Deny { on, .. } => self.pair(&grant.to, on),
                Gives::Permission { pattern, .. } => self.permission(&grant.to, pattern),
            },
            Fact::Credential { point, .. } | Fact::Secret { point, .. } => self.both(point),
            Fact::Acl(installed) => self.resource(&installed.entry.path),
            Fact::Disabled(point) => self.both(point),
            Fact::Schema(installed) => self.schema(installed.prefix.as_ref()),
            Fact::Relationship { relationship, .. } => self.pair(
                &relationship.subject.point().as_recipients(),
                &relationship.object,
            ),
            Fact::Alias { .. }
            | Fact::Implication(_)
            | Fact::Option(_)
            | Fact::Declared(_)
            | Fact::LogKey(_)
            | Fact::Retired { .. }
            | Fact::Format(_) => {}
        }
    }

    fn schema(&mut self, prefix: Option<&Point>) {
        self.resource(&prefix.map_or_else(Selector::everything, Selector::subtree));
    }

    /// A permission is about the point that it starts with, and all above that.
    fn permission(&mut self, holder: &Selector, pattern: &Permission) {
        self.subject(holder);
        let points = pattern.point_prefixes().into_iter();
        points.for_each(|(point, _): (Point, _)| self.resource(&point));
    }

    fn both(&mut self, name: &(impl Clone + Into<Selector>)) {
        self.pair(name, name);
    }

    fn pair(
        &mut self,
        subject: &(impl Clone + Into<Selector>),
        resource: &(impl Clone + Into<Selector>),
    ) {
        self.subject(subject);
        self.resource(resource);
    }

    fn subject(&mut self, name: &(impl Clone + Into<Selector>)) {
        self.subjects.insert(name.clone().into());
    }

    fn resource(&mut self, name: &(impl Clone + Into<Selector>)) {
        self.resources.insert(name.clone().into());
    }
}
