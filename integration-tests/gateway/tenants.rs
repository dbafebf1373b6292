//! A permission for one prefix shows that prefix, and nothing of any other.

use serde_json::{Value, json};

use super::{App, enrol};
use crate::support::Home;

fn tenant(name: &str, viewer: &str) -> String {
    format!(
        "schema on {name} {{
           model
             schema 1.1
           type user
           type doc
             relations
               define viewer: [user]
         }}
         add {name}:user:{viewer} as viewer of {name}:doc:1"
    )
}

fn check(subject: &str, resource: &str) -> Value {
    json!({ "subject": subject, "action": "viewer", "resource": resource, "consistency": "latest" })
}

fn who_during(resource: &str, from: &str) -> Value {
    json!({ "action": "viewer", "resource": resource, "from": from, "consistency": "latest" })
}

#[tokio::test]
async fn a_permission_for_a_prefix_shows_nothing_of_another() {
    let home = Home::local();
    home.apply(&tenant("acme", "ann"));
    home.apply(&tenant("zeta", "zed"));
    let token = enrol(&home, "apps:acme", &["check:acme", "audit:acme"]);
    let server = home.serve_with(&[]);
    let app = App::new(&server, Some(&token));

    let own = check("acme:user:ann", "acme:doc:1");
    assert_eq!(app.post("/v1/check", &own).await.ok()["allowed"], true);
    let intervals = app
        .post("/v1/who-during", who_during("acme:doc:1", "@2"))
        .await;
    assert_eq!(intervals.ok()["items"][0]["subject"], "acme:user:ann");
    let rows = app.post("/v1/who-on", json!({ "on": "acme:**" })).await;
    assert!(!rows.ok().to_string().contains("zeta"), "{rows:?}");

    let which = |tenant: &str| {
        let (subject, place) = ("acme:user:ann", format!("{tenant}:doc"));
        json!({ "subject": subject, "action": "viewer", "type": place })
    };
    let objects = app.post("/v1/which", which("acme")).await;
    assert_eq!(objects.ok()["items"], json!([{ "object": "acme:doc:1" }]));

    let other = check("zeta:user:zed", "zeta:doc:1");
    for (path, body) in [
        ("check", other.clone()),
        ("check-batch", json!({ "checks": [own, other] })),
        ("explain", check("zeta:user:zed", "acme:doc:1")),
        ("which", which("zeta")),
        ("bindings", json!({ "prefix": "zeta" })),
        ("schemas", json!({ "prefix": "zeta" })),
        ("who-on", json!({ "on": "**" })),
        ("who-during", who_during("zeta:doc:1", "@3")),
        ("what", json!({ "subject": "acme:user:ann" })),
        ("diff", json!({ "from": "@2" })),
        ("events", json!({ "resource": "acme:**" })),
        ("dump", json!({})),
    ] {
        let reply = app.post(&format!("/v1/{path}"), body).await;
        reply.fails(403, "needs the permission");
    }
}

#[tokio::test]
async fn a_prefix_shows_nothing_of_an_earlier_one_of_its_name_or_a_later() {
    let home = Home::local();
    home.apply(&tenant("acme", "ann"));
    let old = enrol(&home, "apps:old", &["check:acme", "audit:acme"]);
    home.apply("delete acme");
    home.apply(&tenant("acme", "bo"));
    let new = enrol(&home, "apps:new", &["audit:acme"]);
    let server = home.serve_with(&[]);
    let [old, new] = [old, new].map(|token| App::new(&server, Some(&token)));

    let refused = old
        .post("/v1/check", check("acme:user:bo", "acme:doc:1"))
        .await;
    refused.fails(403, "needs the permission");

    let refused = new
        .post("/v1/who-during", who_during("acme:doc:1", "@2"))
        .await;
    refused.fails(403, "reaches back to the first schema there, at @6");
    let shown = new
        .post("/v1/who-during", who_during("acme:doc:1", "@6"))
        .await;
    let shown = shown.ok().to_string();
    assert!(
        shown.contains("user:bo") && !shown.contains("user:ann"),
        "{shown}"
    );
}

#[tokio::test]
async fn whoever_holds_anything_in_a_prefix_may_learn_its_names() {
    let home = Home::local();
    home.apply(&tenant("acme", "ann"));
    let token = enrol(&home, "apps:writer", &[]);
    home.apply("grant relate on acme:doc:* to apps:writer");
    let server = home.serve_with(&[]);
    let app = App::new(&server, Some(&token));
    let bindings = |prefix| app.post("/v1/bindings", json!({ "prefix": prefix }));
    assert_eq!(bindings("acme").await.ok()["items"], json!([]));
    bindings("zeta").await.fails(403, "holds nothing");
}
