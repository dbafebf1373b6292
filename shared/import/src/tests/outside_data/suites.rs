//! The two suites with which OpenFGA tests its own server.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use grantlog_policy::{Context, Time};
use serde::Deserialize;
use serde_json::{Map, Value};
use serde_saphyr::NonFiniteFloatPolicy;

use super::data;
use crate::file::Place;
use crate::openfga::Entry;
use crate::store::{Answer, Filter, Key, Scratch, context};
use crate::yaml::List;

const TOO_DEEP: u32 = 2002;
/// OpenFGA denies whatever has a cycle under an exclusion. Here a cycle gives nothing, so it excludes nobody.
const CYCLE_UNDER_EXCLUSION: &str = "true_butnot_cycle_return_false";
/// OpenFGA cannot list a user who has one way that holds and one that is undecided, though it allows the check.
const TRUE_OR_UNDECIDED: &str = "relation_through_ttu_with_condition";
const PLACE: Place<'_> = Place {
    file: "suite",
    line: 1,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Suite {
    tests: Vec<Test>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Test {
    name: String,
    stages: Vec<Stage>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
struct Stage {
    model: String,
    tuples: List<Entry>,
    check_assertions: List<Case>,
    list_objects_assertions: List<Case>,
    list_users_assertions: List<Case>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
struct Case {
    #[serde(alias = "tuple")]
    request: Request,
    context: Map<String, Value>,
    contextual_tuples: List<Entry>,
    expectation: Value,
    error_code: u32,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Request {
    user: String,
    relation: String,
    object: String,
    #[serde(rename = "type")]
    type_name: String,
    filters: Vec<String>,
    /// One case has its empty expectation a level too deep.
    #[serde(rename = "expectation")]
    _expectation: (),
}

type Ask = fn(&Scratch, &Request, &Context) -> Result<BTreeSet<String>, String>;

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn the_consolidated_suite_passes() {
    let counts = run("openfga/consolidated_1_1_tests.yaml");
    let expected = [
        ("answers", 880),
        ("errors", 42),
        ("skipped for a cycle", 1),
        ("skipped for depth", 2),
    ];
    assert_eq!(counts, expected.into());
}

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn the_suite_of_conditions_passes() {
    assert_eq!(
        run("openfga/abac_tests.yaml"),
        [
            ("answers", 221),
            ("errors", 68),
            ("skipped for a way that is undecided", 2)
        ]
        .into()
    );
}

/// How many cases of each sort there were.
fn run(name: &str) -> BTreeMap<&'static str, usize> {
    // JSON has no infinity, so a question brings one as text, as it does to OpenFGA's HTTP API.
    let options =
        serde_saphyr::options! { non_finite_float_policy: NonFiniteFloatPolicy::AsString };
    let suite: Suite = serde_saphyr::from_str_with_options(&data(name), options).unwrap();
    let (mut counts, mut wrong) = (BTreeMap::new(), Vec::new());
    for Test { name, stages } in suite.tests {
        let mut scratch = Scratch::new(None, Time::default());
        for stage in stages {
            let schema = grantlog_language::parse_model(&stage.model).expect(&name);
            scratch.install(&schema).expect(&name);
            let tuples = stage
                .tuples
                .0
                .into_iter()
                .map(|entry| entry.tuple(PLACE).expect(&name));
            scratch.write_all(&Vec::from_iter(tuples)).expect(&name);
            let lists: [(_, Ask); 3] = [
                (stage.check_assertions.0, check),
                (stage.list_objects_assertions.0, objects),
                (stage.list_users_assertions.0, users),
            ];
            for (cases, ask) in lists {
                for case in cases {
                    let (request, error_code) = (&case.request, case.error_code);
                    let expected = (error_code == 0).then(|| listed(&case.expectation));
                    let found = brought(&scratch, case.context, case.contextual_tuples.0)
                        .and_then(|context| ask(&scratch, request, &context));
                    let agrees = found.as_ref().ok() == expected.as_ref();
                    let sort = match error_code {
                        TOO_DEEP if found.is_ok() => "skipped for depth",
                        _ if !agrees && name == CYCLE_UNDER_EXCLUSION => "skipped for a cycle",
                        _ if !agrees
                            && name == TRUE_OR_UNDECIDED
                            && found == Ok(texts(["user:jon"])) =>
                        {
                            "skipped for a way that is undecided"
                        }
                        _ if !agrees => {
                            wrong.push(format!(
                                "{name}: {request:?}: expected {expected:?}, found {found:?}"
                            ));
                            continue;
                        }
                        0 => "answers",
                        _ => "errors",
                    };
                    *counts.entry(sort).or_default() += 1;
                }
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    counts
}

/// An allow is the list that holds `true`.
fn listed(expectation: &Value) -> BTreeSet<String> {
    match expectation {
        Value::Array(items) => {
            (items.iter().map(|item| item.as_str().unwrap().to_owned())).collect()
        }
        Value::Bool(true) => texts([true]),
        Value::Bool(false) | Value::Null => BTreeSet::new(),
        other => panic!("{other}"),
    }
}

fn brought(
    scratch: &Scratch,
    values: Map<String, Value>,
    entries: Vec<Entry>,
) -> Result<Context, String> {
    let mut context = context(PLACE, values).unwrap();
    for entry in entries {
        let relationship = scratch.relationship(&entry.tuple(PLACE).unwrap())?;
        context.give(|given| given.relationships.push(relationship));
    }
    Ok(context)
}

fn check(
    scratch: &Scratch,
    asked: &Request,
    context: &Context,
) -> Result<BTreeSet<String>, String> {
    let key = Key::parse(PLACE, [&asked.object, &asked.relation, &asked.user]).unwrap();
    match scratch.check(&key, context)? {
        (Answer::Undecided, missing) => Err(format!("undecided, lacking {missing:?}")),
        (answer, _) => Ok(listed(&(answer == Answer::Allow).into())),
    }
}

fn objects(
    scratch: &Scratch,
    asked: &Request,
    context: &Context,
) -> Result<BTreeSet<String>, String> {
    let (relation, type_name) = (
        asked.relation.parse().unwrap(),
        asked.type_name.parse().unwrap(),
    );
    (scratch.objects(&asked.user.parse()?, &relation, &type_name, context)).map(texts)
}

fn users(
    scratch: &Scratch,
    asked: &Request,
    context: &Context,
) -> Result<BTreeSet<String>, String> {
    let [filter] = &asked.filters[..] else {
        panic!("{asked:?}")
    };
    let mut parts = filter.split('#');
    let filter = Filter {
        type_name: parts.next().unwrap().parse().unwrap(),
        relation: parts.next().map(|name| name.parse().unwrap()),
    };
    (scratch.subjects(
        &asked.object.parse()?,
        &asked.relation.parse().unwrap(),
        &filter,
        context,
    ))
    .map(texts)
}

fn texts(items: impl IntoIterator<Item: Display>) -> BTreeSet<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}
