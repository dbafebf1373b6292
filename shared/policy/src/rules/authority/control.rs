//! What an agent may do in an event: on one point, on a whole selector, or anywhere at all.

use crate::rules::decision::{Expansion, Search, Walk};
use crate::rules::state::Holder;
use crate::{Action, Grant, Point, Selector, State, Time, Use};

impl State {
    /// An event has no request context, so no path ACL or condition gives authority.
    pub(crate) fn may(&self, agent: &Point, action: &Action, resource: &Point, time: Time) -> bool {
        let walk = Walk::action(self, action, resource, None, time);
        walk.is_allowed(&walk.subject(agent))
    }

    /// Whether the authority that an event used is held in this state.
    pub fn allows(&self, used: &Use, time: Time) -> bool {
        self.may(&used.subject, &used.action, &used.resource, time)
    }

    /// Whether `agent` may be told that the point exists.
    pub(crate) fn may_see(&self, agent: &Point, point: &Point, time: Time) -> bool {
        let mut itself_and_parent = point.with_ancestors().take(2);
        itself_and_parent.any(|point| self.may(agent, &Action::SELECT, &point, time))
    }

    /// Whether `agent` is the hyperuser, owns `point` or is super on it.
    pub(crate) fn is_terminal_on(&self, agent: &Point, point: &Point, time: Time) -> bool {
        agent.is_hyperuser() || {
            let walk = Walk::any_action(self, point, time);
            walk.is_terminal(&walk.subject(agent))
        }
    }

    /// Whether `agent` is the hyperuser, owns the selector's literal prefix, or is super through
    /// a selector that contains it.
    pub fn controls(&self, agent: &Point, selector: &Selector, time: Time) -> bool {
        let owns = |prefix: Point| {
            let owner = self.owner(&prefix);
            !owner.is_hyperuser() && self.holders(agent, time).include(owner)
        };
        agent.is_hyperuser()
            || self.is_active(agent)
                && (selector.literal_prefix().is_some_and(owns)
                    || self.is_super_over(agent, selector, time))
    }

    /// Whether `agent` may end this grant or deny by its number.
    pub(crate) fn may_revoke(&self, agent: &Point, grant: &Grant, time: Time) -> bool {
        grant.on().is_some_and(|on| self.controls(agent, on, time))
            || !grant.is_deny()
                && (grant.issuer == *agent || self.is_terminal_on(agent, &grant.issuer, time))
    }

    /// Whether `subject`, even if disabled, is super on all of `selector`.
    pub(crate) fn is_super_over(&self, subject: &Point, selector: &Selector, time: Time) -> bool {
        // A containing selector is in the buckets of whatever the contained one matches.
        let witness = selector.witness();
        let walk = Walk::any_action(self, &witness, time);
        // With a capture in `to`, the holder is super on only their own part of `on`. With a
        // condition, it is super for only some questions.
        let contains = |grant: &Grant| {
            !grant.to.has_fills()
                && grant.when.is_none()
                && grant.on().is_some_and(|on| on.contains(selector))
        };
        Search::default().reaches_goal(subject, |point| {
            if point.is_hyperuser() {
                return Expansion::Goal;
            }
            let mut issuers = Expansion::dead_end();
            let holders = self.holders(point, time);
            let counts = point == subject || holders.subject().is_active;
            for holder in holders.iter().filter(|_| counts) {
                walk.candidates_for(holder, |grant| {
                    let is_super = grant.is_super() && grant.is_open_at(time) && contains(grant);
                    if is_super && holder.is_named_by(grant) {
                        issuers.push(&grant.issuer);
                    }
                });
            }
            issuers
        })
    }
}

/// Tells the issuers who have no rights at all from the rest, and remembers its answers.
pub(crate) struct Rights<'s> {
    state: &'s State,
    time: Time,
    known: Search<&'s Point>,
}

impl<'s> Rights<'s> {
    pub(crate) fn new(state: &'s State, time: Time) -> Self {
        let known = Search::default();
        Self { state, time, known }
    }

    /// Whether the issuer owns anything, is named by an option rule, or has the grant option or
    /// super from one who has rights, now or at a time already set. If not, all that it has granted
    /// is dormant. Being disabled is not looked at.
    pub(crate) fn has_any(&self, issuer: &'s Point) -> bool {
        issuer.is_hyperuser() || self.known.reaches_goal(issuer, |point| self.expand(point))
    }

    /// Whether the point has rights of its own, or else from whom it may have some.
    pub(crate) fn expand(&self, point: &'s Point) -> Expansion<&'s Point> {
        let Self { state, time, .. } = *self;
        let holders = state.holders_from(point, time);
        let is_terminal_somewhere = |holder: &Holder<'_>| {
            let mut options = state.options.values();
            state.owned_by(holder.name).next().is_some()
                || options.any(|rule| !rule.owner_of && rule.to.matches(holder.name, None))
        };
        if point.is_hyperuser() || holders.iter().any(is_terminal_somewhere) {
            return Expansion::Goal;
        }
        let delegations = holders.iter().flat_map(|holder| {
            let grants = state
                .grants
                .perhaps_to(holder.name, |issuer| issuer != point);
            grants.filter(|grant| {
                grant.delegates()
                    && !grant.has_expired_by(time)
                    && holder.as_enabled().is_named_by(grant)
            })
        });
        delegations.map(|grant| &grant.issuer).collect()
    }
}
