//! Schemas and relationships in the naive state, and their place in the decision.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_policy::{
    Access, Action, Allowed, BoundCondition, Point, Rewrite, Schema, SchemaId, SubjectRef, Time,
    TypeDefinition,
};

use super::names::{is_within, matches, takes};
use super::relations::Truth;
use super::{Grant, Naive, Names, Sort};

#[derive(Clone, Default)]
pub(super) struct Related {
    /// By prefix, which is empty for none, and then oldest first.
    pub(super) schemas: BTreeMap<String, Vec<Schema>>,
    pub(super) relationships: BTreeMap<Tuple, Terms>,
    /// Those that are disabled, and not registered.
    pub(super) disabled: Names,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Tuple {
    /// `u:a`, `u:*` or `g:a#member`.
    pub(super) subject: String,
    pub(super) relation: String,
    pub(super) object: String,
}

#[derive(Clone)]
pub(super) struct Terms {
    pub(super) condition: Option<BoundCondition>,
    pub(super) from: Option<Time>,
    pub(super) until: Option<Time>,
}

/// One schema of one prefix.
pub(super) struct Tenant<'a> {
    pub(super) prefix: &'a str,
    pub(super) schema: &'a Schema,
}

impl Naive {
    /// The whole decision, in three values.
    pub(crate) fn truths(&self, subjects: &[Point], access: &Access, time: Time) -> Vec<Truth> {
        let subjects = Vec::from_iter(subjects.iter().map(|subject| self.resolve(subject)));
        let related = self.related_truths(&subjects, access, time);
        // Only a path ACL could allow a stranger, and these histories have none.
        let granted = self.granted(access, time, Point::hyperuser());
        let truth = |(subject, related): (&String, Truth)| {
            related.max((granted.contains(subject) && !is_about_userset(access)).into())
        };
        subjects.iter().zip(related).map(truth).collect()
    }

    /// What the schema gives each, unless it is blocked or disabled.
    pub(super) fn related_truths(&self, all: &[String], access: &Access, time: Time) -> Vec<Truth> {
        let (
            Access::Action {
                action,
                resource,
                context,
            },
            false,
        ) = (access, self.related.schemas.is_empty())
        else {
            return vec![Truth::False; all.len()];
        };
        let (program, object) = (self.program(access, time), self.resolve(resource));
        let truth = |subject: &String| {
            let denies = self.denies(subject, action.as_str(), &object, time);
            match denies.is_empty() && !self.is_disabled(subject) {
                true => program.truth(subject, context),
                false => Truth::False,
            }
        };
        all.iter().map(truth).collect()
    }

    /// Each relationship with its terms, expired or not.
    pub(crate) fn relationships(&self) -> BTreeSet<String> {
        let line = |(tuple, terms): (&Tuple, &Terms)| {
            let (subject, relation, object) = (&tuple.subject, &tuple.relation, &tuple.object);
            let terms = (&terms.condition, terms.from, terms.until);
            format!("{subject} {relation} {object} {terms:?}")
        };
        self.related.relationships.iter().map(line).collect()
    }

    /// Whether the name is registered, or a relationship has it.
    pub(crate) fn knows(&self, name: &str) -> bool {
        let mut tuples = self.related.relationships.keys();
        self.points.contains_key(name) || tuples.any(|tuple| tuple.names().contains(&name))
    }

    pub(super) fn denies(&self, subject: &str, action: &str, on: &str, time: Time) -> Vec<&Grant> {
        let mut everyone = Vec::from_iter(self.points.keys().map(String::as_str));
        everyone.push(subject);
        let blocks = |deny: &&Grant| {
            deny.sort == Sort::Deny
                && takes(&deny.actions, action)
                && !matches(&deny.on, on, self.kind(on)).is_empty()
                && (self.reached(deny, &deny.to, &everyone, time).iter())
                    .any(|(_, reached)| reached == subject)
        };
        self.open(time).filter(blocks).collect()
    }

    pub(super) fn is_disabled(&self, name: &str) -> bool {
        self.related.disabled.contains(name) || self.points.get(name).is_some_and(|it| it.disabled)
    }

    pub(super) fn tuple(&self, subject: &SubjectRef, relation: &Action, object: &Point) -> Tuple {
        let subject = match subject {
            SubjectRef::One(point) => self.resolve(point),
            SubjectRef::Wildcard(place) => format!("{}:*", self.resolve(place)),
            SubjectRef::Userset(point, relation) => format!("{}#{relation}", self.resolve(point)),
        };
        Tuple {
            subject,
            relation: relation.to_string(),
            object: self.resolve(object),
        }
    }

