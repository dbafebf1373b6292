//! Getting a relation: by writing relationships, by joining a group that a schema reads, or by
//! writing the schema.
//!
//! An answer can change only if something that it reads does. So these rules follow the standing
//! relationships down from the object, and take any one change on the way to be enough.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_api::{Error, Power};
use grantlog_policy::relevance::Table;
use grantlog_policy::{Action, Point, Selector, SubjectRef};

use super::{Done, Found, Need, Rules, Way, named, step};
use crate::could::schemas::{Reads, Tenant};
use crate::could::stretch::Stretch;
use crate::could::want::{Right, Want};

/// One relation of one object.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(in crate::could) struct Term {
    /// The prefix whose schema reads it. An object of a bound type lies outside that.
    tenant: Option<Point>,
    object: Point,
    relation: Action,
}

/// What a signer is to do about a relation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::could) enum Aim {
    /// Count as a subject that is named under it, with or without a step.
    BeNamed,
    /// Get into it by a step.
    Enter,
    /// Get out of it by a step, since it is on the right of a `but not`.
    Leave,
}

impl Rules<'_> {
    pub(super) fn by_relationships(&self, want: &Want, out: &mut Found) -> Done {
        let Want::On(right, on) = want else {
            return Ok(());
        };
        if !right.may_be_a_relation() {
            return Ok(());
        }
        let has_denies = !self.offers.of(want)?.denies.is_empty();
        for tenant in self.schemas.over(on)? {
            for term in self.terms_among(&tenant, right, on, out)? {
                if has_denies {
                    let named = Need::Relates(term.clone(), Aim::BeNamed);
                    out.always([Need::Unblocks(want.clone()), named]);
                }
                out.always([Need::Relates(term, Aim::Enter)]);
            }
            if let Some(prefix) = tenant.prefix.as_ref().filter(|prefix| may_hold(prefix, on)) {
                for &stretch in &tenant.stretches {
                    let deed = format!("replace the schema of {prefix}");
                    let controls = Need::Controls(Selector::subtree(prefix));
                    out.add(stretch, [controls], step(Power::Schema, deed));
                }
            }
        }
        self.by_a_first_schema(on, out)
    }

    /// Whether a schema defines the action on any of the names.
    pub(super) fn is_a_relation(&self, want: &Want) -> Result<bool, Error> {
        let Want::On(Right::Action(action) | Right::Relate(action), on) = want else {
            return Ok(false);
        };
        let tenants = self.schemas.over(on)?;
        let mut types = tenants.iter().flat_map(|tenant| tenant.types.values());
        Ok(types.any(|relations| relations.contains_key(action)))
    }

    /// The wanted relations of the objects that are known. A pattern has other matches too, and
    /// this adds the rules for those.
    fn terms_among(
        &self,
        tenant: &Tenant,
        right: &Right,
        on: &Selector,
        out: &mut Found,
    ) -> Result<Vec<Term>, Error> {
        let mut terms = Vec::new();
        for (place, relations) in &tenant.types {
            let all = place.wildcard().map(|all| all.as_recipients());
            let is_own = place.parent() == tenant.prefix;
            let Some(all) = all.filter(|all| is_own && all.overlaps(on)) else {
                continue;
            };
            let wanted = relations
                .keys()
                .filter(|name| right.is_given_by(&(*name).clone().into()));
            let wanted = Vec::from_iter(wanted);
            let names = if on.contains(&all) { all } else { on.names() };
            let mut objects = BTreeSet::from_iter(names.as_point());
            if objects.is_empty() && !wanted.is_empty() {
                for (_, fact) in self.facts.near(Table::RelationshipsOn, &names)? {
                    objects.extend(fact.relationship().map(|one| one.object.clone()));
                }
                objects.extend(
                    self.facts
                        .matching(&names)?
                        .into_iter()
                        .map(|(_, point, _)| point),
                );
                objects
                    .retain(|one| one.parent().as_ref() == Some(place) && names.matches(one, None));
                for (relation, parts) in relations {
                    let direct = parts.iter().filter(|(part, _)| part.reads == Reads::Direct);
                    for &stretch in direct.flat_map(|(_, stretches)| stretches) {
                        let deed = format!("add a subject as {relation} of {}", named(&names));
                        write(stretch, &names, relation, &deed, out);
                    }
                }
            }
            for object in objects {
                terms.extend(wanted.iter().map(|&relation| Term {
                    tenant: tenant.prefix.clone(),
                    object: object.clone(),
                    relation: relation.clone(),
                }));
            }
        }
        Ok(terms)
    }

    /// With no relationships, a schema can give a relation only to the object itself or its members.
    fn by_a_first_schema(&self, on: &Selector, out: &mut Found) -> Done {
        let mut tenants = BTreeMap::<_, Vec<_>>::new();
        for (stretch, point, _) in self.facts.matching(&on.names())? {
            if let Some(prefix) = point.tenant() {
                tenants.entry(prefix).or_default().push((stretch, point));
            }
        }
        let upgraded = Stretch::ALWAYS.without(self.facts.limits()?.first_format.iter().copied());
        for (prefix, objects) in tenants {
            let controls = Need::Controls(Selector::subtree(&prefix));
            for (registered, object) in objects {
                let deed = format!("write a schema on {prefix} that gives it to {object}");
                for (&stretch, way) in upgraded
                    .iter()
                    .flat_map(|one| Way::ALL.map(|way| (one, way)))
                {
                    let premises = [controls.clone(), Need::Is(object.clone(), way)];
                    out.add(
                        stretch & registered,
                        premises,
                        step(Power::Schema, deed.clone()),
                    );
                }
            }
        }
        Ok(())
    }

    pub(super) fn relates(&self, term: &Term, aim: Aim, out: &mut Found) -> Done {
        let tenant = self.schemas.of(&term.tenant)?;
        let object = &term.object;
        for (part, stretches) in tenant.parts(object, &term.relation).into_iter().flatten() {
            let aim = match (aim, part.is_negated) {
                (aim, false) => aim,
                (Aim::Enter, true) => Aim::Leave,
                (Aim::Leave, true) => Aim::Enter,
                (Aim::BeNamed, true) => continue,
            };
            for &stretch in stretches {
                match &part.reads {
                    Reads::Direct => self.by_own_relationships(term, aim, stretch, out)?,
                    Reads::Members => self.by_membership(object, aim, stretch, out)?,
                    Reads::Itself => self.as_subject(object, aim, stretch, out)?,
                    Reads::Relation(other) => {
                        out.during(stretch, [Need::Relates(term.at(object, other), aim)]);
                    }
                    Reads::From {
                        relation,
                        tupleset,
                        all,
                    } => {
                        let names = object.clone().into();
                        if aim == Aim::Enter || aim == Aim::Leave && *all {
                            let deed = format!("give {object} another {tupleset}");
                            write(stretch, &names, tupleset, &deed, out);
                        }
                        for (standing, subject) in self.facts.related(object, tupleset)? {
                            let next = term.at(&subject.point(), relation);
                            out.during(stretch & standing, [Need::Relates(next, aim)]);
                            if aim == Aim::Leave && !all {
                                let deed = format!("remove {subject} as {tupleset} of {object}");
                                write(stretch & standing, &names, tupleset, &deed, out);
                            }
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn by_own_relationships(
        &self,
        term: &Term,
        aim: Aim,
        stretch: Stretch,
        out: &mut Found,
    ) -> Done {
        let Term {
            object, relation, ..
        } = term;
        let names = object.clone().into();
        if aim == Aim::Enter {
            let deed = format!("add themselves as {relation} of {object}");
            write(stretch, &names, relation, &deed, out);
        }
        let related = self.facts.related(object, relation)?;
        if aim == Aim::Leave {
            let deed = format!("lift a ban by removing a subject as {relation} of {object}");
            for standing in Stretch::union(related.iter().map(|(standing, _)| *standing)) {
                write(stretch & standing, &names, relation, &deed, out);
            }
        }
        for (standing, subject) in related {
            let stretch = stretch & standing;
            match &subject {
                SubjectRef::Userset(inner, userset) => {
                    out.during(stretch, [Need::Relates(term.at(inner, userset), aim)]);
                }
                SubjectRef::One(_) | SubjectRef::Wildcard(_) => {
                    self.as_subject(&subject.point(), aim, stretch, out)?;
                }
            }
        }
        Ok(())
    }

    fn by_membership(&self, group: &Point, aim: Aim, stretch: Stretch, out: &mut Found) -> Done {
        for registered in self
            .facts
            .while_registered(group, |known| known.kind.is_group())?
        {
            let (stretch, is) = (stretch & registered, |way| Need::Is(group.clone(), way));
            match aim {
                Aim::BeNamed => Way::ALL
                    .into_iter()
                    .for_each(|way| out.during(stretch, [is(way)])),
                Aim::Enter => out.during(stretch, [is(Way::Joined)]),
                Aim::Leave => {
                    let deed = format!("take a member out of {group}, whose members are excluded");
                    out.add(
                        stretch,
                        [Need::Expels(group.clone())],
                        step(Power::ManageMembers, deed),
                    );
                }
            }
        }
        if aim != Aim::Leave {
            let deed = format!("create {group} as a group, and join it");
            let creates = Need::CreatesGroup(group.clone().into());
            out.add(stretch, [creates], step(Power::Create, deed));
        }
        Ok(())
    }

    /// Acting as a subject that has the relation already is left to the real holders.
    fn as_subject(&self, subject: &Point, aim: Aim, stretch: Stretch, out: &mut Found) -> Done {
        let ways = match aim {
            Aim::BeNamed => &Way::ALL[..],
            Aim::Enter => &[Way::Joined],
            Aim::Leave => return Ok(()),
        };
        // A group's members do not get what is given to the group by its own name.
        for no_group in self
            .facts
            .while_kind(subject, |kind| !kind.is_some_and(|kind| kind.is_group()))?
        {
            for &way in ways {
                out.during(stretch & no_group, [Need::counts_as(subject, way)]);
            }
        }
        let names = subject.as_recipients();
        let deed = format!(
            "create {}, which a schema reaches, and act as it",
            named(&names)
        );
        out.add(
            stretch,
            [Need::CreatesSigner(names)],
            step(Power::Create, deed),
        );
        Ok(())
    }
}

impl Term {
    fn at(&self, object: &Point, relation: &Action) -> Self {
        Self {
            tenant: self.tenant.clone(),
            object: object.clone(),
            relation: relation.clone(),
        }
    }
}

/// Either action is enough to add or remove a relationship.
fn write(stretch: Stretch, objects: &Selector, relation: &Action, deed: &str, out: &mut Found) {
    for action in [Action::RELATE, Action::relate(relation)] {
        let may = Need::Has(Want::On(Right::Relate(action), objects.clone()));
        out.add(stretch, [may], step(Power::Relate, deed.to_owned()));
    }
}

/// Whether any of the names could be an object of the prefix, of whatever type.
fn may_hold(prefix: &Point, on: &Selector) -> bool {
    let objects = format!("{prefix}:*:*").parse();
    objects.is_ok_and(|objects: Selector| objects.overlaps(on))
}
