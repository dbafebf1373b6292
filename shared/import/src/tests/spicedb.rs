use grantlog_language::parse_model;
use grantlog_policy::{Change, Rewrite};

use super::mutations::check_validation_file;
use super::{
    error, failures, import_samples, on_disk, read, read_with, run_tests, sample, statements,
    warnings,
};
use crate::Options;

const SCHEMA: &str = "definition user {}
caveat big(n int) { n > 9 }
definition doc { relation viewer: user | doc#viewer | user with big }";

fn permission(expression: &str) -> String {
    format!(
        "definition doc {{\n relation a: doc\n relation b: doc\n relation c: doc\n permission p = {expression}\n}}"
    )
}

fn rewrite(expression: &str) -> Rewrite {
    let import = read(&[("s.zed", &permission(expression))]).unwrap();
    let Change::Schema { schema, .. } = &import.changes[0] else {
        panic!()
    };
    schema.types[0].relations[3].rewrite.clone()
}

#[test]
fn union_binds_tighter_than_intersection_and_that_than_exclusion() {
    for (written, meant) in [
        ("a + b & c", "(a or b) and c"),
        ("a & b + c", "a and (b or c)"),
        ("a - b & c", "a but not (b and c)"),
        ("a - b + c", "a but not (b or c)"),
        ("a + b - c", "(a or b) but not c"),
        ("a - b - c", "a but not (b or c)"),
        ("a-(b-c)", "a but not (b but not c)"),
        ("a->b-c", "b from a but not c"),
        ("a.any(b) /* or */ +\n a.all(c)", "b from a or a.all(c)"),
        ("((self)) + nil", "self or nil"),
    ] {
        let relations = "define a: [doc]\ndefine b: [doc]\ndefine c: [doc]";
        let model = parse_model(&format!(
            "model\nschema 1.1\ntype doc\nrelations\n{relations}\ndefine p: {meant}"
        ));
        assert_eq!(
            rewrite(written),
            model.unwrap().types[0].relations[3].rewrite,
            "{written}"
        );
    }
}

#[test]
fn an_arrow_that_leads_nowhere_is_nil_with_a_warning() {
    assert_eq!(rewrite("a - b->gone"), rewrite("a - nil"));
    let import = read(&[("s.zed", &permission("b.all(gone)"))]).unwrap();
    assert_eq!(
        warnings(&import),
        ["s.zed:5: no type that `b` allows has `gone`, so this arrow is `nil`"]
    );
}

#[test]
fn a_mistake_in_a_schema_names_its_line_and_cause() {
    let second = |text: &str| (format!("definition user {{}}\n{text}"), 2);
    let fifth = |expression: &str| (permission(expression), 5);
    for ((text, line), cause) in [
        (fifth("a + d"), "no relation `d`"),
        (fifth("gone->a"), "no relation `gone`"),
        (
            fifth("a + }"),
            "expected a relation or a permission, found `}`",
        ),
        (
            fifth("a->b->c"),
            "only one relation can come before an arrow",
        ),
        (fifth("a.some(b)"), "expected `any` or `all`, found `some`"),
        (
            fifth("a b"),
            "expected `relation`, `permission` or `}`, found `b`",
        ),
        (fifth(&"(".repeat(100_000)), "at most 25 deep"),
        (
            fifth(&format!("a{} - d", " - a".repeat(10_000))),
            "no relation `d`",
        ),
        (second("definition user {}"), "defined twice"),
        (
            second("definition doc { relation a: usr }"),
            "no type `usr`",
        ),
        (
            second("definition doc { relation a: user with expiration }"),
            "no condition `expiration`",
        ),
        (
            second("definition doc { relation a: user"),
            "found the end of the schema",
        ),
        (second("/* open"), "a comment that is never closed"),
        (
            second("use typechecking"),
            "`use typechecking` is not supported",
        ),
        (second("import \"other.zed\""), "`import` is not supported"),
        (
            second("caveat c(n colour) { true }"),
            "`colour` is not valid as a parameter's type",
        ),
        (second("caveat c(n int) { m > 1 }"), "`m`"),
        (second("caveat c(n int) { n > 1"), "never closed"),
    ] {
        let found = read(&[("s.zed", &text)]).unwrap_err();
        assert!(
            found.line == line && found.text.contains(cause),
            "{cause}: {found}"
        );
    }
}

#[test]
fn lines_are_those_of_the_file_however_yaml_folds_them() {
    for style in ["|", "|+ # kept", ">-", "!!str |2"] {
        let text = format!(
            "---\nschema: {style}\n\n  definition user {{}}\n  definition doc {{\n\n    relation viewer: user\n  }}\n  definition more {{}}\nrelationships: {style}\n  doc:1#viewer@user:ann\n\n  doc:1#viewer@user:bo\n\n  doc:1#viewer@user:cy\n"
        );
        assert!(run_tests("v.yaml", &text).is_ok());
        for (old, new, line) in [
            ("definition user", "defn user", 4),
            ("doc {", "doc (", 5),
            ("viewer: user", "viewer: usr", 7),
            ("more {}", "more {", 9),
            ("user:ann", "usr:ann", 11),
            ("user:bo", "usr:bo", 13),
            ("user:cy", "usr:cy", 15),
        ] {
            assert_eq!(
                run_tests("v.yaml", &text.replace(old, new))
                    .unwrap_err()
                    .line,
                line,
                "{style} {new}"
            );
        }
    }
    assert_eq!(
        run_tests("v.yaml", "\nschema: \"definition a {}\\nwrong\"\n\n")
            .unwrap_err()
            .line,
        2
    );
}

#[test]
fn what_zed_prints_gives_the_same_changes_as_a_validation_file() {
    let printed = import_samples(&["spicedb/relationships.txt", "spicedb/schema.zed"]);
    assert_eq!(
        printed.changes,
        import_samples(&["spicedb/validation.yaml"]).changes
    );
    let timed = r#"add "lib/user":bo as reader of "lib/shelf":maps with open_hours {"hours":{"from":9,"to":17}} until 2300-01-01T00:00:00Z"#;
    assert!(
        statements(&printed).contains(&timed.to_owned()),
        "{:#?}",
        statements(&printed)
    );

    let json = r#"{"readAt": {"token": "t"}, "relationship": {
        "resource": {"objectType": "doc", "objectId": "1"}, "relation": "viewer",
        "subject": {"object": {"objectType": "user", "objectId": "ann"}},
        "optionalCaveat": {"caveatName": "big", "context": {"n": 1}}, "optionalExpiresAt": "2300-01-01T00:00:00Z"}}
      {"relationship": {"resource": {"objectType": "doc", "objectId": "1"}, "relation": "viewer",
        "subject": {"object": {"objectType": "doc", "objectId": "2"}, "optionalRelation": "viewer"}}}"#;
    let lines = "doc:1#viewer@user:ann[big:{\"n\": 1}][expiration:2300-01-01T00:00:00Z]\ndoc:1#viewer@doc:2#viewer // too";
    let changes = |text| read(&[("s", SCHEMA), ("r", text)]).unwrap().changes;
    assert_eq!((changes(json), 3), (changes(lines), changes(lines).len()));
}

