//! A validation file, as `zed validate` and SpiceDB's playground have it.

use grantlog_policy::{Context, Extra};
use serde::Deserialize;

use super::relationships::{self, json_object, key, require_end};
use super::schema;
use crate::file::{File, Parsed, Place};
use crate::store::{Answer, Expectation, Expected, Member, Store, Subject, Test, Tuple, context};
use crate::yaml::{Entries, List, Text};

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
struct ValidationFile {
    schema: Option<Text>,
    schema_file: Option<Text>,
    relationships: Option<Text>,
    assertions: Option<Assertions>,
    validation: Option<Entries<List<Text>>>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
struct Assertions {
    assert_true: List<Text>,
    assert_caveated: List<Text>,
    assert_false: List<Text>,
}

pub(super) fn read(file: &File<'_, '_>, store: &mut Store<'_>) -> Parsed {
    let read: ValidationFile = file.yaml()?;
    match (&read.schema, &read.schema_file) {
        (Some(_), Some(name)) => {
            return Err(file
                .place_of(name)
                .message("give either `schema` or `schemaFile`"));
        }
        (Some(text), None) => schema::read(&file.block(text), store)?,
        (None, Some(name)) => {
            schema::read(&store.open(file.place_of(name), &name.value)?.file(), store)?
        }
        (None, None) => {}
    }
    let tuples = read
        .relationships
        .map(|text| relationships::read(&file.block(&text)));
    let tuples = tuples.transpose()?.unwrap_or_default();
    if let Some(assertions) = read.assertions {
        store.tests.push(assertions.read(file)?);
    }
    if let Some(entries) = read.validation {
        let entries = entries
            .0
            .iter()
            .map(|(key, lines)| expansion(file, key, &lines.0));
        store.tests.push(Test {
            tuples: tuples.iter().filter_map(without_values).collect(),
            expectations: entries.collect::<Parsed<_>>()?,
        });
    }
    store.tuples.extend(tuples);
    Ok(())
}

impl Assertions {
    fn read(self, file: &File<'_, '_>) -> Parsed<Test> {
        let mut test = Test::default();
        for (lines, answer) in [
            (self.assert_true, Answer::Allow),
            (self.assert_caveated, Answer::Undecided),
            (self.assert_false, Answer::Deny),
        ] {
            for line in &lines.0 {
                let place = file.place_of(line);
                let (key, rest) = key(place, line.value.trim())?;
                let (values, rest) = match rest.strip_prefix("with") {
                    Some(json) => json_object(place, json)?,
                    None => (serde_json::Map::new(), rest),
                };
                require_end(place, rest)?;
                let expected = Expected::Check(key, answer);
                test.expectations
                    .push(Expectation::new(place, &context(place, values)?, expected));
            }
        }
        Ok(test)
    }
}

/// `validation` evaluates no caveat. Without its stored values, each is undecided here too.
fn without_values(tuple: &Tuple) -> Option<Tuple> {
    let mut tuple = tuple.condition.is_some().then(|| tuple.clone())?;
    tuple.condition.as_mut()?.values = Extra::default();
    Some(tuple)
}

fn expansion(file: &File<'_, '_>, key: &Text, lines: &[Text]) -> Parsed<Expectation> {
    let place = file.place_of(key);
    let Subject {
        object,
        relation: Some(relation),
    } = place.parse("an object and a relation", &key.value)?
    else {
        return Err(place.message("expected an object and a relation, as in `doc:1#view`"));
    };
    let members = lines.iter().map(|line| {
        let place = file.place_of(line);
        Ok((place.into(), member(place, line.value.trim())?))
    });
    let members = members.collect::<Parsed<_>>()?;
    let expected = Expected::Expansion {
        object,
        relation,
        members,
    };
    Ok(Expectation::new(place, &Context::default(), expected))
}

/// `[user:*[...] - {user:ann, user:bo[...]}] is <doc:1#viewer>/<doc:1#editor>`
fn member(place: Place<'_>, line: &str) -> Parsed<Member> {
    let wrong = || {
        place.invalid(
            "a member",
            line,
            "expected the form `[user:ann] is <doc:1#viewer>`",
        )
    };
    let marked = |text: &str| -> Parsed<(Subject, bool)> {
        let name = text.trim().strip_suffix("[...]");
        Ok((
            place.parse("a subject", name.unwrap_or(text.trim()))?,
            name.is_some(),
        ))
    };
    let (inside, after) = line
        .strip_prefix('[')
        .and_then(|rest| rest.rsplit_once(']'))
        .ok_or_else(wrong)?;
    let (subject, exceptions) = match inside.split_once(" - ") {
        Some((subject, braced)) => {
            let list = braced
                .trim()
                .strip_prefix('{')
                .and_then(|rest| rest.strip_suffix('}'));
            (
                subject,
                list.ok_or_else(wrong)?
                    .split(',')
                    .map(marked)
                    .collect::<Parsed<_>>()?,
            )
        }
        None => (inside, Default::default()),
    };
    let after = after.trim_start();
    let sources = after
        .strip_prefix("is")
        .unwrap_or(after)
        .split_terminator('>')
        .map(|source| {
            let source = source.trim_start_matches(['/', ' ']).strip_prefix('<');
            place.parse("an object and a relation", source.ok_or_else(wrong)?)
        });
    let (subject, is_conditional) = marked(subject)?;
    Ok(Member {
        subject,
        is_conditional,
        exceptions,
        sources: sources.collect::<Parsed<_>>()?,
    })
}
