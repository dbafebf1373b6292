//! The auditor's commands, from the built binary.

use std::fs;
use std::process::Child;

use serde_json::{Value, json};

use crate::support::{Home, Ran, wait_for};

const HISTORY: &str = r#"
begin at 2020-01-01T00:00:00Z
create users:ann<User>; create users:bob<User>; create staff<Group>; create docs owner users:ann
commit
begin as users:ann at 2020-02-01T00:00:00Z reason "=cmd|' /c calc'!A0\u{1b}[2J"
grant read on docs:** to staff with grant option
commit
begin at 2020-03-01T00:00:00Z reason "hired"
add users:bob to staff; create users:"-1"<User>
commit
begin as users:bob at 2020-04-01T00:00:00Z
grant read on docs:plan to users:"-1" until 2999-01-01T00:00:00Z
commit
"#;

fn office() -> Home {
    let home = Home::local();
    home.apply(HISTORY);
    home
}

fn run(home: &Home, words: &str) -> String {
    home.run(&words.split(' ').collect::<Vec<_>>()).ok()
}

fn json_lines(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn intervals_print_as_json_a_table_and_csv() {
    let home = office();
    let who = "who read docs:budget --kind User --from 2020-02-15 --to 2020-06-01";
    let [ann, bob] = &json_lines(&run(&home, &format!("{who} --json")))[..] else {
        panic!()
    };
    let (from, until) = ("2020-02-15T00:00:00Z", "2020-06-01T00:00:00Z");
    assert_eq!(
        *ann,
        json!({ "subject": "users:ann", "from": from, "until": until, "opened_by": null, "closed_by": null })
    );
    let cited = ["position", "author", "reason", "backfilled"].map(|key| &bob["opened_by"][key]);
    assert_eq!(json!(cited), json!([4, "hyperuser", "hired", true]));
    assert_eq!(
        run(&home, who),
        "\
SUBJECT    FROM                  UNTIL                 OPENED BY                          CLOSED BY
users:ann  2020-02-15T00:00:00Z  2020-06-01T00:00:00Z  (already open)                     (still open)
users:bob  2020-03-01T00:00:00Z  2020-06-01T00:00:00Z  @4 hyperuser \"hired\" (backfilled)  (still open)
"
    );
    assert_eq!(
        run(&home, "what users:bob --from @1 --to @5 --format csv")
            .lines()
            .nth(1)
            .unwrap(),
        "users:bob,read,docs:**,2020-03-01T00:00:00Z,2020-04-01T00:00:00Z,,,\
         grant 1 by users:ann @3 with grant option,4,,hyperuser,,hired,true,,,,,,,,,with,,,,"
    );
}

#[test]
fn who_takes_a_selector() {
    let home = office();
    let holders = |words: &str| -> Vec<String> {
        let rows = json_lines(&run(&home, &format!("who {words} --kind User --json")));
        rows.iter()
            .map(|row| format!("{} {}", row["subject"], row["on"]).replace('"', ""))
            .collect()
    };
    assert_eq!(
        holders("read docs:**"),
        [
            "users:-1 docs:plan",
            "users:ann docs:**",
            "users:bob docs:**"
        ]
    );
    assert_eq!(holders("all docs:plan --at @3"), ["users:ann docs:plan"]);
    assert_eq!(holders("write docs:** --from @2"), ["users:ann docs:**"]);
}

#[test]
fn a_dry_run_shows_the_cascade_that_a_diff_then_confirms() {
    let home = office();
    let leave = "remove users:bob from staff";
    let foreseen = home.run(&["apply", "--dry-run", "-e", leave]).ok();
    assert_eq!(
        foreseen,
        "\
CHANGE  SUBJECT    HOLDS  ON         GRANT OPTION
lost    users:-1   read   docs:plan
lost    users:bob  read   docs:**    with
"
    );
    assert!(home.allows("users:bob read docs:plan"));
    assert_eq!(home.apply(leave).split('.').nth(1), Some("6"));
    assert_eq!(run(&home, "audit diff --from @5"), foreseen);
    assert_eq!(
        run(&home, "audit diff --from @5 --on docs:budget --json")
            .lines()
            .count(),
        1
    );
    home.run(&["apply", "--dry-run", "-e", "create a", "-e", leave])
        .fails(1, ":2: would be refused");
}

#[test]
fn a_dump_of_the_past_rebuilds_its_access() {
    let (home, copy) = (office(), Home::local());
    home.apply("remove users:bob from staff");
    copy.apply(&run(&home, "dump --at 2020-05-01"));
    assert_eq!(
        run(&copy, "who read docs:plan"),
        run(&home, "who read docs:plan --at 2020-05-01")
    );
    assert!(copy.allows("users:-1 read docs:plan") && !home.allows("users:-1 read docs:plan"));
}

#[test]
fn a_hostile_reason_stays_text_in_every_format() {
    let home = office();
    for format in ["statements", "table", "json", "csv", "ocsf"] {
        let printed = run(
            &home,
            &format!("audit log --from @3 --to @3 --format {format}"),
        );
        assert!(
            printed.contains("=cmd|") && !printed.contains('\x1b'),
            "{printed}"
        );
        assert_eq!(printed.contains(",'=cmd|"), format == "csv", "{printed}");
    }
}

#[test]
fn a_bad_period_is_refused_with_its_cause() {
    let home = office();
    for (period, cause) in [
        (
            "--from 2020-03-01 --to 2020-02-01",
            "the period is reversed",
        ),
        ("--from @4 --to @3", "the period is reversed"),
        ("--from 01/02/2020", "day first or month first"),
    ] {
        for command in ["who read docs", "what users:ann", "audit diff", "audit log"] {
            let words = format!("{command} {period}");
            home.run(&words.split(' ').collect::<Vec<_>>())
                .fails(2, cause);
        }
    }
}

const PERIOD_COMMANDS: [&str; 6] = [
    "who read docs:a",
    "who all docs+:**",
    "what users:bob",
    "audit diff",
    "audit log",
    "audit report",
];

fn try_run(home: &Home, words: &str) -> Ran {
    home.run(&words.split(' ').collect::<Vec<_>>())
}

#[test]
fn a_period_that_starts_before_the_log_is_clipped_with_a_note() {
    let home = office();
    let note = "clipped, since the log began at 2020-01-01T00:00:00Z";
    for command in PERIOD_COMMANDS {
        let [early, exact] = ["2019-01-01", "@1"]
            .map(|from| try_run(&home, &format!("{command} --from {from} --to @5")));
        assert_eq!(early.stderr.matches(note).count(), 1, "{early:?}");
        assert!(!exact.stderr.contains("clipped"), "{exact:?}");
        let (early, exact) = (early.ok(), exact.ok());
        assert!(early.contains("users:bob"), "{command}: {early}");
        assert!(early == exact || command == "audit report", "{command}");

        let before = try_run(
            &home,
            &format!("{command} --from 2018-01-01 --to 2019-01-01"),
        );
        match command {
            "audit log" => assert_eq!(before.fails(0, note).stdout, ""),
            _ => _ = before.fails(2, "before the log began, at 2020-01-01T00:00:00Z"),
        }
    }
}

#[test]
fn through_includes_the_day_that_to_leaves_out() {
    let home = Home::local();
    home.apply(
        "begin at 2020-01-01; create users:ann<User>; commit
         begin at 2020-03-31T23:59:59.999999Z; create users:bob<User>; grant read on docs:a to users:bob; commit
         begin at 2020-04-01; grant read on docs:late to users:ann; commit",
    );
    for command in PERIOD_COMMANDS {
        let ending = |end: &str| try_run(&home, &format!("{command} --from 2020-02-01 {end}"));
        let to = ending("--to 2020-03-31").fails(0, "left out; --through 2020-03-31 includes it");
        assert!(
            !to.stdout.contains("users:bob") && !to.stdout.contains("docs:a"),
            "{to:?}"
        );
        let through = ending("--through 2020-03-31");
        assert!(!through.stderr.contains("left out"), "{through:?}");
        let through = through.ok();
        assert!(
            through.contains("users:bob") || through.contains("docs:a"),
            "{command}"
        );
        assert!(!through.contains("docs:late"), "{command}");
        assert!(
            !ending("--to 2020-03-31T00:00:00Z")
                .stderr
                .contains("left out")
        );
        ending("--to @2 --through 2020-03-31").fails(2, "cannot be used with");
        ending("--through @2").fails(2, "expected a date as YYYY-MM-DD");
    }
    for (words, saying) in [
        ("what users:bob --through 2020-03-31", "--from"),
        (
            "what users:bob --at @2 --through 2020-03-31",
            "cannot be used with",
        ),
        (
            "audit log --follow --through 2020-03-31",
            "cannot be used with",
        ),
    ] {
        try_run(&home, words).fails(2, saying);
    }
}

#[test]
fn history_needs_the_audit_permission() {
    let home = office();
    let token = run(&home, "token new users:bob");
    home.apply("grant permission grantlog:check to users:bob");
    let commands = [
        "what users:bob --from @2",
        "who read docs --from @2",
        "who all docs --at @2",
        "audit diff --from @2",
        "audit log",
        "dump",
    ];
    let as_bob = |words: &str| {
        home.run(
            &[
                &["--token", token.trim()],
                &words.split(' ').collect::<Vec<_>>()[..],
            ]
            .concat(),
        )
    };
    commands
        .iter()
        .for_each(|words| _ = as_bob(words).fails(2, "grantlog:audit"));
    home.apply("grant permission grantlog:audit to users:bob");
    commands.iter().for_each(|words| _ = as_bob(words).ok());
}

#[test]
fn following_the_log_prints_each_match_once_and_lets_others_write() {
    struct Stopped(Child);

    impl Drop for Stopped {
        fn drop(&mut self) {
            _ = self.0.kill().and_then(|()| self.0.wait());
        }
    }

    let home = office();
    let mut command = home.command(&[
        "audit",
        "log",
        "--follow",
        "--change",
        "add,remove",
        "--json",
    ]);
    let _follower = Stopped(
        command
            .stdout(fs::File::create(home.path("out")).unwrap())
            .spawn()
            .unwrap(),
    );
    let printed = || fs::read_to_string(home.path("out")).unwrap();
    for (statement, lines) in [
        ("create other", 1),
        ("remove users:bob from staff", 2),
        ("add users:ann to staff", 3),
    ] {
        home.apply(statement);
        wait_for("the event to be printed", || {
            (printed().matches('\n').count() >= lines).then_some(())
        });
    }
    let events = json_lines(&printed());
    assert_eq!(
        Vec::from_iter(events.iter().map(|event| &event["position"])),
        [4, 7, 8]
    );
}
