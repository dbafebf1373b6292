use grantlog_policy::{Change, Schema};

use super::mutations::check_store_file;
use super::{
    error, failures, import_samples, on_disk, read, read_with, run_tests, sample, statements,
    warnings,
};
use crate::{Import, Options};

const MODEL: &str = "model\n  schema 1.1\ntype user\ntype doc\n  relations\n    define viewer: [user, user with big]\ncondition big(n: int) { n > 9 }\n";
const HEADER: &str = "user_type,user_id,relation,object_type,object_id";

/// A store file of eight lines, and then these.
fn store(rest: &str) -> String {
    format!("model: |\n  {}\n{rest}", MODEL.trim().replace('\n', "\n  "))
}

fn schema(import: &Import) -> Schema {
    let Change::Schema { schema, .. } = &import.changes[0] else {
        panic!("{import:?}")
    };
    schema.clone()
}

fn with_model(name: &str, text: &str) -> Result<Vec<String>, String> {
    let import = read(&[(name, text), ("model.fga", MODEL)]).map_err(|error| error.to_string())?;
    Ok(statements(&import).split_off(1))
}

#[test]
fn every_form_of_tuples_gives_the_same_changes_with_bans_first() {
    for name in [
        "tuples.yaml",
        "tuples.json",
        "tuples.jsonl",
        "read.json",
        "tuples.csv",
    ] {
        let import = import_samples(&[&format!("openfga/{name}"), "openfga/model.fga"]);
        let expected = [
            r#"add user:ann as barred of book:"2031/a+b""#,
            r#"add shelf:new as shelf of book:"2031/a+b""#,
            "add shelf:maps as shelf of book:atlas",
            "add user:ann as member of crew:night",
            "add member of crew:night as reader of shelf:maps",
            r#"add user:bo as reader of shelf:maps with on_site {"networks":["10.0.0.0/8"]}"#,
            "add user:* as reader of shelf:new",
        ];
        assert_eq!(statements(&import)[1..], expected, "{name}");
        assert_eq!(import.warnings, []);
    }
}

#[test]
fn the_content_alone_tells_each_format() {
    let model = std::fs::read_to_string(sample("openfga/model.fga")).unwrap();
    for name in [
        "tuples.yaml",
        "tuples.json",
        "tuples.jsonl",
        "read.json",
        "tuples.csv",
    ] {
        let text = std::fs::read_to_string(sample("openfga").join(name)).unwrap();
        assert_eq!(
            read(&[("a", &text), ("b", &model)]).unwrap().changes.len(),
            8,
            "{name}"
        );
    }
}

