//! Every schema of every prefix, and what they say of a name or of a relationship.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::State;
use super::compiled::{Compiled, Definition};
use crate::{
    Action, Allowed, BoundCondition, InstalledSchema, Point, Relationship, SchemaId, SubjectRef,
    TypeDefinition,
};

/// By prefix, with the lowest point for none, and then oldest first.
pub(super) type Schemas = BTreeMap<Point, Vec<Arc<Compiled>>>;

impl State {
    /// All that the prefix has had, oldest first. The last is in force.
    pub fn schemas(
        &self,
        prefix: Option<&Point>,
    ) -> impl DoubleEndedIterator<Item = &InstalledSchema> + use<'_> {
        let kept = self.schemas.get(prefix.map_or("", Point::key));
        kept.into_iter().flatten().map(|one| &one.installed)
    }

    /// The schemas of each prefix at or under `root`; with no root, of every prefix.
    pub(crate) fn tenants_within(
        &self,
        root: Option<Point>,
    ) -> impl Iterator<Item = &[Arc<Compiled>]> {
        let start = root.clone().unwrap_or(Point::LOWEST);
        (self.schemas.range(start..))
            .take_while(move |(prefix, _)| root.as_ref().is_none_or(|root| prefix.is_within(root)))
            .map(|(_, kept)| kept.as_slice())
    }

    #[inline]
    pub(crate) fn has_schemas(&self) -> bool {
        !self.schemas.is_empty()
    }

    /// Those of the tenant that the point would be an object of, oldest first.
    #[inline]
    pub(crate) fn schemas_over(&self, object: &Point) -> &[Arc<Compiled>] {
        let mut above = object.lineage().skip(1);
        let prefix = above.next().map(|_| above.next().unwrap_or_default());
        (prefix.and_then(|prefix| self.schemas.get(prefix))).map_or(&[], Vec::as_slice)
    }

    /// The one with this id, or else the one in force.
    #[inline]
    pub(crate) fn schema_over(&self, object: &Point, id: Option<SchemaId>) -> Option<&Compiled> {
        let mut kept = self.schemas_over(object).iter();
        (kept.rfind(|one| id.is_none_or(|id| one.installed.id == id))).map(|one| &**one)
    }

    /// Whether any schema, of any prefix, has a type whose subjects are named as this one is.
    pub(crate) fn has_type_of(&self, point: &Point) -> bool {
        let symbols = &self.graph.symbols;
        (symbols.place_of(point)).is_some_and(|place| symbols.place(place).schemas > 0)
    }

    pub(crate) fn definition<'s>(
        &self,
        schema: &'s Compiled,
        object: &Point,
        relation: &Action,
    ) -> Option<&'s Definition> {
        let symbols = &self.graph.symbols;
        schema.definition(schema.find(symbols.place_of(object)?, symbols.relation_id(relation)?)?)
    }

    /// Whether the point lies in a prefix that has a schema, and that is not near `own`.
    pub fn is_of_other_tenant(&self, point: &Point, own: &Point) -> bool {
        let mut others = point
            .with_ancestors()
            .filter(|prefix| !own.is_within(prefix));
        !point.is_within(own) && others.any(|prefix| self.schemas.contains_key(&prefix))
    }

    /// Whether the point is of a type that one of its tenant's schemas has.
    pub(crate) fn is_object(&self, point: &Point) -> bool {
        (self.schemas_over(point).iter()).any(|schema| self.type_of(schema, point).is_some())
    }

    /// Why [`schema_over`](Self::schema_over) found nothing.
    pub(crate) fn no_schema(&self, object: &Point, id: Option<SchemaId>) -> String {
        let which = id.map(|id| format!(" {id}")).unwrap_or_default();
        match (object.parent(), object.tenant()) {
            (None, _) => {
                format!("`{object}` is no object: expected a type and an id, as in `doc:q3`")
            }
            (_, Some(prefix)) => format!(
                "`{object}` would be an object of the prefix `{prefix}`, which has no schema{which}"
            ),
            (_, None) => {
                format!("`{object}` has no prefix, and there is no schema{which} without one")
            }
        }
    }

    /// Why a new relationship may not be written, or brought by a question, if it may not.
    pub(crate) fn check_relationship(
        &self,
        schema: &Compiled,
        new: &Relationship,
    ) -> Result<(), String> {
        let object = &new.object;
        self.check_form(schema, new)?;
        match new.relation == Action::MEMBER && self.is_group(object) {
            true => Err(format!(
                "`{object}` is a registered group, whose members are its `member`s; use `add … to {object}`"
            )),
            false => Ok(()),
        }
    }

    /// Why the schema would ignore the relationship, if it would.
    pub(crate) fn check_form(&self, schema: &Compiled, new: &Relationship) -> Result<(), String> {
        let Relationship {
            relation, object, ..
        } = new;
        let own = (self.type_of(schema, object))
            .filter(|own| own.bound_to.is_none() && !object.is_wildcard())
            .ok_or_else(|| no_type(schema, object, "an object"))?;
        let name = &own.name;
        let defined = (own.relations.iter().find(|one| one.name == *relation))
            .ok_or_else(|| format!("the type `{name}` has no relation `{relation}`"))?;
        let subject = new.subject.point();
        let is_wildcard = matches!(new.subject, SubjectRef::Wildcard(_));
        let theirs = (self.type_of(schema, &subject))
            .filter(|_| subject.is_wildcard() == is_wildcard)
            .ok_or_else(|| no_type(schema, &subject, "a subject"))?;
        let form = Allowed {
            type_name: theirs.name.clone(),
            wildcard: is_wildcard,
            relation: new.subject.relation().cloned(),
            condition: new.condition.as_ref().map(|bound| bound.name.clone()),
        };
        if defined.rewrite.allowed().any(|allowed| *allowed == form) {
            return (new.condition.as_ref()).map_or(Ok(()), |bound| check_values(schema, bound));
        }
        let allowed = Vec::from_iter(defined.rewrite.allowed().map(Allowed::to_string));
        Err(match allowed.is_empty() {
            true => format!("`{name}#{relation}` is computed, and takes no relationships"),
            false => format!(
                "`{name}#{relation}` takes [{}], and not `{form}`",
                allowed.join(", ")
            ),
        })
    }

    pub(crate) fn type_of<'s>(
        &self,
        schema: &'s Compiled,
        point: &Point,
    ) -> Option<&'s TypeDefinition> {
        let index = schema.types.get(&self.graph.symbols.place_of(point)?)?;
        schema.installed.schema.types.get(*index)
    }

    pub(super) fn insert_schema(&mut self, installed: InstalledSchema) {
        let (id, prefix) = (installed.id, installed.prefix.clone());
        let compiled = Compiled::new(installed, &mut self.graph.symbols);
        for &place in compiled.types.keys() {
            self.graph.symbols.place_mut(place).schemas += 1;
        }
        let kept = (self.schemas.entry(prefix.unwrap_or(Point::LOWEST))).or_default();
        let index = kept.partition_point(|other| other.installed.id < id);
        kept.insert(index, Arc::new(compiled));
    }

    pub(super) fn remove_schema(&mut self, installed: &InstalledSchema) {
        let prefix = installed.prefix.as_ref().map_or("", Point::key);
        let Some(kept) = self.schemas.get_mut(prefix) else {
            return;
        };
        for compiled in kept.extract_if(.., |one| one.installed.id == installed.id) {
            for &place in compiled.types.keys() {
                self.graph.symbols.place_mut(place).schemas -= 1;
            }
        }
        if kept.is_empty() {
            self.schemas.remove(prefix);
        }
    }
}

