//! Every route and subject, with no credential, a wrong one and an insufficient one.
//!
//! The routes are those of the server's own OpenAPI document, which a unit test holds equal to its
//! router's. The subjects are those that it reports to `$SRV.INFO`. Requests are made up from their
//! schemas, so a new route is tried with no edit here.

use std::collections::BTreeMap;

use futures_util::StreamExt;
use grantlog_api::{ERROR_HEADER, Role, subject};
use grantlog_log::NatsSettings;
use serde_json::json;

use super::samples::example;
use super::{App, POLICY, Reply, enrol, question, serving};
use crate::support::{Home, NatsServer};

/// These reveal nothing, or carry their own proof. To add to this list is to open a door.
const OPEN: &[&str] = &[
    "about",
    "authzen-configuration",
    "barrier",
    "health",
    "login",
    "openapi",
    "publish",
    "readiness",
];
/// These tell callers only of themselves.
const FOR_ANY_CALLER: &[&str] = &["whoami"];

enum Door<'a> {
    Http {
        app: &'a App,
        method: String,
        path: &'a str,
    },
    Nats(&'a async_nats::Client, String),
}

impl Door<'_> {
    async fn status(&self, token: Option<&str>, body: &str) -> u16 {
        match self {
            Self::Http { app, method, path } => {
                let app = App {
                    token: token.map(str::to_owned),
                    ..App::clone(app)
                };
                let request = app
                    .request(method, path)
                    .header("Content-Type", "application/json");
                Reply::to(if method == "GET" {
                    request
                } else {
                    request.body(body.to_owned())
                })
                .await
                .status
            }
            Self::Nats(nats, subject) => {
                let mut headers = async_nats::HeaderMap::new();
                if let Some(token) = token {
                    headers.insert("Authorization", format!("Bearer {token}"));
                }
                let reply =
                    nats.request_with_headers(subject.clone(), headers, body.to_owned().into());
                let headers = reply.await.unwrap().headers.unwrap_or_default();
                headers
                    .get(ERROR_HEADER)
                    .map_or(200, |status| status.as_str().parse().unwrap())
            }
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn every_route_and_subject_refuses_those_who_may_not_ask() {
    let nats = NatsServer::start();
    let home = Home::on(&nats);
    home.apply(POLICY);
    let (weak, disabled) = (
        enrol(&home, "apps:weak", &[]),
        enrol(&home, "apps:gone", &["check", "audit"]),
    );
    let strong = enrol(&home, "apps:strong", &["check", "audit"]);
    home.apply("disable apps:gone; grant all on ** to apps:strong; grant priv impersonate on user:* to apps:strong");
    let server = home.serve_with(&[]);
    let app = App::new(&server, None);
    let connection = grantlog_log::connect(&NatsSettings::new(nats.url()))
        .await
        .unwrap();

    let document = app.get("/openapi.json").await.ok();
    let (mut doors, mut bodies) = (Vec::new(), BTreeMap::new());
    for (path, methods) in document["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            let name = operation["operationId"].as_str().unwrap();
            assert_eq!(
                operation["security"] == json!([]),
                OPEN.contains(&name),
                "{name}"
            );
            let schema = &operation["requestBody"]["content"]["application/json"]["schema"];
            if !OPEN.contains(&name) {
                bodies.insert(
                    name,
                    example(schema, &document["components"]["schemas"]).to_string(),
                );
            }
            doors.push((
                name,
                Door::Http {
                    app: &app,
                    method: method.to_uppercase(),
                    path,
                },
            ));
        }
    }
    let info = connection
        .request("$SRV.INFO.grantlog", "".into())
        .await
        .unwrap();
    let info: async_nats::service::Info = serde_json::from_slice(&info.payload).unwrap();
    for endpoint in &info.endpoints {
        let name = endpoint.subject.rsplit('.').next().unwrap();
        doors.push((name, Door::Nats(&connection, endpoint.subject.clone())));
    }
    doors.retain(|(name, _)| !OPEN.contains(name));
    assert!(doors.len() > 2 * bodies.len() && bodies.len() > 20);

    for (name, door) in &doors {
        let body = &bodies[name];
        for token in [None, Some("wrong")] {
            for body in [body, "{\"subject\": 1", "[]"] {
                assert_eq!(
                    door.status(token, body).await,
                    401,
                    "{name} with {token:?} and {body}"
                );
            }
        }
        if !FOR_ANY_CALLER.contains(name) {
            assert_eq!(
                door.status(Some(&disabled), body).await,
                401,
                "{name}, disabled, with {body}"
            );
            assert_eq!(
                door.status(Some(&weak), body).await,
                403,
                "{name}, weak, with {body}"
            );
        }
        let status = door.status(Some(&strong), body).await;
        assert!(
            [200, 400, 404].contains(&status),
            "{name} gave {status} to a caller who may ask {body}"
        );
    }
    app.post("/v1/barrier", "{}")
        .await
        .fails(404, "nothing at this path");
    let said = server.said();
    assert!(
        [weak, disabled, strong]
            .iter()
            .all(|token| !said.contains(token))
    );
}

#[tokio::test]
async fn callers_may_ask_about_themselves_and_only_auditors_about_the_past() {
    let (home, server, _) = serving(POLICY, &[]);
    let ann = App::new(
        &server,
        Some(home.run(&["token", "new", "user:ann"]).ok().trim()),
    );
    let mut asked = question("ann", "read", "plan");
    assert_eq!(ann.evaluate(&asked).await.ok()["decision"], true);
    ann.evaluate(&question("bo", "read", "plan"))
        .await
        .fails(403, "`grantlog:check`");
    asked["evaluations"] = json!([{}, { "subject": { "type": "user", "id": "bo" } }]);
    ann.post("/access/v1/evaluations", &asked)
        .await
        .fails(403, "`grantlog:check`");

    let checker = App::new(&server, Some(&enrol(&home, "apps:checker", &["check"])));
    asked["evaluations"] = json!([{}, { "context": { "grantlog.at": "@2" } }]);
    checker
        .post("/access/v1/evaluations", &asked)
        .await
        .fails(403, "`grantlog:audit`");
    asked["context"] = json!({ "grantlog.at": "@2" });
    for path in [
        "evaluation",
        "search/subject",
        "search/resource",
        "search/action",
    ] {
        checker
            .post(&format!("/access/v1/{path}"), &asked)
            .await
            .fails(403, "`grantlog:audit`");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_answer_is_withheld_if_its_caller_was_cut_off_by_the_moment_it_is_from() {
    let (home, _server, app) = serving(POLICY, &[]);
    let token = home.apply("create doc:other");
    let body = json!({ "after": token, "wait_seconds": 60 });
    let (reply, _) = tokio::join!(app.post("/v1/feed", body), async {
        app.get("/readyz").await;
        tokio::task::block_in_place(|| home.apply("revoke permission grantlog:audit from apps:pep"))
    });
    reply.fails(403, "`grantlog:audit`");

    home.apply("disable apps:pep");
    let check = json!({ "subject": "user:ann", "permission": "a", "consistency": "latest" });
    app.post("/v1/check-batch", json!({ "checks": [check] }))
        .await
        .fails(401, "disabled");
}

#[tokio::test(flavor = "multi_thread")]
async fn no_reply_goes_to_a_subject_that_is_not_an_inbox() {
    let nats = NatsServer::start();
    let home = Home::on(&nats);
    let _server = home.serve("projector");
    let connection = grantlog_log::connect(&NatsSettings::new(nats.url()))
        .await
        .unwrap();
    let mut heard = connection.subscribe("elsewhere").await.unwrap();
    for asked in [
        subject(&home.log(), Role::Projector, "about"),
        "$SRV.PING".to_owned(),
    ] {
        connection
            .publish_with_reply(asked.clone(), "elsewhere", "{}".into())
            .await
            .unwrap();
        for _ in 0..3 {
            connection
                .request(asked.clone(), "{}".into())
                .await
                .unwrap();
        }
    }
    connection
        .publish("elsewhere", "the end".into())
        .await
        .unwrap();
    assert_eq!(heard.next().await.unwrap().payload, "the end");

    let stats = connection.request("$SRV.STATS", "".into()).await.unwrap();
    let stats: async_nats::service::Stats = serde_json::from_slice(&stats.payload).unwrap();
    let about = stats
        .endpoints
        .iter()
        .find(|endpoint| endpoint.name == "projector-about");
    assert_eq!(about.unwrap().requests, 3);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_passes_on_what_it_lacks_the_role_for_with_the_caller_s_own_credential() {
    let nats = NatsServer::start();
    let home = Home::on(&nats);
    home.apply(POLICY);
    let (token, weak) = (
        enrol(&home, "apps:pep", &["audit"]),
        enrol(&home, "apps:weak", &[]),
    );
    let sequencer = home.serve("sequencer");
    let status = App::new(&sequencer, Some(&enrol(&home, "apps:ops", &["check"])))
        .post("/v1/status", "{}")
        .await;
    assert_eq!(status.ok()["services"][0]["role"], "sequencer");
    App::new(&sequencer, Some(&weak))
        .post("/v1/status", "{}")
        .await
        .fails(403, "`grantlog:check`");

    let reader = home.joined(&nats);
    let projector = reader.serve("projector");
    let app = App::new(&projector, Some(&token));
    app.post("/v1/events", "{}")
        .await
        .fails(503, "no auditor is running");
    let _auditor = reader.serve("auditor");
    assert_eq!(
        app.post("/v1/events", "{}").await.ok()["items"][0]["position"],
        1
    );
    App::new(&projector, Some(&weak))
        .post("/v1/events", "{}")
        .await
        .fails(403, "`grantlog:audit`");
    home.run(&["--server", &projector.url, "apply", "-e", "create doc:new"])
        .ok();
}

#[tokio::test]
async fn a_dry_run_of_one_s_own_changes_says_why_it_needs_a_permission() {
    let (home, server, _) = serving(POLICY, &[]);
    let app = App::new(&server, Some(&enrol(&home, "apps:weak", &[])));
    let own =
        json!({ "author": "apps:weak", "changes": [{ "disable": { "point": "apps:weak" } }] });
    let reply = app.post("/v1/dry-run", &json!({ "events": [own] })).await;
    reply.fails(
        403,
        "to make a dry run, which shows everyone who would gain or lose, \
         `apps:weak` needs the permission `grantlog:check`",
    );
}
