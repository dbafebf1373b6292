//! The command line's own promises: its spellings, its output and its exit status.

use crate::support::{Home, NatsServer};

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

#[test]
fn the_demo_needs_nothing_and_leaves_nothing() {
    let folder = Home::empty();
    let shown = folder.run(&["demo"]).ok();
    assert!(
        shown.contains("users:ada\nusers:ben\nusers:dev\n"),
        "{shown}"
    );
    assert_eq!(folder.path(".").read_dir().unwrap().count(), 0);
}

#[test]
fn the_demo_script_runs_each_service_in_its_own_process() {
    // Starting one makes sure that the script has a server to find.
    drop(NatsServer::start());
    let mut script = std::process::Command::new(format!("{ROOT}/ops/demo-nats"));
    let output = script
        .env("GRANTLOG_BINARY", env!("CARGO_BIN_EXE_grantlog"))
        .output()
        .unwrap();
    let shown = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && shown.contains("users:ada\nusers:ben\nusers:dev\n"),
        "{output:?}"
    );
}

#[test]
fn the_scenarios_hold_through_signed_events_on_both_logs() {
    let files = [
        "administration",
        "authority",
        "puter",
        "starlane-document",
        "starlane-registry",
    ];
    let files = files.map(|name| format!("{ROOT}/shared/policy/tests/scenarios/{name}.policy"));
    let files = files.each_ref().map(String::as_str);
    let report = Home::empty().run(&[&["test"], &files[..]].concat()).ok();
    assert_eq!(
        report
            .lines()
            .filter(|line| line.starts_with("ok "))
            .count(),
        files.len()
    );

    let nats = NatsServer::start();
    for file in files {
        let home = Home::on(&nats);
        let _server = home.serve("sequencer,projector,auditor");
        home.run(&["apply", file]).fails(0, "expectations held");
    }
}

#[test]
fn a_policy_test_fails_at_each_expectation_that_does_not_hold() {
    let folder = Home::empty();
    let test = "create ann<User>\nexpect allow ann read a\nexpect deny ann read a\nbegin\ncreate bo\nexpect refused\n";
    std::fs::write(folder.path("t.policy"), test).unwrap();
    let ran = folder.run(&["test", "t.policy"]).fails(
        1,
        "t.policy:2: expected allow, but `ann` lacks `read` on `a`",
    );
    assert!(
        ran.stderr
            .contains("t.policy:4: expected a refusal, but the event was accepted")
    );
    assert_eq!(ran.stdout, "FAILED  t.policy: 2 failed, 1 held\n");
}

#[test]
fn a_batch_has_one_line_out_for_each_line_in() {
    let home = Home::local();
    home.apply("create ann<User>; grant read on a to ann; grant permission p:q to ann");
    let lines = r#"{"subject": "ann", "action": "read", "resource": "a", "note": "ignored"}
        {"subject": "ann", "action": "read", "resource": "a", "at": "@1"}
        {"subject": "ann", "permission": ["x", "p:q:r"]}
        {"subject": "ann", "action": "read"}
        not JSON
        {"subject": "ann", "permission": "p", "at": "1999-01-01"}
        {"subject": "a::b", "permission": "p"}"#;
    let ran = home
        .run_with_input(&["check", "--batch", "-"], lines)
        .fails(2, "4 lines could not be answered");
    let expected = [
        "allow",
        "deny",
        "allow",
        "error: <stdin>:4: expected either `action` and `resource`, or `permission`",
        "error: <stdin>:5: this line is not a JSON object, such as {\"subject\"",
        "error: <stdin>:6: ",
        "error: <stdin>:7: the subject \"a::b\" is not valid: a segment may not be empty",
    ];
    assert_eq!(ran.stdout.lines().count(), expected.len());
    assert!(
        ran.stdout
            .lines()
            .zip(expected)
            .all(|(line, start)| line.starts_with(start)),
        "{}",
        ran.stdout
    );
}

#[test]
fn global_options_go_before_or_after_the_command_or_in_the_environment() {
    let folder = Home::empty();
    folder
        .run(&["check", "a", "b"])
        .fails(2, "there is no Grantlog home at .grantlog");
    folder.run(&["init", "--home", "h"]).ok();
    folder
        .run(&["--home", "h", "init"])
        .fails(2, "a home is never overwritten");
    let mut command = folder.command(&["check", "hyperuser", "anything"]);
    let output = command
        .env("GRANTLOG_HOME", "h")
        .env("GRANTLOG_JSON", "1")
        .output()
        .unwrap();
    let answer: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        (&answer["allowed"], &answer["position"]),
        (&true.into(), &1.into())
    );
}

#[test]
fn commands_that_run_together_wait_their_turn_for_the_local_log() {
    let home = Home::local();
    std::thread::scope(|scope| {
        for n in 0..4 {
            let home = &home;
            scope.spawn(move || home.apply(&format!("create users:u{n}<User>")));
        }
    });
    assert_eq!(
        home.run(&["apply", "-e", "select users:*"])
            .ok()
            .lines()
            .count(),
        4
    );
}

