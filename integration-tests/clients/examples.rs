//! The Rust examples, against real servers.

#![allow(dead_code, reason = "each example has a `main` of its own")]

#[path = "../../examples/rust/src/bin/embedded.rs"]
mod embedded;
#[path = "../../examples/rust/src/bin/guarded_app.rs"]
mod guarded_app;
#[path = "../../examples/rust/src/bin/publish_and_check.rs"]
mod publish_and_check;

use axum::body::{Body, to_bytes};
use axum::http::{Method, Request};
use grantlog_client::Client;
use tower::ServiceExt;

use crate::support::{Home, NatsServer};

#[tokio::test]
async fn a_grant_and_its_revoke_are_each_seen_at_once() {
    let home = Home::local();
    let server = home.serve("sequencer,projector");
    let answers = publish_and_check::run(&server.url, home.key("hyperuser")).await;
    assert_eq!(answers.unwrap(), [true, false]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_check_is_answered_with_no_service_running() {
    let nats = NatsServer::start();
    let home = Home::on(&nats);
    home.apply("create users:ann<User>; grant read on docs:** to users:ann");
    for (action, expected) in [("read", true), ("write", false)] {
        let arguments = [
            &nats.url(),
            &home.log().to_string(),
            "users:ann",
            action,
            "docs:plan",
        ];
        assert_eq!(
            embedded::run(&arguments.map(String::from)).await.unwrap(),
            expected
        );
    }
}

#[tokio::test]
async fn the_app_lets_in_only_who_is_allowed() {
    let home = Home::local();
    home.apply(r#"create users:ann<User>; password set users:ann = "correct horse"; grant read on docs:plan+:** to users:ann"#);
    let server = home.serve("sequencer,projector");
    let app = guarded_app::app(Client::over_http(&server.url).await.unwrap());
    let send = async |method: Method, path: &str, token: &str, body: &'static str| {
        let request = Request::builder()
            .method(method)
            .uri(path)
            .header("Authorization", format!("Bearer {token}"));
        let response = app
            .clone()
            .oneshot(request.body(Body::from(body)).unwrap())
            .await
            .unwrap();
        let (head, body) = response.into_parts();
        let text = String::from_utf8(to_bytes(body, usize::MAX).await.unwrap().into()).unwrap();
        (head.status.as_u16(), text)
    };

    assert_eq!(send(Method::POST, "/login/ann", "", "wrong").await.0, 401);
    let (_, token) = send(Method::POST, "/login/ann", "", "correct horse").await;
    assert_eq!(
        send(Method::GET, "/docs/plan", &token, "").await,
        (200, "users:ann reads plan\n".into())
    );
    for (method, path, token, status) in [
        (Method::GET, "/docs/plan", "", 401),
        (Method::GET, "/docs/plan", "gll_forged", 401),
        (Method::PUT, "/docs/plan", &token, 403),
        (Method::GET, "/docs/budget", &token, 403),
        (Method::GET, "/docs/plan:budget", &token, 403),
    ] {
        assert_eq!(send(method, path, token, "").await.0, status, "{path}");
    }
    drop(server);
    assert_eq!(send(Method::GET, "/docs/plan", &token, "").await.0, 503);
}