#[test]
fn a_model_in_json_is_the_model_in_the_language() {
    let mut expected = schema(&import_samples(&["openfga/model.fga"]));
    (expected.types.iter_mut())
        .for_each(|one| one.relations.sort_by_key(|one| one.name.to_string()));
    assert_eq!(schema(&import_samples(&["openfga/model.json"])), expected);
    let json = std::fs::read_to_string(sample("openfga/model.json")).unwrap();
    let reply = format!(r#"{{"authorization_model": {json}}}"#);
    assert_eq!(schema(&read(&[("reply", &reply)]).unwrap()), expected);

    let line_of = |text| json.lines().position(|line| line.contains(text)).unwrap() + 1;
    for (old, new, line, cause) in [
        (
            r#""relation": "barred""#,
            r#""relation": "bared""#,
            line_of("difference"),
            "no relation `bared`",
        ),
        (
            "subtract",
            "minus",
            line_of("difference"),
            "unknown field `minus`",
        ),
        (
            "_IPADDRESS",
            "_COLOUR",
            line_of(r#""on_site": {"#) + 1,
            "`colour` is not valid",
        ),
        ("1.1", "1.0", 2, "a `schema_version` of 1.1 or 1.2"),
    ] {
        let found = read(&[("m.json", &json.replace(old, new))]).unwrap_err();
        assert!(
            found.line.abs_diff(line) <= 1 && found.text.contains(cause),
            "{found}"
        );
    }
}

#[test]
fn named_files_are_relative_to_the_file_that_names_them() {
    let modular = schema(&import_samples(&["openfga/modules/fga.mod"]));
    assert_eq!(modular.types[1].relations[1].name.as_str(), "can_lend");
    let path = sample("spicedb/store.fga.yaml");
    assert!(run_tests(&path, "model_file: ../openfga/modules/fga.mod").is_ok());
    let missing = run_tests(&path, "name: x\nmodel_file: model.fga").unwrap_err();
    assert!(
        missing.line == 2 && missing.text.contains("spicedb/model.fga"),
        "{missing}"
    );
    let broken = run_tests(
        sample("openfga/modules/fga.mod"),
        "schema: '1.2'\ncontents: [loans.fga]",
    )
    .unwrap_err();
    assert!(
        broken.file.ends_with("loans.fga") && broken.line == 3,
        "{broken}"
    );
}

#[test]
fn a_store_file_passes_and_fails_with_any_expectation_changed() {
    assert_eq!(check_store_file(&sample("openfga/store.fga.yaml")), 14);
    let import = import_samples(&["openfga/store.fga.yaml"]);
    assert_eq!(import.changes.len(), 9);
    assert!(warnings(&import)[0].contains("store.fga.yaml:15: skipped the tests"));
}

#[test]
fn a_failure_says_what_was_found() {
    let text = store(
        "tuples:
- {user: 'user:ann', relation: viewer, object: 'doc:1'}
- {user: 'user:bo', relation: viewer, object: 'doc:2', condition: {name: big}}
tests:
- check:
  - {user: 'user:ann', object: 'doc:1', assertions: {viewer: false}}
  - {user: 'user:bo', object: 'doc:2', assertions: {viewer: false}}
  - {user: 'user:bo', object: 'doc:2', assertions: {veiwer: false}}
  - {user: 'usr:bo', object: 'doc:2', assertions: {viewer: false}}
  list_objects:
  - {user: 'user:ann', type: doc, assertions: {viewer: ['doc:2']}}
  - {user: 'user:bo', type: doc, assertions: {viewer: []}}
  list_users:
  - {object: 'doc:1', user_filter: [{type: user}], assertions: {viewer: {users: []}}}",
    );
    let found = failures("s", &text);
    let expected = [
        "s:14: expected deny, but `user:ann` has `viewer` on `doc:1`",
        "s:15: expected deny, but it is undecided whether `user:bo` has `viewer` on `doc:2`: the context lacks `n`",
        "s:16: the type `doc` has no relation `veiwer`",
        "s:17: the schema has no type `usr`",
        "s:19: the objects on which `user:ann` has `viewer` also include `doc:1`, and do not include `doc:2`",
        "s:20: the list is undecided: it has `doc:2` only if ",
        "s:22: the subjects that have `viewer` on `doc:1` also include `user:ann`",
    ];
    assert_eq!(found.len(), expected.len(), "{found:#?}");
    for (found, expected) in found.iter().zip(expected) {
        assert!(found.starts_with(expected), "{found}");
    }
}

#[test]
fn an_id_is_one_literal_segment_or_is_refused() {
    let row = |id: &str| with_model("t.csv", &format!("{HEADER}\nuser,ann,viewer,doc,{id}"));
    for id in ["a:b", "/a/b", "/", "**", "a b", "$(x)", "Zoë", "-=+|"] {
        let import = read(&[
            ("m.fga", MODEL),
            ("t.csv", &format!("{HEADER}\nuser,ann,viewer,doc,{id}")),
        ]);
        let Change::Relate { object, .. } = &import.expect(id).changes[1] else {
            panic!()
        };
        assert_eq!(Vec::from_iter(object.segments()), ["doc", id]);
    }
    for (id, cause) in [
        (".", "may not be `.`"),
        ("..", "may not be `..`"),
        ("*", "wildcard"),
        ("a#b", "`#`"),
        ("a\u{1b}b", "control"),
    ] {
        assert!(row(id).unwrap_err().contains(cause), "{id}");
    }
}

#[test]
fn a_mistake_in_tuples_names_its_line_and_cause() {
    let good = "- {user: 'user:ann', relation: viewer, object: 'doc:1'}";
    let line = r#"{"user": "user:ann", "relation": "viewer", "object": "doc:1"}"#;
    let csv = format!("{HEADER},condition_name,condition_context\nuser,ann,viewer,doc,1");
    for (start, rest, cause) in [
        (
            good,
            "- {user: 'user:bo', relation: viewer}",
            "this tuple has no `object`",
        ),
        (
            good,
            "- {user: 'user:bo', relation: viewer, objet: 'doc:1'}",
            "unknown field `objet`",
        ),
        (good, "- {user: 'user:bo', user: 'user:cy'}", "duplicate"),
        (
            good,
            "- {user: bo, relation: viewer, object: 'doc:1'}",
            "expected a type and an id",
        ),
        (
            good,
            "- {user: 'user: bo', relation: viewer, object: 'doc:1'}",
            "with a space",
        ),
        (
            good,
            "- {user: 'user:*', relation: viewer, object: 'doc:1'}",
            "and not `user:*`",
        ),
        (
            good,
            "- {user: 'user:bo', relation: owner, object: 'doc:1'}",
            "no relation `owner`",
        ),
        (
            good,
            "- {user: 'user:bo', relation: viewer, object: 'file:1'}",
            "no type `file`",
        ),
        (
            good,
            "- {user: 'user:bo', key: {}}",
            "must have all its fields there",
        ),
        (
            good,
            "- {user: 'user:ann', relation: viewer, object: 'doc:1', condition: {name: big}}",
            "also at t:1",
        ),
        (
            line,
            r#"{"user": "user:bo", "role": "x"}"#,
            "unknown field `role`",
        ),
        (line, r#"{"user": "user:bo""#, "the text ends"),
        (&csv, "user,,viewer,doc,1", "`user_id` is empty"),
        (
            &csv,
            "user,bo,viewer,doc,1,big,{},more",
            "column 8 has no title",
        ),
        (
            &csv,
            "user,bo,viewer,doc,1,big,n=1",
            "not valid as a JSON object",
        ),
        (
            &csv,
            r#"user,bo,viewer,doc,1,,"{""n"": 1}""#,
            "no `condition_name`",
        ),
        (
            &csv,
            r#"user,bo,viewer,doc,1,big,"{""m"": 1}""#,
            "has no parameter \"m\"",
        ),
        (
            &csv,
            r#"user,bo,viewer,doc,1,big,"{""n"": []}""#,
            "the parameter `n`",
        ),
    ] {
        let found = with_model("t", &format!("{start}\n{rest}")).unwrap_err();
        let place = format!("t:{}: ", start.lines().count() + 1);
        assert!(
            found.starts_with(&place) && found.contains(cause),
            "{rest}: {found}"
        );
    }
    let misspelt = with_model("t", "user_type,user_id,relation,object_type,objet_id").unwrap_err();
    assert_eq!(
        misspelt,
        "t:1: unknown column `objet_id`; did you mean `object_id`?"
    );
}

#[test]
fn a_mistake_in_a_store_file_names_its_line_and_cause() {
    for (text, line, cause) in [
        (store("tupels: []"), 9, "unknown field `tupels`"),
        (store("").replace("[user, ", "[usr, "), 7, "no type `usr`"),
        (store("").replace("n > 9", "m > 9"), 8, "`m`"),
        (
            format!(
                "name: x\n\n{}",
                store("").replace("type doc", "\n  \n  type")
            ),
            9,
            "expected",
        ),
        (
            store("tests:\n- check:\n  - {object: 'doc:1', assertions: {}}"),
            11,
            "either `user` or `users`",
        ),
        (
            store(
                "tests:\n- check:\n  - {user: 'user:a', object: 'doc:1', assertions: {viewer: maybe}}",
            ),
            11,
            "boolean",
        ),
        (
            store("tests:\n- list_users:\n  - {object: 'doc:1', user_filter: [], assertions: {}}"),
            11,
            "exactly one",
        ),
        (
            store("tests:\n- tuples:\n  - {user: 'doc:1', relation: viewer, object: 'doc:1'}"),
            11,
            "and not `doc`",
        ),
        (store("---\ntuples: []"), 10, "document"),
    ] {
        let found = run_tests("s.fga.yaml", &text).unwrap_err();
        assert!(
            found.line == line && found.text.contains(cause),
            "{text}\n{found}"
        );
    }
}

#[test]
fn a_short_file_cannot_ask_for_great_depth_or_size() {
    let test = |context: &str| {
        store(&format!(
            "tests:\n- check:\n  - user: user:a\n    object: doc:1\n    assertions: {{}}\n    context:\n{context}"
        ))
    };
    let levels = (1..30).map(|level| {
        format!(
            "      k{level}: &a{level} [*a{0}, *a{0}, *a{0}]\n",
            level - 1
        )
    });
    let many = Vec::from_iter((0..1100).map(|id| format!("doc:{id}"))).join(", ");
    for text in [
        test(&format!("      k0: &a0 x\n{}", String::from_iter(levels))),
        test(&format!(
            "      k: &a {}\n      l: [{}]",
            "x".repeat(100_000),
            "*a, ".repeat(10_000)
        )),
        test(&format!("      k: {}", "[".repeat(100_000))),
        test(&format!("      k:\n        {}", "- ".repeat(100_000))),
        store(&format!(
            "tests:\n- check:\n  - {{users: [{many}], objects: [{many}], assertions: {{viewer: true}}}}"
        )),
    ] {
        let found = run_tests("s.fga.yaml", &text).unwrap_err();
        assert!(found.line > 10 && found.text.len() < 300, "{found}");
    }
}

#[test]
fn tuples_need_a_schema_from_the_files_or_the_log() {
    let tuples = [("t.csv", &*format!("{HEADER}\nuser,ann,viewer,doc,1"))];
    assert!(error(tuples[0].0, tuples[0].1).starts_with("t.csv:2: there is no schema"));
    let mut bound = grantlog_language::parse_model(MODEL).unwrap();
    bound.types[0].bound_to = "users".parse().ok();
    let options = Options {
        prefix: "acme".parse().ok(),
        existing_schema: Some(bound),
        ..on_disk()
    };
    assert_eq!(
        statements(&read_with(&tuples, &options).unwrap()),
        ["add users:ann as viewer of acme:doc:1"]
    );
    let table = read_with(&[("a.csv", "user,role\nann,editor")], &options).unwrap_err();
    assert!(
        table
            .text
            .starts_with("`--in` is for OpenFGA's and SpiceDB's files")
    );

    assert!(read(&[("a.fga", MODEL), ("b.fga", MODEL)]).is_ok());
    let other = read(&[("a.fga", MODEL), ("b.fga", &MODEL.replace('9', "8"))]).unwrap_err();
    assert!(
        other
            .to_string()
            .starts_with("b.fga:1: this schema differs from the one at a.fga:1")
    );
}

#[test]
fn a_file_that_is_nearly_openfgas_is_not_taken_for_a_table() {
    assert!(
        error("store.yaml", "modle: a\ntupels: b")
            .starts_with("store.yaml:1: this YAML has no key")
    );
    let commented =
        "// all\n{\"user\": \"user:a\", \"relation\": \"viewer\", \"object\": \"doc:1\"}";
    assert_eq!(error("t", commented), "t:1: expected value");
}

#[test]
fn one_page_of_an_export_gives_a_warning() {
    let page = r#"{"tuples": [], "continuation_token": "abc"}"#;
    assert!(warnings(&read(&[("t", page)]).unwrap())[0].contains("more tuples than this export"));
}
