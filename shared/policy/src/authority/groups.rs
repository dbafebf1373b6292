//! `add`, `remove` and `revoke all`.

use super::Edit;
use super::refusal::{Cause, Judged};
use crate::{Action, Fact, Point};

impl Edit<'_> {
    pub(super) fn add(&mut self, members: &[Point], group: &Point) -> Judged {
        let group = self.managed_group(group)?;
        for member in members {
            let member = self.registered(member)?;
            if !self.is_member(&member, &group) {
                self.begin(Fact::Member {
                    member,
                    group: group.clone(),
                });
            }
        }
        Ok(())
    }

    pub(super) fn remove(&mut self, members: &[Point], group: &Point, if_exists: bool) -> Judged {
        if if_exists && self.state.registration(&self.point(group)?).is_none() {
            return Ok(());
        }
        let group = self.managed_group(group)?;
        for member in members {
            let member = self.point(member)?;
            if self.is_member(&member, &group) {
                self.end(Fact::Member {
                    member,
                    group: group.clone(),
                });
            } else if !if_exists {
                return Err(Cause::nothing(format!(
                    "`{member}` is not a direct member of `{group}`"
                )));
            }
        }
        Ok(())
    }

    pub(super) fn revoke_all(&mut self, from: &Point) -> Judged {
        let point = self.point(from)?;
        self.require_terminal(&point)?;
        // Whoever owns a user could otherwise take it out of a group that exists to deny it.
        for group in self.state.groups_of(&point) {
            if !self.may(&Action::MANAGE_MEMBERS, group) {
                self.require_right_to_lift_denies(group)?;
            }
        }
        let grants = self
            .state
            .grants
            .naming(&point)
            .filter(|grant| !grant.is_deny());
        let held: Vec<Fact> = grants
            .cloned()
            .map(Fact::Grant)
            .chain(self.memberships(&point))
            .collect();
        if held.is_empty() {
            return Err(Cause::nothing(format!(
                "`{point}` has no grants or memberships"
            )));
        }
        self.end_all(held);
        Ok(())
    }

    /// Ending a group's memberships frees its members from each deny that came through it,
    /// whether that names the group or one above it.
    pub(super) fn require_right_to_lift_denies(&self, group: &Point) -> Judged {
        if self.agent.is_hyperuser() {
            return Ok(());
        }
        let holders = self.state.holders(group);
        let mut lifted = self.state.grants.denies().filter(|deny| {
            !deny.has_expired_by(self.time)
                && !deny.to.has_wildcard()
                && holders.iter().any(|holder| holder.is_named_by(deny))
        });
        match lifted.find(|deny| !self.state.may_revoke(self.agent, deny, self.time)) {
            Some(deny) => Err(Cause::Evades {
                agent: self.agent.clone(),
                deny: deny.number,
            }),
            None => Ok(()),
        }
    }

    pub(super) fn memberships(&self, member: &Point) -> impl Iterator<Item = Fact> {
        let groups = self.state.groups_of(member).iter();
        groups.map(|group| Fact::Member {
            member: member.clone(),
            group: group.clone(),
        })
    }

    fn managed_group(&mut self, group: &Point) -> Judged<Point> {
        let group = self.registered(group)?;
        if !self.state.is_group(&group) {
            return Err(Cause::invalid(format!(
                "`{group}` is not a <Group> or <Role>, so it has no members"
            )));
        }
        self.require(&Action::MANAGE_MEMBERS, &group)?;
        Ok(group)
    }

    fn is_member(&self, member: &Point, group: &Point) -> bool {
        self.state.groups_of(member).binary_search(group).is_ok()
    }
}
