//! `create`, `chown`, `disable` and `enable`.

use super::{Edit, Judged};
use crate::rules::outcome::{refusal, warning};
use crate::{Action, Credential, Fact, Kind, Point, PublicKey, Registration, Selector, Time};

impl Edit<'_> {
    pub(super) fn create(
        &mut self,
        point: &Point,
        kind: &Kind,
        owner: Option<&Point>,
        key: Option<PublicKey>,
        if_missing: bool,
    ) -> Judged {
        let point = self.point(point)?;
        if self.state.registration(&point).is_some() {
            return self.create_existing(&point, kind, if_missing);
        } else if kind.is(&Kind::HYPERUSER) {
            return Err(refusal!(
                Invalid,
                "there is only one point of the kind <HyperUser>"
            ));
        }
        self.require_no_alias(&point)?;
        let parent = point.parent();
        match &parent {
            Some(parent) => self.require(&Action::CREATE, parent)?,
            None => self.require_hyperuser("create a point that has no parent")?,
        }
        let takes_over = !self.is_terminal_on(&point);
        if takes_over && self.state.within(Some(point.clone())).next().is_some() {
            return Err(refusal!(
                HasDescendants {
                    agent: self.agent,
                    point: &point
                },
                "points are registered under `{point}`, so only its owner or a super may create it"
            ));
        }
        self.require_right_to_register_known(&point, kind, takes_over)?;
        let owner = match owner {
            Some(owner) if self.point(owner)? == point => point.clone(),
            Some(owner) => self.registered(owner)?,
            None => self.agent.clone(),
        };
        self.reclaim(&point, kind)?;
        self.warn_if_authority_expires(&point, &owner, |edit, time| {
            let may_create = |parent| edit.state.may(edit.agent, &Action::CREATE, parent, time);
            parent.as_ref().is_none_or(may_create)
        });
        let mut registration = Registration::new(kind.clone(), owner.clone());
        if self.state.is_disabled(&point) {
            self.end(Fact::Disabled(point.clone()));
            registration.disabled = true;
        }
        self.begin(Fact::Point(point.clone(), registration));
        if takes_over {
            self.require_no_deny_under(&point, self.agent)?;
            self.require_no_deny_under(&point, &owner)?;
        }
        key.map_or(Ok(()), |key| {
            self.add_credential(point, Credential::Key(key))
        })
    }

    /// A name that relationships speak of is in use, though nobody has registered it.
    fn require_right_to_register_known(
        &self,
        point: &Point,
        kind: &Kind,
        takes_over: bool,
    ) -> Judged {
        if takes_over
            && self
                .state
                .known_within(Some(point.clone()))
                .next()
                .is_some()
        {
            Err(refusal!(
                NotTerminal {
                    agent: self.agent,
                    point: point
                },
                "`{point}` or a name under it has a relationship or a schema, or is disabled, so only its owner or a super may create it"
            ))
        } else if kind.is_group() && self.state.graph.has_relation(point, &Action::MEMBER) {
            Err(refusal!(
                AlreadyExists { point: point },
                "`{point}` has `member` relationships, so it cannot also be a registered group; remove them first"
            ))
        } else {
            Ok(())
        }
    }

    fn create_existing(&mut self, point: &Point, kind: &Kind, if_missing: bool) -> Judged {
        if !if_missing {
            return Err(refusal!(
                AlreadyExists { point: point },
                "`{point}` already exists; end the statement with `if missing` to allow that"
            ));
        }
        if let Some(existing) = self.state.kind(point).filter(|existing| *existing != kind) {
            let existing = match self.state.may_see(self.agent, point, self.time) {
                true => format!("as <{existing}>"),
                false => "with another kind".to_owned(),
            };
            self.applied.warn(warning!(
                KindDiffers { point: point },
                "`{point}` already exists {existing}, and was not made <{kind}>"
            ));
        }
        Ok(())
    }

    pub(super) fn chown(&mut self, owner: &Point, points: &Selector) -> Judged {
        let owner = self.registered(owner)?;
        let selector = self.selector(points)?;
        let matches = self.matches(&selector, "given an owner")?;
        if matches.is_empty() {
            return Err(refusal!(
                NotFound {
                    selector: &selector
                },
                "no registered point matches `{selector}`; `create` one to give it an owner"
            ));
        }
        for point in &matches {
            (self.require_right_to_chown(point))
                .map_err(|refusal| self.concealing(point, &selector, refusal))?;
            if *self.state.owner(point) != owner {
                self.warn_if_authority_expires(point, &owner, |edit, time| {
                    edit.state.is_terminal_on(edit.agent, point, time)
                });
            }
        }
        for point in &matches {
            self.reregister(point, |registration| registration.owner = owner.clone());
        }
        Ok(())
    }

    fn require_right_to_chown(&mut self, point: &Point) -> Judged {
        self.require_terminal(point)?;
        match self.state.is_group(point) {
            true => self.require(&Action::MANAGE_MEMBERS, point),
            false => Ok(()),
        }
    }

    /// Ownership has no end, so taking it turns authority that was lent for a time into a lasting one.
    fn warn_if_authority_expires(
        &mut self,
        point: &Point,
        owner: &Point,
        has_authority_at: impl Fn(&Self, Time) -> bool,
    ) {
        let Self { author, agent, .. } = *self;
        if agent.is_hyperuser() || self.applied.is_full() {
            return;
        }
        let state = &*self.state;
        let takes = |taker| {
            state.holders(taker, self.time).include(owner)
                || state.is_group(owner)
                    && state.may(taker, &Action::MANAGE_MEMBERS, owner, self.time)
        };
        let may_always_act = || state.may(author, &Action::IMPERSONATE, agent, Time::LAST);
        let author_takes = author != agent && !author.is_hyperuser() && takes(author);
        if (author_takes || takes(agent)) && !has_authority_at(self, Time::LAST)
            || author_takes && !may_always_act()
        {
            self.applied.warn(warning!(
                OutlastsAuthority { agent: agent, subject: owner, point: point },
                "`{owner}` now owns `{point}`, and still will when the access that allowed this has expired"
            ));
        }
    }

    pub(super) fn set_disabled(&mut self, point: &Point, disabled: bool) -> Judged {
        let point = self.point(point)?;
        if !self.state.is_disabled(&point) {
            self.require_subject(&point)?;
        }
        if point.is_hyperuser() {
            return Err(refusal!(
                Invalid,
                "the hyperuser cannot be disabled or enabled"
            ));
        }
        self.require_terminal(&point)?;
        match (
            self.state.registration(&point),
            self.state.is_disabled(&point),
            disabled,
        ) {
            (None, false, true) if point.is_wildcard() => {
                return Err(refusal!(
                    Invalid,
                    "`*` is no one subject; use `deny` for all of a type"
                ));
            }
            (None, false, true) => self.begin(Fact::Disabled(point.clone())),
            (None, true, false) => self.end(Fact::Disabled(point.clone())),
            _ => {}
        }
        let position = self.position;
        self.reregister(&point, |registration| {
            if registration.disabled && !disabled {
                registration.enabled_at = Some(position);
            }
            registration.disabled = disabled;
        });
        Ok(())
    }

    /// Asks as if the point were there and nobody's, since a grant may select it by its kind.
    pub(super) fn as_if_registered<T>(
        &mut self,
        point: &Point,
        kind: &Kind,
        ask: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if self.state.registration(point).is_some() {
            return ask(self);
        }
        let registration = Registration::new(kind.clone(), Point::hyperuser().clone());
        let trial = Fact::Point(point.clone(), registration);
        self.state.insert(trial.clone());
        let answer = ask(self);
        self.state.remove(&trial);
        answer
    }

    pub(super) fn reregister(&mut self, point: &Point, change: impl FnOnce(&mut Registration)) {
        if let Some(old) = self.state.registration(point).cloned() {
            let mut new = old.clone();
            change(&mut new);
            self.replace(
                Some(Fact::Point(point.clone(), old)),
                Fact::Point(point.clone(), new),
            );
        }
    }
}
