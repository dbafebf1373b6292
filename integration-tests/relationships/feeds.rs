//! OCSF records, the feed of access, and the log's filters.

use serde_json::{Value, json};

use super::{SCHEMA, drive, run};
use crate::past::ocsf::{gist, last};
use crate::support::Home;

#[test]
fn each_subject_of_a_relationship_has_a_record() {
    let home = drive();
    home.apply("create user:eve<User>");
    let schema = SCHEMA.replace("type user", "type user type robot");
    let cases: &[(&str, &[&str])] = &[
        (
            "add user:di, user:*, member of team:eng as viewer of folder:x",
            &[
                "300501 user=user:di",
                "300601 group=user:*",
                "300601 group=team:eng#member",
            ],
        ),
        (
            "remove member of team:eng, user:di as viewer of folder:x",
            &["300602 group=team:eng#member", "300502 user=user:di"],
        ),
        ("disable user:bo", &["300105 user=user:bo"]),
        ("delete folder:x", &["300404 entity=folder:x"]),
        (
            "delete user:*",
            &["300106 user=user:eve", "300404 entity=user:*"],
        ),
        (&schema, &["300403 entity=schema"]),
        (
            "schema on acme { type user }",
            &["300403 entity=schema on acme"],
        ),
    ];
    for (statement, gists) in cases {
        home.apply(statement);
        assert_eq!(
            Vec::from_iter(last(&home, &[]).iter().map(gist)),
            *gists,
            "{statement}"
        );
    }
}

#[test]
fn a_record_tells_what_its_relationship_gave_now_or_will_give() {
    let home = drive();
    home.apply("add user:ann, user:di as member of team:eng");
    let [ann, di] = &last(&home, &[])[..] else {
        panic!()
    };
    assert_eq!(ann["status"], "Unchanged");
    assert_eq!(di["privileges"], json!(["member"]));
    assert_eq!(di["resources"], json!([{ "name": "team:eng" }]));
    assert_eq!(di["unmapped"]["access"]["gained"], 3);

    home.apply("add user:ed as member of team:eng from 2999-01-01 for 1d");
    let unmapped = &last(&home, &[])[0]["unmapped"];
    assert_eq!(unmapped["relationship_until"], "2999-01-02T00:00:00Z");
    assert_eq!(unmapped["access"]["gained"], 0);
    assert_eq!(unmapped["later_access"]["gained"], 3);

    home.apply("delete team:eng");
    assert_eq!(last(&home, &[])[0]["unmapped"]["access"]["lost"], 6);

    home.apply("create apps:web<App>; grant relate-viewer on folder:* to apps:web");
    assert_eq!(last(&home, &[])[1]["severity"], "Medium");
}

fn visit() -> Home {
    let home = Home::local();
    home.apply(&format!(
        "begin at 2025-01-01; {SCHEMA}; add folder:plans as parent of doc:q3; commit
        begin at 2025-02-01; add user:ann as viewer of folder:plans until 2025-03-01; commit
        begin at 2025-04-01; add user:* as viewer of folder:plans; commit
        begin at 2025-05-01; add user:bo as writer of doc:other; commit"
    ));
    home
}

#[test]
fn an_end_that_time_alone_brought_names_the_relationship_s_object() {
    let home = visit();
    let words = "the window of a relationship of folder:plans, @3";
    for command in [
        "who viewer doc:q3 --from @1",
        "audit feed --subject user:ann",
    ] {
        let table = run(&home, command).ok();
        assert!(table.contains(words), "{table}");
    }
    let csv = run(&home, "who viewer doc:q3 --from @1 --format csv").ok();
    assert!(
        csv.lines()
            .next()
            .unwrap()
            .ends_with(",closed_relationship_of")
    );
    let is_anns = |row: &str| row.starts_with("user:ann,") && row.ends_with(",,folder:plans");
    assert!(csv.lines().any(is_anns), "{csv}");
}

#[test]
fn a_filter_for_one_subject_takes_in_its_wildcard() {
    let home = visit();
    let feed = run(&home, "audit feed --subject user:zed --resource doc:q3").ok();
    let rows = Vec::from_iter(feed.lines().skip(1));
    assert!(
        matches!(rows[..], [row] if row.contains(" user:* ")),
        "{feed}"
    );
    for (filter, expected) in [
        ("--subject user:zed", &[4][..]),
        ("--subject user:ann", &[3, 4]),
        ("--resource doc:q3", &[2, 3, 4]),
        ("--change schema", &[2]),
    ] {
        let events = run(&home, &format!("audit log --json {filter}")).ok();
        let position = |line: &str| line.parse::<Value>().unwrap()["position"].as_u64().unwrap();
        assert_eq!(
            Vec::from_iter(events.lines().map(position)),
            expected,
            "{filter}"
        );
    }
}

#[test]
fn a_period_says_when_an_older_schema_could_have_been_used() {
    let home = visit();
    let notes = |command: &str| {
        let ran = run(&home, command);
        assert_eq!(ran.status, 0, "{ran:?}");
        (ran.stderr + &ran.stdout).contains("may have named an older one")
    };
    let commands = [
        "who viewer doc:q3 --from @1",
        "who all doc:* --from @1",
        "who viewer doc:q3 --could",
        "what user:ann --from @1",
        "audit diff --from @1",
        "audit report --from @1 --on doc:q3",
    ];
    assert_eq!(commands.map(notes), [false; 6]);
    home.apply(&SCHEMA.replace("writer or", "nil or"));
    assert_eq!(commands.map(notes), [true; 6]);
    for command in [
        "who viewer doc:q3 --from @1 --to @5",
        "who viewer doc:q3 --from @1 --context $schema_id=1",
        "who all prod+:** --from @1",
        "what users:ben --from @1",
    ] {
        assert!(!notes(command), "{command}");
    }
    let older = run(
        &home,
        "who viewer doc:other --from @1 --context $schema_id=1",
    );
    assert!(older.ok().contains("user:bo"));
}
