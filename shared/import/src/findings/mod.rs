//! What the files say, gathered so that neither their order nor repeats in them matter.

mod doubts;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use grantlog_policy::{
    Actions, Change, Declaration, Kind, Label, Permission, Point, Selector, Terms,
};

use crate::file::{Place, Read, shown};
use crate::{Import, Message, Password, Property};

/// Few enough that one change fits an event, even with the longest names.
const MEMBERS_IN_ONE_CHANGE: usize = 24;

#[derive(Default)]
pub(crate) struct Findings<'a> {
    /// Each holder, and where it was first named.
    holders: BTreeMap<Holder, Place<'a>>,
    defined_roles: BTreeSet<Holder>,
    /// Whether a role that no file defines is probably a slip. In a lone list of members it is not.
    pub(crate) expects_definitions: bool,
    /// Each role, with a member.
    memberships: BTreeSet<(Holder, Holder)>,
    /// With whether it is Shiro's.
    permissions: BTreeSet<(Holder, Permission, bool)>,
    actions: Vec<(Effect, Holder, Selector, Actions)>,
    pub(crate) declared: BTreeSet<Permission>,
    /// The changes that install an `acl.cfg`.
    pub(crate) acl: Vec<Change>,
    passwords: BTreeMap<Point, (Password, Place<'a>)>,
    properties: BTreeMap<(Point, Label), (String, Place<'a>)>,
    warnings: Vec<Message>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Holder {
    Role(Point),
    User(Point),
    /// A name that is a role if anything else says so, and otherwise a user.
    Either {
        role: Point,
        user: Point,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sort {
    User,
    Role,
    Either,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effect {
    // First, so that an interrupted import never leaves a grant without its deny.
    Deny,
    Allow,
}

impl<'a> Findings<'a> {
    pub(crate) fn warn(&mut self, place: Place<'_>, text: impl Display) {
        self.warnings.push(place.message(text));
    }

    /// Notes that `name` exists. It is one literal segment, unless it is our own `users:NAME`.
    pub(crate) fn holder(&mut self, sort: Sort, name: &str, place: Place<'a>) -> Read<Holder> {
        let (sort, name) = match (sort, name.split_once(':')) {
            (Sort::User | Sort::Either, Some(("users", name))) => (Sort::User, name),
            (_, Some(("roles", name))) => (Sort::Role, name),
            _ => (sort, name),
        };
        let under = |parent| {
            Point::from_segments([parent, name])
                .map_err(|cause| place.invalid("a name", name, cause))
        };
        let holder = match sort {
            Sort::User => Holder::User(under("users")?),
            Sort::Role => Holder::Role(under("roles")?),
            Sort::Either => Holder::Either {
                role: under("roles")?,
                user: under("users")?,
            },
        };
        self.holders.entry(holder.clone()).or_insert(place);
        Ok(holder)
    }

    /// Notes a role that is meant to exist, even if it holds nothing.
    pub(crate) fn define_role(&mut self, name: &str, place: Place<'a>) -> Read<Holder> {
        let role = self.holder(Sort::Role, name, place)?;
        self.defined_roles.insert(role.clone());
        Ok(role)
    }

    pub(crate) fn member(&mut self, member: &Holder, role: &str, place: Place<'a>) -> Read {
        let role = self.holder(Sort::Role, role, place)?;
        self.memberships.insert((role, member.clone()));
        Ok(())
    }

    pub(crate) fn permission(&mut self, holder: &Holder, text: &str, place: Place<'_>) -> Read {
        let permission: Permission = place.parse("a permission", text)?;
        permission
            .require_pattern()
            .map_err(|cause| place.invalid("a permission", text, cause))?;
        self.permissions.insert((holder.clone(), permission, false));
        Ok(())
    }

    pub(crate) fn shiro_permission(
        &mut self,
        holder: &Holder,
        text: &str,
        place: Place<'_>,
    ) -> Read {
        if text.contains(char::is_whitespace) {
            self.warn(
                place,
                format_args!(
                    "{} holds a space, which Shiro takes as part of the permission; so do we",
                    shown(text)
                ),
            );
        }
        self.permissions
            .insert((holder.clone(), place.parse("a permission", text)?, true));
        Ok(())
    }

    pub(crate) fn actions(
        &mut self,
        effect: Effect,
        holder: Holder,
        on: Selector,
        actions: Actions,
    ) {
        self.actions.push((effect, holder, on, actions));
    }

    pub(crate) fn password(&mut self, user: &Holder, password: Password, place: Place<'a>) -> Read {
        keep_one(
            &mut self.passwords,
            user.point().clone(),
            password,
            place,
            "password",
        )
    }

    pub(crate) fn property(&mut self, user: &Holder, property: Property, place: Place<'a>) -> Read {
        let what = format!("value of {}", shown(property.name.as_str()));
        keep_one(
            &mut self.properties,
            (user.point().clone(), property.name),
            property.value,
            place,
            &what,
        )
    }

    pub(crate) fn finish(mut self, existing_roles: &BTreeSet<Point>) -> Read<Import> {
        let points = self.settle(existing_roles)?;
        let point = |holder: &Holder| points.get(holder).unwrap_or(holder).point().clone();
        self.warnings
            .extend(self.undefined_roles(existing_roles, &point));
        self.warnings.extend(self.look_alikes(&point));

        let settled: BTreeSet<&Holder> = self
            .holders
            .keys()
            .map(|holder| points.get(holder).unwrap_or(holder))
            .collect();
        let mut changes: Vec<Change> = settled.into_iter().map(Holder::creation).collect();
        let mut members: BTreeMap<Point, BTreeSet<Point>> = BTreeMap::new();
        for (role, member) in &self.memberships {
            members
                .entry(point(role))
                .or_default()
                .insert(point(member));
        }
        for (group, members) in members {
            let members = Vec::from_iter(members);
            changes.extend(
                members
                    .chunks(MEMBERS_IN_ONE_CHANGE)
                    .map(|members| Change::Add {
                        members: members.to_vec(),
                        group: group.clone(),
                    }),
            );
        }
        changes.extend(
            self.declared
                .into_iter()
                .map(|permission| Change::Declare(Declaration::Permission(permission))),
        );
        // One grant for each row, so that a later export with one more row adds only that.
        let actions: BTreeSet<_> = (self.actions.into_iter())
            .map(|(effect, holder, on, actions)| (effect, point(&holder), on, actions))
            .collect();
        changes.extend(actions.into_iter().map(|(effect, to, on, actions)| {
            let (to, terms) = (to.into(), Terms::default());
            match effect {
                Effect::Deny => Change::Deny {
                    actions,
                    on,
                    to,
                    terms,
                },
                Effect::Allow => Change::Grant {
                    actions,
                    on,
                    to,
                    terms,
                },
            }
        }));
        let permissions: BTreeSet<_> = (self.permissions.into_iter())
            .map(|(holder, permission, shiro)| (point(&holder), permission, shiro))
            .collect();
        changes.extend(permissions.into_iter().map(|(to, permission, shiro)| {
            Change::GrantPermission {
                permission,
                shiro,
                to: to.into(),
                terms: Terms::default(),
            }
        }));
        changes.extend(self.acl);

        self.warnings.sort();
        self.warnings.dedup();
        Ok(Import {
            changes,
            passwords: self
                .passwords
                .into_iter()
                .map(|(user, (password, _))| (user, password))
                .collect(),
            properties: (self.properties.into_iter())
                .map(|((user, name), (value, _))| (user, Property { name, value }))
                .collect(),
            warnings: self.warnings,
        })
    }

    /// Decides, for each name that could be either, whether it is a user or a role.
    fn settle(&self, existing_roles: &BTreeSet<Point>) -> Read<BTreeMap<Holder, Holder>> {
        let mut settled = BTreeMap::new();
        for (holder, place) in &self.holders {
            let Holder::Either { role, user } = holder else {
                continue;
            };
            let (as_role, as_user) = (Holder::Role(role.clone()), Holder::User(user.clone()));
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
            settled.insert(holder.clone(), if is_role { as_role } else { as_user });
        }
        Ok(settled)
    }
}

impl Holder {
    fn point(&self) -> &Point {
        let (Self::Role(point) | Self::User(point) | Self::Either { user: point, .. }) = self;
        point
    }

    fn creation(&self) -> Change {
        let kind = if matches!(self, Self::Role(_)) {
            Kind::ROLE
        } else {
            Kind::USER
        };
        create_if_missing(self.point().clone(), kind)
    }
}

pub(crate) fn create_if_missing(point: Point, kind: Kind) -> Change {
    Change::Create {
        point,
        kind,
        owner: None,
        key: None,
        if_missing: true,
    }
}

/// Which of two values won would depend on the order of the files, so neither does.
fn keep_one<'a, K: Ord, V: PartialEq>(
    kept: &mut BTreeMap<K, (V, Place<'a>)>,
    key: K,
    value: V,
    place: Place<'a>,
    what: &str,
) -> Read {
    if let Some((other, Place { file, line })) = kept.get(&key)
        && *other != value
    {
        return Err(place.message(format_args!(
            "this user has another {what} at {file}:{line}; keep one"
        )));
    }
    kept.insert(key, (value, place));
    Ok(())
}
