//! One question, and the grants that may bear on it.

use std::cell::Cell;

use smallvec::SmallVec;

use super::outlook::Conditions;
use super::search::{Expansion, Search};
use super::source::{Need, Source};
use crate::rules::state::{Buckets, Holder, Index};
use crate::{Access, Action, Context, Grant, Kind, Permission, Point, State, Time};

/// One question, after aliases, which stays the same from its subject back to a terminal.
///
/// It remembers what it learns of issuers, so asking it about many subjects is cheap.
pub(crate) struct Walk<'s> {
    pub(crate) state: &'s State,
    pub(crate) time: Time,
    pub(crate) asked: Asked<'s>,
    /// The points, the hyperuser aside, that are terminals with no grant.
    pub(super) terminals: SmallVec<[(Point, Source<'s>); 1]>,
    buckets: Buckets<'s>,
    pub(super) issuers: Search<(&'s Point, Need)>,
    possible_issuers: Search<&'s Point>,
    /// Whether anything has come out undecided, so that a deny is worth a second look.
    pub(super) met_undecided: Cell<bool>,
    pub(super) conditions: Conditions,
}

pub(crate) enum Asked<'s> {
    Action {
        action: &'s Action,
        resource: &'s Point,
        kind: Option<&'s Kind>,
        context: Option<&'s Context>,
    },
    Permission {
        asked: &'s Permission,
        /// It, and each other string that is enough for it.
        enough: SmallVec<[Permission; 1]>,
    },
}

impl<'s> Asked<'s> {
    pub(crate) fn resource(&self) -> Option<&'s Point> {
        match self {
            Self::Action { resource, .. } => Some(resource),
            Self::Permission { .. } => None,
        }
    }
}

impl std::fmt::Display for Asked<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Action {
                action, resource, ..
            } => write!(f, "{action} on {resource}"),
            Self::Permission { asked, .. } => asked.fmt(f),
        }
    }
}

impl<'s> Walk<'s> {
    /// `form` is less than [`Access::forms`].
    #[inline]
    pub(crate) fn new(state: &'s State, access: &'s Access, form: usize, time: Time) -> Self {
        match access {
            Access::Action {
                action,
                resource,
                context,
            } => Self::action(state, action, resource, Some(context), time),
            Access::Permissions(any) => Self::permission(state, &any[form], time),
        }
    }

    /// One walk for an action; one for each of a list of permissions.
    pub(crate) fn each(
        state: &'s State,
        access: &'s Access,
        time: Time,
    ) -> impl Iterator<Item = Self> {
        (0..access.forms()).map(move |form| Self::new(state, access, form, time))
    }

    /// With no context it judges authority: path ACLs are left out, and so are most relations.
    /// Every condition is then undecided.
    pub(crate) fn action(
        state: &'s State,
        action: &'s Action,
        resource: &'s Point,
        context: Option<&'s Context>,
        time: Time,
    ) -> Self {
        let buckets = state.grants.index.on_resource(resource);
        let (kind, owner) = state.kind_and_owner(resource);
        let owner_counts = !action.is_reserved()
            || *action == Action::MANAGE_MEMBERS && kind.is_some_and(Kind::is_group);
        let mut terminals = SmallVec::new();
        if owner_counts && !owner.is_hyperuser() {
            terminals.push((owner.clone(), Source::Ownership));
        }
        Self {
            state,
            time,
            asked: Asked::Action {
                action,
                resource,
                kind,
                context,
            },
            terminals,
            buckets,
            issuers: Search::default(),
            possible_issuers: Search::default(),
            met_undecided: Cell::new(false),
            conditions: Conditions::default(),
        }
    }

    /// A walk that finds the owner and the supers of a resource, who are the same for every action
    /// that is not reserved.
    pub(crate) fn any_action(state: &'s State, resource: &'s Point, time: Time) -> Self {
        static ANY: Action = Action::WRITE;
        Self::action(state, &ANY, resource, None, time)
    }

