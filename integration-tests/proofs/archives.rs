use grantlog_api::namespace;
use grantlog_log::{Appended, Log, MAX_RECORD_BYTES, NatsSettings, Sequence};

use super::{ANN_LEAVES, ANN_READS, export, save, verified};
use crate::support::{Home, NatsServer};

#[test]
fn an_archive_is_verified_and_asked_with_no_home() {
    let (home, assessor) = (Home::local(), Home::empty());
    home.apply(ANN_READS);
    let early = export(&home, "early");
    home.apply(ANN_LEAVES);
    let archive = export(&home, "archive");
    let checkpoint = save(&home, "checkpoint", &["audit", "checkpoint"]);
    let (log, other) = (home.log().to_string(), "0".repeat(64));

    let expecting = [&*archive, "--log", &log, "--checkpoint", &checkpoint];
    assert_eq!(verified(&assessor, &expecting), verified(&home, &[]));
    let piped =
        assessor.run_with_input(&["audit", "verify", "-"], std::fs::read(&archive).unwrap());
    assert!(piped.ok().contains(&log));
    (assessor.run(&["audit", "verify", &archive, "--log", &other])).fails(1, "this is the log");
    (assessor.run(&["audit", "verify", &early, "--checkpoint", &checkpoint]))
        .fails(1, "at position 3, the log was cut");

    for question in [
        &["who", "read", "docs:plan", "--at", "@2"][..],
        &["who", "read", "docs:plan"],
        &["audit", "log"],
        &["audit", "checkpoint"],
    ] {
        let asked = assessor.run(&[&["--archive", &archive], question].concat());
        assert_eq!(asked.ok(), home.run(question).ok());
    }
    assert!(assessor.allows(&format!("users:ann read docs:plan --archive {early}")));
    assert!(!assessor.allows(&format!("users:ann read docs:plan --archive {archive}")));
    (home.run(&["--archive", &archive, "apply", "-e", "create x"])).fails(2, "cannot be changed");
    (assessor.run(&["--archive", &archive, "init"])).fails(2, "this command asks none");
    (assessor.run(&["--archive", &checkpoint, "check", "users:ann", "read", "x"]))
        .fails(2, "does not start as a Grantlog archive");
    assert_eq!(std::fs::read_dir(assessor.path("")).unwrap().count(), 0);
}

#[test]
fn an_export_replaces_a_file_only_when_told_to() {
    let home = Home::local();
    std::fs::write(home.path("taken"), "mine").unwrap();
    home.run(&["audit", "export", "taken"])
        .fails(2, "taken already exists");
    assert_eq!(std::fs::read(home.path("taken")).unwrap(), b"mine");
    home.run(&["audit", "export", "taken", "--force"]).ok();
    assert_eq!(verified(&home, &["taken"]), verified(&home, &[]));
}

#[test]
fn a_log_is_verified_through_whichever_server_has_it_locked() {
    let (home, outsider) = (Home::local(), Home::empty());
    home.apply(ANN_READS);
    let token = home.run(&["token", "new", "users:ann"]).ok();
    let expected = verified(&home, &[]);
    for role in ["sequencer", "projector"] {
        let _server = home.serve(role);
        assert_eq!(verified(&home, &[]), expected);
    }

    let server = home.serve("sequencer,projector,auditor");
    let as_ann = ["--server", &server.url, "--token", token.trim()];
    (outsider.run(&[&["audit", "verify"], &as_ann[..]].concat())).fails(2, "`grantlog:audit`");
    home.apply("grant permission grantlog:audit to users:ann");
    assert_eq!(verified(&outsider, &as_ann), verified(&home, &[]));
}

#[tokio::test(flavor = "multi_thread")]
async fn stray_records_of_any_size_are_reported_and_left_out_of_an_archive() {
    let nats = NatsServer::start();
    let home = Home::on(&nats);
    home.apply(ANN_READS);
    let connection = grantlog_log::connect(&NatsSettings::new(nats.url())).await;
    let log = Log::open_stream(connection.unwrap(), &namespace(&home.log()))
        .await
        .unwrap();
    let copy = log.get(Sequence(2)).await.unwrap().unwrap();
    // The copy is told from foreign bytes only if it comes whole, across two replies.
    let nearly_a_reply = vec![7; (MAX_RECORD_BYTES - 1024) / 4 * 3 - 2 * copy.len() - 1000];
    let strays = vec![
        nearly_a_reply.into(),
        copy,
        vec![7; MAX_RECORD_BYTES].into(),
    ];
    let appended = log.append_all(Sequence(2), strays).await;
    assert_eq!(appended, Ok(Appended::At(Sequence(5))));
    home.apply(ANN_LEAVES);

    let server = home.serve("auditor");
    for way in [&[][..], &["--server", &server.url]] {
        let ran = home.run(&[&["audit", "verify"], way].concat());
        assert!(
            ran.stderr
                .contains("record 4 of the log: it is a second copy of batch 2")
        );
        let printed = ran.ok();
        assert!(printed.contains("position  3") && printed.contains("skipped   3 records"));
    }
    let archive = export(&home, "archive");
    assert!(std::fs::metadata(&archive).unwrap().len() < 10_000);
    assert_eq!(verified(&home, &[&archive]), verified(&home, &[]));
}
