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
        "puter",
        "starlane-document",
        "starlane-registry",
    ];
    let files = files.map(|name| format!("{ROOT}/integration-tests/scenarios/{name}.policy"));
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
        "error: <stdin>:5: expected",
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
