//! What changes do to schemas and relationships, and which of them are accepted.

use std::collections::BTreeSet;

use grantlog_policy::{Access, Change, Point, Rewrite, Schema, Time};

use super::names::{is_within, literal_prefix, matches};
use super::relationships::{Tenant, Terms, Tuple, parent};
use super::{Naive, Names};

/// A type, and one of its relations.
type Defined = (String, String);

impl Naive {
    /// Whether the event must be accepted or refused; nothing where rules that it lacks decide.
    pub(crate) fn accepts(
        &self,
        agent: Option<&Point>,
        changes: &[Change],
        time: Time,
    ) -> Option<bool> {
        let (mut naive, name) = (
            self.clone(),
            agent.unwrap_or(Point::hyperuser()).to_string(),
        );
        for change in changes {
            if !self.is_active(&name) || !naive.accepts_change(&name, change, time)? {
                return Some(false);
            }
            naive.apply(agent, std::slice::from_ref(change), time);
        }
        Some(true)
    }

    fn accepts_change(&self, agent: &str, change: &Change, time: Time) -> Option<bool> {
        let is_subject = |name: &str| {
            self.points.contains_key(name)
                || (self.tenants().iter()).any(|tenant| tenant.type_of(name).is_some())
        };
        let refused_if = |is_refused: bool| is_refused.then_some(false);
        match change {
            Change::Schema {
                on,
                schema,
                keeping_orphans,
            } => {
                let prefix = &on.as_ref().map(|on| self.resolve(on)).unwrap_or_default();
                let may = agent == "hyperuser"
                    || on.is_some() && self.controls(agent, &format!("{prefix}+:**"), time);
                let is_orphan = |(tuple, terms): (&Tuple, &Terms)| {
                    parent(parent(&tuple.object)) == prefix
                        && !terms.has_expired_by(time)
                        && !Tenant { prefix, schema }.allows(tuple, terms)
                };
                let has_orphans = self.related.relationships.iter().any(is_orphan);
                Some(may && (*keeping_orphans || !has_orphans || self.is_in_force(prefix, schema)))
            }
            Change::Relate { schema, .. } => {
                let is_accepted = |(tuple, terms): &(Tuple, Terms)| {
                    let tenant = self.tenant_of(&tuple.object, *schema);
                    tenant.is_some_and(|tenant| self.may_stand(&tenant, tuple, terms))
                        && tuple.names().iter().all(|name| self.resolve(name) == *name)
                        && self.may_relate(agent, tuple, time)
                };
                Some(self.written(change, time).iter().all(is_accepted))
            }
            Change::Unrelate {
                subjects,
                relation,
                object,
                if_exists,
            } => {
                let tuple = self.tuple(&subjects[0], relation, object);
                self.tenant_of(&tuple.object, None)?
                    .type_of(&tuple.object)?;
                let stands = self.related.relationships.contains_key(&tuple);
                Some(self.may_relate(agent, &tuple, time) && (stands || *if_exists))
            }
            Change::Disable { point } if agent == "hyperuser" => {
                let name = self.resolve(point);
                Some(is_subject(&name) || self.is_disabled(&name))
            }
            Change::Deny { to, .. } if agent == "hyperuser" => {
                Some(is_subject(&self.resolve(&to.as_point()?)))
            }
            Change::Create { point, kind, .. } => {
                let name = self.resolve(point);
                let has_members = (self.related.relationships.keys())
                    .any(|tuple| tuple.object == name && tuple.relation == "member");
                let takes_over =
                    !self.in_use_within(&name).is_empty() && !self.controls(agent, &name, time);
                refused_if(
                    self.kind(&name).is_none() && (takes_over || kind.is_group() && has_members),
                )
            }
            Change::Alias { from, .. } => {
                refused_if(!self.in_use_within(&from.to_string()).is_empty())
            }
            _ => None,
        }
    }

    /// `before` is the state before the change, whose other effects are in `changes`.
    pub(super) fn relate(&mut self, before: &Self, agent: &str, change: &Change, time: Time) {
        let related = &mut self.related;
        let stays = |tuple: &Tuple, terms: &Terms| {
            !terms.has_expired_by(time)
                && (before.tenants_of(&tuple.object).iter()).any(|one| one.is_restricted_by(tuple))
                && !before.may_relate(agent, tuple, time)
        };
        match change {
            Change::Schema { on, schema, .. } => {
                let prefix = on.as_ref().map(|on| before.resolve(on)).unwrap_or_default();
                if !before.is_in_force(&prefix, schema) {
                    (related.schemas.entry(prefix).or_default()).push(schema.clone());
                }
            }
            Change::Relate { .. } => related.relationships.extend(before.written(change, time)),
            Change::Unrelate {
                subjects,
                relation,
                object,
                ..
            } => {
                for subject in subjects {
                    (related.relationships).remove(&before.tuple(subject, relation, object));
                }
            }
            Change::RevokeAll { from, .. } => related.relationships.retain(|tuple, terms| {
                tuple.names()[0] != before.resolve(from) || stays(tuple, terms)
            }),
            Change::Delete { points, .. } => {
                let roots = before.roots(&before.resolve(points));
                let goes = |name: &str| roots.iter().any(|root| is_within(name, root));
                related.relationships.retain(|tuple, terms| {
                    !tuple.names().into_iter().any(goes)
                        || !goes(parent(parent(&tuple.object))) && stays(tuple, terms)
                });
                related.schemas.retain(|prefix, _| !goes(prefix));
                (related.disabled)
                    .retain(|name| !goes(name) || !before.controls(agent, name, time));
            }
            _ => {}
        }
    }

