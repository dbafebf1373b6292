//! Runs the commands in `docs/runbooks.md`, as they are written there.

use std::path::Path;
use std::process::Command;

use grantlog_api::now;

use super::ANN_READS;
use super::rig::{Cluster, Site};
use crate::support::{Home, NatsServer, wait_for};

const ANN: &str = "users:ann read docs:plan";
const REVOKE: &str = "revoke read on docs:** from users:ann";

/// Runs the first block under this heading in the home's folder, and gives all that it printed.
#[track_caller]
fn follow(heading: &str, home: &Home, variables: &[(&str, &str)]) -> String {
    let page = include_str!("../../docs/runbooks.md");
    let (_, section) = page.split_once(&format!("# {heading}\n")).unwrap();
    let (script, _) = section
        .split_once("```sh\n")
        .unwrap()
        .1
        .split_once("```")
        .unwrap();
    let binaries = Path::new(env!("CARGO_BIN_EXE_grantlog"))
        .parent()
        .unwrap()
        .display();
    let ran = Command::new("sh")
        .args(["-ec", &format!("exec 2>&1\n{script}")])
        .current_dir(home.path(""))
        .env_clear()
        .env(
            "PATH",
            format!("{binaries}:{}", std::env::var("PATH").unwrap()),
        )
        .env("LOG_ID", home.log().to_string())
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    let printed = String::from_utf8(ran.stdout).unwrap();
    assert!(ran.status.success(), "{heading}:\n{printed}");
    printed
}

#[test]
fn a_backup_is_restored_to_a_new_cluster() {
    let mut nats = NatsServer::start();
    let home = Home::on(&nats);
    home.apply(ANN_READS);
    let token = home.apply("set users:ann city = \"Oslo\"");
    let server = home.serve("sequencer,projector,auditor");
    follow("Back up", &home, &[]);
    home.apply("create users:late<User>");
    drop(server);
    nats.stop();

    let cluster = Cluster::start(3);
    let door = cluster.door();
    let urls = door.urls("admin");
    wait_for("the cluster to form", || {
        (Home::empty()
            .run(&["init", "--nats", &urls, "--replicas", "3"])
            .status
            == 0)
            .then_some(())
    });
    follow("Restore", &home, &[("NEW_NATS", &urls)]);
    assert!(home.allows(&format!("{ANN} --at-least {token}")));
    assert_eq!(
        home.run(&["apply", "-e", "get users:ann city"]).ok(),
        "Oslo\n"
    );
    assert_eq!(
        home.run(&["apply", "-e", "select users:*"])
            .ok()
            .lines()
            .count(),
        1
    );
    home.apply(REVOKE);
    assert!(!home.allows(ANN));
}

#[test]
fn a_stolen_log_key_is_rotated_out_and_can_then_do_nothing() {
    let site = Site::new();
    let (home, stolen) = (&site.home, site.home.key("log"));
    let _server = home.serve("sequencer,projector");
    let elsewhere = home.run(&["key", "new", "elsewhere.key"]).ok();
    home.run(&["apply", "-e", &format!("key rotate log {elsewhere}")])
        .fails(1, "does not hold the private half");
    follow("Back up", home, &[]);
    follow("The log's key was stolen", home, &[]);

    site.write_as_sequencer(&stolen, ANN_READS, now());
    assert!(!home.allows(ANN));
    home.apply(ANN_READS);
    assert!(home.joined(&site.nats).allows(ANN));
}

#[test]
fn a_stolen_hyperuser_key_is_replaced_and_its_work_is_listed() {
    let home = Home::local();
    let stolen = home.key("hyperuser").public().to_string();
    std::fs::copy(
        home.path(".grantlog/keys/hyperuser.key"),
        home.path("stolen.key"),
    )
    .unwrap();
    let as_thief = |statements| home.run(&["--key", "stolen.key", "apply", "-e", statements]);
    as_thief("create users:mallory<User>").ok();

    let printed = follow(
        "The hyperuser's key was stolen",
        &home,
        &[("OLD_KEY", &stolen)],
    );
    assert!(printed.contains("create users:mallory<User>"), "{printed}");
    as_thief("create users:trudy<User>").fails(1, "revoked");
    home.apply("delete users:mallory");
}

#[test]
fn a_spare_key_stands_in_for_a_lost_one() {
    let home = Home::local();
    follow("Prepare", &home, &[]);
    let lost = home.key("hyperuser").public().to_string();
    std::fs::remove_file(home.path(".grantlog/keys/hyperuser.key")).unwrap();
    follow("The hyperuser's key was lost", &home, &[("OLD_KEY", &lost)]);
    home.apply(ANN_READS);
    assert!(home.allows(ANN));
}

#[test]
fn with_its_keys_lost_a_log_still_answers_and_its_policy_moves_to_a_new_one() {
    let home = Home::local();
    home.apply(ANN_READS);
    std::fs::remove_file(home.path(".grantlog/keys/log.key")).unwrap();
    home.run(&["apply", "-e", REVOKE])
        .fails(2, "does not hold the log's current key");
    std::fs::remove_dir_all(home.path(".grantlog/keys")).unwrap();
    assert!(home.allows(ANN));

    follow("Start a new log", &home, &[]);
    assert!(home.allows(&format!("{ANN} --home new")));
    home.run(&["--home", "new", "apply", "-e", REVOKE]).ok();
    assert!(!home.allows(&format!("{ANN} --home new")));
    assert!(home.allows(&format!("{ANN} --archive old.archive --at @2")));
}

#[test]
fn a_log_that_was_forked_goes_on_from_its_last_sound_batch() {
    let site = Site::new();
    let home = &site.home;
    home.apply(ANN_READS);
    follow("Back up", home, &[]);
    let mut server = home.serve("sequencer,projector,auditor");
    let rival = site.next_batch(&home.key("log"), "create users:bo<User>", now());
    let token = home.apply(REVOKE);
    site.append(rival);
    assert_eq!(server.wait(), Some(1));
    home.run(&["audit", "verify"]).fails(1, "a fork");
    home.run(&["audit", "export", "whole.archive"])
        .fails(1, "a fork");

    let fresh = NatsServer::start();
    let printed = follow(
        "A fork or a false batch",
        home,
        &[("NEW_NATS", &fresh.url())],
    );
    assert!(printed.contains("leaving out position 4"), "{printed}");
    // The revoke came after the backup, and is kept.
    assert!(!home.allows(&format!("{ANN} --at-least {token}")));
    follow("The log's key was stolen", home, &[]);
}
