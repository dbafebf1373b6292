//! The changes that would end some subjects' access, and all else that they would do.

use std::collections::{BTreeMap, BTreeSet};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    AccessChange, Action, Change, Citation, Entitlement, GrantNumber, Held, Holding, Occasion,
    Point, Position, Relationship, Selector, State, SubjectRef, Through, Time,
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
}

impl Entitlement {
    /// Nothing for what comes of owning a point oneself, of an option rule, of an ACL or of a wildcard.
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
        // Leaving one group may alter the way into another, which ends nothing.
        let essence = |row: &Entitlement| Holding {
            joined: Vec::new(),
            ..row.holding.clone()
        };
        let mut left: BTreeMap<Point, Vec<Holding>> = BTreeMap::new();
        for row in after.reviewable(on, time) {
            let holding = essence(&row);
            left.entry(row.subject).or_default().push(holding);
        }
        let mut ended = self.reviewable(on, time);
        ended.retain(|row| {
            !(left.get(&row.subject)).is_some_and(|held| held.contains(&essence(row)))
        });

        let is_reviewed = |held: &Held| match held.on() {
            Some(its) => on.includes(its),
            None => *on == Selector::everything(),
        };
        let mut beyond = self.consequences(&effects, time);
        beyond.retain(|change| change.alias_of.is_none());
        beyond.retain(|change| change.gained || !is_reviewed(&change.held));

        (changes.into_iter().map(Revocation::Makes))
            .chain(ended.into_iter().map(Revocation::Ends))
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
