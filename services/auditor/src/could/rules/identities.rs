//! Counting as another point: by membership, by acting as it, or by creating it.

use grantlog_api::Power;
use grantlog_policy::{Action, Point, Selector};

use super::{Done, Found, Need, Offering, Rules, Way, has, step};
use crate::could::stretch::Stretch;
use crate::could::want::Want;

impl Rules<'_> {
    pub(super) fn is(&self, point: &Point, way: Way, out: &mut Found) -> Done {
        // The hyperuser needs no step, and nobody may act as it.
        if point.is_hyperuser() {
            return Ok(());
        }
        for (is_group, disabled) in [(false, false), (false, true), (true, false), (true, true)] {
            let stretches = self.facts.while_registered(point, |known| {
                (known.kind.is_group(), known.disabled) == (is_group, disabled)
            })?;
            let enables = Vec::from_iter(disabled.then(|| Need::Enables(point.clone())));
            for stretch in stretches {
                match (is_group, way, disabled) {
                    (false, Way::Already, false) => out.during(stretch, []),
                    (false, Way::Borrowed, false) | (false, Way::Joined, true) => {
                        act_as(point, stretch, &enables, out)
                    }
                    (true, _, false) => self.in_group(point, stretch, way, &[way], &[], out)?,
                    (true, Way::Joined, true) => {
                        self.in_group(point, stretch, way, &Way::ALL, &enables, out)?
                    }
                    (false, Way::Joined, false) | (_, Way::Already | Way::Borrowed, true) => {}
                }
            }
        }
        Ok(())
    }

    /// As a member in any of `member_ways`, or by joining. Each needs what comes `first` too.
    fn in_group(
        &self,
        group: &Point,
        stretch: Stretch,
        way: Way,
        member_ways: &[Way],
        first: &[Need],
        out: &mut Found,
    ) -> Done {
        if way == Way::Joined {
            let premises = [first, &[has(Action::MANAGE_MEMBERS, group)]].concat();
            let deed = format!("add themselves to {group}");
            out.add(stretch, premises, step(Power::ManageMembers, deed));
        }
        for (membership, member) in self.facts.members_of(group)? {
            for &way in member_ways {
                let premises = [first, &[Need::Is(member.clone(), way)]].concat();
                out.during(stretch & membership, premises);
            }
        }
        Ok(())
    }

    pub(super) fn matches(&self, to: &Selector, way: Way, out: &mut Found) -> Done {
        for (stretch, point, known) in self.facts.matching(to)? {
            // A wildcard never reaches through a group.
            if !(to.has_wildcard() && known.kind.is_group()) {
                out.during(stretch, [Need::Is(point, way)]);
            }
        }
        Ok(())
    }

    /// From version 2, a deleted name that a pattern reaches is not free for a group.
    pub(super) fn creates_group(&self, names: &Selector, out: &mut Found) -> Done {
        let limits = self.facts.limits()?;
        for names in names.alternatives() {
            let creates = || Need::Creates(names.clone());
            let Some(point) = names.as_point() else {
                out.always([creates()]);
                continue;
            };
            let retired = limits.retired.get(&point).map_or(&[][..], Vec::as_slice);
            let mut guarded = self.facts.while_registered(&point, |_| true)?;
            guarded.extend(retired.iter().map(|(stretch, _)| *stretch));
            let free = Stretch::ALWAYS.without(guarded).into_iter();
            for stretch in free.chain(limits.first_format.iter().copied()) {
                out.during(stretch, [creates()]);
            }
            let members = Want::action(Action::MANAGE_MEMBERS, point);
            out.always([creates(), Need::Offered(members, Offering::Live)]);
            for (stretch, former_owner) in retired {
                for (owner, way) in
                    (former_owner.iter()).flat_map(|owner| Way::ALL.map(|way| (owner, way)))
                {
                    out.during(*stretch, [creates(), Need::Is(owner.clone(), way)]);
                }
            }
        }
        Ok(())
    }

    pub(super) fn creates_signer(&self, names: &Selector, out: &mut Found) -> Done {
        for names in names.alternatives() {
            for action in [Action::IMPERSONATE, Action::MANAGE_CREDENTIALS] {
                let acts = Need::Offered(Want::action(action, names.clone()), Offering::Live);
                out.always([acts, Need::Creates(names.clone())]);
            }
        }
        Ok(())
    }
}

fn act_as(point: &Point, stretch: Stretch, first: &[Need], out: &mut Found) {
    let mut add = |action, power, deed| {
        let premises = [first, &[has(action, point)]].concat();
        out.add(stretch, premises, step(power, deed));
    };
    add(
        Action::IMPERSONATE,
        Power::Impersonate,
        format!("act as {point}"),
    );
    let deed = format!("enrol a key of their own for {point}");
    add(Action::MANAGE_CREDENTIALS, Power::ManageCredentials, deed);
}
