//! Passwords and properties that come with an import.

use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD, Engine};
use grantlog_ledger::Hash;

use super::{EMAIL, Site, contains};
use crate::support::{Home, outside_data};

fn logs_in(home: &Home, point: &str, password: &str) -> bool {
    home.run_with_input(&["login", point, "--password-stdin"], password)
        .status
        == 0
}

/// The log's archive, once it has verified, with each event's payload decoded after it.
fn archive(home: &Home) -> Vec<u8> {
    home.run(&["audit", "export", "archive"]).ok();
    home.run(&["audit", "verify", "archive"]).ok();
    let bytes = std::fs::read(home.path("archive")).unwrap();
    let text = String::from_utf8_lossy(&bytes).into_owned();
    let payloads = text.split(r#""payload":""#).skip(1);
    let decoded = payloads.flat_map(|rest| {
        BASE64_STANDARD
            .decode(rest.split('"').next().unwrap())
            .unwrap()
    });
    bytes.into_iter().chain(decoded).collect()
}

#[test]
fn an_import_fills_empty_places_and_keeps_no_weak_hash() {
    let site = Site::local();
    let (home, weak) = (&site.home, Hash::of(b"saltold password"));
    let users = format!(
        r#"<users><user><principals><principal primary="true">ann</principal></principals>
        <credentials>{}</credentials><salt>{}</salt>
        <properties><property name="email" value="{EMAIL}"/></properties></user></users>"#,
        BASE64_STANDARD.encode(weak.as_bytes()),
        BASE64_STANDARD.encode("salt"),
    );
    std::fs::write(home.path("users.xml"), users).unwrap();
    std::fs::write(home.path("shiro.ini"), "[users]\nbo = plain password\n").unwrap();
    let import = || home.run(&["import", "users.xml", "shiro.ini"]);
    import().ok();
    assert!(
        logs_in(home, "users:ann", "old password") && logs_in(home, "users:bo", "plain password")
    );
    assert_eq!(
        home.run(&["apply", "-e", "get users:ann email"]).ok(),
        format!("{EMAIL}\n")
    );
    let (values, weak) = (
        site.values(),
        BASE64_STANDARD_NO_PAD.encode(weak.as_bytes()),
    );
    assert!(!values.concat().contains(&weak) && !values.concat().contains("plain password"));

    import().fails(0, "kept 3 values");
    assert_eq!(site.values(), values);
    home.apply(r#"password set users:ann = "new password""#);
    import().ok();
    assert!(
        logs_in(home, "users:ann", "new password") && !logs_in(home, "users:ann", "old password")
    );

    home.apply("erase users:ann email");
    let archive = archive(home);
    assert!(contains(&archive, "users:ann"));
    for secret in [
        EMAIL,
        &weak,
        "argon2",
        "old password",
        "new password",
        "plain password",
    ] {
        assert!(!contains(&archive, secret), "{secret}");
    }
}

#[test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
fn outside_data_freedomotic_s_users_keep_their_passwords() {
    let files = ["users.xml", "roles.xml", "privileges.list"]
        .map(|name| outside_data(&format!("freedomotic/{name}")));
    let users = std::fs::read_to_string(&files[0]).unwrap();
    let hashes = Vec::from_iter(
        users
            .split("<credentials>")
            .skip(1)
            .map(|rest| rest.split(['=', '<']).next().unwrap()),
    );
    assert_eq!(hashes.len(), 3);
    for site in Site::each() {
        let home = &site.home;
        home.run(
            &[
                &["import"][..],
                &files.each_ref().map(|file| file.to_str().unwrap()),
            ]
            .concat(),
        )
        .ok();
        home.apply(&format!(r#"set users:admin email = "{EMAIL}""#));
        assert!(logs_in(home, "users:admin", "admin") && logs_in(home, "users:guest", "guest"));
        assert!(!logs_in(home, "users:admin", "guest"));

        let (archive, values) = (archive(home), site.values());
        assert!(contains(&archive, "users:admin"));
        assert!(
            hashes
                .iter()
                .all(|hash| !contains(&archive, hash) && !values.concat().contains(hash))
        );
        assert!(
            [EMAIL, "argon2", "\"admin\"", "\"guest\""]
                .iter()
                .all(|secret| !contains(&archive, secret))
        );
    }
}
