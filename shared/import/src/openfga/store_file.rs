//! A store file, `*.fga.yaml`: a model, tuples and tests.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::str::FromStr;

use grantlog_policy::Action;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Map, Value};
use serde_saphyr::Spanned;

use super::tuples::Entry;
use super::{model, tuples};
use crate::file::{File, Parsed, Place};
use crate::store::{
    Answer, Expectation, Expected, Filter, Key, Object, Store, Subject, Test, Tuple, context,
};
use crate::yaml::{Entries, List, Text};

/// A check multiplies its users, objects and assertions, so a short file could ask for any number.
const MAX_EXPECTATIONS: usize = 1_000_000;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct StoreFile {
    #[serde(rename = "name")]
    _name: IgnoredAny,
    model: Option<Text>,
    model_file: Option<Text>,
    tuples: List<Spanned<Entry>>,
    tuple_file: Option<Text>,
    tuple_files: List<Text>,
    tests: List<TestEntry>,
    continuation_token: Option<Text>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct TestEntry {
    #[serde(rename = "name")]
    _name: IgnoredAny,
    #[serde(rename = "description")]
    _description: IgnoredAny,
    tuples: List<Spanned<Entry>>,
    tuple_file: Option<Text>,
    check: List<Spanned<Check>>,
    list_objects: List<Spanned<ListObjects>>,
    list_users: List<Spanned<ListUsers>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Check {
    user: Option<Text>,
    #[serde(default)]
    users: List<Text>,
    object: Option<Text>,
    #[serde(default)]
    objects: List<Text>,
    context: Option<Map<String, Value>>,
    assertions: Entries<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ListObjects {
    user: Text,
    #[serde(rename = "type")]
    type_name: Text,
    context: Option<Map<String, Value>>,
    assertions: Entries<List<Text>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ListUsers {
    object: Text,
    user_filter: Vec<UserFilter>,
    context: Option<Map<String, Value>>,
    assertions: Entries<Users>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct UserFilter {
    #[serde(rename = "type")]
    type_name: Text,
    relation: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Users {
    #[serde(default)]
    users: List<Text>,
}

pub(super) fn read(file: &File<'_, '_>, store: &mut Store<'_>) -> Parsed {
    let read: StoreFile = file.yaml()?;
    match (given(read.model), given(read.model_file)) {
        (Some(text), name) => {
            let skipped = name.map(|name| {
                file.place_of(&name)
                    .message("skipped `model_file`, since there is a `model`")
            });
            store.warnings.extend(skipped);
            model::read(&file.block(&text), store)?;
        }
        (None, Some(name)) => model::read(
            &store.open(file.place_of(&name), &name.value)?.file(),
            store,
        )?,
        (None, None) => {}
    }
    tuples::warn_of_more(file, read.continuation_token, store);
    let files = given(read.tuple_file).into_iter().chain(read.tuple_files.0);
    let tuples = all_tuples(file, files, read.tuples.0, store)?;
    store.tuples.extend(tuples);
    let mut room = MAX_EXPECTATIONS;
    for entry in read.tests.0 {
        let mut test = Test {
            tuples: all_tuples(file, given(entry.tuple_file), entry.tuples.0, store)?,
            expectations: Vec::new(),
        };
        for check in entry.check.0 {
            let place = file.place_of(&check);
            test.expectations
                .extend(check.value.read(file, place, &mut room)?);
        }
        for list in entry.list_objects.0 {
            let place = file.place_of(&list);
            test.expectations.extend(list.value.read(file, place)?);
        }
        for list in entry.list_users.0 {
            let place = file.place_of(&list);
            test.expectations.extend(list.value.read(file, place)?);
        }
        store.tests.push(test);
    }
    Ok(())
}

fn all_tuples(
    file: &File<'_, '_>,
    files: impl IntoIterator<Item = Text>,
    listed: Vec<Spanned<Entry>>,
    store: &mut Store<'_>,
) -> Parsed<Vec<Tuple>> {
    let mut all = tuples::listed(file, listed)?;
    for name in files {
        let opened = store.open(file.place_of(&name), &name.value)?;
        all.extend(tuples::read(&opened.file(), store)?);
    }
    Ok(all)
}

impl Check {
    fn read(
        self,
        file: &File<'_, '_>,
        place: Place<'_>,
        room: &mut usize,
    ) -> Parsed<Vec<Expectation>> {
        let one_or_more = |name, one: Option<Text>, more: Vec<Text>| match given(one) {
            Some(one) if more.is_empty() => Ok(vec![one]),
            None if !more.is_empty() => Ok(more),
            _ => Err(place.message(format_args!("a check needs either `{name}` or `{name}s`"))),
        };
        let subjects = each(
            file,
            "a subject",
            &one_or_more("user", self.user, self.users.0)?,
        )?;
        let objects = each(
            file,
            "an object",
            &one_or_more("object", self.object, self.objects.0)?,
        )?;
        let count = subjects
            .len()
            .saturating_mul(objects.len())
            .saturating_mul(self.assertions.0.len());
        *room = (room.checked_sub(count)).ok_or_else(|| {
            place.message(format_args!(
                "a file may have at most {MAX_EXPECTATIONS} checks"
            ))
        })?;
        let context = context(place, self.context.unwrap_or_default())?;
        let mut expectations = Vec::new();
        for (relation, is_allowed) in &self.assertions.0 {
            let answer = if *is_allowed {
                Answer::Allow
            } else {
                Answer::Deny
            };
            let (place, relation): (_, Action) =
                (file.place_of(relation), one(file, "a relation", relation)?);
            for subject in &subjects {
                expectations.extend(objects.iter().map(|object| {
                    let key = Key {
                        object: Object::clone(object),
                        relation: relation.clone(),
                        subject: Subject::clone(subject),
                    };
                    Expectation::new(place, &context, Expected::Check(key, answer))
                }));
            }
        }
        Ok(expectations)
    }
}

impl ListObjects {
    fn read(self, file: &File<'_, '_>, place: Place<'_>) -> Parsed<Vec<Expectation>> {
        let context = context(place, self.context.unwrap_or_default())?;
        let expectation = |(relation, objects): &(Text, List<Text>)| {
            let expected = Expected::Objects {
                subject: one(file, "a subject", &self.user)?,
                relation: one(file, "a relation", relation)?,
                type_name: one(file, "a type", &self.type_name)?,
                objects: each(file, "an object", &objects.0)?,
            };
            Ok(Expectation::new(
                file.place_of(relation),
                &context,
                expected,
            ))
        };
        self.assertions.0.iter().map(expectation).collect()
    }
}

impl ListUsers {
    fn read(self, file: &File<'_, '_>, place: Place<'_>) -> Parsed<Vec<Expectation>> {
        let Ok([filter]) = <[_; 1]>::try_from(self.user_filter) else {
            return Err(place.message("`user_filter` must have exactly one item"));
        };
        let filter = Filter {
            type_name: one(file, "a type", &filter.type_name)?,
            relation: given(filter.relation)
                .map(|name| one(file, "a relation", &name))
                .transpose()?,
        };
        let context = context(place, self.context.unwrap_or_default())?;
        let expectation = |(relation, listed): &(Text, Users)| {
            let expected = Expected::Subjects {
                object: one(file, "an object", &self.object)?,
                relation: one(file, "a relation", relation)?,
                filter: filter.clone(),
                subjects: each(file, "a subject", &listed.users.0)?,
            };
            Ok(Expectation::new(
                file.place_of(relation),
                &context,
                expected,
            ))
        };
        self.assertions.0.iter().map(expectation).collect()
    }
}

/// `fga` writes an empty string for what is not there.
fn given(text: Option<Text>) -> Option<Text> {
    text.filter(|text| !text.value.is_empty())
}

fn one<T: FromStr<Err: Display>>(file: &File<'_, '_>, what: &str, text: &Text) -> Parsed<T> {
    file.place_of(text).parse(what, &text.value)
}

fn each<T: FromStr<Err: Display> + Ord>(
    file: &File<'_, '_>,
    what: &str,
    texts: &[Text],
) -> Parsed<BTreeSet<T>> {
    texts.iter().map(|text| one(file, what, text)).collect()
}