    /// Every schema of the tenant that the name would be an object of.
    pub(super) fn tenants_of(&self, object: &str) -> Vec<Tenant<'_>> {
        let mut all = self.tenants();
        all.retain(|tenant| object.contains(':') && tenant.prefix == parent(parent(object)));
        all
    }

    pub(super) fn tenant_of(&self, object: &str, id: Option<SchemaId>) -> Option<Tenant<'_>> {
        let mut kept = self.tenants_of(object).into_iter();
        match id {
            Some(id) => kept.nth(id.0 as usize - 1),
            None => kept.next_back(),
        }
    }

    pub(super) fn tenants(&self) -> Vec<Tenant<'_>> {
        (self.related.schemas.iter())
            .flat_map(|(prefix, kept)| kept.iter().map(move |schema| Tenant { prefix, schema }))
            .collect()
    }

    /// Whether the relationship may be written, or brought by a question.
    pub(super) fn may_stand(&self, tenant: &Tenant<'_>, tuple: &Tuple, terms: &Terms) -> bool {
        tenant.allows(tuple, terms) && !(tuple.relation == "member" && self.is_group(&tuple.object))
    }

    /// The names at or under `root` that are in use, though they are not registered.
    pub(super) fn in_use_within(&self, root: &str) -> Names {
        let related = &self.related;
        let names = (related.relationships.keys().flat_map(Tuple::names))
            .chain(related.schemas.keys().map(String::as_str))
            .chain(related.disabled.iter().map(String::as_str));
        let is_wanted = |name: &&str| {
            (root.is_empty() || is_within(name, root))
                && !name.is_empty()
                && !self.points.contains_key(*name)
        };
        names.filter(is_wanted).map(str::to_owned).collect()
    }
}

impl Tenant<'_> {
    pub(super) fn type_of(&self, name: &str) -> Option<&TypeDefinition> {
        let place = |one: &TypeDefinition| match (&one.bound_to, self.prefix) {
            (Some(place), _) => place.to_string(),
            (None, "") => one.name.to_string(),
            (None, prefix) => format!("{prefix}:{}", one.name),
        };
        (self.schema.types.iter()).find(|one| place(one) == parent(name))
    }

    pub(super) fn allows(&self, tuple: &Tuple, terms: &Terms) -> bool {
        let rewrite = self.rewrite(&tuple.object, &tuple.relation);
        let forms = Vec::from_iter(rewrite.into_iter().flat_map(Rewrite::allowed).cloned());
        self.has_form(tuple, terms, &forms)
    }

    /// A type that is bound to a place outside has subjects, and no objects.
    pub(super) fn has_form(&self, tuple: &Tuple, terms: &Terms, forms: &[Allowed]) -> bool {
        let [subject, object] = tuple.names();
        let (Some(theirs), Some(own)) = (self.type_of(subject), self.type_of(object)) else {
            return false;
        };
        let relation = tuple.subject.split_once('#').map(|(_, relation)| relation);
        let form = Allowed {
            type_name: theirs.name.clone(),
            wildcard: subject.ends_with('*'),
            relation: relation.map(|relation| relation.parse().unwrap()),
            condition: terms.condition.as_ref().map(|bound| bound.name.clone()),
        };
        own.bound_to.is_none() && forms.contains(&form)
    }
}

impl<'a> Tenant<'a> {
    pub(super) fn rewrite(&self, object: &str, relation: &str) -> Option<&'a Rewrite> {
        self.defined(self.type_of(object)?.name.as_str(), relation)
    }

    pub(super) fn defined(&self, type_name: &str, relation: &str) -> Option<&'a Rewrite> {
        let own = (self.schema.types.iter()).find(|one| one.name.as_str() == type_name)?;
        let found = (own.relations.iter()).find(|one| one.name.as_str() == relation);
        found.map(|one| &one.rewrite)
    }
}

impl Tuple {
    /// Its subject's, and its object's.
    pub(super) fn names(&self) -> [&str; 2] {
        [self.subject.split('#').next().unwrap(), &self.object]
    }
}

impl Terms {
    pub(super) fn lasting(condition: Option<BoundCondition>) -> Self {
        let (from, until) = (None, None);
        Self {
            condition,
            from,
            until,
        }
    }

    pub(super) fn has_expired_by(&self, time: Time) -> bool {
        self.until.is_some_and(|until| until <= time)
    }
}

pub(super) fn parent(name: &str) -> &str {
    name.rsplit_once(':').map_or("", |(parent, _)| parent)
}

pub(super) fn is_about_userset(access: &Access) -> bool {
    matches!(access, Access::Action { context, .. } if context.given().subject_relation.is_some())
}
