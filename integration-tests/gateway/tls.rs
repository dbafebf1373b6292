//! TLS for HTTP, and TLS and credentials for NATS.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use nkeys::KeyPair;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa};
use serde_json::{Value, json};

use super::POLICY;
use crate::support::{Home, NatsServer};

/// Writes `ca.pem`, and `cert.pem` with `key.pem` for 127.0.0.1, in the working folder.
fn make_certificates(home: &Home) {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority
        .distinguished_name
        .push(DnType::CommonName, "test authority");
    let authority =
        CertifiedIssuer::self_signed(authority, rcgen::KeyPair::generate().unwrap()).unwrap();
    let (leaf, key) = (
        CertificateParams::new(["127.0.0.1".to_owned()]).unwrap(),
        rcgen::KeyPair::generate().unwrap(),
    );
    let leaf = leaf.signed_by(&key, &authority).unwrap();
    for (file, pem) in [
        ("ca.pem", authority.pem()),
        ("cert.pem", leaf.pem()),
        ("key.pem", key.serialize_pem()),
    ] {
        std::fs::write(home.path(file), pem).unwrap();
    }
}

#[test]
fn https_serves_those_who_trust_its_authority() {
    let (home, other) = (Home::local(), Home::empty());
    make_certificates(&home);
    make_certificates(&other);
    home.run(&["serve", "--tls-cert", "cert.pem", "--tls-key", "ca.pem"])
        .fails(2, "ca.pem holds no private key");
    let server = home.serve_with(&["--tls-cert", "cert.pem", "--tls-key", "key.pem"]);
    home.apply(POLICY);
    let check = |home: &Home, trust: &[&str]| {
        home.run(
            &[
                &[
                    "--server",
                    &server.url,
                    "check",
                    "user:ann",
                    "read",
                    "doc:plan",
                ],
                trust,
            ]
            .concat(),
        )
    };
    assert!(server.url.starts_with("https://"));
    assert_eq!(check(&home, &["--server-ca", "ca.pem"]).ok(), "allow\n");
    check(&home, &[]).fails(2, "invalid peer certificate");
    check(&other, &["--server-ca", "ca.pem"]).fails(2, "invalid peer certificate");
}

/// A NATS JWT, as `nsc` would make it.
fn jwt(issuer: &KeyPair, subject: &KeyPair, mut claims: Value) -> String {
    claims["version"] = 2.into();
    let body = json!({ "iss": issuer.public_key(), "sub": subject.public_key(), "iat": 1, "nats": claims });
    let parts = [json!({ "typ": "JWT", "alg": "ed25519-nkey" }), body];
    let signed = parts
        .map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()))
        .join(".");
    format!(
        "{signed}.{}",
        BASE64_URL_SAFE_NO_PAD.encode(issuer.sign(signed.as_bytes()).unwrap())
    )
}

#[test]
fn init_and_join_remember_several_urls_a_credentials_file_and_tls() {
    let home = Home::empty();
    make_certificates(&home);
    let (operator, system, account, user) = (
        KeyPair::new_operator(),
        KeyPair::new_account(),
        KeyPair::new_account(),
        KeyPair::new_user(),
    );
    let limits = json!({ "subs": -1, "data": -1, "payload": -1, "conn": -1, "disk_storage": -1, "streams": -1, "consumer": -1 });
    let user_jwt = jwt(
        &account,
        &user,
        json!({ "type": "user", "subs": -1, "data": -1, "payload": -1 }),
    );
    let block = |name, text| format!("-----BEGIN {name}-----\n{text}\n------END {name}------\n\n");
    let creds = block("NATS USER JWT", user_jwt) + &block("USER NKEY SEED", user.seed().unwrap());
    std::fs::write(home.path("user.creds"), creds).unwrap();
    let [ca, cert, key, creds] = ["ca.pem", "cert.pem", "key.pem", "user.creds"]
        .map(|file| home.path(file).display().to_string());
    let nats = NatsServer::start_with(&format!(
        "tls {{ ca_file: {ca:?}, cert_file: {cert:?}, key_file: {key:?}, verify: true, timeout: 30 }}
        operator: {:?}
        system_account: {system_key}
        resolver: MEMORY
        resolver_preload {{ {system_key}: {:?}, {}: {:?} }}",
        jwt(&operator, &operator, json!({ "type": "operator" })),
        jwt(&operator, &system, json!({ "type": "account" })),
        account.public_key(),
        jwt(&operator, &account, json!({ "type": "account", "limits": limits })),
        system_key = system.public_key(),
    ));
    let mut gone = NatsServer::start();
    gone.stop();
    let urls = format!("{},{}", gone.url(), nats.url());

    let tls = [
        "--nats-ca",
        "ca.pem",
        "--nats-cert",
        "cert.pem",
        "--nats-key",
        "key.pem",
    ];
    home.run(&[&["init", "--nats", &nats.url()], &tls[..]].concat())
        .fails(2, "refused the login");
    home.run(&["init", "--nats-creds", "user.creds"])
        .fails(2, "need --nats URL");
    home.run(
        &[
            &["init", "--nats", &urls, "--nats-creds", "user.creds"],
            &tls[..],
        ]
        .concat(),
    )
    .ok();
    home.apply(POLICY);

    let (reader, log) = (Home::empty(), home.log().to_string());
    let join = [
        "join",
        "--log",
        &log,
        "--nats",
        &urls,
        "--nats-creds",
        &creds,
        "--nats-ca",
        &ca,
    ];
    assert_eq!(reader.run(&join).status, 2);
    reader
        .run(&[&join[..], &["--nats-cert", &cert, "--nats-key", &key]].concat())
        .ok();
    assert!(reader.allows("user:ann read doc:plan"));
}
