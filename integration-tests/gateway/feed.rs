//! The feeds of events and of effective access.

use serde_json::{Value, json};

use super::{POLICY, serving};
use crate::support::Home;

fn positions(reply: &Value) -> Vec<u64> {
    let events = reply["events"].as_array().unwrap().iter();
    events
        .map(|event| event["position"].as_u64().unwrap())
        .collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn it_resumes_from_a_token_and_waits_for_an_event_that_it_wants() {
    let (home, _server, app) = serving(POLICY, &[]);
    let first = app.post("/v1/feed", "{}").await.ok();
    assert_eq!(positions(&first), [1, 2, 3, 4]);
    let idle = app
        .post("/v1/feed", json!({ "after": first["token"] }))
        .await
        .ok();
    assert_eq!(idle, json!({ "events": [], "token": first["token"] }));

    let waiting = json!({ "after": first["token"], "wait_seconds": 60, "kinds": ["revoke"] });
    let waiter = app.clone();
    let woken = tokio::spawn(async move { waiter.post("/v1/feed", waiting).await });
    home.apply("create doc:other");
    home.run(&["apply", "-e", "revoke write on doc:* from user:bo"])
        .fails(1, "refused");
    let revoked = home.apply("revoke read on doc:* from user:ann");
    let woken = woken.await.unwrap().ok();
    assert_eq!(
        (positions(&woken), &woken["token"]),
        (vec![7], &json!(revoked))
    );

    let all = json!({ "after": first["token"], "include_refused": true });
    assert_eq!(positions(&app.post("/v1/feed", all).await.ok()), [5, 6, 7]);
    let foreign = json!({ "after": Home::local().apply("create a") });
    app.post("/v1/feed", foreign)
        .await
        .fails(409, "the token is from the log");
}

#[tokio::test]
async fn a_backlog_comes_in_parts_with_nothing_lost_or_repeated() {
    let claims = "x".repeat(15_000);
    let blocks: String = (0..40)
        .map(|n| {
            format!(
                "\nbegin\ngrant read on doc:{n} to user:bo extra {{\"a\": \"{claims}\"}}\ncommit"
            )
        })
        .collect();
    let (_home, _server, app) = serving(&format!("{POLICY}{blocks}"), &[]);
    let first = app.post("/v1/feed", "{}").await.ok();
    let second = app
        .post("/v1/feed", json!({ "after": first["token"] }))
        .await
        .ok();
    assert!(!positions(&second).is_empty());
    assert_eq!(
        [positions(&first), positions(&second)].concat(),
        Vec::from_iter(1..=44)
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn the_access_feed_wakes_for_an_event_and_then_for_its_expiry() {
    let (home, _server, app) = serving(POLICY, &[]);
    let start = home.apply("create doc:other");
    let next = |after: &Value| {
        let body = json!({ "after": after, "wait_seconds": 60, "subject": "user:bo" });
        let app = app.clone();
        tokio::spawn(async move { app.post("/v1/access-feed", body).await.ok()["rows"][0].clone() })
    };
    let waiting = next(&json!(start));
    home.apply("grant write on doc:other to user:ann");
    home.apply("grant write on doc:other to user:bo for 2s");
    let gained = waiting.await.unwrap();
    assert_eq!(gained["gained"], true);
    let lost = next(&gained["token"]).await.unwrap();
    assert_eq!(lost["gained"], false);
    assert_eq!(lost["by"]["position"], gained["by"]["position"]);
    assert!(lost["by"]["window_of"].is_u64());

    let both = json!({ "after": start, "from": "@1" });
    (app.post("/v1/access-feed", both).await).fails(400, "not both");
}