#[test]
fn join_pins_the_log_and_copies_no_key() {
    let nats = NatsServer::start();
    let home = Home::on(&nats);
    let joined = home.joined(&nats);
    assert!(!joined.path(".grantlog/keys").exists());
    joined
        .run(&["apply", "-e", "create a"])
        .fails(2, "there is no key to sign with");
    joined
        .run(&["serve", "--role", "sequencer"])
        .fails(2, "a sequencer needs the log's private key");

    let near_miss = format!("{:.32}{}", home.log().to_string(), "0".repeat(32));
    Home::empty()
        .run(&["join", "--nats", &nats.url(), "--log", &near_miss])
        .fails(2, "does not start with the event");
}

#[test]
fn completions_and_man_pages_cover_the_commands() {
    let folder = Home::empty();
    assert!(
        folder
            .run(&["completions", "bash"])
            .ok()
            .contains("--at-least")
    );
    assert!(folder.run(&["man"]).ok().contains(".TH grantlog 1"));
    folder.run(&["man", "pages"]).ok();
    assert!(folder.path("pages/grantlog-audit-verify.1").exists());
}

#[test]
fn force_never_overwrites_a_key_or_the_log() {
    let home = Home::local();
    for file in [".grantlog/keys/hyperuser.key", ".grantlog/log.redb"] {
        home.run(&["audit", "export", file, "--force"])
            .fails(2, "is never overwritten");
    }
    home.apply("create a");
}

#[test]
fn an_answer_can_be_both_provisional_and_backfilled() {
    let home = Home::local();
    home.apply("begin at 2020-01-01; create ann<User>; commit");
    let ran = home.run(&["check", "ann", "read", "a", "--at", "2020-01-02"]);
    ran.fails(1, "provisional")
        .fails(1, "from backfilled history");
}

