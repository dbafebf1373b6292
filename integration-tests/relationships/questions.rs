//! Questions about the present.

use serde_json::{Value, json};

use super::{RELATIONSHIPS, SCHEMA, drive, run};
use crate::support::Home;

#[test]
fn an_undecided_check_is_a_deny_that_names_what_is_missing() {
    let home = drive();
    assert!(home.allows("user:bo viewer doc:q3 --context ip=10.1.2.3"));
    assert!(!home.allows("user:bo viewer doc:q3 --context ip=8.8.8.8"));
    let ran = run(&home, "check user:bo viewer doc:q3").fails(1, "missing `ip`");
    assert_eq!(ran.stdout, "deny\n");
    let ran = run(&home, "check user:bo viewer doc:q3 --json");
    let answer: Value = ran.stdout.parse().unwrap();
    assert_eq!(
        (&answer["undecided"], &answer["missing"]),
        (&json!(true), &json!(["ip"]))
    );
    assert_eq!(run(&home, "check user:dee viewer doc:q3").stderr, "");
}

#[test]
fn a_question_may_be_about_a_set_and_may_bring_relationships() {
    let home = drive();
    assert!(home.allows("user:* viewer folder:public"));
    assert!(!home.allows("user:* viewer folder:plans"));
    assert!(home.allows("team:eng viewer doc:q3 --context $subject_relation=member"));
    let bringing = |relation| {
        let brought =
            json!([{ "subject": "user:dee", "relation": relation, "object": "team:eng" }]);
        format!("--context $relationships={brought}")
    };
    for (question, answer) in [
        ("check user:dee viewer doc:q3", "allow"),
        ("explain user:dee viewer doc:q3", "team:eng"),
        ("who viewer doc:q3", "user:dee"),
        ("which user:dee viewer doc", "doc:q3"),
    ] {
        for moment in ["", " --at @2"] {
            let ask = |relation| run(&home, &format!("{question}{moment} {}", bringing(relation)));
            assert!(ask("member").ok().contains(answer), "{question}{moment}");
            ask("membre").fails(2, "the question brings");
        }
    }
}

#[test]
fn a_batch_takes_any_json_in_its_context() {
    let home = drive();
    home.apply("add user:dee as viewer of folder:plans with office");
    let lines = [
        json!({ "ip": "10.1.2.3", "ranges": ["10.0.0.0/8"], "unused": { "n": 1 } }),
        json!({ "ip": "10.1.2.3" }),
        json!({ "$schema_id": 9 }),
    ]
    .map(|context| json!({ "subject": "user:dee", "action": "viewer", "resource": "doc:q3", "context": context }).to_string());
    let ran = home.run_with_input(&["check", "--batch", "-"], lines.join("\n"));
    let ran = ran.fails(2, ":2: note: undecided, and so denied; missing `ranges`");
    assert!(ran.stdout.starts_with("allow\ndeny\nerror: "), "{ran:?}");
}

#[test]
fn which_lists_objects_with_their_conditions() {
    let home = drive();
    home.apply("create user:eve<User>; create doc:old; grant viewer on doc:old to user:eve");
    let which = |rest: &str| run(&home, &format!("which {rest}")).ok();
    assert_eq!(which("user:ann viewer doc"), "doc:menu\ndoc:q3\n");
    assert_eq!(which("user:eve viewer doc"), "doc:menu\ndoc:old\n");
    assert_eq!(which("user:cy viewer doc"), "");
    assert_eq!(which("user:* viewer folder"), "folder:public\n");
    assert_eq!(
        which("user:bo viewer doc --context ip=8.8.8.8"),
        "doc:menu\n"
    );
    assert_eq!(
        which("user:bo viewer doc --context ip=10.0.0.1"),
        "doc:menu\ndoc:q3\n"
    );
    let listed = which("user:bo viewer doc");
    assert!(
        listed.starts_with("doc:menu\ndoc:q3\t") && listed.contains("office"),
        "{listed}"
    );
    assert_eq!(
        which("user:ann viewer folder --format csv"),
        "object,condition\nfolder:plans,\nfolder:public,\n"
    );
    assert_eq!(
        which("user:* viewer doc --json"),
        "{\"object\":\"doc:menu\"}\n"
    );
}

