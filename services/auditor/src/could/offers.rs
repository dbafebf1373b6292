//! All that would give or take some access, whether or not it is live and whomever it reaches.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use grantlog_api::Error;
use grantlog_policy::relevance::{Prefix, Scope, Table};
use grantlog_policy::{
    Access, Fact, Gives, Grant, Held, InstalledEntry, Label, Permission, Point, Selector, State,
};

use super::facts::{Facts, places_near};
use super::stretch::Stretch;
use super::want::{Right, Want};
use crate::slice::Slice;

type Grants = Rc<[(Stretch, Arc<Grant>)]>;

pub(super) struct Offers<'a> {
    facts: &'a Facts<'a>,
    grants: RefCell<HashMap<(Prefix, Right), Grants>>,
    found: RefCell<HashMap<Want, Rc<Terms>>>,
}

/// What bears on one want.
#[derive(Default)]
pub(super) struct Terms {
    pub(super) offers: Vec<Offer>,
    pub(super) denies: Vec<Deny>,
    /// The names whose owners have it with no grant.
    pub(super) owned: Vec<(Stretch, Selector)>,
    pub(super) acl: Vec<(Stretch, InstalledEntry)>,
}

pub(super) struct Offer {
    pub(super) stretch: Stretch,
    /// With the captures that the want sets.
    pub(super) to: Selector,
    pub(super) source: Source,
}

pub(super) enum Source {
    Grant(Arc<Grant>),
    Option(Label),
    /// It is taken to speak to everyone.
    Acl {
        app: Point,
    },
}

pub(super) struct Deny {
    pub(super) stretch: Stretch,
    pub(super) to: Selector,
    pub(super) grant: Arc<Grant>,
}

impl<'a> Offers<'a> {
    pub(super) fn new(facts: &'a Facts<'a>) -> Self {
        let (grants, found) = Default::default();
        Self {
            facts,
            grants,
            found,
        }
    }

    /// Kinds are not looked at, since a name can be created again with another.
    pub(super) fn of(&self, want: &Want) -> Result<Rc<Terms>, Error> {
        if let Some(known) = self.found.borrow().get(want) {
            return Ok(known.clone());
        }
        let terms = Rc::new(match want {
            Want::On(right, on) => self.on(right, on)?,
            Want::Permission(asked) => self.of_permission(asked.as_ref())?,
        });
        self.found.borrow_mut().insert(want.clone(), terms.clone());
        Ok(terms)
    }

    fn on(&self, right: &Right, wanted: &Selector) -> Result<Terms, Error> {
        let mut terms = Terms::default();
        for place in places_near(Table::GrantsOn, wanted) {
            for (stretch, grant) in self.grants_at(place, right)?.iter().cloned() {
                for to in recipients(&grant, wanted) {
                    let grant = grant.clone();
                    if grant.is_deny() {
                        terms.denies.push(Deny { stretch, to, grant });
                    } else {
                        terms.offer(stretch, to, Source::Grant(grant));
                    }
                }
            }
        }
        if right.comes_with_owning() {
            terms.owned.push((Stretch::ALWAYS, wanted.clone()));
        }
        if right.may_come_by_acl() {
            for (stretch, fact) in self.facts.near(Table::Acl, wanted)? {
                if let Fact::Acl(installed) = fact
                    && wanted.overlaps(&Selector::subtree(&installed.entry.path))
                    && let Some(app) = installed.entry.path.app()
                {
                    terms.offer(stretch, Selector::everything(), Source::Acl { app });
                    terms.acl.push((stretch, installed));
                }
            }
        }
        Ok(terms)
    }

    fn grants_at(&self, place: Prefix, right: &Right) -> Result<Grants, Error> {
        let key = (place, right.clone());
        if let Some(known) = self.grants.borrow().get(&key) {
            return Ok(known.clone());
        }
        let bears = |grant: &Grant| match &grant.gives {
            Gives::Actions { actions, .. } => right.is_given_by(actions),
            Gives::Deny { actions, .. } => right.may_be_denied_by(actions),
            Gives::Permission { .. } => false,
        };
        let facts = self.facts.scan(key.0.clone())?;
        let grants = facts.iter().filter_map(grant);
        let grants: Grants = grants.filter(|(_, grant)| bears(grant)).collect();
        self.grants.borrow_mut().insert(key, grants.clone());
        Ok(grants)
    }

