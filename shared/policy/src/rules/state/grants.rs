//! The standing grants and denies, reachable by each thing that a question or a change starts from.

use std::sync::Arc;

use foldhash::HashMap;

use super::by_name::ByName;
use super::by_number::ByNumber;
use super::by_resource::ByResource;
use super::dormant::Dormant;
use super::index::Index;
use super::multimap::MultiMap;
use crate::{Gives, Grant, GrantNumber, Point, Selector};

#[derive(Default, Clone)]
pub(crate) struct Grants {
    by_number: ByNumber,
    /// Each grant is either in `dormant`, or in both `index` and `by_holder`.
    pub(crate) dormant: Dormant,
    pub(crate) index: Index,
    /// By the literal prefix of `to`.
    by_holder: ByName,
    /// The hyperuser issues most grants and is never deleted, so its own are left out.
    by_issuer: ByName,
    by_resource: ByResource,
    /// By the literal prefix of `to`.
    denies: ByName,
    /// Those of `by_holder` that [reach groups by a pattern](Grant::reaches_groups_by_pattern).
    to_groups_by_pattern: ByName,
    /// The grants of the store's own permissions for one prefix, by that prefix.
    by_tenant: MultiMap<GrantNumber>,
    quota_used: HashMap<Point, usize>,
    with_extra: usize,
    with_condition: usize,
}

impl Grants {
    pub(super) fn insert(&mut self, grant: Arc<Grant>) {
        let number = grant.number;
        if grant.written_dormant {
            self.dormant.insert(&grant);
        } else {
            self.index.insert(&grant);
            self.by_holder.insert(grant.to.prefix_key(), number);
        }
        if !grant.issuer.is_hyperuser() {
            self.by_issuer.insert(grant.issuer.key(), number);
        }
        if grant.on().is_some() {
            self.by_resource.insert(&grant);
        }
        if grant.is_deny() {
            self.denies.insert(grant.to.prefix_key(), number);
        } else if !grant.written_dormant && grant.reaches_groups_by_pattern() {
            self.to_groups_by_pattern
                .insert(grant.to.prefix_key(), number);
        }
        if grant.counts_to_quota {
            *self.quota_used.entry(grant.issuer.clone()).or_default() += 1;
        }
        if let Some(prefix) = grant.gives.tenant() {
            self.by_tenant.insert(prefix.key(), number);
        }
        self.with_extra += usize::from(grant.extra.is_some());
        self.with_condition += usize::from(grant.when.is_some());
        self.by_number.insert(grant);
    }

    pub(super) fn remove(&mut self, grant: &Grant) {
        let number = grant.number;
        let Some(grant) = self.by_number.remove(number) else {
            return;
        };
        if grant.written_dormant {
            self.dormant.remove(&grant);
        } else {
            self.index.remove(&grant);
            self.by_holder.remove(grant.to.prefix_key(), number);
        }
        self.by_issuer.remove(grant.issuer.key(), number);
        self.by_resource.remove(&grant);
        self.denies.remove(grant.to.prefix_key(), number);
        self.to_groups_by_pattern
            .remove(grant.to.prefix_key(), number);
        if grant.counts_to_quota {
            match self.quota_used.get_mut(&grant.issuer) {
                Some(count @ 2..) => *count -= 1,
                _ => _ = self.quota_used.remove(&grant.issuer),
            }
        }
        if let Some(prefix) = grant.gives.tenant() {
            self.by_tenant.remove(prefix.key(), number);
        }
        self.with_extra -= usize::from(grant.extra.is_some());
        self.with_condition -= usize::from(grant.when.is_some());
    }

    pub(crate) fn get(&self, number: GrantNumber) -> Option<&Arc<Grant>> {
        self.by_number.get(number)
    }

    /// Oldest first.
    pub(crate) fn all(&self) -> impl Iterator<Item = &Arc<Grant>> {
        self.by_number.all()
    }

    pub(crate) fn issued_by(&self, issuer: &Point) -> impl Iterator<Item = &Arc<Grant>> {
        let unlisted = issuer.is_hyperuser().then(|| self.all());
        self.resolve(self.by_issuer.get(issuer.key()))
            .chain(unlisted.into_iter().flatten())
            .filter(move |grant| grant.issuer == *issuer)
    }

