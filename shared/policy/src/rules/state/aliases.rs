//! An alias rewrites a prefix once, and the longest alias wins.

use std::borrow::Cow;

use super::{State, at_or_under};
use crate::{Access, NameError, Permission, Point, Relationship, Selector, SubjectRef};

impl State {
    /// What `point` stands for. It fails if that name would be too long.
    #[inline]
    pub fn resolve<'a>(&self, point: &'a Point) -> Result<Cow<'a, Point>, NameError> {
        match self.longest_alias(point) {
            Some((length, target)) => point.rebased(length, target).map(Cow::Owned),
            None => Ok(Cow::Borrowed(point)),
        }
    }

    pub fn resolve_selector(&self, selector: &Selector) -> Result<Selector, NameError> {
        match selector
            .literal_prefix()
            .and_then(|prefix| self.longest_alias(&prefix))
        {
            Some((length, target)) => selector.rebased(length, target),
            None => Ok(selector.clone()),
        }
    }

    pub(crate) fn resolve_permission(
        &self,
        permission: &Permission,
    ) -> Result<Permission, NameError> {
        if !self.aliases.is_empty() {
            for (prefix, rest) in permission.point_prefixes() {
                if let Some(target) = self.aliases.get(&prefix) {
                    return Permission::spelling(target, rest);
                }
            }
        }
        Ok(permission.clone())
    }

    pub(crate) fn resolve_relationship(
        &self,
        named: &Relationship,
    ) -> Result<Relationship, NameError> {
        let resolved = |point| self.resolve(point).map(Cow::into_owned);
        let subject = match &named.subject {
            SubjectRef::One(point) => SubjectRef::One(resolved(point)?),
            SubjectRef::Wildcard(place) => SubjectRef::Wildcard(resolved(place)?),
            SubjectRef::Userset(object, relation) => {
                SubjectRef::Userset(resolved(object)?, relation.clone())
            }
        };
        Ok(Relationship {
            subject,
            object: resolved(&named.object)?,
            ..named.clone()
        })
    }

    #[inline]
    pub fn resolve_access<'a>(&self, access: &'a Access) -> Result<Cow<'a, Access>, NameError> {
        Ok(match access {
            _ if self.aliases.is_empty() => Cow::Borrowed(access),
            Access::Action {
                action,
                resource,
                context,
            } => match self.resolve(resource)? {
                Cow::Borrowed(_) => Cow::Borrowed(access),
                Cow::Owned(resource) => Cow::Owned(Access::Action {
                    action: action.clone(),
                    resource,
                    context: context.clone(),
                }),
            },
            Access::Permissions(any) => {
                let resolved = any
                    .iter()
                    .map(|permission| self.resolve_permission(permission));
                Cow::Owned(Access::Permissions(resolved.collect::<Result<_, _>>()?))
            }
        })
    }

    /// Every alias and its target, in no set order.
    pub fn aliases(&self) -> impl Iterator<Item = (&Point, &Point)> {
        self.aliases.iter()
    }

    pub(crate) fn has_aliases(&self) -> bool {
        !self.aliases.is_empty()
    }

    /// The aliases at or under `root`, in order; with no root, all of them.
    pub(crate) fn aliases_within(&self, root: Option<Point>) -> impl Iterator<Item = &Point> {
        at_or_under(&self.alias_names, root)
    }

    pub(crate) fn alias(&self, from: &Point) -> Option<&Point> {
        self.aliases.get(from)
    }

    /// The length of the aliased prefix's key, and its target.
    fn longest_alias(&self, point: &Point) -> Option<(usize, &Point)> {
        if self.aliases.is_empty() {
            return None;
        }
        point
            .lineage()
            .find_map(|prefix| Some((prefix.len(), self.aliases.get(prefix)?)))
    }
}
