//! Narrows each grant that reaches a subject, link by link, to the parts that its issuers can pass
//! on, until a terminal or the decision itself confirms them.

use std::collections::VecDeque;
use std::rc::Rc;

use foldhash::HashMap;

use super::issuers::{Issuers, Memo, Requirement};
use super::offers::{Focus, Offered, Offers, Origin};
use super::relations::Wildcards;
use super::sets::{Precision, Region, merged};
use super::sources;
use crate::rules::decision::{Need, Outlook, Walk};
use crate::rules::state::Holder;
use crate::{
    Action, Actions, Alias, Gives, Grant, GrantNumber, Held, Holding, Label, Point, State, Through,
    Time,
};

/// Past this many parts, along all its pathways, a grant is taken to be live as a whole.
const MAX_PARTS: usize = 20_000;
/// Past this many sets of exceptions with which one part reaches one issuer, they are let go.
const MAX_VARIANTS: usize = 64;

/// Something that a subject holds, in a form that can still be met and compared.
#[derive(Clone, PartialEq)]
pub(super) struct Traced {
    pub(super) region: Region,
    pub(super) is_super: bool,
    pub(super) condition: Option<String>,
    pub(super) through: Through,
    pub(super) group: Option<Point>,
    pub(super) alias: Option<Alias>,
}

/// Tells apart the ways in which holdings come to one subject. A way outlasts a change of terms.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pathway {
    source: SourceId,
    group: Option<Point>,
    alias: Option<Point>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum SourceId {
    Hyperuser,
    Ownership(Point),
    Option(Label),
    Grant(GrantNumber),
    Acl(Point),
    /// One for each relation to each object, whichever relationships give it.
    Relation(Held),
}

pub(super) struct Tracer<'s> {
    pub(super) issuers: Issuers<'s>,
    /// Nothing leaves relations out.
    pub(super) wildcards: Option<Wildcards>,
    offered: HashMap<(&'s Point, Focus), Rc<[Offered<'s>]>>,
}

impl<'s> Tracer<'s> {
    pub(super) fn new(state: &'s State, time: Time, memo: &'s Memo) -> Self {
        Self {
            issuers: Issuers::new(state, time, memo),
            wildcards: Some(Wildcards::Included),
            offered: HashMap::default(),
        }
    }

    /// What the subject holds, under the names that were granted. Aliases are not looked at.
    pub(super) fn trace(&mut self, subject: &'s Point, focus: &Focus) -> Vec<Traced> {
        let holders = (self.issuers.state).holders(subject, self.issuers.time);
        self.trace_by(*holders.subject(), &holders, focus)
    }

