//! From an access down to every point that its grants, denies and owners may reach.
//!
//! That loads each membership that leads to a name that matters, so nobody need be climbed from.

use foldhash::HashSet;
use grantlog_policy::{Fact, Grant, Point, Selector};
use grantlog_replica::Fault;

use super::Slice;
use super::target::Target;
use crate::shelves::Shelf;

impl Slice<'_> {
    pub(super) fn everyone_reached(&mut self, target: Target) -> Result<(), Fault> {
        let mut grants = Vec::new();
        for (shelf, place) in &target.places {
            grants.extend(self.scan(&shelf.at(place))?);
        }
        for prefix in &target.below {
            grants.extend(self.scan(prefix)?);
        }
        self.pivots.relied_on.extend(target.apps.iter().cloned());
        if target.has_acl {
            self.scan(&Shelf::Point.whole())?;
        }
        let (mut pending, mut followed) =
            ([target.owners, target.apps].concat(), HashSet::default());
        for fact in &grants {
            if let Fact::Grant(grant) = fact {
                self.registration(&grant.issuer)?;
                self.pivots.relied_on.insert(grant.issuer.clone());
                if followed.insert((&grant.to, grant.is_deny())) {
                    pending.extend(self.named_by(grant)?);
                }
            }
        }
        let mut opened = HashSet::default();
        while let Some(point) = pending.pop() {
            if opened.insert(point.clone()) && self.may_be_group(&point)? {
                for fact in self.scan(&Shelf::MembersOf.at(point.key()))? {
                    if let Fact::Member { member, .. } = fact {
                        pending.push(member);
                    }
                }
            }
        }
        Ok(())
    }

    /// Loads the points that `to` may match, and gives those whose members it may reach too.
    fn named_by(&mut self, grant: &Grant) -> Result<Vec<Point>, Fault> {
        match grant.to.as_point() {
            Some(point) => Ok(vec![point]),
            // It takes from those who are loaded for some other reason, and by their own names.
            None if grant.to.has_wildcard() && grant.is_deny() => Ok(Vec::new()),
            None if grant.to.has_wildcard() => self.matching(&grant.to).map(|_| Vec::new()),
            None => self.matching(&grant.to),
        }
    }

    fn matching(&mut self, selector: &Selector) -> Result<Vec<Point>, Fault> {
        let mut points = Vec::new();
        for prefix in Shelf::Point.within(selector.literal_prefix().as_ref()) {
            for fact in self.scan(&prefix)? {
                if let Fact::Point(point, registration) = fact
                    && selector.matches(&point, Some(&registration.kind))
                {
                    points.push(point);
                }
            }
        }
        Ok(points)
    }

    fn may_be_group(&mut self, point: &Point) -> Result<bool, Fault> {
        let mut versions = self.scan(&Shelf::Point.at(point.key()))?.into_iter();
        Ok(versions.any(|fact| matches!(fact, Fact::Point(_, known) if known.kind.is_group())))
    }
}
