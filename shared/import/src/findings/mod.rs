//! What the files say, gathered so that neither their order nor repeats in them matter.

mod finish;
mod warnings;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use grantlog_language::misspelt_action;
use grantlog_policy::{
    Action, Actions, Change, Kind, Label, NameError, Permission, Point, Selector,
};

use crate::file::{Parsed, Place, shown};
use crate::{Message, Password, Property};

/// Few enough that one change fits an event, even with the longest names.
pub(crate) const MEMBERS_IN_ONE_CHANGE: usize = 24;

#[derive(Default)]
pub(crate) struct Findings<'a> {
    /// Each holder, and where it was first named.
    holders: BTreeMap<Holder, Place<'a>>,
    defined_roles: BTreeSet<Holder>,
    /// Whether a role that no file defines is probably a mistake. In a lone list of members it is not.
    pub(crate) expects_definitions: bool,
    /// Each role, with a member.
    memberships: BTreeSet<(Holder, Holder)>,
    /// The flag says whether the permission is in Shiro's syntax.
    permissions: BTreeSet<(Holder, Permission, bool)>,
    actions: Vec<(Effect, Holder, Selector, Actions)>,
    pub(crate) declared: BTreeSet<Permission>,
    /// The changes that install an `acl.cfg`.
    pub(crate) acl: Vec<Change>,
    passwords: BTreeMap<Point, (Password, Place<'a>)>,
    properties: BTreeMap<(Point, Label), (String, Place<'a>)>,
    /// The actions that have been named, so that a misspelt one is warned of only once.
    named_actions: BTreeSet<Action>,
    pub(crate) warnings: Vec<Message>,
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
pub(crate) enum HolderKind {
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

    /// Notes that `name` exists.
    pub(crate) fn holder(
        &mut self,
        kind: HolderKind,
        name: &str,
        place: Place<'a>,
    ) -> Parsed<Holder> {
        let holder =
            Holder::named(kind, name).map_err(|cause| place.invalid("a name", name, cause))?;
        self.holders.entry(holder.clone()).or_insert(place);
        Ok(holder)
    }

    /// Notes a role that is meant to exist, even if it holds nothing.
    pub(crate) fn define_role(&mut self, name: &str, place: Place<'a>) -> Parsed<Holder> {
        let role = self.holder(HolderKind::Role, name, place)?;
        self.defined_roles.insert(role.clone());
        Ok(role)
    }

    pub(crate) fn member(&mut self, member: &Holder, role: &str, place: Place<'a>) -> Parsed {
        let role = self.holder(HolderKind::Role, role, place)?;
        self.memberships.insert((role, member.clone()));
        Ok(())
    }

    pub(crate) fn permission(&mut self, holder: &Holder, text: &str, place: Place<'_>) -> Parsed {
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
    ) -> Parsed {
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

    pub(crate) fn action(&mut self, text: &str, place: Place<'_>) -> Parsed<Action> {
        let action: Action = place.parse("an action", text)?;
        if self.named_actions.insert(action.clone())
            && let Some(hint) = misspelt_action(&action)
        {
            self.warn(place, hint);
        }
        Ok(action)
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

    pub(crate) fn password(
        &mut self,
        user: &Holder,
        password: Password,
        place: Place<'a>,
    ) -> Parsed {
        keep_one(
            &mut self.passwords,
            user.point().clone(),
            password,
            place,
            "password",
        )
    }

    pub(crate) fn property(
        &mut self,
        user: &Holder,
        property: Property,
        place: Place<'a>,
    ) -> Parsed {
        let what = format!("value of {}", shown(property.name.as_str()));
        keep_one(
            &mut self.properties,
            (user.point().clone(), property.name),
            property.value,
            place,
            &what,
        )
    }
}

/// The point that an import makes of a name in a column of users.
pub fn user_named(name: &str) -> Result<Point, NameError> {
    Ok(Holder::named(HolderKind::User, name)?.point().clone())
}

impl Holder {
    /// The name is one literal segment, unless it is our own `users:NAME` or `roles:NAME`.
    fn named(kind: HolderKind, name: &str) -> Result<Self, NameError> {
        let (kind, name) = match (kind, name.split_once(':')) {
            (HolderKind::User | HolderKind::Either, Some(("users", name))) => {
                (HolderKind::User, name)
            }
            (_, Some(("roles", name))) => (HolderKind::Role, name),
            _ => (kind, name),
        };
        let under = |parent| Point::from_segments([parent, name]);
        Ok(match kind {
            HolderKind::User => Self::User(under("users")?),
            HolderKind::Role => Self::Role(under("roles")?),
            HolderKind::Either => Self::Either {
                role: under("roles")?,
                user: under("users")?,
            },
        })
    }

    fn point(&self) -> &Point {
        let (Self::Role(point) | Self::User(point) | Self::Either { user: point, .. }) = self;
        point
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
) -> Parsed {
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