#[test]
fn three_columns_are_a_table_of_grants_unless_a_schema_or_a_prefix_says_otherwise() {
    let rows = ("rows", "doc:1 viewer user:ann");
    let table = read(&[rows]).unwrap();
    assert!(statements(&table)[0].starts_with("grant viewer on user:ann"));
    assert!(
        warnings(&table)
            .concat()
            .contains("if these are SpiceDB's relationships")
    );
    assert_eq!(
        statements(&read(&[rows, ("s", SCHEMA)]).unwrap())[1],
        "add user:ann as viewer of doc:1"
    );
    let grants = read(&[("rows", "users:ann read docs:plan"), ("s", SCHEMA)]).unwrap();
    assert_eq!(
        statements(&grants)[0],
        "grant read on docs:plan to users:ann"
    );
    assert!(!warnings(&grants).concat().contains("SpiceDB"));
    let options = Options {
        prefix: "acme".parse().ok(),
        ..on_disk()
    };
    assert!(
        read_with(&[rows], &options)
            .unwrap_err()
            .text
            .starts_with("there is no schema")
    );
}

#[test]
fn a_mistake_in_a_relationship_names_its_line_and_cause() {
    for (line, cause) in [
        (
            "doc:1#viewer",
            "expected an object, a relation and a subject",
        ),
        (
            "doc:1 viewer user:bo user:cy",
            "expected the end of the line, found `user:cy`",
        ),
        ("doc:1 viewer user:*#viewer", "a wildcard has no relation"),
        ("doc:1 viewer user:bo[small]", "and not `user with small`"),
        ("doc:1 viewer user:bo[big", "expected `]`"),
        (
            "doc:1 viewer user:bo[big:{n}]",
            "not valid as a JSON object",
        ),
        (
            "doc:1 viewer user:bo[big][big]",
            "one caveat, and then one expiration",
        ),
        (
            "doc:1 viewer user:bo[expiration:tomorrow]",
            "not valid as a time",
        ),
        (
            "doc:1 viewer user:ann[expiration:2300-01-01T00:00:00Z]",
            "also at r:1",
        ),
    ] {
        let found = read(&[
            ("s", SCHEMA),
            ("r", &format!("doc:1 viewer user:ann\n{line}")),
        ])
        .unwrap_err();
        assert!(
            found.line == 2 && found.text.contains(cause),
            "{line}: {found}"
        );
    }
    assert!(
        error("v.yaml", "schema: x\nassertions:\n  assertMaybe: []")
            .starts_with("v.yaml:3: unknown field `assertMaybe`")
    );
}

