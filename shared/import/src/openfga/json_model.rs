//! A model in the JSON of OpenFGA's API.

use std::collections::BTreeMap;

use grantlog_policy::{
    Allowed, ConditionDefinition, Expression, Parameter, RelationDefinition, Rewrite, Schema,
    SchemaPart, TypeDefinition,
};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_saphyr::Spanned;

use crate::file::{File, Parsed, Place};

/// The keys that are read as `IgnoredAny` say where a model came from, and decide nothing.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Model {
    /// The API's reply has the model under this key.
    authorization_model: Option<Box<Model>>,
    #[serde(rename = "id")]
    _id: IgnoredAny,
    #[serde(rename = "created_at")]
    _created_at: IgnoredAny,
    schema_version: Option<Spanned<String>>,
    type_definitions: Vec<Spanned<Type>>,
    conditions: Option<BTreeMap<String, Spanned<Condition>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Type {
    #[serde(rename = "type")]
    name: String,
    relations: Option<BTreeMap<String, Spanned<Userset>>>,
    metadata: Option<Metadata>,
}

/// That of a type, a relation or a condition.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Metadata {
    relations: Option<BTreeMap<String, Metadata>>,
    directly_related_user_types: Option<Vec<Spanned<Related>>>,
    #[serde(rename = "module")]
    _module: IgnoredAny,
    #[serde(rename = "source_info")]
    _source_info: IgnoredAny,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Related {
    #[serde(rename = "type")]
    type_name: String,
    relation: Option<String>,
    wildcard: Option<Empty>,
    condition: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Empty {}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[expect(clippy::enum_variant_names, reason = "the names are OpenFGA's")]
enum Userset {
    This(Empty),
    #[serde(alias = "computed_userset")]
    ComputedUserset(Reference),
    #[serde(alias = "tuple_to_userset")]
    TupleToUserset {
        tupleset: Reference,
        #[serde(alias = "computedUserset")]
        computed_userset: Reference,
    },
    Union {
        child: Vec<Userset>,
    },
    Intersection {
        child: Vec<Userset>,
    },
    Difference {
        base: Box<Userset>,
        subtract: Box<Userset>,
    },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Reference {
    /// OpenFGA prints this empty, and does not read it.
    #[serde(default, rename = "object")]
    _object: IgnoredAny,
    relation: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Condition {
    name: String,
    expression: String,
    parameters: Option<BTreeMap<String, ParameterType>>,
    #[serde(rename = "metadata")]
    _metadata: Option<Metadata>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ParameterType {
    type_name: String,
    generic_types: Option<Vec<ParameterType>>,
}

pub(super) fn parse(file: &File<'_, '_>) -> Parsed<Schema> {
    let mut model: Model = file.yaml()?;
    if model.type_definitions.is_empty() {
        model = model
            .authorization_model
            .map(|inner| *inner)
            .unwrap_or_default();
    }
    let version = model.schema_version.as_ref();
    if !version.is_some_and(|version| matches!(&*version.value, "1.1" | "1.2")) {
        let place = version.map_or(file.at(0), |version| file.place_of(version));
        return Err(place.message("expected a `schema_version` of 1.1 or 1.2"));
    }
    let mut schema = Schema::default();
    let mut places = BTreeMap::new();
    for (index, definition) in model.type_definitions.iter().enumerate() {
        places.insert(SchemaPart::Type(index), file.place_of(definition));
        for (position, userset) in definition
            .value
            .relations
            .iter()
            .flat_map(BTreeMap::values)
            .enumerate()
        {
            places.insert(
                SchemaPart::Relation(index, position),
                file.place_of(userset),
            );
        }
        schema.types.push(type_definition(file, definition)?);
    }
    for (index, (name, definition)) in model.conditions.iter().flatten().enumerate() {
        let place = file.place_of(definition);
        places.insert(SchemaPart::Condition(index), place);
        schema
            .conditions
            .push(condition(place, name, &definition.value)?);
    }
    crate::store::validated(schema, |part| {
        places.get(&part).copied().unwrap_or(file.at(0))
    })
}

fn type_definition(file: &File<'_, '_>, definition: &Spanned<Type>) -> Parsed<TypeDefinition> {
    let Type {
        name,
        relations,
        metadata,
    } = &definition.value;
    let metadata = metadata
        .as_ref()
        .and_then(|metadata| metadata.relations.as_ref());
    let relations = relations.iter().flatten().map(|(name, userset)| {
        let place = file.place_of(userset);
        let related = metadata.and_then(|all| all.get(name)?.directly_related_user_types.as_ref());
        let allowed = related
            .into_iter()
            .flatten()
            .map(|one| allowed(file.place_of(one), &one.value));
        let allowed = allowed.collect::<Parsed<Vec<_>>>()?;
        let rewrite = rewrite(place, &userset.value, &allowed)?;
        let has_this = rewrite
            .parts()
            .any(|part| matches!(part, Rewrite::Direct(_)));
        if has_this == allowed.is_empty() {
            return Err(place.message(format_args!(
                "`{name}` must have both `this` and `directly_related_user_types`, or neither"
            )));
        }
        let name = place.parse("a relation", name)?;
        Ok(RelationDefinition { name, rewrite })
    });
    Ok(TypeDefinition {
        name: file.place_of(definition).parse("a type", name)?,
        bound_to: None,
        relations: relations.collect::<Parsed<_>>()?,
    })
}

fn allowed(place: Place<'_>, related: &Related) -> Parsed<Allowed> {
    let given = |name: &Option<String>| name.clone().filter(|name| !name.is_empty());
    Ok(Allowed {
        type_name: place.parse("a type", &related.type_name)?,
        wildcard: related.wildcard.is_some(),
        relation: given(&related.relation)
            .map(|name| place.parse("a relation", &name))
            .transpose()?,
        condition: given(&related.condition)
            .map(|name| place.parse("a condition", &name))
            .transpose()?,
    })
}

/// The YAML parser's limit on nesting bounds this recursion.
fn rewrite(place: Place<'_>, userset: &Userset, allowed: &[Allowed]) -> Parsed<Rewrite> {
    let named = |reference: &Reference| place.parse("a relation", &reference.relation);
    let inner = |userset| rewrite(place, userset, allowed);
    Ok(match userset {
        Userset::This(_) => Rewrite::Direct(allowed.to_vec()),
        Userset::ComputedUserset(relation) => Rewrite::Relation(named(relation)?),
        Userset::TupleToUserset {
            tupleset,
            computed_userset,
        } => Rewrite::From {
            relation: named(computed_userset)?,
            tupleset: named(tupleset)?,
            all: false,
        },
        Userset::Union { child } | Userset::Intersection { child } if child.len() == 1 => {
            inner(&child[0])?
        }
        Userset::Union { child } => Rewrite::Union(child.iter().map(inner).collect::<Parsed<_>>()?),
        Userset::Intersection { child } => {
            Rewrite::Intersection(child.iter().map(inner).collect::<Parsed<_>>()?)
        }
        Userset::Difference { base, subtract } => Rewrite::Exclusion {
            base: Box::new(inner(base)?),
            subtract: Box::new(inner(subtract)?),
        },
    })
}

fn condition(place: Place<'_>, key: &str, condition: &Condition) -> Parsed<ConditionDefinition> {
    if key != condition.name {
        return Err(place.message(format_args!(
            "the condition `{}` is under the key `{key}`, and the two must be the same",
            condition.name
        )));
    }
    let parameters = condition
        .parameters
        .iter()
        .flatten()
        .map(|(name, of_type)| {
            Ok(Parameter {
                name: place.parse("a parameter", name)?,
                of_type: place.parse("a parameter's type", &of_type.spelled())?,
            })
        });
    Ok(ConditionDefinition {
        name: place.parse("a condition", key)?,
        parameters: parameters.collect::<Parsed<_>>()?,
        expression: Expression::new(&condition.expression).map_err(|cause| place.message(cause))?,
    })
}

impl ParameterType {
    /// As the modelling language has it: `list<string>`.
    fn spelled(&self) -> String {
        let name = self
            .type_name
            .trim_start_matches("TYPE_NAME_")
            .to_lowercase();
        let inner = self.generic_types.iter().flatten();
        inner.fold(name, |name, inner| format!("{name}<{}>", inner.spelled()))
    }
}