    /// As `trace`, for only what comes by way of these names of the subject's.
    pub(super) fn trace_by(
        &mut self,
        subject: Holder<'s>,
        holders: &[Holder<'s>],
        focus: &Focus,
    ) -> Vec<Traced> {
        let mut offers = self.gather(subject, holders, Need::Hold, focus);
        offers.sort_by_key(|offered| matches!(offered.origin, Origin::Personal(_)));
        let mut traced = Vec::new();
        for offered in offers {
            let origin = &offered.origin;
            let parts = match origin.requirement() {
                Some(needed) => self.live_parts(needed, offered.region),
                None => vec![offered.region],
            };
            traced.extend(parts.into_iter().map(|mut region| Traced {
                condition: std::mem::take(&mut region.proviso).text(offered.condition.clone()),
                region,
                is_super: matches!(origin, Origin::Super(_)),
                through: origin.through(),
                group: offered.group.cloned(),
                alias: None,
            }));
        }
        traced
    }

    /// Whether the grant's issuer can pass on no part of it.
    pub(super) fn is_dormant(&mut self, grant: &'s Grant) -> bool {
        let (state, issuer) = (self.issuers.state, &grant.issuer);
        if issuer.is_hyperuser() || grant.is_deny() {
            return false;
        } else if !self.issuers.has_rights(issuer) {
            return true;
        }
        let offered: Vec<(Need, Region)> = match grant.gives.clone() {
            Gives::Deny { .. } => Vec::new(),
            Gives::Actions { actions, on } => {
                let as_super = actions.is_super().then(|| (Need::BeSuper, Actions::all()));
                let named = (Need::PassOn, actions.common(&actions));
                let region = |actions| Region::actions(actions, on.clone()).without(&[], state);
                (as_super.into_iter().chain([named]))
                    .filter_map(|(need, actions)| Some((need, region(actions)?)))
                    .collect()
            }
            Gives::Permission {
                pattern: permission,
                shiro,
            } => (state.with_implied(Held::Permission { permission, shiro }.into()))
                .into_iter()
                .map(|region| (Need::PassOn, region))
                .collect(),
        };
        (offered.into_iter()).all(|(need, region)| {
            (self.live_parts(Requirement { issuer, need }, region)).is_empty()
        })
    }

    fn gather(
        &self,
        subject: Holder<'s>,
        holders: &[Holder<'s>],
        need: Need,
        focus: &Focus,
    ) -> Vec<Offered<'s>> {
        let denied = self.issuers.denied(subject.name);
        let mut offers = Offers {
            state: self.issuers.state,
            time: self.issuers.time,
            issuers: &self.issuers,
            subject,
            need,
            focus,
            wildcards: self.wildcards,
            denied: &denied.always,
            found: Vec::new(),
        };
        for holder in holders {
            for source in sources::ALL {
                source.may_cover(&mut offers, holder);
            }
        }
        if !denied.has_conditions() {
            return offers.found;
        }
        let split = |offered: Offered<'s>| match offered.origin {
            Origin::Super(_) | Origin::Terminal(_) => vec![offered],
            Origin::Grant(_) | Origin::Personal(_) => (denied
                .split(offered.region.clone(), offers.state)
                .into_iter())
            .map(|region| Offered {
                region,
                ..offered.clone()
            })
            .collect(),
        };
        offers.found.into_iter().flat_map(split).collect()
    }

    /// The parts of `granted` that have a pathway from `first` back to a terminal.
    fn live_parts(&mut self, first: Requirement<'s>, granted: Region) -> Vec<Region> {
        if first.issuer.is_hyperuser() || self.is_shared_whole(first, &granted) {
            return vec![granted];
        }
        let mut bottlenecks = Vec::new();
        let live = self.search(first, granted, &mut bottlenecks);
        for (needed, region) in bottlenecks {
            self.issuers.note_parts(needed, region, &live);
        }
        live
    }

