//! Tuples, as `fga` prints and reads them: in YAML, JSON, JSON lines or CSV.

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Map, Value};
use serde_saphyr::Spanned;

use super::csv;
use crate::file::{File, Parsed, Place};
use crate::store::{Key, Store, Tuple, condition};
use crate::yaml::{self, List};

/// A tuple, or one under `key` with the time at which it was written.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Entry {
    user: Option<String>,
    relation: Option<String>,
    object: Option<String>,
    condition: Option<Condition>,
    key: Option<Box<Entry>>,
    #[serde(rename = "timestamp")]
    _timestamp: IgnoredAny,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Condition {
    name: String,
    context: Option<Map<String, Value>>,
}

/// The reply to a read.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Page {
    tuples: List<Spanned<Entry>>,
    continuation_token: Option<Spanned<String>>,
}

pub(super) fn recognizes(file: &File<'_, '_>) -> bool {
    let is_field = |key| {
        matches!(
            key,
            "user" | "relation" | "object" | "condition" | "key" | "timestamp"
        )
    };
    let first_item = file.first_line().strip_prefix('-');
    let first_key = first_item.and_then(|item| yaml::key(item.trim_start_matches([' ', '{'])));
    first_key.is_some_and(is_field) || file.has_json_key(&["relation"]) || csv::recognizes(file)
}

pub(super) fn read(file: &File<'_, '_>, store: &mut Store<'_>) -> Parsed<Vec<Tuple>> {
    let is_object = file.first_line().starts_with('{');
    if csv::recognizes(file) || file.base_name().ends_with(".csv") {
        csv::read(file, store)
    } else if file.has_key(&["tuples"]) {
        let page: Page = file.yaml()?;
        warn_of_more(file, page.continuation_token, store);
        listed(file, page.tuples.0)
    } else if is_object {
        let entries = file.json_values::<Entry>();
        entries
            .map(|entry| entry.and_then(|(place, entry)| entry.tuple(place)))
            .collect()
    } else {
        listed(file, file.yaml::<List<_>>()?.0)
    }
}

pub(super) fn listed(file: &File<'_, '_>, entries: Vec<Spanned<Entry>>) -> Parsed<Vec<Tuple>> {
    let tuple = |entry: Spanned<Entry>| {
        let place = file.place_of(&entry);
        entry.value.tuple(place)
    };
    entries.into_iter().map(tuple).collect()
}

pub(super) fn warn_of_more(
    file: &File<'_, '_>,
    token: Option<Spanned<String>>,
    store: &mut Store<'_>,
) {
    if let Some(token) = token.filter(|token| !token.value.is_empty()) {
        store.warnings.push(file.place_of(&token).message(
            "the store has more tuples than this export; `fga tuple read --max-pages 0` prints them all",
        ));
    }
}

impl Entry {
    pub(crate) fn tuple(self, place: Place<'_>) -> Parsed<Tuple> {
        let fields = [
            ("object", &self.object),
            ("relation", &self.relation),
            ("user", &self.user),
        ];
        if let Some(inner) = self.key {
            return match fields.iter().any(|(_, field)| field.is_some()) || self.condition.is_some()
            {
                true => {
                    Err(place.message("a tuple that has a `key` must have all its fields there"))
                }
                false => inner.tuple(place),
            };
        }
        let [object, relation, user] = fields.map(|(name, field)| {
            (field.as_deref())
                .ok_or_else(|| place.message(format_args!("this tuple has no `{name}`")))
        });
        let key = Key::parse(place, [object?, relation?, user?])?;
        let condition = (self.condition)
            .map(|given| condition(place, &given.name, given.context.unwrap_or_default()));
        Ok(Tuple {
            origin: place.into(),
            key,
            condition: condition.transpose()?,
            until: None,
        })
    }
}