    /// The issuer's own with this very `to`, and this very selector or permission, oldest first.
    pub(crate) fn alike(&self, issuer: &Point, gives: &Gives, to: &Selector) -> Vec<Arc<Grant>> {
        let candidates = (self.index.alike(gives, to))
            .chain(self.resolve(self.dormant.alike(issuer, gives, to)));
        let is_alike = |grant: &&Arc<Grant>| {
            (&grant.issuer, &grant.to) == (issuer, to)
                && grant.on().is_some() == gives.on().is_some()
                && grant.gives.target_key() == gives.target_key()
        };
        let mut alike: Vec<_> = candidates.filter(is_alike).cloned().collect();
        alike.sort_by_key(|grant| grant.number);
        alike
    }

    /// Those whose `to` is exactly this point.
    pub(crate) fn naming(&self, holder: &Point) -> impl Iterator<Item = &Arc<Grant>> {
        let numbers = (self.by_holder.get(holder.key())).chain(self.dormant.naming(holder));
        (self.resolve(numbers)).filter(move |grant| grant.to.point_key() == Some(holder.key()))
    }

    /// Those whose `to` starts in a way that lets it match this point. Of the grants that were
    /// dormant when written, it gives only those whose issuer passes `is_wanted`.
    pub(crate) fn perhaps_to<'a>(
        &'a self,
        holder: &'a Point,
        is_wanted: impl Fn(&'a Point) -> bool,
    ) -> impl Iterator<Item = &'a Arc<Grant>> {
        let dormant = self.dormant.perhaps_to(holder, is_wanted);
        self.resolve(self.by_holder.along(holder).chain(dormant))
    }

    /// The denies whose `to` starts in a way that lets it match this point.
    pub(crate) fn denies_perhaps_to<'a>(
        &'a self,
        holder: &Point,
    ) -> impl Iterator<Item = &'a Arc<Grant>> {
        self.resolve(self.denies.along(holder))
    }

    /// Those of `perhaps_to` that reach groups by a pattern.
    pub(crate) fn patterns_perhaps_to<'a>(
        &'a self,
        holder: &'a Point,
        is_wanted: impl Fn(&'a Point) -> bool,
    ) -> impl Iterator<Item = &'a Arc<Grant>> {
        let dormant = self.dormant.perhaps_to(holder, is_wanted);
        (self.resolve(self.to_groups_by_pattern.along(holder).chain(dormant)))
            .filter(|grant| grant.reaches_groups_by_pattern())
    }

    /// Those whose `on` starts, literally, with this point.
    pub(crate) fn on_subtree(&self, root: &Point) -> impl Iterator<Item = &Arc<Grant>> {
        self.by_resource.within(root)
    }

    /// Those that give one of the store's own permissions for a prefix at or under this point.
    pub(crate) fn for_tenants_within(&self, root: &Point) -> impl Iterator<Item = &Arc<Grant>> {
        self.resolve(self.by_tenant.within(root.key()))
    }

    /// Those whose `on` has a literal prefix at, under or above this point, or has none.
    pub(crate) fn near(&self, point: &Point) -> impl Iterator<Item = &Arc<Grant>> {
        let above = point.with_ancestors().skip(1).chain([Point::LOWEST]);
        let above = above.flat_map(|prefix| self.by_resource.with_prefix(prefix));
        above.chain(self.on_subtree(point))
    }

    /// How many grants the issuer has on selectors that it did not control.
    pub(crate) fn quota_used(&self, issuer: &Point) -> usize {
        self.quota_used.get(issuer).copied().unwrap_or(0)
    }

    pub(crate) fn has_denies(&self) -> bool {
        !self.denies.is_empty()
    }

    pub(crate) fn any_has_condition(&self) -> bool {
        self.with_condition > 0
    }

    pub(crate) fn any_has_extra(&self) -> bool {
        self.with_extra > 0
    }

    fn resolve<'a>(
        &'a self,
        numbers: impl Iterator<Item = &'a GrantNumber>,
    ) -> impl Iterator<Item = &'a Arc<Grant>> {
        numbers.filter_map(|&number| self.get(number))
    }
}