    pub(crate) fn permission(state: &'s State, asked: &'s Permission, time: Time) -> Self {
        // A pattern that covers a prefix covers the whole, so only rules can add anything.
        let enough: SmallVec<_> = if state.implications.is_empty() {
            [asked.clone()].into()
        } else {
            state.explode(asked).into()
        };
        let named = state.option_holders(asked, &enough);
        let mut named: SmallVec<[_; 1]> = named.map(|(rule, _, holder)| (holder, rule)).collect();
        named.dedup();
        Self {
            state,
            time,
            terminals: (named.into_iter())
                .map(|(holder, rule)| (holder, Source::Option(rule)))
                .collect(),
            buckets: state.grants.index.for_permissions(&enough),
            asked: Asked::Permission { asked, enough },
            issuers: Search::default(),
            possible_issuers: Search::default(),
            met_undecided: Cell::new(false),
            conditions: Conditions::default(),
        }
    }

    /// Whether it asks about all who have some relation to the subject. Only a schema speaks of those.
    #[inline]
    pub(crate) fn is_about_userset(&self) -> bool {
        matches!(self.asked, Asked::Action { context: Some(context), .. }
            if context.given.as_ref().is_some_and(|given| given.subject_relation.is_some()))
    }

    /// The points that are terminals by ownership or by an option rule.
    pub(crate) fn terminals(&self) -> &[(Point, Source<'s>)] {
        &self.terminals
    }

    /// Every grant and deny that might cover the question and count, and some that do not.
    pub(crate) fn candidates(&self) -> impl Iterator<Item = &'s Grant> {
        let dormant = (self.state.grants.dormant.indexes().iter())
            .filter(|(issuer, _)| self.might_pass_on(issuer))
            .flat_map(|(_, index)| self.buckets_in(index).all());
        self.buckets.all().chain(dormant)
    }

    /// Shows `visit` each of the candidates whose `to` might match the holder.
    #[inline]
    pub(crate) fn candidates_for(&self, holder: &Holder<'_>, visit: impl FnMut(&'s Grant)) {
        self.visit_grants(holder, |issuer| self.might_pass_on(issuer), visit);
    }

    /// Of the grants that were dormant when written, it looks only at those whose issuer is wanted.
    #[inline]
    pub(crate) fn visit_grants(
        &self,
        holder: &Holder<'_>,
        is_wanted: impl Fn(&'s Point) -> bool,
        mut visit: impl FnMut(&'s Grant),
    ) {
        self.buckets.for_holder(holder, &mut visit);
        if !self.state.grants.dormant.is_empty() {
            self.visit_dormant_grants(holder, &is_wanted, &mut visit);
        }
    }

    fn visit_dormant_grants(
        &self,
        holder: &Holder<'_>,
        is_wanted: &dyn Fn(&'s Point) -> bool,
        visit: &mut dyn FnMut(&'s Grant),
    ) {
        let dormant = &self.state.grants.dormant;
        let addressed = dormant.addressed_to(holder.name).map(|(issuer, _)| issuer);
        let mut issuers: SmallVec<[_; 4]> = addressed.filter(|issuer| is_wanted(issuer)).collect();
        issuers.sort_unstable();
        issuers.dedup();
        for index in issuers
            .iter()
            .filter_map(|&issuer| dormant.indexes().get(issuer))
        {
            self.buckets_in(index).for_holder(holder, &mut *visit);
        }
    }

    /// False only if the issuer surely cannot pass the question on. It matches no selector, so its
    /// cost does not grow with the grants that a signer with no rights has written.
    fn might_pass_on(&self, issuer: &'s Point) -> bool {
        (self.possible_issuers).reaches_goal(issuer, |issuer| self.might_rest_on(issuer))
    }

    /// The issuers from whom this point might have the right to pass the question on.
    pub(crate) fn might_rest_on(&self, point: &'s Point) -> Expansion<&'s Point> {
        let holders = self.state.holders(point, self.time);
        let is_terminal = |(terminal, _): &(Point, _)| holders.named(terminal).is_some();
        if point.is_hyperuser() || self.terminals.iter().any(is_terminal) {
            return Expansion::Goal;
        }
        let mut above = Expansion::dead_end();
        for holder in holders.iter() {
            self.buckets.for_holder(holder, |grant| {
                if grant.delegates() {
                    above.push(&grant.issuer);
                }
            });
            (self.state.grants.dormant.addressed_to(holder.name))
                .filter(|(_, grants)| grants.delegates())
                .for_each(|(issuer, _)| above.push(issuer));
        }
        above
    }

    fn buckets_in(&self, index: &'s Index) -> Buckets<'s> {
        match &self.asked {
            Asked::Action { resource, .. } => index.on_resource(resource),
            Asked::Permission { enough, .. } => index.for_permissions(enough),
        }
    }
}