fn check_values(schema: &Compiled, bound: &BoundCondition) -> Result<(), String> {
    let name = &bound.name;
    let mut declared = schema.installed.schema.conditions.iter();
    let declared = declared.find(|condition| condition.name == *name);
    bound.values.claims().iter().try_for_each(|(key, value)| {
        let parameter = (declared.and_then(|condition| condition.parameter(key)))
            .ok_or_else(|| format!("the condition `{name}` has no parameter {key:?}"))?;
        (parameter.of_type.check(value))
            .map_err(|cause| format!("the parameter `{key}` of the condition `{name}`: {cause}"))
    })
}

fn no_type(schema: &Compiled, point: &Point, noun: &str) -> String {
    let InstalledSchema { prefix, schema, .. } = &schema.installed;
    let depth = prefix
        .as_ref()
        .map_or(0, |prefix| prefix.segments().count());
    let is_inside = point.segments().count() == depth + 2 && point.tenant() == *prefix;
    let spelled = point.segments().nth(depth).filter(|_| is_inside);
    let named = (schema.types.iter()).find(|one| Some(one.name.as_str()) == spelled);
    match (named.and_then(|one| one.bound_to.as_ref()), spelled) {
        _ if point.is_wildcard() => format!("`*` cannot be the id of {noun}"),
        (Some(place), Some(name)) => format!(
            "the type `{name}` is bound to `{place}`, so its subjects are named under that, and it has no objects"
        ),
        (None, Some(name)) => format!("the schema has no type `{name}`"),
        (_, None) => {
            let start = prefix.as_ref().map(|prefix| format!("{prefix}:"));
            format!(
                "`{point}` cannot be {noun} here: expected `{}TYPE:ID`, since a relationship names no point of another prefix",
                start.unwrap_or_default()
            )
        }
    }
}
