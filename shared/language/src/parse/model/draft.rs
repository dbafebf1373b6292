//! Definitions as they were read, with their places, and how they become one checked schema.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_policy::{
    Action, ConditionDefinition, Label, Point, RelationDefinition, Rewrite, Schema, SchemaError,
    SchemaPart, TypeDefinition,
};

use super::EXPIRATION;

#[derive(Default)]
pub(super) struct Draft {
    pub(super) types: Vec<Type>,
    /// Each `extend type`, which may come before the type that it extends.
    pub(super) extensions: Vec<Type>,
    pub(super) conditions: Vec<(Place, ConditionDefinition)>,
}

pub(super) struct Type {
    pub(super) place: Place,
    pub(super) name: Label,
    pub(super) relations: Vec<Relation>,
}

pub(super) struct Relation {
    pub(super) place: Place,
    /// As it was written, which for a built-in action may differ from its name.
    pub(super) spelling: String,
    pub(super) name: Action,
    pub(super) rewrite: Rewrite,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub(super) file: usize,
    pub(super) offset: usize,
}

pub(super) struct Mistake {
    pub(super) place: Place,
    pub(super) cause: String,
}

impl Draft {
    /// `whole` is where a mistake of the whole schema is shown.
    pub(super) fn finish(
        mut self,
        whole: Place,
        bindings: Vec<(Place, Label, Point)>,
    ) -> Result<Schema, Mistake> {
        let names = self.types.iter().map(|one| one.name.clone());
        let indexes: BTreeMap<Label, usize> = names.zip(0..).collect();
        let index_of = |place: Place, name: &Label, verb: &str| {
            let missing = || place.mistake(format!("there is no type `{name}` to {verb}"));
            indexes.get(name).copied().ok_or_else(missing)
        };
        for extension in std::mem::take(&mut self.extensions) {
            let index = index_of(extension.place, &extension.name, "extend")?;
            self.types[index].relations.extend(extension.relations);
        }
        self.types.iter().try_for_each(Type::check_spellings)?;
        let mut schema = self.schema();
        for (place, name, outside) in bindings {
            let bound_to = &mut schema.types[index_of(place, &name, "bind")?].bound_to;
            if bound_to.replace(outside).is_some() {
                return Err(place.mistake(format!("the type `{name}` is bound twice")));
            }
        }
        match schema.validate() {
            Ok(()) => Ok(schema),
            Err(SchemaError { part, cause }) => Err(match part {
                SchemaPart::Whole => whole,
                SchemaPart::Type(index) => self.types[index].place,
                SchemaPart::Relation(of, index) => self.types[of].relations[index].place,
                SchemaPart::Condition(index) => self.conditions[index].0,
            }
            .mistake(cause)),
        }
    }

    fn schema(&self) -> Schema {
        let conditions = Vec::from_iter(self.conditions.iter().map(|(_, one)| one.clone()));
        let is_condition = conditions.iter().any(|one| one.name.as_str() == EXPIRATION);
        let relation = |relation: &Relation| {
            let mut rewrite = relation.rewrite.clone();
            if !is_condition {
                drop_expiration(&mut rewrite);
            }
            let name = relation.name.clone();
            RelationDefinition { name, rewrite }
        };
        let types = self.types.iter().map(|definition| TypeDefinition {
            name: definition.name.clone(),
            bound_to: None,
            relations: definition.relations.iter().map(relation).collect(),
        });
        Schema {
            types: types.collect(),
            conditions,
        }
    }
}

impl Type {
    /// Built-in actions ignore case, and `call` is `execute`, so two names can be one relation.
    fn check_spellings(&self) -> Result<(), Mistake> {
        let mut spellings = BTreeMap::new();
        for relation in &self.relations {
            let Relation { spelling, name, .. } = relation;
            if let Some(earlier) = spellings.insert(name, spelling)
                && earlier != spelling
            {
                return Err(relation.place.mistake(format!(
                    "`{earlier}` and `{spelling}` are both the action `{name}`, so one of them needs another name"
                )));
            }
        }
        Ok(())
    }
}

impl Place {
    fn mistake(self, cause: String) -> Mistake {
        Mistake { place: self, cause }
    }
}

/// Turns `[user, user with expiration]` into `[user]`.
fn drop_expiration(rewrite: &mut Rewrite) {
    match rewrite {
        Rewrite::Direct(allowed) => {
            let marks = (allowed.iter_mut())
                .filter_map(|one| one.condition.take_if(|name| name.as_str() == EXPIRATION));
            if marks.count() > 0 {
                let mut seen = BTreeSet::new();
                allowed.retain(|one| seen.insert(one.to_string()));
            }
        }
        Rewrite::Union(operands) | Rewrite::Intersection(operands) => {
            operands.iter_mut().for_each(drop_expiration);
        }
        Rewrite::Exclusion { base, subtract } => {
            drop_expiration(base);
            drop_expiration(subtract);
        }
        Rewrite::Relation(_) | Rewrite::From { .. } | Rewrite::Nil | Rewrite::Itself => {}
    }
}
