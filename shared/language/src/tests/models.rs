//! The modelling language.

use fastrand::Rng;
use grantlog_policy::{MAX_NESTING, Schema};
use serde_json::{Value, json};

use crate::{braced, parse_model, parse_modules, print_model};

/// Names that collide with the syntax.
const RELATIONS: [&str; 9] = [
    "or", "from", "but", "not", "define", "type", "x.all", "a/b-c", "read",
];
const TYPES: [&str; 4] = ["type", "with", "org/user", "relations"];
const CONDITIONS: [&str; 2] = ["and", "expiration"];

/// A valid schema, as JSON. Every type has every relation, and `parent`.
pub(super) fn random_schema(rng: &mut Rng, bound_to: Option<&Value>) -> Value {
    let mut types = Vec::new();
    for name in TYPES {
        let parent = json!({ "name": "parent", "rewrite": { "direct": [{ "type": name }] } });
        let relations = RELATIONS.map(|name| json!({ "name": name, "rewrite": rewrite(rng, 2) }));
        types.push(json!({ "name": name, "relations": ([&relations[..], &[parent]].concat()) }));
    }
    types.push(json!({ "name": "extend", "bound_to": bound_to.filter(|_| rng.bool()) }));
    let expressions = [
        "x == '}'",
        "x in {'#': 1} // {",
        "x == '''\n}'''\n  || y[0] > 1",
    ];
    let conditions = CONDITIONS.map(|name| {
        json!({
            "name": name,
            "parameters": [{ "name": "x", "type": "string" }, { "name": "y", "type": "list<int>" }],
            "expression": rng.choice(expressions),
        })
    });
    json!({ "types": types, "conditions": conditions })
}

fn rewrite(rng: &mut Rng, depth: u32) -> Value {
    let several =
        |rng: &mut Rng| Vec::from_iter((0..rng.u8(2..4)).map(|_| rewrite(rng, depth - 1)));
    let relation = rng.choice(RELATIONS);
    match rng.u8(..if depth == 0 { 4 } else { 7 }) {
        0 => json!({ "direct": [
            { "type": rng.choice(TYPES), "wildcard": rng.bool() },
            { "type": rng.choice(TYPES), "relation": relation, "condition": rng.choice(CONDITIONS) },
        ] }),
        1 => json!({ "relation": relation }),
        2 => json!({ "from": { "relation": relation, "tupleset": "parent", "all": rng.bool() } }),
        3 => json!(rng.choice(["nil", "self"])),
        4 => json!({ "union": several(rng) }),
        5 => json!({ "intersection": several(rng) }),
        _ => {
            json!({ "exclusion": { "base": rewrite(rng, depth - 1), "subtract": rewrite(rng, depth - 1) } })
        }
    }
}

fn printed(text: &str) -> String {
    print_model(&parse_model(text).unwrap_or_else(|error| panic!("{}", error.render("f", text))))
}

#[test]
fn every_schema_parses_back_from_its_text() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..100 {
        let schema: Schema = serde_json::from_value(random_schema(&mut rng, None)).unwrap();
        let text = print_model(&schema);
        assert_eq!(parse_model(&text), Ok(schema), "{text}");
    }
}