#[test]
fn a_validation_file_passes_and_fails_with_any_expectation_changed() {
    let path = sample("spicedb/validation.yaml");
    assert_eq!(check_validation_file(&path), 7);
    let text = std::fs::read_to_string(&path).unwrap();
    assert_eq!(run_tests(&path, &text).unwrap().passed, 10);
    for (old, new, failure) in [
        (
            " - {lib/user:eve}",
            "",
            ":27: expected `[lib/user:*] is <lib/shelf:new#reader>`, but found `[lib/user:* - {lib/user:eve}] is",
        ),
        ("{lib/user:eve}", "{lib/user:eve[...]}", ":27: expected"),
        ("<lib/book:atlas#author>/", "", ":28: expected"),
        ("bo[...]]", "bo]", ":33: expected"),
        (
            "    - \"[lib/user:ann]\"\n",
            "",
            ":30: the list lacks `[lib/user:ann] is <lib/crew:night#member>`",
        ),
        (
            "[]",
            "['[lib/user:ann]']",
            ":34: expected `[lib/user:ann]`, but it is no member",
        ),
        (
            "other#borrow",
            "other#steal",
            ":34: the type `lib/book` has no relation `steal`",
        ),
    ] {
        let found = failures(path.to_str().unwrap(), &text.replace(old, new));
        assert!(
            found.len() == 1 && found[0].contains(failure),
            "{old}: {found:?}"
        );
    }
}

#[test]
fn validation_names_only_the_ways_that_admit_a_member() {
    let text = "schema: |
  definition user {}
  caveat big(n int) { n > 9 }
  definition doc {
    relation viewer: user | user:* | user with big | doc#view
    relation editor: user
    relation banned: user | user with big
    permission view = (viewer - banned) + editor
  }
relationships: |
  doc:1#viewer@user:ann
  doc:1#editor@user:ann
  doc:1#banned@user:ann
  doc:1#viewer@user:bo[big:{\"n\": 1}]
  doc:2#viewer@user:*
  doc:2#banned@user:cy[big:{\"n\": 10}]
  doc:3#viewer@doc:3#view
  doc:3#viewer@user:di
validation:
  doc:1#view: ['[user:ann] is <doc:1#editor>', '[user:bo[...]] is <doc:1#viewer>']
  doc:2#view: ['[user:* - {user:cy[...]}] is <doc:2#viewer>']
  doc:3#view: ['[user:di] is <doc:3#viewer>', '[doc:3#view] is <doc:3#viewer>']";
    let results = run_tests("v.yaml", text).unwrap();
    assert_eq!((results.failures, results.passed), (Vec::new(), 3));
}
