//! `--in PREFIX`.

use super::{RELATIONSHIPS, SCHEMA, run};
use crate::support::{Home, Ran};

fn apply_in(home: &Home, prefix: &str, text: &str) -> Ran {
    home.run_with_input(&["--in", prefix, "apply", "-"], text)
}

/// The schema and the relationships come in two commands, so the second must learn the binding.
fn acme() -> Home {
    let home = Home::local();
    let schema = SCHEMA.replacen("schema", "schema binding user to users", 1);
    apply_in(&home, "acme", &schema).ok();
    apply_in(&home, "acme", RELATIONSHIPS).ok();
    home
}

#[test]
fn names_are_relative_in_scripts_questions_and_lists() {
    let home = acme();
    assert!(home.allows("users:ann viewer acme:doc:q3"));
    assert!(home.allows("--in acme user:ann viewer doc:q3"));
    assert!(home.allows("--in acme :users:ann viewer :acme:doc:q3 --at @3"));
    assert!(!home.allows("--in other user:ann viewer doc:q3"));
    let brought =
        r#"$relationships=[{"subject":"user:dee","relation":"writer","object":"doc:q3"}]"#;
    assert!(home.allows(&format!(
        "--in acme user:dee viewer doc:q3 --context {brought}"
    )));

    let ask = |question: &str| run(&home, &format!("--in acme {question}")).ok();
    assert_eq!(ask("which user:ann viewer doc"), "doc:menu\ndoc:q3\n");
    assert_eq!(
        ask("who viewer doc:menu"),
        ":hyperuser\nuser:*\texcept user:cy\n"
    );
    assert!(ask("who viewer doc:menu --format csv").ends_with("\nuser:*,,user:cy\n"));
    assert!(ask("what user:ann --format csv").contains(",doc:q3,"));
    assert!(ask("which user:ann viewer doc --json").contains("\"acme:doc:q3\""));
}

#[test]
fn a_deny_reaches_the_subject_of_a_bound_type() {
    let home = acme();
    apply_in(&home, "acme", "deny viewer on doc:q3 to user:ann").ok();
    assert!(!home.allows("users:ann viewer acme:doc:q3"));
}

#[test]
fn a_dump_copies_one_tenant_to_another() {
    let home = acme();
    let dump = |prefix: &str| {
        let printed = run(&home, &format!("--in {prefix} dump")).ok();
        printed.split_once('\n').unwrap().1.to_owned()
    };
    apply_in(&home, "acme:staging", &dump("acme")).ok();
    assert!(home.allows("users:ann viewer acme:staging:doc:q3"));
    assert_eq!(dump("acme:staging"), dump("acme"));
    assert_eq!(dump("other"), "");
}

#[test]
fn its_owner_runs_a_tenant_with_no_other_permission() {
    let home = acme();
    let key = run(&home, "key new olga.key").ok();
    home.apply(&format!(
        "create users:olga<User> key {key}\ncreate acme owner users:olga"
    ));
    let add = "add user:olga as writer of doc:q3";
    home.run(&["--key", "olga.key", "--in", "acme", "apply", "-e", add])
        .ok();
    assert!(home.allows("--key olga.key --in acme user:olga viewer doc:q3"));
    run(&home, "--key olga.key --in acme which user:olga viewer doc").ok();
}

#[test]
fn a_command_that_would_ignore_the_prefix_refuses_it() {
    let home = acme();
    for command in ["token new user:ann", "audit log", "status"] {
        run(&home, &format!("--in acme {command}")).fails(2, "--in does not go with this command");
    }
}

#[test]
fn a_permission_for_one_prefix_lists_objects_there_and_nowhere_else() {
    let home = acme();
    apply_in(&home, "other", &[SCHEMA, RELATIONSHIPS].concat()).ok();
    home.apply(
        "create apps:web<App>
        grant permission grantlog:check:acme to apps:web
        grant permission grantlog:audit:acme to apps:web",
    );
    let token = run(&home, "token new apps:web").ok();
    let ask = |words: &str| run(&home, &format!("--token {} {words}", token.trim()));
    for moment in ["", " --at @3"] {
        let listed = ask(&format!("--in acme which user:ann viewer doc{moment}")).ok();
        assert_eq!(listed, "doc:menu\ndoc:q3\n");
        ask(&format!("which users:ann viewer other:doc{moment}")).fails(2, "needs the permission");
    }
    ask("which other:user:ann viewer acme:doc").fails(2, "needs the permission");
    assert_eq!(ask("--in acme check user:ann writer doc:q3").stderr, "");
}

#[test]
fn an_alias_of_a_prefix_has_its_bindings() {
    let home = acme();
    home.apply("alias old = acme");
    assert!(home.allows("--in old user:ann viewer doc:q3"));
    assert!(home.allows("--in old user:ann viewer doc:q3 --at now"));
}
