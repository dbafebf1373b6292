//! Findings as changes, once all the files have been read.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_policy::{Change, Declaration, Kind, Point, Terms};

use super::{Effect, Findings, Holder, MEMBERS_IN_ONE_CHANGE, create_if_missing};
use crate::file::Parsed;
use crate::{Import, Property};

/// For each name that could be either, the user or the role that it is.
pub(super) struct Resolved(BTreeMap<Holder, Holder>);

impl Findings<'_> {
    pub(crate) fn finish(self, existing_roles: &BTreeSet<Point>) -> Parsed<Import> {
        let resolved = self.resolve(existing_roles)?;
        let mut changes = self.creations(&resolved);
        changes.extend(self.additions(&resolved));
        changes.extend(self.declarations());
        changes.extend(self.action_grants(&resolved));
        changes.extend(self.permission_grants(&resolved));

        let mut warnings = self.undefined_roles(existing_roles, &resolved);
        warnings.extend(self.look_alikes(&resolved));
        warnings.extend(self.warnings);

        changes.extend(self.acl);
        let passwords = self.passwords.into_iter();
        let properties = self.properties.into_iter();
        Ok(Import {
            changes,
            passwords: passwords
                .map(|(user, (password, _))| (user, password))
                .collect(),
            properties: properties
                .map(|((user, name), (value, _))| (user, Property { name, value }))
                .collect(),
            warnings,
        })
    }

    fn resolve(&self, existing_roles: &BTreeSet<Point>) -> Parsed<Resolved> {
        let mut resolved = BTreeMap::new();
        for (holder, place) in &self.holders {
            let Holder::Either { role, user } = holder else {
                continue;
            };
            let as_role = Holder::Role(role.clone());
            let as_user = Holder::User(user.clone());
            let is_role = match (
                self.holders.contains_key(&as_role),
                self.holders.contains_key(&as_user),
            ) {
                (true, true) => {
                    return Err(place.message(format_args!(
                        "this could be `{user}` or `{role}`; write the one that you mean"
                    )));
                }
                (false, false) => existing_roles.contains(role),
                (is_role, _) => is_role,
            };
            resolved.insert(holder.clone(), if is_role { as_role } else { as_user });
        }
        Ok(Resolved(resolved))
    }

    fn creations(&self, resolved: &Resolved) -> Vec<Change> {
        let holders = BTreeSet::from_iter(self.holders.keys().map(|name| resolved.holder(name)));
        let creation = |holder: &Holder| match holder {
            Holder::Role(role) => create_if_missing(role.clone(), Kind::ROLE),
            user => create_if_missing(user.point().clone(), Kind::USER),
        };
        holders.into_iter().map(creation).collect()
    }

    fn additions(&self, resolved: &Resolved) -> Vec<Change> {
        let mut by_role: BTreeMap<Point, BTreeSet<Point>> = BTreeMap::new();
        for (role, member) in &self.memberships {
            let members = by_role.entry(resolved.point(role)).or_default();
            members.insert(resolved.point(member));
        }
        let mut changes = Vec::new();
        for (role, members) in by_role {
            for members in Vec::from_iter(members).chunks(MEMBERS_IN_ONE_CHANGE) {
                changes.push(Change::Add {
                    members: members.to_vec(),
                    group: role.clone(),
                });
            }
        }
        changes
    }

    fn declarations(&self) -> impl Iterator<Item = Change> {
        let declared = self.declared.iter().cloned();
        declared.map(|permission| Change::Declare(Declaration::Permission(permission)))
    }

    /// One grant for each row, so that a later export with one more row adds only that.
    fn action_grants(&self, resolved: &Resolved) -> impl Iterator<Item = Change> {
        let rows: BTreeSet<_> = self
            .actions
            .iter()
            .map(|(effect, holder, on, actions)| {
                (*effect, resolved.point(holder), on.clone(), actions.clone())
            })
            .collect();
        rows.into_iter()
            .map(|(effect, to, on, actions)| match effect {
                Effect::Deny => Change::Deny {
                    actions,
                    on,
                    to: to.into(),
                    terms: Terms::default(),
                },
                Effect::Allow => Change::Grant {
                    actions,
                    on,
                    to: to.into(),
                    terms: Terms::default(),
                },
            })
    }

    fn permission_grants(&self, resolved: &Resolved) -> impl Iterator<Item = Change> {
        let rows: BTreeSet<_> = self
            .permissions
            .iter()
            .map(|(holder, permission, shiro)| (resolved.point(holder), permission, *shiro))
            .collect();
        rows.into_iter()
            .map(|(to, permission, shiro)| Change::GrantPermission {
                permission: permission.clone(),
                shiro,
                to: to.into(),
                terms: Terms::default(),
            })
    }
}

impl Resolved {
    pub(super) fn point(&self, holder: &Holder) -> Point {
        self.holder(holder).point().clone()
    }

    fn holder<'a>(&'a self, holder: &'a Holder) -> &'a Holder {
        self.0.get(holder).unwrap_or(holder)
    }
}
