//! Streams that are set up wrongly or tampered with, and servers and links that fail.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use super::*;

/// Sends a JetStream request as an administrator would.
async fn administer(client: &async_nats::Client, operation: &str, body: Value) {
    let subject = format!("$JS.API.STREAM.{operation}.GRANTLOG_{NAMESPACE}");
    let body = if body.is_null() {
        String::new()
    } else {
        body.to_string()
    };
    let reply = client.request(subject, body.into()).await.unwrap();
    let reply: Value = serde_json::from_slice(&reply.payload).unwrap();
    assert_eq!(reply["error"], Value::Null);
}

/// Makes the stream by hand, with none of its guards and one more setting.
async fn open_with(
    client: &async_nats::Client,
    setting: &str,
    value: Value,
) -> Result<Log, LogError> {
    let mut config = json!({
        "name": format!("GRANTLOG_{NAMESPACE}"),
        "subjects": [format!("grantlog.{NAMESPACE}.log")],
    });
    config[setting] = value;
    administer(client, "CREATE", config).await;
    Log::open_stream(client.clone(), NAMESPACE).await
}

#[tokio::test]
async fn a_stream_that_could_lose_records_is_refused() {
    let server = NatsServer::start();
    let client = client_of(&server).await;
    let mut unsafe_settings = vec![
        ("storage", json!("memory")),
        ("retention", json!("interest")),
        ("max_msgs", json!(10)),
        ("max_bytes", json!(1 << 24)),
        ("max_age", json!(3_600_000_000_000_u64)),
        ("max_msgs_per_subject", json!(10)),
        ("max_msg_size", json!(1000)),
        ("allow_rollup_hdrs", json!(true)),
        ("subjects", json!(["grantlog.>"])),
    ];
    if client.is_server_compatible(2, 12, 0) {
        unsafe_settings.extend([
            ("persist_mode", json!("async")),
            ("allow_msg_ttl", json!(true)),
        ]);
    }
    for (setting, value) in unsafe_settings {
        let refusal = open_with(&client, setting, value).await.unwrap_err();
        assert!(
            refusal.to_string().contains(&format!("{setting} is ")),
            "{refusal}"
        );
        assert!(!refusal.is_transient());
        administer(&client, "DELETE", Value::Null).await;
    }
}

#[tokio::test]
async fn a_small_max_payload_is_refused() {
    let server = NatsServer::start_with("max_payload: 65536");
    let refusal = Place::Server(server).create().await.unwrap_err();
    assert!(
        refusal.to_string().contains("max_payload is 65536"),
        "{refusal}"
    );
}

#[tokio::test]
async fn only_an_old_server_draws_a_warning() {
    let server = NatsServer::start();
    let client = client_of(&server).await;
    let old = client.server_info().version.starts_with("2.9.");
    let log = Log::create_stream(client, NAMESPACE, 1).await.unwrap();
    assert_eq!(log.warnings().len(), usize::from(old));
}

#[tokio::test]
async fn a_hole_stops_a_follower_wherever_it_is() {
    let server = NatsServer::start();
    let client = client_of(&server).await;
    for hole in 1..=3 {
        let log = open_with(&client, "storage", json!("file")).await.unwrap();
        assert!(
            log.warnings()
                .iter()
                .any(|warning| warning.contains("deny_delete"))
        );
        fill(&log, 1..=3).await;
        administer(&client, "MSG.DELETE", json!({ "seq": hole })).await;

        let mut follower = log.follow(Sequence(0));
        expect(&mut follower, 1..hole).await;
        for _ in 0..2 {
            assert_eq!(
                soon(follower.next()).await,
                Err(LogError::Gap {
                    missing: Sequence(hole)
                })
            );
        }
        administer(&client, "DELETE", Value::Null).await;
    }
}

#[tokio::test]
async fn a_deleted_or_recreated_stream_stops_readers_and_writers() {
    let server = NatsServer::start();
    let client = client_of(&server).await;
    let log = Log::create_stream(client.clone(), NAMESPACE, 1)
        .await
        .unwrap();
    let mut follower = log.follow(Sequence(0));
    fill(&log, 1..=2).await;
    expect(&mut follower, 1..=2).await;

    administer(&client, "DELETE", Value::Null).await;
    assert!(matches!(
        soon(follower.next()).await,
        Err(LogError::NotFound(_))
    ));
    assert!(matches!(
        log.append(Sequence(2), numbered(3)).await,
        Err(LogError::NotFound(_))
    ));

    Log::create_stream(client, NAMESPACE, 1).await.unwrap();
    assert!(matches!(
        soon(follower.next()).await,
        Err(LogError::RolledBack { .. })
    ));
}

