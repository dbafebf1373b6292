//! Streams that are tampered with under running services, and a server that is too old.

use std::process::Command;

use grantlog_log::Sequence;
use serde_json::json;

use super::ANN_READS;
use super::rig::{Process, Site};
use crate::support::{Home, Server, wait_for};

const CHECK: [&str; 4] = ["check", "users:ann", "read", "docs:plan"];

/// A log of three records, whose last revokes what its second granted, and that revoke's token.
fn revoked() -> (Site, [Server; 3], String) {
    let site = Site::new();
    let servers = ["sequencer", "projector", "auditor"].map(|role| site.home.serve(role));
    site.home.apply(ANN_READS);
    let token = site.home.apply("revoke read on docs:** from users:ann");
    // Every service has read the revoke once it has answered.
    assert!(!site.home.allows("users:ann read docs:plan"));
    site.home.run(&["audit", "log"]).ok();
    (site, servers, token)
}

/// Does this while the services are paused, so that they see only how it ends.
fn unseen(servers: &[Server], tamper: impl FnOnce()) {
    servers.iter().for_each(|server| server.signal("STOP"));
    tamper();
    servers.iter().for_each(|server| server.signal("CONT"));
}

#[track_caller]
fn assert_all_stop(site: &Site, servers: [Server; 3], status: i32, saying: &str) {
    for mut server in servers {
        assert_eq!(server.wait(), Some(status), "{}", server.said());
        assert!(server.said().contains(saying), "{}", server.said());
    }
    for words in [&CHECK[..], &["audit", "log"], &["apply", "-e", "create x"]] {
        assert_eq!(site.home.run(words).fails(2, saying).stdout, "");
    }
}

#[test]
fn a_deleted_stream_stops_every_service() {
    let (site, servers, _) = revoked();
    site.administer("DELETE", "");
    assert_all_stop(&site, servers, 2, "does not exist");
}

#[test]
fn a_recreated_stream_stops_every_service() {
    let (site, servers, _) = revoked();
    unseen(&servers, || site.restore_up_to(0));
    assert_all_stop(
        &site,
        servers,
        1,
        "ends at record 0, but it once reached record 3",
    );
}

#[test]
fn a_trimmed_stream_stops_every_service() {
    let (site, servers, _) = revoked();
    let mut config = site.administer("INFO", "")["config"].take();
    unseen(&servers, || {
        // The limit is gone again before anyone can refuse the stream for it.
        for max_msgs in [2, -1] {
            (config["max_msgs"], config["discard"]) = (json!(max_msgs), json!("old"));
            site.administer("UPDATE", &config.to_string());
        }
    });
    assert_all_stop(&site, servers, 1, "record 1 has been removed");
}

#[test]
fn an_older_copy_is_found_out_by_every_service_and_by_a_token() {
    let (site, servers, token) = revoked();
    unseen(&servers, || site.restore_up_to(2));
    assert_all_stop(
        &site,
        servers,
        1,
        "ends at record 2, but it once reached record 3",
    );

    // A new reader has nothing to compare with but what the caller brings.
    let newcomer = site.home.joined(&site.nats);
    assert!(newcomer.allows("users:ann read docs:plan"));
    newcomer
        .run(&[&CHECK[..], &["--at-least", &token]].concat())
        .fails(2, "could not catch up");
}

#[test]
fn an_older_copy_that_has_grown_to_the_same_length_is_found_out() {
    let (site, servers, token) = revoked();
    unseen(&servers, || {
        site.restore_up_to(2);
        site.write_as_sequencer(
            &site.home.key("log"),
            "create users:bo<User>",
            grantlog_api::now(),
        );
    });
    assert_all_stop(&site, servers, 1, "the log was rewritten");
    let newcomer = site.home.joined(&site.nats);
    newcomer
        .run(&[&CHECK[..], &["--at-least", &token]].concat())
        .fails(2, "another history");
}

#[test]
fn foreign_bytes_and_replayed_batches_are_skipped_and_reported() {
    let (site, servers, _) = revoked();
    let record = |site: &Site, sequence| {
        site.runtime
            .block_on(site.log.get(Sequence(sequence)))
            .unwrap()
            .unwrap()
    };
    let (grant, other) = (record(&site, 2), Site::new());
    let mut altered = grant.to_vec();
    altered[11] = 4;
    let noise = vec![0xff; 1_000_000];
    for bytes in [
        grant.clone(),
        record(&site, 1),
        record(&other, 1),
        altered.into(),
        grant.slice(..100),
        noise.into(),
        "".into(),
    ] {
        site.append(bytes);
    }
    assert!(!site.home.allows("users:ann read docs:plan"));
    assert!(site.home.apply("create users:bo<User>").contains(".4."));
    assert_eq!(
        site.home
            .joined(&site.nats)
            .run(&["--json", "audit", "log"])
            .ok()
            .lines()
            .count(),
        4
    );
    for server in servers {
        wait_for("a report of each", || {
            (server.said().matches("skipped record").count() == 7).then_some(())
        });
        assert!(server.said().contains("a second copy of batch 2"));
    }
}

#[test]
#[ignore = "needs GRANTLOG_TEST_OLD_NATS_SERVER, a nats-server 2.9"]
fn an_old_server_works_with_a_warning() {
    let home = Home::empty();
    let mut command = Command::new(std::env::var_os("GRANTLOG_TEST_OLD_NATS_SERVER").unwrap());
    command
        .args([
            "--jetstream",
            "--addr",
            "127.0.0.1",
            "--port",
            "-1",
            "--store_dir",
        ])
        .arg(home.path("nats"));
    let nats = Process::start(command);
    let port = wait_for("nats-server", || {
        nats.port_after("client connections on 127.0.0.1:")
    });
    let warning = "acknowledges writes before they are on disk";
    home.run(&["init", "--nats", &format!("127.0.0.1:{port}")])
        .fails(0, warning);

    let servers = ["sequencer", "sequencer", "projector,auditor"].map(|roles| home.serve(roles));
    assert!(servers.iter().all(|server| server.said().contains(warning)));
    home.apply(ANN_READS);
    assert!(home.allows("users:ann read docs:plan"));
    home.apply("revoke read on docs:** from users:ann");
    assert!(
        !home.allows("users:ann read docs:plan") && home.allows("users:ann read docs:plan --at @2")
    );
}
