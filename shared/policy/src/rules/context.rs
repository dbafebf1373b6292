//! All that a question brings with it, beside its subject and its access.

use std::borrow::Cow;
use std::sync::{Arc, LazyLock};

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::{Map, Value};

use super::is_default;
use crate::{Action, Label, NameError, Relationship, SchemaId, ZoneCategory};

const MAX_RELATIONSHIPS: usize = 100;

/// Where a call comes from, for path ACLs, and the values that conditions see.
///
/// In JSON it is one object that takes any key. Those that start with `$` are Grantlog's own.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Context {
    pub zone_category: ZoneCategory,
    pub zone: Option<Label>,
    pub device: Option<Label>,
    /// Behind a pointer, since most questions bring nothing.
    pub(crate) given: Option<Arc<Given>>,
}

/// What a question brings for conditions and relationships.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Given {
    /// Relationships that count for this question alone, at most 100.
    #[serde(rename = "$relationships", skip_serializing_if = "is_default")]
    pub relationships: Vec<Relationship>,
    /// An older schema to use in place of the one in force.
    #[serde(rename = "$schema_id", skip_serializing_if = "is_default")]
    pub schema: Option<SchemaId>,
    /// Asks about the set of all who have this relation to the subject, and not about the subject.
    #[serde(rename = "$subject_relation", skip_serializing_if = "is_default")]
    pub subject_relation: Option<Action>,
    /// The properties that a grant's `when` sees as `subject`.
    #[serde(rename = "$subject", skip_serializing_if = "is_default")]
    pub subject: Map<String, Value>,
    /// The same, as `resource`.
    #[serde(rename = "$resource", skip_serializing_if = "is_default")]
    pub resource: Map<String, Value>,
    /// The same, as `action`.
    #[serde(rename = "$action", skip_serializing_if = "is_default")]
    pub action: Map<String, Value>,
    /// The parameters of a schema's conditions, and a `when`'s `context`.
    #[serde(flatten)]
    pub values: Map<String, Value>,
}

/// Any other key is a value for conditions.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename = "Context")]
struct Fields {
    zone_category: ZoneCategory,
    #[serde(skip_serializing_if = "Option::is_none")]
    zone: Option<Label>,
    #[serde(skip_serializing_if = "Option::is_none")]
    device: Option<Label>,
    #[serde(flatten)]
    given: Given,
}

impl Context {
    #[inline]
    pub fn given(&self) -> &Given {
        static NOTHING: LazyLock<Given> = LazyLock::new(Given::default);
        self.given.as_deref().unwrap_or_else(|| &NOTHING)
    }

    /// Changes what it brings.
    pub fn give(&mut self, change: impl FnOnce(&mut Given)) {
        let mut given = self.given.take().unwrap_or_default();
        change(Arc::make_mut(&mut given));
        self.given = Some(given).filter(|given| !is_default(&**given));
    }

    /// Sets a key from the command line. The value is JSON if it parses as that, and otherwise
    /// text. The three keys of path ACLs are always text.
    #[doc(hidden)]
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), NameError> {
        let is_text = matches!(key, "zone_category" | "zone" | "device");
        let json = serde_json::from_str(value).ok().filter(|_| !is_text);
        self.insert(key, json.unwrap_or_else(|| value.into()))
    }

    /// Sets one key of its JSON form.
    pub fn insert(&mut self, key: &str, value: Value) -> Result<(), NameError> {
        fn read<T: de::DeserializeOwned>(key: &str, value: Value) -> Result<T, NameError> {
            T::deserialize(value).map_err(|cause| NameError::new(format!("`{key}`: {cause}")))
        }
        let mut given = match (key, &value) {
            ("zone_category", Value::String(text)) => {
                return text.parse().map(|near| self.zone_category = near);
            }
            ("zone_category", _) => return read(key, value).map(|near| self.zone_category = near),
            ("zone", _) => return read(key, value).map(|zone| self.zone = zone),
            ("device", _) => return read(key, value).map(|device| self.device = device),
            ("", _) => return Err(NameError::new("a key of a context may not be empty")),
            _ if !key.starts_with('$') => {
                self.give(|given| _ = given.values.insert(key.to_owned(), value));
                return Ok(());
            }
            _ => self.given().clone(),
        };
        match key {
            "$relationships" => given.relationships = read(key, value)?,
            "$schema_id" => given.schema = read(key, value)?,
            "$subject_relation" => given.subject_relation = read(key, value)?,
            "$subject" => given.subject = read(key, value)?,
            "$resource" => given.resource = read(key, value)?,
            "$action" => given.action = read(key, value)?,
            _ => {
                return Err(NameError::new(format!(
                    "keys that start with `$` are reserved, and {key:?} is not one of `$relationships`, `$schema_id`, `$subject_relation`, `$subject`, `$resource` and `$action`"
                )));
            }
        }
        if given.relationships.len() > MAX_RELATIONSHIPS {
            return Err(NameError::new(format!(
                "a question may bring at most {MAX_RELATIONSHIPS} relationships"
            )));
        }
        self.give(|old| *old = given);
        Ok(())
    }

    /// A key as a condition sees it. It always has a `zone_category`.
    pub(crate) fn value(&self, key: &str) -> Option<Cow<'_, Value>> {
        if let Some(value) = self.given().values.get(key) {
            return Some(Cow::Borrowed(value));
        }
        let text = match key {
            "zone_category" => self.zone_category.to_string(),
            "zone" => self.zone.as_ref()?.to_string(),
            "device" => self.device.as_ref()?.to_string(),
            _ => return None,
        };
        Some(Cow::Owned(text.into()))
    }
}

impl Serialize for Context {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let fields = Fields {
            zone_category: self.zone_category,
            zone: self.zone.clone(),
            device: self.device.clone(),
            given: self.given().clone(),
        };
        fields.serialize(to)
    }
}

impl<'de> Deserialize<'de> for Context {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let mut context = Self::default();
        for (key, value) in Map::deserialize(from)? {
            context.insert(&key, value).map_err(de::Error::custom)?;
        }
        Ok(context)
    }
}

impl JsonSchema for Context {
    fn schema_name() -> Cow<'static, str> {
        Fields::schema_name()
    }

    fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
        Fields::json_schema(generator)
    }
}