    /// The names that a `delete` of this selector is of.
    pub(super) fn roots(&self, selector: &str) -> Names {
        let mut roots = Names::from_iter(self.matching(selector).cloned());
        let in_use = self.in_use_within(literal_prefix(selector));
        if literal_prefix(selector) == selector {
            roots.extend(in_use.first().map(|_| selector.to_owned()));
        } else {
            let is_match = |name: &String| !matches(selector, name, None).is_empty();
            roots.extend(
                in_use
                    .into_iter()
                    .filter(|name| !name.ends_with('*') && is_match(name)),
            );
        }
        roots
    }

    fn written(&self, change: &Change, time: Time) -> Vec<(Tuple, Terms)> {
        let Change::Relate {
            subjects,
            relation,
            object,
            condition,
            from,
            until,
            for_seconds,
            ..
        } = change
        else {
            return Vec::new();
        };
        let lasting = |seconds| from.unwrap_or(time).plus_seconds(seconds as i64);
        let terms = Terms {
            condition: condition.clone(),
            from: *from,
            until: until.or(for_seconds.and_then(lasting)),
        };
        let one = |subject| (self.tuple(subject, relation, object), terms.clone());
        subjects.iter().map(one).collect()
    }

    fn may_relate(&self, agent: &str, tuple: &Tuple, time: Time) -> bool {
        // With no stored values and no context, every condition is undecided.
        let mut unsure = self.clone();
        unsure.aliases.clear();
        let conditions = unsure.related.relationships.values_mut();
        (conditions.filter_map(|terms| terms.condition.as_mut()))
            .for_each(|bound| bound.values = Default::default());
        let both = ["relate".to_owned(), format!("relate-{}", tuple.relation)];
        let has = |action: &String| {
            let access = Access::action(action.parse().unwrap(), tuple.object.parse().unwrap());
            unsure.check(&agent.parse().unwrap(), &access, time)
        };
        let mut denies = (both.iter()).flat_map(|one| self.denies(agent, one, &tuple.object, time));
        self.controls(agent, &tuple.object, time)
            || both.iter().any(has) && denies.all(|deny| self.controls(agent, &deny.on, time))
    }

    /// For one point, that is being a terminal on it.
    fn controls(&self, agent: &str, selector: &str, time: Time) -> bool {
        let owner = self.owner(literal_prefix(selector));
        agent == "hyperuser"
            || self.counting_as(owner, time).contains(agent)
            || self.is_super_over(agent, selector, time)
    }

    fn is_in_force(&self, prefix: &str, schema: &Schema) -> bool {
        (self.related.schemas.get(prefix)).is_some_and(|kept| kept.last() == Some(schema))
    }
}

impl Tenant<'_> {
    /// Whether its relation can feed the right of a `but not`, or is the tupleset of an `.all()`.
    fn is_restricted_by(&self, tuple: &Tuple) -> bool {
        let Some(own) = self.type_of(&tuple.object) else {
            return false;
        };
        let asked = (own.name.to_string(), tuple.relation.clone());
        let mut negated = BTreeSet::new();
        loop {
            let (mut found, mut tuplesets) = (BTreeSet::new(), BTreeSet::new());
            for own in &self.schema.types {
                for relation in &own.relations {
                    let this = (own.name.to_string(), relation.name.to_string());
                    let mut sides =
                        Vec::from_iter(negated.contains(&this).then_some(&relation.rewrite));
                    for part in relation.rewrite.parts() {
                        match part {
                            Rewrite::Exclusion { subtract, .. } => sides.push(subtract),
                            Rewrite::From {
                                tupleset,
                                all: true,
                                ..
                            } if own.bound_to.is_none() => {
                                tuplesets.insert((this.0.clone(), tupleset.to_string()));
                            }
                            _ => {}
                        }
                    }
                    for part in sides.into_iter().flat_map(Rewrite::parts) {
                        let has_objects = own.bound_to.is_none();
                        if has_objects || matches!(part, Rewrite::Relation(_)) {
                            self.note_reads(&this, part, &mut found, &mut tuplesets);
                        }
                    }
                }
            }
            if found == negated {
                return negated.contains(&asked) || tuplesets.contains(&asked);
            }
            negated = found;
        }
    }

    /// Adds the relations that one part of `this` evaluates, and those of which it reads only the relationships.
    fn note_reads(
        &self,
        this: &Defined,
        part: &Rewrite,
        evaluated: &mut BTreeSet<Defined>,
        read: &mut BTreeSet<Defined>,
    ) {
        match part {
            Rewrite::Relation(other) => _ = evaluated.insert((this.0.clone(), other.to_string())),
            Rewrite::Direct(forms) => {
                read.insert(this.clone());
                evaluated.extend(forms.iter().filter_map(|form| {
                    Some((
                        form.type_name.to_string(),
                        form.relation.as_ref()?.to_string(),
                    ))
                }));
            }
            Rewrite::From {
                relation, tupleset, ..
            } => {
                read.insert((this.0.clone(), tupleset.to_string()));
                let forms = self.defined(&this.0, tupleset.as_str()).unwrap().allowed();
                evaluated.extend(forms.map(|it| (it.type_name.to_string(), relation.to_string())));
            }
            _ => {}
        }
    }
}
