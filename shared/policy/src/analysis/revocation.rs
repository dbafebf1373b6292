//! The changes that would end some subjects' access, and all else that they would do.

use std::collections::{BTreeMap, BTreeSet};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Access, AccessChange, Action, Change, Citation, Entitlement, GrantNumber, Held, Holding,
    Occasion, Point, Position, Relationship, Selector, State, SubjectRef, Through, Time,
};

/// The link that would have to break for a subject to lose an entitlement.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Link {
    /// A grant that reaches the subject by its own name.
    Grant(GrantNumber),
    /// Being in a group, at any depth.
    Membership { member: Point, group: Point },
    /// A relationship of which the subject is the subject.
    Relationship {
        subject: Point,
        relation: Action,
        object: Point,
    },
}

/// One line of what it takes to break some links, and of what comes of it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Revocation {
    Makes(Change),
    /// An entitlement on the resources in question that would end, or be narrowed.
    Ends(Entitlement),
    /// Access that would be lost on other resources, or gained anywhere, as when a deny is escaped.
    Also(AccessChange),
    /// A relation would lose the way that its entitlement shows, and still be held.
    Remains {
        was: Box<Entitlement>,
        /// The subject's entitlement as it would be, or else that of a wildcard which takes it in.
        by: Box<Entitlement>,
    },
}

impl Entitlement {
    /// Nothing for what comes of owning a point oneself, of an option rule, of an ACL, or of being one
    /// of a wildcard's subjects.
    pub fn link(&self) -> Option<Link> {
        match (&self.holding.group, &self.holding.through) {
            (Some(group), _) => Some(Link::Membership {
                member: self.subject.clone(),
                group: group.clone(),
            }),
            (None, Through::Grant { grant, .. }) => Some(Link::Grant(*grant)),
            (None, Through::Relationships { relationships, .. }) => {
                let is_own = |one: &&Citation| {
                    matches!(
                        &one.relationship.subject,
                        SubjectRef::One(_) | SubjectRef::Wildcard(_)
                    ) && one.relationship.subject.point() == self.subject
                };
                let Citation {
                    relationship,
                    is_membership,
                    ..
                } = relationships.iter().find(is_own)?;
                let (subject, object) = (self.subject.clone(), relationship.object.clone());
                Some(match is_membership {
                    true => Link::Membership {
                        member: subject,
                        group: object,
                    },
                    false => Link::Relationship {
                        subject,
                        relation: relationship.relation.clone(),
                        object,
                    },
                })
            }
            (None, _) => None,
        }
    }
}

impl State {
    /// How to break these links, and what that does on the resources of `on` and beyond. Whether
    /// anyone has the authority is not looked at. A link that is not there is passed over.
    pub fn revocation(&self, links: &[Link], on: &Selector, time: Time) -> Vec<Revocation> {
        let changes = self.changes_that_break(links, time);
        let mut after = self.clone();
        let occasion = Occasion {
            author: Point::hyperuser(),
            agent: None,
            position: Position::default(),
            time,
        };
        let effects = match after.apply(occasion, &changes) {
            Ok(applied) if !changes.is_empty() => applied.effects,
            _ => return Vec::new(),
        };
        let mut outcomes = Vec::new();
        let left = Left::new(&after, on, time);
        for row in self.reviewable(on, time) {
            outcomes.extend(left.outcomes_of(row));
        }

        let is_reviewed = |held: &Held| match held.on() {
            Some(its) => on.includes(its),
            None => *on == Selector::everything(),
        };
        let mut beyond = self.consequences(&effects, time);
        beyond.retain(|change| change.alias_of.is_none());
        beyond.retain(|change| change.gained || !is_reviewed(&change.held));

        (changes.into_iter().map(Revocation::Makes))
            .chain(outcomes)
            .chain(beyond.into_iter().map(Revocation::Also))
            .collect()
    }