    /// Each `imply` rule of the period is taken to stand throughout it.
    fn of_permission(&self, asked: Option<&Permission>) -> Result<Terms, Error> {
        let rules = self.facts.scan(Table::Rules.whole())?;
        let mut implying = State::default();
        (rules.iter().map(|(_, rule)| rule))
            .filter(|rule| matches!(rule, Fact::Implication(_)))
            .for_each(|rule| implying.insert(rule.clone()));
        let enough = asked.map_or_else(Vec::new, |asked| implying.explode(asked));

        let mut terms = Terms::default();
        let any_of = Access::Permissions(enough.clone());
        for (stretch, grant) in self.permission_grants(asked)?.iter().filter_map(grant) {
            if let Gives::Permission { pattern, shiro } = grant.gives.clone() {
                let permission = pattern;
                let held = Held::Permission { permission, shiro };
                if asked.is_none() || held.covers(&any_of, None) {
                    terms.offer(stretch, grant.to.clone(), Source::Grant(grant));
                }
            }
        }
        for (stretch, rule) in rules.iter() {
            let Fact::Option(rule) = rule else { continue };
            let targets = match asked {
                Some(asked) => {
                    Vec::from_iter(rule.targets(asked, &enough).into_iter().map(Into::into))
                }
                None => vec![rule.to.clone()],
            };
            for to in targets {
                match rule.owner_of {
                    true => terms.owned.push((*stretch, to.names())),
                    false => terms.offer(*stretch, to, Source::Option(rule.name.clone())),
                }
            }
        }
        Ok(terms)
    }

    /// The facts among which are the grants that may cover it.
    fn permission_grants(&self, asked: Option<&Permission>) -> Result<Vec<(Stretch, Fact)>, Error> {
        let Some(asked) = asked else {
            return Ok(self.facts.scan(Table::GrantsOf.whole())?.to_vec());
        };
        let scope = Scope::Access(&Access::permission(asked.clone()));
        let mut slice = Slice::over(
            &self.facts.history.versions,
            scope,
            self.facts.period.span(),
        )?;
        (slice.facts).retain(|version| version.value.grant().is_some());
        self.facts.dated(slice.facts)
    }
}

impl Terms {
    fn offer(&mut self, stretch: Stretch, to: Selector, source: Source) {
        self.offers.push(Offer {
            stretch,
            to,
            source,
        });
    }
}

impl Offer {
    /// The point, other than the hyperuser, that must be able to give it.
    pub(super) fn rests_on(&self) -> Option<&Point> {
        match &self.source {
            Source::Grant(grant) => Some(&grant.issuer).filter(|issuer| !issuer.is_hyperuser()),
            Source::Acl { app } => Some(app),
            Source::Option(_) => None,
        }
    }

    /// Whether it would reach a point that is created later. A grant to one name ends with it.
    pub(super) fn reaches_new_points(&self) -> bool {
        match &self.source {
            Source::Grant(grant) => grant.to.as_point().is_none(),
            Source::Option(_) | Source::Acl { .. } => true,
        }
    }
}

/// What a grant's `to` comes to on the wanted names, if it is about any of them.
fn recipients(grant: &Grant, wanted: &Selector) -> Vec<Selector> {
    match (grant.on(), wanted.as_point()) {
        (Some(on), Some(point)) => on.of_any_kind().recipients((&point, None), &grant.to),
        (Some(on), None) => Vec::from_iter(on.recipients_within(wanted, &grant.to)),
        (None, _) => Vec::new(),
    }
}

fn grant((stretch, fact): &(Stretch, Fact)) -> Option<(Stretch, Arc<Grant>)> {
    let Fact::Grant(grant) = fact else {
        return None;
    };
    Some((*stretch, grant.clone()))
}
