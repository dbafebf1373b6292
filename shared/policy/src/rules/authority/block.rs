//! Whether an effect would end the block that a deny puts on an agent.
//!
//! A block ends if the deny no longer reaches the agent, if it no longer covers a resource, or if the
//! agent becomes a terminal there or may revoke it. Where patterns make that unsure, the answer is yes.

use foldhash::HashSet;

use crate::rules::state::Holders;
use crate::{Fact, Grant, MAX_SEGMENTS, Point, Registration, Selector, State, Time, Window};

/// A deny that reaches the agent, now or at a time already set.
pub(super) struct Block<'a, 's> {
    pub(super) state: &'s State,
    pub(super) time: Time,
    pub(super) agent: &'a Holders<'s>,
    pub(super) deny: &'a Grant,
    /// The agent, or the group of the agent's that the deny names.
    pub(super) holder: &'a Point,
    /// Whether the agent still is that holder, or is in it for good, once the change is made.
    pub(super) keeps_holder: bool,
    /// The resources that it covers for that holder.
    pub(super) scope: Selector,
}

/// Whether a fact of this kind can bear on a block at all.
pub(super) fn may_lift(old: Option<&Fact>, new: Option<&Fact>, agent: &Point) -> bool {
    match new.or(old) {
        Some(Fact::Point(..) | Fact::Member { .. } | Fact::Alias { .. }) => true,
        // What the agent itself grants can give it no more than it has.
        Some(Fact::Grant(grant)) => new.is_some() && grant.is_super() && grant.issuer != *agent,
        // These make nobody a terminal for an action, and a deny beats a path ACL and a relation.
        Some(
            Fact::Credential { .. }
            | Fact::Secret { .. }
            | Fact::Implication(_)
            | Fact::Option(_)
            | Fact::Declared(_)
            | Fact::Acl(_)
            | Fact::LogKey(_)
            | Fact::Retired { .. }
            | Fact::Format(_)
            | Fact::Schema(_)
            | Fact::Relationship { .. }
            | Fact::Disabled(_),
        )
        | None => false,
    }
}

