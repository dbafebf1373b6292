//! `grant revoke`, `revoke` and `revoke all`.

use super::work::GLANCES_PER_UNIT;
use super::{Edit, IF_EXISTS, Judged};
use crate::rules::outcome::refusal;
use crate::{Action, Actions, Fact, Gives, Grant, GrantNumber, Permission, Point, Selector};

impl Edit<'_> {
    pub(super) fn revoke_number(&mut self, number: GrantNumber) -> Judged {
        let agent = self.agent;
        let Some(grant) = self.state.grants.get(number).cloned() else {
            return Err(refusal!(
                NotFound { grant: &number },
                "there is no standing grant {number}; {IF_EXISTS}"
            ));
        };
        if !self.state.may_revoke(agent, &grant, self.time) {
            let takes = match grant.is_deny() {
                true => "it is a deny, so that takes control of its selector",
                false => {
                    "that takes being its issuer, owning or being super on its issuer, or control of its selector"
                }
            };
            return Err(refusal!(
                NoControl {
                    agent: agent,
                    grant: &number
                },
                "`{agent}` may not revoke grant {number}: {takes}"
            ));
        }
        self.end(Fact::Grant(grant));
        Ok(())
    }

    pub(super) fn revoke(&mut self, revoked: &Actions, on: &Selector, from: &Selector) -> Judged {
        let agent = self.agent;
        let on = self.selector(on)?;
        let from = self.state.resolve_selector(from)?;
        let giving = |actions| Gives::Actions {
            actions,
            on: on.clone(),
        };
        let like = giving(revoked.clone());
        let mut own = self.state.grants.alike(agent, &like, &from);
        own.retain(|grant| !grant.is_deny());
        self.spend(|_, _| {
            let uncontrolled = own.iter().filter(|grant| grant.counts_to_quota);
            let bytes = |actions: &Actions| actions.listed_bytes() + revoked.listed_bytes();
            (uncontrolled.filter_map(|grant| grant.actions_on()))
                .map(|(actions, _)| 1 + bytes(actions) / GLANCES_PER_UNIT)
                .sum()
        })?;
        let mut found = false;
        for grant in own {
            let left = grant.actions_on().and_then(|(actions, _)| {
                Some(actions.without(revoked)).filter(|left| left != actions)
            });
            let Some(left) = left else { continue };
            found = true;
            if left.is_empty() {
                self.end(Fact::Grant(grant));
            } else {
                let narrowed = Grant {
                    gives: giving(left),
                    ..Grant::clone(&grant)
                };
                self.rewrite(Some(grant), narrowed)?;
            }
        }
        if found {
            return Ok(());
        }
        let hint = match self.revocable_deny(&like, &from) {
            Some(deny) => format!("that is a deny, which only `grant revoke {deny}` ends"),
            None => IF_EXISTS.to_owned(),
        };
        Err(refusal!(
            NotFound {
                agent: agent,
                selector: &on
            },
            "`{agent}` has not granted `{revoked}` on `{on}` to `{from}`; {hint}"
        ))
    }

    /// A deny that the agent may have meant by a `revoke`. It is told only of one that it can end.
    fn revocable_deny(&self, like: &Gives, to: &Selector) -> Option<GrantNumber> {
        let Gives::Actions { actions, on } = like else {
            return None;
        };
        let is_meant = |grant: &Grant| {
            grant.is_deny()
                && grant.to == *to
                && grant.actions_on().is_some_and(|(denied, denied_on)| {
                    denied_on == on && self.controls(on) && denied.without(actions) != *denied
                })
        };
        let alike = self.state.grants.index.alike(like, to);
        (alike.filter(|grant| is_meant(grant)))
            .map(|grant| grant.number)
            .min()
    }

    pub(super) fn revoke_permission(&mut self, permission: &Permission, from: &Selector) -> Judged {
        let agent = self.agent;
        let revoked = self.state.resolve_permission(permission)?;
        let from = self.state.resolve_selector(from)?;
        let like = Gives::Permission {
            pattern: revoked.clone(),
            shiro: false,
        };
        let own = self.state.grants.alike(agent, &like, &from);
        if own.is_empty() {
            return Err(refusal!(
                NotFound {
                    agent: agent,
                    permission: &revoked
                },
                "`{agent}` has not granted the permission `{revoked}` to `{from}`; {IF_EXISTS}"
            ));
        }
        self.end_all(own.into_iter().map(Fact::Grant).collect());
        Ok(())
    }

    pub(super) fn revoke_all(&mut self, from: &Point) -> Judged {
        let point = self.point(from)?;
        self.require_terminal(&point)?;
        // Whoever owns a user could otherwise take it out of a group that exists to deny it.
        for group in self.state.groups_of(&point) {
            if !self.may(&Action::MANAGE_MEMBERS, group) {
                self.require_right_to_lift_denies(group)?;
                self.require_not_blocked(&Action::MANAGE_MEMBERS, group)?;
            }
        }
        for group in self.state.groups_of(&point).to_vec() {
            self.require_right_to_lift_bans(&group)?;
        }
        let node = self.state.graph.find(&point).into_iter();
        let related = Vec::from_iter(node.flat_map(|node| self.state.graph.facts_of(node)));
        let grants = (self.state.grants.naming(&point)).filter(|grant| !grant.is_deny());
        let held: Vec<Fact> = (grants.cloned().map(Fact::Grant))
            .chain(self.state.memberships(&point))
            .collect();
        if held.is_empty() && related.is_empty() {
            return Err(refusal!(
                NotFound { subject: &point },
                "`{point}` has no grants or memberships; {IF_EXISTS}"
            ));
        }
        self.end_relationships(related);
        self.end_all(held);
        Ok(())
    }
}