    /// It notes each step through which the whole answer came, since that has the same answer.
    fn search(
        &mut self,
        first: Requirement<'s>,
        granted: Region,
        bottlenecks: &mut Vec<(Requirement<'s>, Region)>,
    ) -> Vec<Region> {
        let state = self.issuers.state;
        let mut live = Vec::new();
        let mut asked: HashMap<(Requirement<'s>, Held), Vec<Region>> = HashMap::default();
        let mut pending = VecDeque::from([(first, granted.clone())]);
        let mut parts = 0;
        while let Some((needed, mut region)) = pending.pop_front() {
            let variants = asked.entry((needed, region.held.clone())).or_default();
            if variants.iter().any(|earlier| earlier.includes(&region)) {
                continue;
            } else if parts > MAX_PARTS {
                bottlenecks.truncate(1);
                return vec![granted.no_closer_than(Precision::AtMost)];
            } else if variants.len() >= MAX_VARIANTS {
                (region.except).retain(|except| granted.except.contains(except));
                region.proviso = granted.proviso.clone();
                region.precision = Precision::AtMost;
            }
            variants.push(region.clone());
            let known = self.issuers.known_parts(needed, &region);
            if known.is_none() && pending.is_empty() && live.is_empty() {
                bottlenecks.push((needed, region.clone()));
            }
            if let Some(found) = known.or_else(|| self.decided(needed, &region)) {
                parts += found.len();
                live.extend(found);
                continue;
            }
            let offers = self.offered_to(needed.issuer, Focus::around(&region.held));
            for offered in offers.iter().filter(|one| one.origin.serves(needed.need)) {
                for part in region.meet(&offered.region, state) {
                    parts += usize::from(!pending.is_empty() || !live.is_empty());
                    match (offered.origin.requirement()).filter(|next| !next.issuer.is_hyperuser())
                    {
                        Some(next) => pending.push_back((next, part)),
                        None if part == granted => return vec![granted],
                        None => live.push(part),
                    }
                }
            }
        }
        merged(live)
    }

    /// Sharing a string that one holds whole is the common case, and needs no search. A path does,
    /// since a Shiro pattern may cover it and nothing under it.
    fn is_shared_whole(&self, needed: Requirement<'s>, granted: &Region) -> bool {
        let Issuers { state, time, .. } = self.issuers;
        matches!(&granted.held, Held::Permission { permission, shiro: false }
            if !permission.as_str().contains('/')
                && self.issuers.meets(&Walk::permission(state, permission, time), needed.issuer, needed.need))
    }

    /// For named actions on one resource there is nothing to narrow, so the decision answers, unless
    /// the answer hangs on a condition.
    fn decided(&self, needed: Requirement<'s>, region: &Region) -> Option<Vec<Region>> {
        let Issuers { state, time, .. } = self.issuers;
        let (Held::Actions { actions, on }, Some(point)) = (&region.held, region.point()) else {
            return None;
        };
        if actions.has_every_privilege() {
            return None;
        }
        let met_with = |outlook: Outlook| -> Actions {
            let is_met = |action: &Action| {
                let walk = Walk::action(state, action, &point, None, time).with(outlook);
                self.issuers.meets(&walk, needed.issuer, needed.need)
            };
            actions.named().filter(is_met).collect()
        };
        let met = met_with(Outlook::default());
        if state.grants.any_has_condition() && met != met_with(Outlook::default().hopeful()) {
            return None;
        }
        let live = (!met.is_empty()).then(|| Region::actions(met, on.clone()));
        Some(Vec::from_iter(live.map(|live| {
            live.provided(region.proviso.clauses())
                .no_closer_than(region.precision)
        })))
    }

    fn offered_to(&mut self, issuer: &'s Point, focus: Focus) -> Rc<[Offered<'s>]> {
        let key = (issuer, focus);
        if let Some(known) = self.offered.get(&key) {
            return known.clone();
        }
        let holders = (self.issuers.state).holders(issuer, self.issuers.time);
        let offers = self.gather(*holders.subject(), &holders, Need::PassOn, &key.1);
        self.offered.entry(key).or_insert(offers.into()).clone()
    }
}

impl Traced {
    pub(super) fn can_be_passed_on(&self) -> bool {
        self.is_super || self.through.has_grant_option()
    }

    pub(super) fn is_approximate(&self) -> bool {
        self.region.precision == Precision::AtMost
    }

    pub(super) fn pathway(&self) -> Pathway {
        let source = match &self.through {
            Through::Hyperuser => SourceId::Hyperuser,
            Through::Ownership { point } => SourceId::Ownership(point.clone()),
            Through::Option { rule } => SourceId::Option(rule.clone()),
            Through::Grant { grant, .. } => SourceId::Grant(*grant),
            Through::Acl { path } => SourceId::Acl(path.clone()),
            Through::Relationships { .. } => SourceId::Relation(self.region.held.clone()),
        };
        Pathway {
            source,
            group: self.group.clone(),
            alias: self.alias.as_ref().map(|alias| alias.from.clone()),
        }
    }

    /// The same pathway, for another region.
    pub(super) fn with(&self, region: Region) -> Self {
        Self {
            region,
            condition: self.condition.clone(),
            through: self.through.clone(),
            group: self.group.clone(),
            alias: self.alias.clone(),
            ..*self
        }
    }

    /// It says nothing of how the subject came to be in the group.
    pub(super) fn into_holding(self) -> Holding {
        let approximate = self.is_approximate();
        let Region {
            mut held, except, ..
        } = self.region;
        if let (true, Held::Actions { actions, .. }) = (self.is_super, &mut held) {
            *actions = Actions::superuser();
        }
        Holding {
            held,
            except,
            condition: self.condition,
            through: self.through,
            group: self.group,
            member_until: None,
            joined: Vec::new(),
            alias: self.alias,
            approximate,
            opens: None,
        }
    }
}