impl<'s> Block<'_, 's> {
    /// `state` is the one before the effect.
    pub(super) fn is_lifted_by(&self, old: Option<&'s Fact>, new: Option<&'s Fact>) -> bool {
        match (old, new) {
            (Some(Fact::Point(point, _)), None) => self.is_lifted_by_deleting(point),
            (_, Some(Fact::Point(point, new))) => self.is_lifted_by_registering(point, new),
            (
                _,
                Some(Fact::Member {
                    member,
                    group,
                    window,
                    ..
                }),
            ) => self.is_lifted_by_membership(member, group, Some(*window)),
            (Some(Fact::Member { member, group, .. }), None) => {
                self.is_lifted_by_membership(member, group, None)
            }
            (_, Some(Fact::Alias { from, .. })) | (Some(Fact::Alias { from, .. }), None) => {
                // Questions under `from` would be about something else.
                (self.state.resolve(from).ok())
                    .is_some_and(|meant| self.binds_within(&meant) || self.binds_registered(&meant))
            }
            (_, Some(Fact::Grant(grant))) => {
                let is_named = |point: &&Point| grant.to.matches(point, self.state.kind(point));
                self.is_overlapped_by(grant) && self.support(self.name()).0.iter().any(is_named)
            }
            _ => false,
        }
    }

    fn is_lifted_by_deleting(&self, point: &Point) -> bool {
        // A name that is not registered has no kind, and belongs to the owner above it.
        let loses_holder = point == self.holder && self.deny.to.kind().is_some();
        let loses_resource = self.scope.kind().is_some()
            && self.scope.matches(point, self.state.kind(point))
            && !self.is_terminal_on(point);
        let inherits = |parent| self.agent.named(self.state.owner(&parent)).is_some();
        loses_holder
            || loses_resource
            || point.parent().is_some_and(inherits) && self.binds_within(point)
    }

    fn is_lifted_by_registering(&self, point: &'s Point, new: &Registration) -> bool {
        // Whoever the new owner is, it can hand the point to the agent.
        let has_new_owner = !new.owner.is_hyperuser() && new.owner != *self.state.owner(point);
        let is_enabled =
            !new.disabled && (self.state.registration(point)).is_some_and(|old| old.disabled);
        has_new_owner && self.binds_within(point)
            || is_enabled && self.would_make_terminal(point, point)
    }

    /// With no window, the membership ends.
    fn is_lifted_by_membership(
        &self,
        member: &Point,
        group: &'s Point,
        new: Option<Window>,
    ) -> bool {
        let old = (self.state.membership(member, group)).map(|_| self.state.window(member, group));
        let exceeds = |one: Option<Window>, other: Option<Window>| {
            one.is_some_and(|one| {
                !one.has_expired_by(self.time)
                    && !other.is_some_and(|other| other.covers(one, self.time))
            })
        };
        let leaves = exceeds(old, new)
            && !self.keeps_holder
            && self.agent.named(member).is_some()
            && (self.state.holders_from(group, self.time).named(self.holder)).is_some();
        leaves || exceeds(new, old) && self.would_make_terminal(member, group)
    }

    /// Whether it covers anything at or under `root` on which the agent is not a terminal already,
    /// registered descendants aside.
    fn binds_within(&self, root: &Point) -> bool {
        let binds_root = self.scope.overlaps(&root.clone().into()) && !self.is_terminal_on(root);
        // A name that nothing spells out stands for all the unregistered names at its depth.
        let unnamed = std::iter::successors(Some(root.clone()), |point| {
            Some(Selector::below(point).witness())
        });
        let mut below = unnamed.take(MAX_SEGMENTS).skip(1);
        binds_root
            || self.scope.overlaps(&Selector::below(root))
                && !self
                    .state
                    .controls(self.name(), &Selector::subtree(root), self.time)
                && !below.all(|point| self.is_terminal_on(&point))
    }

    /// Whether it covers a registered point at or under `root` on which the agent is no terminal.
    fn binds_registered(&self, root: &Point) -> bool {
        self.state.within(Some(root.clone())).any(|point| {
            self.scope.matches(point, self.state.kind(point)) && !self.is_terminal_on(point)
        })
    }

    /// Whether a link from `lower` to `upper` would be part of a pathway from the agent to
    /// ownership or super within the scope.
    fn would_make_terminal(&self, lower: &Point, upper: &'s Point) -> bool {
        self.support(upper).1 && self.support(self.name()).0.contains(lower)
    }

    /// The points on which `start`'s being a terminal within the scope could rest: its groups, the
    /// issuers of their super, and so on. It also says whether any of them is surely a terminal.
    fn support(&self, start: &'s Point) -> (HashSet<&'s Point>, bool) {
        let Self { state, time, .. } = *self;
        let mut found = HashSet::from_iter([start]);
        let mut has_terminal = false;
        let mut pending = vec![start];
        while let Some(point) = pending.pop() {
            for holder in state.holders_from(point, time).iter() {
                found.insert(holder.name);
                has_terminal |=
                    self.is_partly_owned_by(holder.name) || self.is_controlled_by(holder.name);
                for grant in state.grants.perhaps_to(holder.name, |_| true) {
                    let is_super = grant.is_super() && !grant.has_expired_by(time);
                    let scopes = || holder.as_enabled().scopes(grant);
                    if is_super && scopes().iter().any(|scope| scope.overlaps(&self.scope)) {
                        has_terminal |= grant.issuer.is_hyperuser();
                        if !grant.issuer.is_hyperuser() && found.insert(&grant.issuer) {
                            pending.push(&grant.issuer);
                        }
                    }
                }
            }
        }
        (found, has_terminal)
    }

    fn is_partly_owned_by(&self, owner: &Point) -> bool {
        let prefix = self.scope.literal_prefix();
        let is_inside =
            |point: &&Point| prefix.as_ref().is_none_or(|prefix| point.is_within(prefix));
        let mut inside = self.state.owned_by(owner).filter(is_inside);
        (prefix.as_ref()).is_some_and(|prefix| self.state.owner(prefix) == owner)
            || inside.any(|point| Selector::subtree(point).overlaps(&self.scope))
    }

    /// Whoever owns the deny's literal prefix may revoke it. A capture can put that above the scope.
    fn is_controlled_by(&self, owner: &Point) -> bool {
        let prefix = self.deny.on().and_then(Selector::literal_prefix);
        prefix.is_some_and(|prefix| self.state.owner(&prefix) == owner)
    }

    fn is_overlapped_by(&self, grant: &Grant) -> bool {
        grant.on().is_some_and(|on| on.overlaps(&self.scope))
    }

    fn is_terminal_on(&self, point: &Point) -> bool {
        self.state.is_terminal_on(self.name(), point, self.time)
    }

    fn name(&self) -> &'s Point {
        self.agent.subject().name
    }
}
