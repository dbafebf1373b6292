//! The decision, in its four steps.
//!
//! Each source that reaches a subject is judged alone, and the subject is allowed if any holds.
//! A check stops at the first that does. An explanation keeps every verdict.

mod acl;
mod explode;
mod outlook;
mod question;
mod relation_offer;
pub(crate) mod relations;
mod search;
mod source;
mod subject;
#[cfg(test)]
mod tests;
mod variables;
mod when;

pub(crate) use self::outlook::Outlook;
pub(crate) use self::question::{Asked, Walk};
use self::relations::Truth;
pub(crate) use self::search::{Expansion, Search};
pub use self::source::Break;
pub(crate) use self::source::{AclVerdict, Need, Offer, Source};
pub(crate) use self::subject::Subject;
pub(crate) use self::when::Clause;
use crate::{Access, Decision, Extra, Grant, Point, State, Time};

/// What an offer comes to, before its issuer is looked at.
enum Verdict<'s> {
    Holds,
    /// It holds if this issuer meets this need, for the same question.
    RestsOn(&'s Point, Need),
    Fails(Break),
}

impl<'s> Walk<'s> {
    /// The four steps, for one source that reaches the subject and covers the question.
    #[inline]
    fn judge(&self, subject: &Subject<'s>, offer: Offer<'s>, need: Need) -> Verdict<'s> {
        if let Some(lapse) = subject.lapse(offer, self) {
            return Verdict::Fails(lapse);
        }
        match offer.source {
            // Step 1. A terminal needs no grant, and no deny stops it.
            Source::Hyperuser | Source::Ownership | Source::Option(_) => Verdict::Holds,
            Source::Super(grant) => self.link(grant, Need::BeSuper),
            // Step 2. Anyone else is blocked by a deny that reaches it and covers the question.
            Source::Grant(_) | Source::Acl(_) | Source::Relation(_) if subject.is_blocked() => {
                Verdict::Fails(Break::Denied)
            }
            // Step 3. To pass it on, the subject needs the grant option as well.
            Source::Grant(grant) if need == Need::PassOn && !grant.grant_option => {
                Verdict::Fails(Break::NoGrantOption)
            }
            // Step 4. It is allowed by a grant whose issuer can pass it on, by a path ACL, or by a relation.
            Source::Grant(grant) => self.link(grant, Need::PassOn),
            Source::Acl(_) if self.is_app_stopped() => Verdict::Fails(Break::AppBlocked),
            Source::Acl(_) | Source::Relation(Truth::True) => Verdict::Holds,
            Source::Relation(Truth::Undecided) if self.outlook().is_hopeful => Verdict::Holds,
            Source::Relation(Truth::Undecided) => Verdict::Fails(Break::Undecided),
            Source::Relation(Truth::False) => Verdict::Fails(Break::NotRelated),
        }
    }

    /// A grant holds if the question meets its condition, and its issuer meets the need.
    #[inline]
    fn link(&self, grant: &'s Grant, need: Need) -> Verdict<'s> {
        if !self.counts(grant) {
            Verdict::Fails(match self.meets_condition(grant) {
                Some(_) => Break::ConditionFalse,
                None => Break::Undecided,
            })
        } else if grant.issuer.is_hyperuser() {
            Verdict::Holds
        } else {
            Verdict::RestsOn(&grant.issuer, need)
        }
    }

    /// Why the offer does not meet the subject's need, if it does not.
    #[inline]
    pub(crate) fn broken(
        &self,
        subject: &Subject<'s>,
        offer: Offer<'s>,
        need: Need,
    ) -> Option<Break> {
        self.broken_given(subject, offer, need, |issuer, need| {
            self.meets(issuer, need)
        })
    }

    /// As `broken`, for a caller that has its own way to tell whether an issuer `meets` a need.
    #[inline]
    pub(crate) fn broken_given(
        &self,
        subject: &Subject<'s>,
        offer: Offer<'s>,
        need: Need,
        meets: impl FnOnce(&'s Point, Need) -> bool,
    ) -> Option<Break> {
        match self.judge(subject, offer, need) {
            Verdict::Holds => None,
            Verdict::RestsOn(issuer, need) => (!meets(issuer, need)).then_some(Break::Dormant),
            Verdict::Fails(why) => Some(why),
        }
    }

    /// The offers by which the subject is allowed.
    #[inline]
    pub(crate) fn live(&self, subject: &Subject<'s>) -> impl Iterator<Item = Offer<'s>> {
        self.offers(subject, Need::Hold)
            .filter(|&offer| self.broken(subject, offer, Need::Hold).is_none())
    }

    #[inline]
    pub(crate) fn is_allowed(&self, subject: &Subject<'s>) -> bool {
        self.live(subject).next().is_some()
    }

    pub(crate) fn is_terminal(&self, subject: &Subject<'s>) -> bool {
        self.offers(subject, Need::PassOn).any(|offer| {
            offer.source.makes_terminal() && self.broken(subject, offer, Need::Hold).is_none()
        })
    }

    /// Steps 1 and 3 are least fixed points: a pathway must end at a terminal, so a cycle gives nothing.
    pub(crate) fn meets(&self, issuer: &'s Point, need: Need) -> bool {
        (self.issuers).reaches_goal((issuer, need), |(issuer, need)| self.expand(issuer, need))
    }

    /// Whether the issuer meets the need alone, or else on whom that rests.
    #[inline]
    pub(crate) fn expand(&self, issuer: &'s Point, need: Need) -> Expansion<(&'s Point, Need)> {
        let issuer = self.subject(issuer);
        let mut above = Expansion::dead_end();
        for offer in self.offers(&issuer, need) {
            match self.judge(&issuer, offer, need) {
                Verdict::Holds => return Expansion::Goal,
                Verdict::RestsOn(issuer, need) => above.push((issuer, need)),
                Verdict::Fails(_) => {}
            }
        }
        above
    }

    /// The answer, with the claims that come with an allow, or what an undecided question lacks.
    #[inline]
    fn decide(&self, subject: &Subject<'s>) -> Decision {
        let mut decision = Decision {
            allowed: self.is_allowed(subject),
            ..Decision::default()
        };
        if decision.allowed && self.state.grants.any_has_extra() && !subject.is_blocked() {
            decision.extra = self.claims(subject);
        } else if !decision.allowed && self.met_undecided.get() {
            let missing = self.missing_if_undecided(subject.name());
            decision.undecided = missing.is_some();
            decision.missing.extend(missing.into_iter().flatten());
        }
        decision
    }

    /// The claims on the live grants that reach the subject, oldest first.
    fn claims(&self, subject: &Subject<'s>) -> Vec<Extra> {
        let mut live: Vec<&Grant> = (self.offers(subject, Need::Hold))
            .filter_map(|offer| Some((offer, offer.source.grant()?)))
            .filter(|(_, grant)| grant.extra.is_some())
            .filter(|&(offer, _)| self.broken(subject, offer, Need::Hold).is_none())
            .map(|(_, grant)| grant)
            .collect();
        live.sort_by_key(|grant| grant.number);
        live.dedup_by_key(|grant| grant.number);
        live.iter()
            .filter_map(|grant| grant.extra.clone())
            .collect()
    }
}

impl State {
    /// Whether `subject` has `access` at `time`, after aliases.
    pub fn check(&self, subject: &Point, access: &Access, time: Time) -> bool {
        self.any_form(subject, access, time, |walk, subject| {
            walk.is_allowed(subject)
        })
    }

    /// As [`check`](Self::check), with all that comes with the answer.
    pub fn decide(&self, subject: &Point, access: &Access, time: Time) -> Decision {
        let mut decision = Decision::default();
        self.any_form(subject, access, time, |walk, subject| {
            decision = walk.decide(subject);
            decision.allowed
        });
        decision
    }

    /// Whether any form of the question is allowed. A name that its alias makes too long is
    /// allowed nothing.
    #[inline]
    fn any_form(
        &self,
        subject: &Point,
        access: &Access,
        time: Time,
        mut is_allowed: impl for<'s> FnMut(&Walk<'s>, &Subject<'s>) -> bool,
    ) -> bool {
        let (Ok(subject), Ok(access)) = (self.resolve(subject), self.resolve_access(access)) else {
            return false;
        };
        // Looked up first, so that its cache miss passes while the resource is being looked up.
        let subject = self.own_holder(&subject);
        (0..access.forms()).any(|form| {
            let walk = Walk::new(self, &access, form, time);
            is_allowed(&walk, &walk.subject_from(subject))
        })
    }
}