#[test]
fn a_batch_line_that_is_not_one_json_object_is_called_that() {
    let lines = r#"["hyperuser", "read", "a", null, null, null]
{"subject": nobody}
{"subject": "hyperuser",
{"action": "read"}"#;
    let ran = Home::local().run_with_input(&["check", "--batch", "-"], lines);
    let errors = Vec::from_iter(ran.stdout.lines());
    assert!(errors[0].starts_with("error: <stdin>:1: this line is not a JSON object"));
    assert_eq!(
        errors[1..],
        [
            "error: <stdin>:2: this line is not valid JSON, from column 14",
            "error: <stdin>:3: this JSON object must end on the line where it starts",
            "error: <stdin>:4: missing field `subject` at column 18",
        ]
    );
}

#[test]
fn a_batch_warns_if_it_is_empty_or_spells_a_name_with_unusual_letters() {
    let home = Home::local();
    home.apply("create zo\u{eb}<User>; grant read on a to zo\u{eb}");
    let line = |subject| {
        format!(r#"{{"subject": "{subject}", "action": "read", "resource": "a", "note": "…"}}"#)
    };
    let batch = |lines: &str| home.run_with_input(&["check", "--batch", "-"], lines);
    let lines = ["zo\u{eb}", "zoe\u{308}"].map(line);
    let ran = batch(&lines.join("\n")).fails(0, "<stdin>:2: a name here holds an unusual form");
    assert_eq!(ran.stdout, "allow\ndeny\n");
    batch("\n").fails(0, "<stdin> has no questions");
}

#[test]
fn a_misspelt_action_or_kind_gets_a_hint_and_is_taken_as_written() {
    const READ: &str = "`raed` is not a built-in action; did you mean `read`?";
    let home = Home::local();
    home.run(&["apply", "-e", "create ann<Usr>; grant raed on a to ann"])
        .fails(0, "`Usr` is not a built-in kind; did you mean `User`?")
        .fails(0, READ);
    let answer = |words: &[&str], hint| home.run(words).fails(0, hint).stdout;
    assert_eq!(answer(&["check", "ann", "raed", "a"], READ), "allow\n");
    assert_eq!(
        answer(&["who", "raed", "a", "--kind", "Usr"], READ),
        "ann\n"
    );
    assert!(answer(&["who", "raed", "**"], READ).contains("ann"));
    assert!(answer(&["explain", "ann", "raed", "a"], READ).contains("raed"));
    let user = "`user` is not a built-in kind; did you mean `User`?";
    assert_eq!(answer(&["who", "read", "a", "--kind", "user"], user), "");

    let line = "{\"subject\": \"ann\", \"action\": \"raed\", \"resource\": \"a\"}\n";
    let ran = home.run_with_input(&["check", "--batch", "-"], line.repeat(2));
    assert_eq!(ran.stderr, format!("warning: <stdin>:1: {READ}\n"));
    assert_eq!(ran.ok(), "allow\nallow\n");
}

#[test]
fn a_deny_says_that_its_subject_is_not_registered_to_those_who_may_ask() {
    const NOTE: &str = "note: `ann` is not registered\n";
    let home = Home::local();
    let ran = home.run(&["check", "ann", "read", "a"]).fails(1, NOTE);
    assert_eq!(ran.stdout, "deny\n");
    home.apply("create ann<User>");
    assert_eq!(home.run(&["check", "ann", "read", "a"]).stderr, "");
    home.run(&["check", "ann", "p", "--at", "@1"])
        .fails(1, NOTE);

    let token = home.run(&["token", "new", "ann"]).ok();
    let ran = home
        .run(&["check", "bo", "read", "a", "--token", token.trim()])
        .fails(2, "grantlog:check");
    assert!(!ran.stderr.contains("registered"), "{ran:?}");
}

#[test]
fn a_revoke_that_meets_a_deny_points_at_its_number_if_the_author_may_end_it() {
    let home = Home::local();
    home.apply("create ann<User>; deny read, write on a to ann");
    let apply = |text| home.run(&["apply", "-e", text]);
    apply("revoke read on a from ann").fails(1, "that is a deny, which only `grant revoke 1` ends");
    apply("revoke delete on a from ann").fails(1, "`if exists`");
    apply("begin as ann; revoke read on a from ann; commit").fails(1, "`if exists`");
    apply("revoke read on a from ann if exists").ok();
}

#[test]
fn a_table_keeps_its_columns_past_a_long_cell() {
    let home = Home::local();
    home.apply(
        "create ann<User>; create team<Group>; add ann to team; grant read on a to team
         grant write on a to team until 2999-01-01 with grant option",
    );
    let table = home.run(&["who", "all", "a", "--kind", "User"]).ok();
    let group = table.find("GROUP").unwrap();
    let groups = Vec::from_iter(table.lines().map(|line| &line[group..]));
    assert_eq!(
        groups,
        ["GROUP  JOINED", "team   @2", "team   @2"],
        "{table}"
    );
}

#[test]
fn an_empty_variable_counts_as_unset() {
    let home = Home::local();
    let help = home.run(&["serve", "--help"]).ok();
    let variables = help
        .split(|c: char| !c.is_ascii_uppercase() && c != '_')
        .filter(|word| word.starts_with("GRANTLOG_"));
    let empty = Vec::from_iter(variables.map(|name| (name, "")));
    assert!(empty.contains(&("GRANTLOG_TOKEN", "")) && empty.contains(&("GRANTLOG_ROLE", "")));
    let run = |words: &[&str]| home.command(words).envs(empty.clone()).output().unwrap();
    assert_eq!(run(&["check", "hyperuser", "p"]).stdout, b"allow\n");
    // This is found only once every option has been read.
    let stderr = run(&["serve", "--tls-key", "key.pem"]).stderr;
    assert_eq!(
        String::from_utf8(stderr).unwrap(),
        "error: give both --tls-cert and --tls-key, or neither\n"
    );
}

#[test]
fn a_credential_counts_when_a_home_s_log_is_read_whole() {
    let home = Home::local();
    home.apply("create ann<User>");
    let token = home.run(&["token", "new", "ann"]).ok();
    let export = |token| home.run(&["--token", token, "audit", "export", "archive"]);
    export("junk").fails(2, "token");
    export(token.trim()).fails(2, "grantlog:audit");
    home.run(&["--token", "junk", "audit", "verify"])
        .fails(2, "token");
    assert!(!home.path("archive").exists());
    home.apply("grant permission grantlog:audit to ann");
    export(token.trim()).ok();
    home.run(&["--token", "junk", "vault", "export", "backup"])
        .fails(0, "--key and --token play no part");
}

#[test]
fn a_log_shorter_than_its_home_has_read_fails_verification_in_json_too() {
    let home = Home::local();
    let log = home.path(".grantlog/log.redb");
    let shorter = std::fs::read(&log).unwrap();
    home.apply("create a");
    std::fs::write(log, shorter).unwrap();
    for credential in [&[][..], &["--key", ".grantlog/keys/hyperuser.key"]] {
        let ran = home
            .run(&[&["--json", "audit", "verify"], credential].concat())
            .fails(1, "verification failed");
        let answer: serde_json::Value = serde_json::from_str(&ran.stdout).unwrap();
        assert_eq!(answer["verified"], false);
        assert!(ran.stderr.contains(answer["cause"].as_str().unwrap()));
    }
}

#[test]
fn statements_in_place_of_a_file_are_pointed_at_the_flag() {
    let ran = Home::local().run(&["apply", "create users:ann<User>"]);
    ran.fails(2, "to apply statements, put -e before them");
}

#[test]
fn the_log_indents_each_line_of_a_statement() {
    let home = Home::local();
    let entry = r#"apps:notes "/share" specified "--x" dec apps:mail"#;
    home.apply(&format!(
        "create apps:notes<App>; acl install apps:notes {{ {entry} }}"
    ));
    let printed = home.run(&["audit", "log"]).ok();
    let statement = format!("\n  acl install apps:notes {{\n    {entry}\n  }}\n");
    assert!(printed.contains(&statement), "{printed}");
}