#[test]
fn who_lists_a_wildcard_with_its_exceptions() {
    let home = drive();
    let who = |format: &str| run(&home, &format!("who viewer doc:menu{format}")).ok();
    assert!(who("").contains("user:*\texcept user:cy\n"));
    assert!(who(" --format csv").contains("\nuser:*,,user:cy\n"));
    assert!(who(" --format table").contains("\nuser:*     user:cy\n"));
    assert!(who(" --json").contains(r#"{"subject":"user:\"*\"","except":["user:cy"]}"#));
}

#[test]
fn an_action_that_a_schema_defines_draws_no_warning() {
    let home = drive();
    let warns = |arguments: &[&str]| home.run(arguments).stderr.contains("did you mean `write`");
    for (action, is_slip) in [("writer", false), ("writr", true)] {
        let grant = format!("grant {action} on doc:* to user:*");
        assert_eq!(warns(&["check", "user:ann", action, "doc:q3"]), is_slip);
        assert_eq!(warns(&["who", action, "doc:*"]), is_slip);
        assert_eq!(warns(&["which", "user:ann", action, "doc"]), is_slip);
        assert_eq!(warns(&["apply", "-e", &grant]), is_slip);
    }
}

#[test]
fn expect_undecided_fails_on_a_plain_deny() {
    let test = |line: &str| {
        Home::empty().run_with_input(&["test", "-"], [SCHEMA, RELATIONSHIPS, line].concat())
    };
    test("expect undecided user:bo viewer doc:q3; expect deny user:bo viewer doc:q3").ok();
    test("expect allow member of team:eng viewer doc:q3").ok();
    test("expect undecided user:cy viewer doc:q3")
        .fails(1, "expected undecided, but `user:cy` lacks");
    test("expect allow user:bo viewer doc:q3").fails(1, "missing `ip`");
}

#[test]
fn the_shell_takes_a_schema_over_many_lines() {
    let input = [SCHEMA, RELATIONSHIPS, "which user:ann viewer doc"].concat();
    let printed = Home::local().run_with_input(&["shell"], input).ok();
    assert!(printed.ends_with("\ndoc:menu\ndoc:q3\n"), "{printed}");
}

#[test]
fn a_mistake_in_a_schema_names_its_line_and_nothing_is_applied() {
    let home = Home::local();
    let text = format!(
        "create first\n{}",
        SCHEMA.replace("not banned", "not baned")
    );
    home.run_with_input(&["apply", "-"], text).fails(
        2,
        ":18:14: in `doc#viewer`: the type `doc` has no relation `baned`",
    );
    assert_eq!(home.select("first"), [""; 0]);
}

#[test]
fn a_chain_100_000_deep_is_followed_to_its_end() {
    let links = (0..100_000).map(|n| format!("add folder:{n} as parent of folder:{}\n", n + 1));
    let script = format!(
        "{SCHEMA}\nadd user:ann as viewer of folder:0\n{}
        expect allow user:ann viewer folder:100000
        expect deny user:bo viewer folder:100000",
        String::from_iter(links)
    );
    let printed = Home::empty().run_with_input(&["test", "-"], script).ok();
    assert!(printed.ends_with("2 expectations held\n"), "{printed}");
}

#[test]
fn a_conditional_deny_shows_on_a_wildcard_s_row() {
    let home = drive();
    home.apply("deny viewer on doc:menu to user:di when { context.away }");
    let diff = home.run(&["audit", "diff", "--from", "@2"]);
    let diff = diff.ok();
    assert!(diff.contains("for user:di, not (context.away)"), "{diff}");
}

#[test]
fn a_kind_keeps_the_subjects_that_have_none() {
    let home = drive();
    for period in [&[][..], &["--from", "@1"]] {
        let who = home.run(&[&["who", "viewer", "doc:q3", "--kind", "User"], period].concat());
        assert!(who.ok().contains("user:ann"));
    }
}

#[test]
fn a_change_that_may_open_access_unawares_is_warned_of() {
    let home = drive();
    (home.run(&["apply", "-e", "revoke all from user:cy"])).fails(0, "which restricted access");
    (home.run(&["apply", "-e", "deny viewr on doc:q3 to user:ann"])).fails(0, "is it a typo?");
    (home.run(&["apply", "-e", "grant all, relate on doc:* to user:*"])).fails(0, "adds nothing");
}
