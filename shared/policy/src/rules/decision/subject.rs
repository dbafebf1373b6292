//! Gathers the sources and denies that reach one subject and cover one question.

use smallvec::SmallVec;

use super::question::{Asked, Walk};
use super::source::{AclVerdict, Break, Need, Offer, Source};
use crate::rules::state::{Holder, Holders};
use crate::{Gives, Grant, Point};

pub(crate) struct Subject<'s> {
    pub(crate) holders: Holders<'s>,
    /// All but a path ACL's and a relation's, which are looked up only if these fail.
    offers: SmallVec<[Offer<'s>; 4]>,
    /// Each deny that applies now or is undecided, with the index of the holder that it reaches.
    denies: SmallVec<[(&'s Grant, usize); 1]>,
    is_blocked: bool,
}

impl<'s> Walk<'s> {
    pub(crate) fn subject(&self, name: &'s Point) -> Subject<'s> {
        self.subject_from(self.state.own_holder(name))
    }

    #[inline]
    pub(super) fn subject_from(&self, own: Holder<'s>) -> Subject<'s> {
        let holders = (self.state).holders_by(own, |window| window.is_open_at(self.time));
        let mut subject = self.with_terminals(holders);
        for index in 0..subject.holders.len() {
            let holder = subject.holders[index];
            self.candidates_for(&holder, |grant| self.take_in(&mut subject, index, grant));
        }
        subject
    }

    /// As `subject`, with the offers that a check passes over because they are sure to fail.
    pub(crate) fn subject_in_full(&self, name: &'s Point) -> Subject<'s> {
        let holders = self.state.holders_in_or_out_of_window(name, self.time);
        let mut subject = self.with_terminals(holders);
        for index in 0..subject.holders.len() {
            let holder = subject.holders[index];
            self.visit_grants(
                &holder,
                |_| true,
                |grant| self.take_in(&mut subject, index, grant),
            );
        }
        subject
    }

    /// The sources that reach the subject, cover the question, and are of a kind to meet the need.
    #[inline]
    pub(crate) fn offers(
        &self,
        subject: &Subject<'s>,
        need: Need,
    ) -> impl Iterator<Item = Offer<'s>> {
        let acl = std::iter::once_with(move || self.acl_offer(subject, need)).flatten();
        let relation = std::iter::once_with(move || {
            let source = Source::Relation(
                (need == Need::Hold && self.state.has_schemas())
                    .then(|| self.relation(subject))??,
            );
            Some(Offer { source, holder: 0 })
        });
        let gathered = subject.offers.iter().copied();
        (gathered.filter(move |offer| offer.source.serves(need)))
            .chain(acl)
            .filter(|_| !self.is_about_userset())
            .chain(relation.flatten())
    }

    /// Whether the app whose path is asked about is disabled or blocked. An ACL is the app's word,
    /// so it then allows nothing.
    pub(crate) fn is_app_stopped(&self) -> bool {
        let is_stopped =
            self.ask_of_app(|_, app| app.is_registered() && !app.is_active() || app.is_blocked());
        is_stopped.unwrap_or(true)
    }

    /// Puts the same question about the app whose path is asked about, if there is one.
    pub(super) fn ask_of_app<T>(
        &self,
        ask: impl for<'a> FnOnce(&Walk<'a>, &Subject<'a>) -> T,
    ) -> Option<T> {
        let Asked::Action { resource, .. } = self.asked else {
            return None;
        };
        let app = resource.app()?;
        let walk = self.again(self.outlook())?;
        let answer = ask(&walk, &walk.subject(&app));
        self.met_undecided
            .update(|met| met || walk.met_undecided.get());
        Some(answer)
    }

    #[inline]
    fn acl_offer(&self, caller: &Subject<'s>, need: Need) -> Option<Offer<'s>> {
        let Asked::Action {
            action,
            resource,
            context: Some(context),
            ..
        } = self.asked
        else {
            return None;
        };
        let verdict =
            (self.state).acl_verdict(caller.holders.subject(), action, resource, context)?;
        let source = Source::Acl(verdict);
        source.serves(need).then_some(Offer { source, holder: 0 })
    }

    #[inline]
    fn with_terminals(&self, holders: Holders<'s>) -> Subject<'s> {
        let mut offers = SmallVec::new();
        if holders.subject().name.is_hyperuser() {
            let source = Source::Hyperuser;
            offers.push(Offer { source, holder: 0 });
        }
        for (terminal, source) in &self.terminals {
            if let Some(holder) = holders.iter().position(|holder| holder.name == terminal) {
                let source = *source;
                offers.push(Offer { source, holder });
            }
        }
        Subject {
            holders,
            offers,
            denies: SmallVec::new(),
            is_blocked: false,
        }
    }

    /// Matches one candidate in full. A grant that lists `super` beside the action makes two offers.
    #[inline]
    fn take_in(&self, subject: &mut Subject<'s>, index: usize, grant: &'s Grant) {
        let holder = &subject.holders[index];
        let mut offer = |source| {
            subject.offers.push(Offer {
                source,
                holder: index,
            })
        };
        match &self.asked {
            Asked::Action {
                action,
                resource,
                kind,
                ..
            } => {
                let Some((actions, on)) = grant.actions_on() else {
                    return;
                };
                // No grant gives any action on the hyperuser.
                let applies = || {
                    !resource.is_hyperuser()
                        && holder.is_reachable_by(&grant.to)
                        && on.links((resource, *kind), &grant.to, (holder.name, holder.kind))
                };
                if grant.is_deny() {
                    let is_open = grant.is_open_at(self.time) && !holder.is_out_of_window;
                    let applies = is_open && actions.takes(action) && applies();
                    if applies && self.meets_condition(grant) != Some(false) {
                        subject.denies.push((grant, index));
                        subject.is_blocked |= self.counts(grant);
                    }
                    return;
                }
                let gives = actions.covers(action)
                    && !(actions.has_every_privilege() && self.must_be_named(action, resource));
                let makes_super = actions.is_super() && !action.is_reserved();
                if (gives || makes_super) && applies() {
                    gives.then(|| offer(Source::Grant(grant)));
                    makes_super.then(|| offer(Source::Super(grant)));
                }
            }
            Asked::Permission { asked, enough } => {
                if let Gives::Permission { pattern, shiro } = &grant.gives
                    && (pattern.starts_with_store() || !asked.asks_for_store())
                    && enough.iter().any(|string| pattern.implies(string, *shiro))
                    && holder.as_enabled().is_named_by(grant)
                {
                    offer(Source::Grant(grant));
                }
            }
        }
    }
}

impl<'s> Subject<'s> {
    pub(crate) fn name(&self) -> &'s Point {
        self.holders.subject().name
    }

    pub(crate) fn is_registered(&self) -> bool {
        self.holders.subject().kind.is_some()
    }

    /// Registered, and not disabled.
    pub(crate) fn is_active(&self) -> bool {
        self.holders.subject().is_active
    }

    pub(crate) fn is_blocked(&self) -> bool {
        self.is_blocked
    }

    /// Each deny that applies or is undecided, with the name that it reaches.
    pub(crate) fn denies(&self) -> impl Iterator<Item = (&'s Grant, &Holder<'s>)> {
        (self.denies.iter()).map(|&(deny, index)| (deny, &self.holders[index]))
    }

    /// The subject itself, or the group that the offer was made to.
    pub(crate) fn holder_of(&self, offer: Offer<'s>) -> &Holder<'s> {
        &self.holders[offer.holder]
    }

    /// Why the offer does not count at all just now, if it does not.
    #[inline]
    pub(super) fn lapse(&self, offer: Offer<'s>, walk: &Walk<'s>) -> Option<Break> {
        let Walk { state, time, .. } = *walk;
        // Only these can allow a subject that is not registered.
        if let Source::Acl(AclVerdict::Entry(_, false)) = offer.source {
            return Some(Break::NotInEntry);
        } else if let Source::Acl(_) | Source::Relation(_) = offer.source {
            let is_disabled = !self.is_active() && state.is_disabled(self.name());
            return is_disabled.then_some(Break::HolderInactive);
        }
        let window = offer.source.grant().map(Grant::window).unwrap_or_default();
        let holder = self.holder_of(offer);
        if let Some(until) = window.until.filter(|&until| until <= time) {
            Some(Break::Expired { until })
        } else if let Some(from) = window.from.filter(|&from| time < from) {
            Some(Break::NotYetOpen { from })
        } else if !self.is_active() {
            Some(Break::HolderInactive)
        } else if holder.is_out_of_window {
            Some(Break::MembershipClosed)
        } else {
            (!holder.is_active).then_some(Break::GroupDisabled)
        }
    }
}
