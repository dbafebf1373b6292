//! `add … as … of` and `remove … as … of`, and what other changes do to relationships.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Edit, IF_EXISTS, Judged};
use crate::rules::outcome::{refusal, warning};
use crate::{
    Action, BoundCondition, Fact, Point, Relationship, SchemaId, State, SubjectRef, Terms,
};

/// All that an `add` says, beside its subjects.
pub(super) struct Relating<'a> {
    pub(super) relation: &'a Action,
    pub(super) object: &'a Point,
    pub(super) condition: Option<&'a BoundCondition>,
    pub(super) terms: Terms,
    pub(super) schema: Option<SchemaId>,
}

impl Edit<'_> {
    pub(super) fn relate(&mut self, subjects: &[SubjectRef], to: &Relating<'_>) -> Judged {
        let object = self.point(to.object)?;
        if self.state.schema_over(&object, to.schema).is_none() {
            let cause = self.state.no_schema(&object, to.schema);
            return Err(refusal!(NotInSchema { point: &object }, "{cause}"));
        }
        self.require_right_to_relate(to.relation, &object)?;
        let window = self.window(&to.terms, "relationship")?;
        for subject in subjects {
            let mut new =
                Relationship::new(subject.clone(), to.relation.clone(), to.object.clone());
            new.condition = to.condition.cloned();
            let new = self.state.resolve_relationship(&new)?;
            self.require_no_alias(&new.object)?;
            self.require_no_alias(&new.subject.point())?;
            let schema = self.state.schema_over(&object, to.schema);
            (schema.map_or(Ok(()), |schema| self.state.check_relationship(schema, &new))).map_err(
                |cause| {
                    refusal!(
                        NotInSchema {
                            point: &object,
                            action: to.relation
                        },
                        "{cause}"
                    )
                },
            )?;
            if let Some(until) = window.until.filter(|&until| until <= self.time) {
                self.applied.warn(warning!(
                    AlreadyEnded {
                        point: &object,
                        action: to.relation
                    },
                    "the relationship `{new}` had already ended, at {until}"
                ));
            }
            let old = self.state.graph.get(&new);
            let is_same = |old: &Fact| old.relationship() == Some(&new) && old.window() == window;
            if !old.as_ref().is_some_and(is_same) {
                let new = Fact::Relationship {
                    relationship: Arc::new(new),
                    window,
                    position: self.position,
                };
                self.replace(old, new);
            }
        }
        Ok(())
    }

    /// The schema is not asked, so that an orphan can be removed.
    pub(super) fn unrelate(
        &mut self,
        subjects: &[SubjectRef],
        relation: &Action,
        object: &Point,
        if_exists: bool,
    ) -> Judged {
        self.require_right_to_relate(relation, &self.point(object)?)?;
        for subject in subjects {
            let named = Relationship::new(subject.clone(), relation.clone(), object.clone());
            let named = self.state.resolve_relationship(&named)?;
            match self.state.graph.get(&named) {
                Some(standing) => self.end(standing),
                None if if_exists => {}
                None => {
                    return Err(refusal!(
                        NotFound {
                            point: &named.object,
                            action: relation
                        },
                        "there is no relationship `{named}`; {IF_EXISTS}"
                    ));
                }
            }
        }
        Ok(())
    }

    /// Either action is enough, and a deny of either is not got round by the other.
    fn require_right_to_relate(&mut self, relation: &Action, object: &Point) -> Judged {
        let (agent, this_one) = (self.agent, Action::relate(relation));
        if agent.is_hyperuser() {
            return Ok(());
        }
        let both = [&Action::RELATE, &this_one];
        let Some(held) = both.into_iter().find(|action| self.may(action, object)) else {
            return Err(refusal!(
                LacksAction {
                    agent: agent,
                    action: &this_one,
                    point: object
                },
                "`{agent}` lacks `relate` and `{this_one}` on `{object}`; a grant of `all` gives neither"
            ));
        };
        (both.into_iter()).try_for_each(|action| self.require_not_blocked(action, object))?;
        self.note_use(held, object);
        Ok(())
    }

    /// Ends relationships on the way to something else. One that restricts access is like a deny:
    /// it stays, unless the agent may write it.
    pub(super) fn end_relationships(&mut self, facts: Vec<Fact>) {
        let by_key = BTreeMap::from_iter(facts.into_iter().map(|fact| (fact.key(), fact)));
        let mut ending = Vec::new();
        for fact in by_key.into_values() {
            let ban = (fact.relationship())
                .filter(|_| !fact.window().has_expired_by(self.time))
                .filter(|one| self.state.restricts(&one.object, &one.relation));
            match ban {
                Some(ban)
                    if (self.require_right_to_relate(&ban.relation, &ban.object)).is_err() =>
                {
                    self.applied.warn(warning!(
                        RestrictionKept { agent: self.agent },
                        "a relationship that restricts access still stands, since `{}` may not write it",
                        self.agent
                    ));
                }
                Some(ban) => {
                    self.applied.warn(warning!(
                        RestrictionEnded {
                            point: &ban.object,
                            action: &ban.relation
                        },
                        "this ends `{ban}`, which restricted access, so someone may gain some"
                    ));
                    ending.push(fact);
                }
                None => ending.push(fact),
            }
        }
        self.applied.warnings.dedup();
        self.end_all(ending);
    }

    /// Being in a group may be a ban too, if a schema reads the members of it or of one above it.
    pub(super) fn require_right_to_lift_bans(&mut self, group: &Point) -> Judged {
        let state = &*self.state;
        let restricts = state.has_schemas()
            && (state.holders_from(group, self.time).iter())
                .any(|above| state.restricts_by_members(above.name));
        match restricts {
            true => self.require(&Action::MANAGE_MEMBERS, group),
            false => Ok(()),
        }
    }
}

impl State {
    /// Whether ending such a relationship could give access, under any schema that a question may name.
    pub fn restricts(&self, object: &Point, relation: &Action) -> bool {
        (self.schemas_over(object).iter())
            .filter_map(|schema| self.definition(schema, object, relation))
            .any(|definition| definition.restricts)
    }

    /// The tenants that can read a group's members are its own, and those that name it.
    fn restricts_by_members(&self, group: &Point) -> bool {
        let naming = self.graph.find(group).into_iter();
        let naming = naming.flat_map(|node| self.graph.facts_of(node));
        let objects = naming.filter_map(|fact| Some(fact.relationship()?.object.clone()));
        (objects.chain([group.clone()])).any(|object| {
            (self.schemas_over(&object).iter())
                .filter_map(|schema| self.definition(schema, group, &Action::MEMBER))
                .any(|definition| definition.restricts)
        })
    }

    /// Each name at or under `root` that is not registered, and yet has a relationship or a schema,
    /// or is disabled. They come in no set order, and one may come twice.
    pub(super) fn known_within(&self, root: Option<Point>) -> impl Iterator<Item = &Point> {
        let tenants = self.tenants_within(root.clone());
        let prefixes = tenants.filter_map(|kept| kept.first()?.installed.prefix.as_ref());
        (self.graph.names_within(root.clone()))
            .chain(prefixes)
            .chain(self.disabled_within(root))
            .filter(|name| self.registration(name).is_none())
    }
}
