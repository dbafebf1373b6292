use foldhash::HashSet;
use smallvec::SmallVec;

use super::State;
use crate::{Grant, Kind, Point, Selector};

/// A subject, then every group that it is in at any depth: the names by which a grant can reach it.
pub(crate) struct Holders<'s>(SmallVec<[Holder<'s>; 4]>);

#[derive(Clone, Copy)]
pub(crate) struct Holder<'s> {
    pub(crate) name: &'s Point,
    pub(crate) kind: Option<&'s Kind>,
    /// Whether this is a group of the subject's, and not the subject.
    pub(crate) is_group: bool,
    /// For the subject: registered and enabled. For a group: joined by enabled groups alone.
    pub(crate) is_active: bool,
    groups: &'s [Point],
}

/// Up to this many groups, searching the list is quicker than keeping a set.
const FEW: usize = 16;

impl State {
    pub(crate) fn holders<'s>(&'s self, subject: &'s Point) -> Holders<'s> {
        let mut holders = Holders(SmallVec::new());
        holders.0.push(self.holder(subject, false));
        let mut seen = HashSet::default();
        // Enabled groups go first, so that a group counts as active if any way to it is.
        for through_disabled in [false, true] {
            let mut next = 0;
            while let Some(member) = holders.0.get(next).copied() {
                next += 1;
                if member.is_group && !member.is_active && !through_disabled {
                    continue;
                }
                for group in member.groups {
                    if holders.is_new(group, &mut seen) {
                        let mut holder = self.holder(group, true);
                        holder.is_active &= !through_disabled;
                        holders.0.push(holder);
                    }
                }
            }
            if holders.0[1..].iter().all(|group| group.is_active) {
                break;
            }
        }
        holders
    }

    fn holder<'s>(&'s self, name: &'s Point, is_group: bool) -> Holder<'s> {
        let record = self.points.get(name);
        let registration = record.and_then(|record| record.registration.as_ref());
        Holder {
            name,
            kind: registration.map(|registration| &registration.kind),
            is_group,
            is_active: registration.is_some_and(|registration| !registration.disabled),
            groups: record.map_or(&[], |record| &record.groups),
        }
    }
}

impl<'s> Holders<'s> {
    pub(crate) fn subject(&self) -> &Holder<'s> {
        &self.0[0]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Holder<'s>> {
        self.0.iter()
    }

    /// Whether the subject is `point`, or counts as it by membership.
    pub(crate) fn include(&self, point: &Point) -> bool {
        self.iter()
            .any(|holder| holder.is_active && holder.name == point)
    }

    /// The selectors that a grant on resources comes to for this subject, with captures set.
    pub(crate) fn scopes(&self, grant: &Grant) -> impl Iterator<Item = Selector> {
        self.iter().flat_map(|holder| holder.scopes(grant))
    }

    fn is_new(&self, group: &'s Point, seen: &mut HashSet<&'s Point>) -> bool {
        if self.0.len() < FEW {
            return self.iter().all(|holder| holder.name != group);
        }
        if seen.is_empty() {
            seen.extend(self.iter().map(|holder| holder.name));
        }
        seen.insert(group)
    }
}

impl Holder<'_> {
    /// Whether the grant can come by this name at all. A wildcard never reaches through a group,
    /// and a disabled group passes on only denies.
    pub(crate) fn conveys(&self, grant: &Grant) -> bool {
        !self.is_group || !grant.to.has_wildcard() && (self.is_active || grant.is_deny())
    }

    /// Whether the grant comes by this name, whatever it captures.
    pub(crate) fn is_named_by(&self, grant: &Grant) -> bool {
        self.conveys(grant) && grant.to.matches(self.name, self.kind)
    }

    pub(crate) fn scopes(&self, grant: &Grant) -> Vec<Selector> {
        let on = grant.on().filter(|_| self.conveys(grant));
        on.map_or_else(Vec::new, |on| {
            on.bound_for(&grant.to, (self.name, self.kind))
        })
    }
}
