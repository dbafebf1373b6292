//! Statements about schemas and relationships, and names that are relative to a prefix.

use grantlog_policy::{Access, Change};
use serde_json::{Value, json};

use super::change;
use crate::{Edit, Expectation, Namespace, Step, parse, parse_in, relative_statement, statement};

fn expectation(text: &str) -> (Expectation, Value) {
    let Step::Expect(expected) = parse(text).unwrap().steps.remove(0) else {
        panic!()
    };
    let Access::Action { context, .. } = &expected.access else {
        panic!()
    };
    let context = json!(context.given());
    (expected, context)
}

fn acme() -> Namespace {
    let mut namespace = Namespace::new("acme".parse().ok());
    let bound = [("user", "users"), ("org/bot", "apps:bots")];
    namespace.bind(bound.map(|(name, place)| (name.parse().unwrap(), place.parse().unwrap())));
    namespace
}

fn changes_in_acme(text: &str) -> Vec<Change> {
    let mut changes = Vec::new();
    for step in parse_in(text, &acme()).unwrap().steps {
        let Step::Event(block) = step else { panic!() };
        for statement in block.statements {
            let Edit::Change(change) = statement.action else {
                panic!()
            };
            changes.push(change);
        }
    }
    changes
}

#[test]
fn each_statement_has_one_printed_form() {
    for (text, printed) in [
        (
            "ADD u:a,\n u:*, member OF t:e AS viewer OF d:1 under schema 2 for 1h with c{\"x\": 1}",
            "add u:a, u:*, member of t:e as viewer of d:1 with c {\"x\":1} for 1h under schema 2",
        ),
        (
            "remove of of of as of of of if exists",
            "remove of of of as of of of if exists",
        ),
        (
            "schema on a binding u to b:c,\n v to d{type u; type v} keeping orphans",
            "schema on a binding u to b:c, v to d keeping orphans {\n  model\n    schema 1.1\n  type u\n  type v\n}",
        ),
    ] {
        assert_eq!(statement(&change(text)), printed);
    }
}

#[test]
fn a_mistake_names_its_place_and_its_cause() {
    for (text, error) in [
        (
            "add a, u:* to g",
            "1:8: a group's member is one point; only a relationship, `as RELATION of OBJECT`, takes a set",
        ),
        (
            "add t:e#member as v of d:1",
            "1:8: `#` starts a comment; write `member of team:eng` for `team:eng#member`, and quote a name that holds it",
        ),
        (
            "add u:a as v on d:1",
            "1:14: expected `of`, found `on`; did you mean `of`?",
        ),
        (
            "add u:a as v of d:1 with c {\"x\": }",
            "1:34: in these values: expected value",
        ),
        (
            "create a\nschema {\n type d\n relations\n define v: [u]\n}",
            "5:9: in `d#v`: there is no type `u`",
        ),
        (
            "schema binding v to b { type u }",
            "1:16: there is no type `v` to bind",
        ),
        (
            "schema binding u to b, u to c { type u }",
            "1:24: the type `u` is bound twice",
        ),
        ("schema {}", "1:8: a schema needs at least one type"),
        (
            "expect allow a b c context x=1, x=2",
            "1:33: the key `x` is given twice",
        ),
    ] {
        assert_eq!(parse(text).unwrap_err().to_string(), error);
    }
}

#[test]
fn a_schema_is_unfinished_until_its_last_line() {
    let text = "schema {\nmodel\nschema 1.1\ntype u\nrelations\ndefine v: [u,\nu:*] or (v\n)\ncondition c(\nx: int)\n{\nx > 1\n}\n}";
    for (end, _) in text.match_indices('\n') {
        let error = parse(&text[..=end]).unwrap_err();
        assert!(error.is_unfinished(), "{error}");
    }
    assert!(parse(text).is_ok());
    assert!(!parse("schema {\ntyp u\n").unwrap_err().is_unfinished());
}

#[test]
fn a_broken_schema_cannot_pass_for_other_statements() {
    let condition = json!({ "name": "c", "parameters": [], "expression": "true } }\ncreate x\nschema { type a condition c() { true" });
    for schema in [
        json!({ "types": [{ "name": "a }; create x; schema { type a" }] }),
        json!({ "types": [{ "name": "a" }], "conditions": [condition] }),
    ] {
        let change = serde_json::from_value(json!({ "schema": { "schema": schema } })).unwrap();
        assert!(statement(&change).starts_with("unspellable "));
    }
}

#[test]
fn an_expectation_takes_any_subject_and_any_context() {
    let (expected, context) = expectation(
        r#"expect undecided member of t:e v d:1 context ip=10.1.2.3, n=5, s="5", l=[1, "a"], m={"a": null}"#,
    );
    assert!(expected.undecided && !expected.allow);
    assert_eq!(expected.subject.to_string(), "t:e");
    assert_eq!(
        context,
        json!({ "$subject_relation": "member", "ip": "10.1.2.3", "n": 5, "s": "5", "l": [1, "a"], "m": { "a": null } })
    );
    assert!(
        expectation("expect allow u:* v d:1")
            .0
            .subject
            .is_wildcard()
    );
    for ending in ["", " at 2030-01-01", " context ZONE=7"] {
        let (expected, context) = expectation(&format!("expect deny a of b{ending}"));
        assert_eq!(expected.access.to_string(), "`of` on `b`");
        assert_eq!(context, json!({}));
    }
}

#[test]
fn a_relation_is_no_misspelt_action() {
    let uses = "add u:a as writer of u:b; expect allow u:a writer u:b; deny writer on u:b to u:a";
    let text = format!("schema {{ type u relations define writer: [u] }}; {uses}");
    assert_eq!(parse(&text).unwrap().warnings, []);
    assert_eq!(
        parse(uses).unwrap().warnings[0].action,
        "writer".parse().ok()
    );
}

#[test]
fn a_name_is_relative_unless_it_starts_with_a_colon_or_its_type_is_bound() {
    for (short, full) in [
        ("doc:1", "acme:doc:1"),
        ("**", "acme:**"),
        ("user:ann", "users:ann"),
        ("user+:**", "users+:**"),
        ("\"org/bot\":*", "apps:bots:*"),
        ("users:ann", "acme:users:ann"),
        (":acme", "acme"),
        (":acme+:**", "acme+:**"),
        (":acme:user:ann", "acme:user:ann"),
        (":acme2:doc:1", "acme2:doc:1"),
        (":users2:ann", "users2:ann"),
    ] {
        assert_eq!(acme().expand(short), full);
        assert_eq!(acme().shorten(full), short);
    }
    let error = parse_in("create doc:..", &acme()).unwrap_err();
    assert_eq!(error.column, 12);
}

#[test]
fn a_script_in_a_prefix_follows_its_own_schemas() {
    let add = "add user:a, member of team:e, :x:y as v of doc:1";
    let changes = changes_in_acme(&format!(
        "begin; schema {{ type user }}; expect refused; {add}
         schema binding user to staff {{ type user }}; {add}"
    ));
    let full = |user| format!("add {user}:a, member of acme:team:e, x:y as v of acme:doc:1");
    assert!(statement(&changes[0]).starts_with("schema on acme {"));
    assert_eq!(statement(&changes[1]), full("users"));
    assert_eq!(statement(&changes[3]), full("staff"));
    assert_eq!(relative_statement(&changes[1], &acme()).unwrap(), add);
}
