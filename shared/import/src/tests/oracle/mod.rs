//! OpenFGA's own engine, in its `fga` command, confirms our answers about random stores.

mod generator;

use std::path::Path;
use std::process::Command;

use fastrand::Rng;
use grantlog_policy::{Schema, Time};
use serde_json::{Value, json};

use self::generator::{IDS, RELATIONS, TYPES};
use super::run_tests;
use crate::file::Place;
use crate::openfga::Entry;
use crate::store::{Answer, Filter, Graph, Key, Scratch, context};

const PLACE: Place<'_> = Place {
    file: "store",
    line: 1,
};

#[test]
#[ignore = "needs GRANTLOG_TEST_FGA"]
fn fga_confirms_our_answers() {
    let stores = std::env::var("GRANTLOG_TEST_STORES").map_or(20, |count| count.parse().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let (mut all, mut cyclic, mut wrong) = (String::new(), 0, Vec::new());
    for seed in 0..stores {
        let mut rng = Rng::with_seed(seed);
        let (model, schema) = generator::model(&mut rng);
        let tuples = generator::tuples(&mut rng, &schema);
        let test = answers(&schema, &tuples, json!({ "n": rng.u8(..6), "limit": 3 }));
        let store = json!({ "model": model, "tuples": tuples, "tests": [test] }).to_string();
        assert_eq!(run_tests("store.fga.yaml", &store).unwrap().failures, []);
        if let Err(printed) = fga(folder.path(), &store) {
            wrong.push(format!("seed {seed}\n{model}{}\n{printed}", json!(tuples)));
        }
        cyclic += u64::from(generator::has_cycle(&schema));
        all += &store;
        if seed == 0 {
            let changed = store.replacen(":false", ":true", 1);
            assert!(
                fga(folder.path(), &changed)
                    .unwrap_err()
                    .contains("expected=true, got=false")
            );
        }
    }
    assert!(
        wrong.is_empty(),
        "{} of {stores} differ:\n{}",
        wrong.len(),
        wrong.join("\n")
    );
    assert!(cyclic > stores / 2);
    for feature in [
        "but not",
        " and ",
        "\"user:*\"",
        "\"under\"",
        ":true",
        ":false",
    ] {
        assert!(
            all.matches(feature).count() as u64 > stores / 2,
            "{feature}"
        );
    }
}

/// A test of a store file that asks every question, and expects our answers.
fn answers(schema: &Schema, tuples: &[Value], values: Value) -> Value {
    let mut scratch = Scratch::new(None, Time::default());
    scratch.install(schema).unwrap();
    let entries = tuples
        .iter()
        .map(|tuple| serde_json::from_value::<Entry>(tuple.clone()).unwrap());
    let tuples = Vec::from_iter(entries.map(|entry| entry.tuple(PLACE).unwrap()));
    scratch.write_all(&tuples).unwrap();
    let context = context(PLACE, values.as_object().unwrap().clone()).unwrap();
    let assertions = |answer: &dyn Fn(&str) -> Value| {
        Value::from_iter(RELATIONS.map(|relation| (relation, answer(relation))))
    };
    let users = ["user:1", "user:2", "user:3", "user:stranger"];
    let (mut checks, mut object_lists, mut user_lists) = (Vec::new(), Vec::new(), Vec::new());
    for type_name in TYPES {
        for object in IDS.map(|id| format!("{type_name}:{id}")) {
            for user in users {
                let assertions = assertions(&|relation| {
                    let key = Key::parse(PLACE, [&object, relation, user]).unwrap();
                    let (answer, _) = scratch.check(&key, &context).unwrap();
                    assert_ne!(answer, Answer::Undecided);
                    json!(answer == Answer::Allow)
                });
                checks.push(json!({ "user": user, "object": object, "context": values, "assertions": assertions }));
            }
            let filter = Filter {
                type_name: "user".parse().unwrap(),
                relation: None,
            };
            let assertions = assertions(&|relation| {
                let (object, relation) = (object.parse().unwrap(), relation.parse().unwrap());
                let found = Graph::new(&scratch, &Vec::from_iter(&tuples), &context)
                    .list(&object, &relation, &filter);
                json!({ "users": Vec::from_iter(found.unwrap().iter().map(ToString::to_string)) })
            });
            let filter = json!([{ "type": "user" }]);
            user_lists.push(json!({ "object": object, "user_filter": filter, "context": values, "assertions": assertions }));
        }
        for user in users {
            let assertions = assertions(&|relation| {
                let (relation, type_name) = (relation.parse().unwrap(), type_name.parse().unwrap());
                let found =
                    scratch.objects(&user.parse().unwrap(), &relation, &type_name, &context);
                found.unwrap().iter().map(ToString::to_string).collect()
            });
            object_lists.push(json!({ "user": user, "type": type_name, "context": values, "assertions": assertions }));
        }
    }
    json!({ "name": "random", "check": checks, "list_objects": object_lists, "list_users": user_lists })
}

/// With no settings it has no server to ask, and runs the engine that is built into it.
fn fga(folder: &Path, store: &str) -> Result<(), String> {
    std::fs::write(folder.join("store.fga.yaml"), store).unwrap();
    let mut command = Command::new(std::env::var_os("GRANTLOG_TEST_FGA").unwrap());
    command.args(["model", "test", "--tests", "store.fga.yaml"]);
    let output = command
        .env_clear()
        .env("HOME", folder)
        .current_dir(folder)
        .output()
        .unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    match output.status.success() && printed.contains("Tests 1/1 passing") {
        true => Ok(()),
        false => Err(printed),
    }
}