    /// A member leaves each of its own groups that leads to the named one. Taking a group out of
    /// another would touch everyone else in it.
    fn changes_that_break(&self, links: &[Link], time: Time) -> Vec<Change> {
        let mut leavers: BTreeMap<&Point, BTreeSet<&Point>> = BTreeMap::new();
        let mut grants = BTreeSet::new();
        let mut unrelations = Vec::new();
        for link in BTreeSet::from_iter(links) {
            match link {
                Link::Relationship {
                    subject,
                    relation,
                    object,
                } => {
                    let subject = SubjectRef::from_parts(subject.clone(), None);
                    let named = Relationship::new(subject, relation.clone(), object.clone());
                    unrelations.extend(self.graph.get(&named).map(|_| named.as_removal()));
                }
                Link::Grant(number) => {
                    let grant = self.grant(*number).filter(|grant| !grant.is_deny());
                    grants.extend(grant.map(|grant| grant.number));
                }
                Link::Membership { member, group } => {
                    let own = self.groups_of(member).iter();
                    for own in own.filter(|own| self.holders_from(own, time).include(group)) {
                        leavers.entry(own).or_default().insert(member);
                    }
                }
            }
        }
        let removals = leavers.into_iter().map(|(group, members)| Change::Remove {
            members: members.into_iter().cloned().collect(),
            group: group.clone(),
            if_exists: false,
        });
        let revokes = grants.into_iter().map(|number| Change::RevokeNumber {
            number,
            if_exists: false,
        });
        revokes.chain(removals).chain(unrelations).collect()
    }
}

/// The entitlements that there would be after the revokes.
struct Left<'a> {
    state: &'a State,
    time: Time,
    rows: BTreeMap<(Point, Held), Vec<Entitlement>>,
}

impl<'a> Left<'a> {
    fn new(state: &'a State, on: &Selector, time: Time) -> Self {
        let mut rows = BTreeMap::<_, Vec<_>>::new();
        for row in state.reviewable(on, time) {
            let key = (row.subject.clone(), row.holding.held.clone());
            rows.entry(key).or_default().push(row);
        }
        Self { state, time, rows }
    }

    /// Nothing if the row would stay as it is.
    fn outcomes_of(&self, row: Entitlement) -> Vec<Revocation> {
        // Leaving one group may alter the way into another, which ends nothing.
        let essence = |row: &Entitlement| Holding {
            joined: Vec::new(),
            ..row.holding.clone()
        };
        if (self.of(&row.subject, &row.holding.held)).any(|left| essence(left) == essence(&row)) {
            return Vec::new();
        }
        let by = self.other_way(&row);
        let is_as_good = by.is_some_and(|Entitlement { holding, .. }| {
            (holding.condition.is_none() || holding.condition == row.holding.condition)
                && holding.opens <= row.holding.opens
        });
        let ends = (!is_as_good).then(|| Revocation::Ends(row.clone()));
        let remains = by.map(|by| Revocation::Remains {
            was: row.into(),
            by: by.clone().into(),
        });
        ends.into_iter().chain(remains).collect()
    }

    /// A row shows only one of the ways in which a schema gives a relation.
    fn other_way(&self, row: &Entitlement) -> Option<&Entitlement> {
        let (subject, held) = (&row.subject, &row.holding.held);
        let is_related = |row: &&Entitlement| row.holding.through.citations().is_some();
        let Some((Held::Actions { actions, on }, _)) =
            Some(held).zip(row.holding.through.citations())
        else {
            return None;
        };
        self.of(subject, held).find(is_related).or_else(|| {
            let all = (self.of(&subject.parent()?.wildcard()?, held)).find(is_related)?;
            let object = on.as_point()?;
            let is_one_of_them = actions.named().any(|relation| {
                let access = Access::action(relation, object.clone());
                let time = all.holding.opens.unwrap_or(self.time);
                let decision = self.state.decide(subject, &access, time);
                decision.allowed || decision.undecided
            });
            is_one_of_them.then_some(all)
        })
    }

    fn of(&self, subject: &Point, held: &Held) -> std::slice::Iter<'_, Entitlement> {
        let rows = self.rows.get(&(subject.clone(), held.clone()));
        rows.map_or(&[][..], Vec::as_slice).iter()
    }
}
