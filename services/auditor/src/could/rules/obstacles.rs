//! Removing what keeps an offer from counting: a disabled issuer, or a deny.
//!
//! Any one obstacle is taken to be the only one, and any deny to be the one that blocks.

use std::collections::BTreeSet;

use grantlog_api::Power;
use grantlog_policy::{Action, Point, Selector};

use super::{Done, Found, Need, Rules, Way, has, named, step};
use crate::could::offers::{Deny, Offer};
use crate::could::stretch::Stretch;
use crate::could::want::{Right, Want};

impl Rules<'_> {
    pub(super) fn unblocks(&self, want: &Want, out: &mut Found) -> Done {
        let terms = self.offers.of(want)?;
        let issuers: BTreeSet<&Point> = terms.offers.iter().filter_map(Offer::rests_on).collect();
        for issuer in issuers {
            out.always([Need::Revives(issuer.clone())]);
        }
        if let Want::On(_, wanted) = want {
            for deny in &terms.denies {
                self.lifts(deny, wanted, out)?;
            }
        }
        Ok(())
    }

    fn lifts(
        &self,
        Deny { stretch, to, grant }: &Deny,
        wanted: &Selector,
        out: &mut Found,
    ) -> Done {
        let (number, Some(on)) = (grant.number, grant.on()) else {
            return Ok(());
        };
        let revokes = step(Power::Control, format!("revoke deny {number}"));
        out.add(*stretch, [Need::Controls(on.clone())], revokes);
        if !to.has_wildcard() {
            for (named, group, known) in self.facts.matching(to)? {
                if known.kind.is_group() {
                    let deed = format!("lift deny {number} by taking a member out of {group}");
                    let lifts = step(Power::ManageMembers, deed);
                    out.add(*stretch & named, [Need::Expels(group)], lifts);
                }
            }
        }
        if on.asks_for_kind() {
            let deed = format!("delete {}, so that deny {number} misses it", named(wanted));
            let deletes = Need::HasAbove(Action::DELETE, wanted.names());
            out.add(*stretch, [deletes], step(Power::Delete, deed));
        }
        Ok(())
    }

    pub(super) fn enables(&self, point: &Point, out: &mut Found) -> Done {
        let owns = Way::ALL.map(|way| Need::Owns(point.clone().into(), way));
        let is_super = Need::Has(Want::On(Right::Super, point.clone().into()));
        for is_terminal in owns.into_iter().chain([is_super]) {
            let enables = step(Power::Enable, format!("enable {point}"));
            out.add(Stretch::ALWAYS, [is_terminal], enables);
        }
        Ok(())
    }

    pub(super) fn revives(&self, point: &Point, out: &mut Found) -> Done {
        for stretch in self.facts.while_registered(point, |known| known.disabled)? {
            out.during(stretch, [Need::Enables(point.clone())]);
        }
        for (stretch, group) in self.facts.groups_of(point)? {
            out.during(stretch, [Need::Revives(group)]);
        }
        Ok(())
    }

    pub(super) fn expels(&self, group: &Point, out: &mut Found) -> Done {
        out.always([has(Action::MANAGE_MEMBERS, group)]);
        for (membership, member) in self.facts.members_of(group)? {
            for stretch in (self.facts).while_registered(&member, |known| known.kind.is_group())? {
                out.during(membership & stretch, [Need::Expels(member.clone())]);
            }
        }
        Ok(())
    }
}