#[tokio::test]
async fn a_follower_and_a_writer_outlive_a_restart() {
    let mut server = NatsServer::start();
    let log = Log::create_stream(client_of(&server).await, NAMESPACE, 1)
        .await
        .unwrap();
    let mut follower = log.follow(Sequence(0));
    for number in 1..=3 {
        tokio::join!(
            expect(&mut follower, number..=number),
            fill(&log, number..=number)
        );
        server.restart();
    }
}

#[tokio::test]
async fn an_append_whose_acknowledgement_is_lost_lands_once() {
    let server = NatsServer::start();
    let (url, lose_next_reply) = lossy_link_to(&server).await;
    let client = grantlog_log::connect(&NatsSettings::new(url))
        .await
        .unwrap();
    let log = Log::create_stream(client, NAMESPACE, 1).await.unwrap();
    fill(&log, 1..=1).await;

    lose_next_reply.store(true, Ordering::SeqCst);
    fill(&log, 2..=2).await;
    assert!(!lose_next_reply.swap(true, Ordering::SeqCst));
    assert_eq!(
        log.append(Sequence(1), "a rival".into()).await,
        Ok(Appended::Overtaken)
    );
    assert_eq!(log.head().await, Ok(Sequence(2)));
}

/// A proxy that hangs up in place of passing on a reply, once each time the flag is set.
async fn lossy_link_to(server: &NatsServer) -> (String, Arc<AtomicBool>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = listener.local_addr().unwrap().to_string();
    let (target, flag) = (
        server.url().replace("nats://", ""),
        Arc::new(AtomicBool::new(false)),
    );
    let lose_next_reply = Arc::clone(&flag);
    tokio::spawn(async move {
        while let Ok((mut client, _)) = listener.accept().await {
            let mut server = TcpStream::connect(&target).await.unwrap();
            let (mut from_client, mut to_client) = client.split();
            let (mut from_server, mut to_server) = server.split();
            let replies = async {
                let mut buffer = [0; 4096];
                while let Ok(length @ 1..) = from_server.read(&mut buffer).await {
                    let is_reply = buffer[..length].windows(4).any(|word| word == b"MSG ");
                    if is_reply && flag.swap(false, Ordering::SeqCst) {
                        break;
                    }
                    let _ = to_client.write_all(&buffer[..length]).await;
                }
            };
            tokio::select! {
                _ = tokio::io::copy(&mut from_client, &mut to_server) => {}
                () = replies => {}
            }
        }
    });
    (url, lose_next_reply)
}

#[tokio::test]
async fn with_nats_down_every_call_ends_in_a_transient_fault() {
    let mut server = NatsServer::start();
    let log = Log::create_stream(client_of(&server).await, NAMESPACE, 1)
        .await
        .unwrap();
    let mut follower = log.follow(Sequence(0));
    server.stop();

    let settings = NatsSettings::new(server.url().replace("//", "//ann:secret@"));
    let fault = grantlog_log::connect(&settings).await.unwrap_err();
    let message = fault.to_string();
    assert!(
        fault.is_transient() && !message.contains("secret"),
        "{message}"
    );
    assert!(
        message.contains(&server.url()) && message.contains("start nats-server"),
        "{message}"
    );

    let (head, append, read) = tokio::join!(
        log.head(),
        log.append(Sequence(0), numbered(1)),
        follower.next()
    );
    assert!(head.unwrap_err().is_transient() && read.unwrap_err().is_transient());
    assert!(matches!(
        append,
        Err(LogError::Unsettled {
            sequence: Sequence(1),
            ..
        })
    ));

    server.restart();
    // The unsettled copy may yet arrive, and then this one is overtaken by it.
    assert!(log.append(Sequence(0), numbered(1)).await.is_ok());
    expect(&mut follower, 1..=1).await;
}

#[tokio::test]
async fn a_login_in_the_url_is_used() {
    let server = NatsServer::start_with(r#"authorization { user: ann, password: "p@ss" }"#);
    let login =
        |password| NatsSettings::new(server.url().replace("//", &format!("//ann:{password}@")));
    let client = grantlog_log::connect(&login("p%40ss")).await.unwrap();
    assert!(client.new_inbox().starts_with("_INBOX.ann."));
    let refusal = grantlog_log::connect(&login("wrong")).await.unwrap_err();
    assert!(
        refusal.to_string().contains("refused the login"),
        "{refusal}"
    );
}