#[test]
fn layout_and_comments_mean_nothing() {
    let tidy = "\
model
  schema 1.1
type user
type doc
  relations
    define parent: [doc]
    define owner: [user, user:* with fresh, doc#owner]
    define viewer: (owner or viewer from parent) but not parent.all(owner)
condition fresh(_age: duration, tags: map<any>) {
  _age < duration('1h') &&
 tags['#'] == 1
}
";
    let untidy = "\u{feff}# about\r\nmodel \r\nschema 1.2 # new\r\n\r\ntype user type doc relations
        define parent : [ doc, doc with expiration ] # define x: [y]
        define owner:[user,
          # anyone
          user : * with fresh and expiration, doc#owner]
        define viewer:((owner)or
           viewer from parent)but not parent.all( owner )
        condition fresh( _age :duration,
          tags:map< any > )
        { _age < duration('1h') &&# it's young {\r\n tags['#'] == 1 }";
    assert_eq!(printed(tidy), tidy);
    assert_eq!(printed(untidy), tidy);
}

#[test]
fn a_mistake_names_its_place_and_its_cause() {
    for (last_lines, error) in [
        (
            "define b: a or a and a",
            "4:18: `and` cannot follow `or` without parentheses that say which comes first",
        ),
        (
            "define b: a but not a but not a",
            "4:23: `but not` cannot follow `but not` without parentheses that say which comes first",
        ),
        ("define b: a but a", "4:17: expected `not`, found `a`"),
        (
            "define b:\ndefine c: a",
            "4:10: expected `[`, `(` or a relation, found the end of the statement",
        ),
        ("define b: []", "4:12: expected a type, found `]`"),
        (
            "define b: [doc\ndefine c: a",
            "5:1: expected `,` or `]`, found `define`",
        ),
        (
            "define b: doc#a",
            "4:14: `type#relation` goes between `[` and `]`, and a comment needs a space before its `#`",
        ),
        (
            "defin b: a",
            "4:1: expected `define`, `type` or `condition`, found `defin`; did you mean `define`?",
        ),
        (
            "define all: a",
            "4:8: `all` stands for many actions in a grant, so it cannot name a relation",
        ),
        (
            "define b: Super",
            "4:11: `Super` stands for many actions in a grant, so it cannot name a relation",
        ),
        (
            "define call: a\ndefine execute: a",
            "5:8: `call` and `execute` are both the action `execute`, so one of them needs another name",
        ),
        ("define a: [doc]", "4:8: the relation `a` is defined twice"),
        ("define b: [usr]", "4:8: in `doc#b`: there is no type `usr`"),
        (
            "define b: [doc with c]",
            "4:8: in `doc#b`: there is no condition `c`",
        ),
        ("type doc", "4:6: the type `doc` is defined twice"),
        (
            "extend type doc",
            "4:1: only a file that starts with `module` may extend a type",
        ),
        (
            "condition c(x: int, x: int) { true }",
            "4:11: the parameter `x` is declared twice",
        ),
        (
            "condition c(x: int) { x == '}'",
            "4:21: this expression is never closed; end it with `}`",
        ),
    ] {
        let text = format!("type doc\nrelations\ndefine a: [doc]\n{last_lines}");
        assert_eq!(parse_model(&text).unwrap_err().to_string(), error);
    }
    for (text, start) in [
        ("", "1:1: a schema needs at least one type"),
        (
            "model\nschema 1.0",
            "2:8: expected `1.1` or `1.2`, found `1.0`",
        ),
        ("type a\ncondition c(x: integer) { true }", "2:16: "),
        (
            "type a\ncondition c(x: int) { # c\r\n  x > 1 # d\r\n  && nope }",
            "4:6: `nope` is not a variable here",
        ),
    ] {
        let error = parse_model(text).unwrap_err().to_string();
        assert!(error.starts_with(start), "{error}");
    }
}

#[test]
fn deep_or_long_text_is_refused() {
    let nested = |depth| {
        let (open, close) = ("a or (".repeat(depth - 1), ")".repeat(depth - 1));
        parse_model(&format!("type t relations define a: {open}a or a{close}"))
    };
    assert!(nested(MAX_NESTING).is_ok());
    for (depth, what) in [(MAX_NESTING + 1, "operators"), (100_000, "parentheses")] {
        let message = nested(depth).unwrap_err().message;
        assert!(
            message.ends_with(&format!("{what} may nest at most 25 deep")),
            "{message}"
        );
    }
    let types = |count| String::from_iter((0..count).map(|n| format!("type t{n}\n")));
    let message = parse_model(&types(20_000)).unwrap_err().message;
    assert!(
        message.starts_with("a schema may take at most 256 KiB"),
        "{message}"
    );
    let too_long = "the text of a schema may be at most 1024 KiB long";
    assert_eq!(parse_model(&types(100_000)).unwrap_err().message, too_long);
    let statement = format!("schema {{ {} }}", types(100_000));
    assert_eq!(crate::parse(&statement).unwrap_err().message, too_long);
}

#[test]
fn modules_make_one_schema_and_a_mistake_names_its_file() {
    let wiki = "module wiki\nextend type org\n relations\n  define editor: admin";
    let core = "module core\ntype org\n relations\n  define admin: [org]";
    let whole = "type org relations define admin: [org] define editor: admin";
    assert_eq!(
        parse_modules(&[wiki, core]).ok(),
        Some(parse_model(whole).unwrap())
    );
    for (files, file, error) in [
        (&[wiki][..], 0, "2:13: there is no type `org` to extend"),
        (
            &[wiki, core, wiki],
            2,
            "4:10: the relation `editor` is defined twice",
        ),
        (
            &[core, "module x\n\ntype org"],
            1,
            "3:6: the type `org` is defined twice",
        ),
    ] {
        let (found, mistake) = parse_modules(files).unwrap_err();
        assert_eq!((found, mistake.to_string().as_str()), (file, error));
    }
}

#[test]
fn braces_in_strings_and_comments_do_not_count() {
    for inner in [
        "",
        " {1: {2: 3}} ",
        r#" "}" + '\'}' + "\\" "#,
        r#" r"\" + bR'\' + bar"\"}" "#,
        " '''\n}'}''' + \"\"\"}\"\"\" + '' ",
        " é // it's }\n # {\n",
    ] {
        assert_eq!(braced(&format!("{{{inner}}} }}")), Some(inner));
    }
    for text in ["", "x {}", "{ {}", "{ '}", "{ // }"] {
        assert_eq!(braced(text), None);
    }
}
