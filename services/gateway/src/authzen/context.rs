//! A request's context, and with the entities' properties, all that conditions see of it.

use grantlog_api::{Consistency, Role, When};
use grantlog_policy::{Label, Relationship, SchemaId, ZoneCategory};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de};
use serde_json::{Map, Value};

pub(super) type Properties = Map<String, Value>;

/// Keys that do not start with `grantlog.` are values for conditions, and `time` is one of those.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(rename = "AuthzenContext")]
pub(super) struct Context {
    #[serde(rename = "grantlog.consistency")]
    pub(super) consistency: Consistency,
    /// A past moment to ask about, in place of now.
    #[serde(rename = "grantlog.at")]
    pub(super) at: Option<When>,
    #[serde(rename = "grantlog.zone_category")]
    zone_category: ZoneCategory,
    #[serde(rename = "grantlog.zone")]
    zone: Option<Label>,
    #[serde(rename = "grantlog.device")]
    device: Option<Label>,
    /// Relationships that count for this request alone, at most 100.
    #[serde(rename = "grantlog.relationships", deserialize_with = "few_enough")]
    relationships: Vec<Relationship>,
    /// An older schema to use in place of the one in force.
    #[serde(rename = "grantlog.schema_id")]
    schema: Option<SchemaId>,
    #[serde(flatten, deserialize_with = "none_of_ours")]
    #[schemars(skip)]
    values: Properties,
}

impl Context {
    pub(super) fn role(&self) -> Role {
        if self.at.is_some() {
            Role::Auditor
        } else {
            Role::Projector
        }
    }

    /// With the properties of the subject, the action and the resource.
    pub(super) fn with(&self, properties: [Option<&Properties>; 3]) -> grantlog_policy::Context {
        let mut context = grantlog_policy::Context::default();
        context.zone_category = self.zone_category;
        context.zone = self.zone.clone();
        context.device = self.device.clone();
        let is_bare =
            self.values.is_empty() && self.relationships.is_empty() && self.schema.is_none();
        if !is_bare || properties.iter().any(Option::is_some) {
            context.give(|given| {
                [given.subject, given.action, given.resource] =
                    properties.map(|own| own.cloned().unwrap_or_default());
                given.relationships = self.relationships.clone();
                given.schema = self.schema;
                // A caller may pass on keys that it did not choose, and those must stay mere values.
                let values = self.values.iter().filter(|(key, _)| !key.starts_with('$'));
                given.values = values
                    .map(|(key, value)| (key.clone(), value.clone()))
                    .collect();
            });
        }
        context
    }
}

fn few_enough<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Relationship>, D::Error> {
    let mut ours = grantlog_policy::Context::default();
    ours.insert("$relationships", Value::deserialize(from)?)
        .map_err(de::Error::custom)?;
    Ok(ours.given().relationships.clone())
}

/// To ignore a misspelt `grantlog.consistency` would be to give a staler answer than was asked for.
fn none_of_ours<'de, D: Deserializer<'de>>(from: D) -> Result<Properties, D::Error> {
    let others = Properties::deserialize(from)?;
    match others.keys().find(|key| key.starts_with("grantlog.")) {
        Some(key) => Err(de::Error::custom(format_args!(
            "unknown context key {key:?}; after `grantlog.` comes `consistency`, `at`, `zone_category`, `zone`, `device`, `relationships` or `schema_id`"
        ))),
        None => Ok(others),
    }
}
