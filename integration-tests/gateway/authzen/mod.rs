//! OpenID AuthZEN 1.0 over HTTP.

mod certification;
mod conditions;

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{App, POLICY, Reply, question, serving};
use crate::support::outside_data;

fn read(name: &str) -> String {
    std::fs::read_to_string(outside_data(&format!("authzen/{name}"))).unwrap()
}

fn cases(file: &str, key: &str) -> Vec<Value> {
    let cases: Value = serde_json::from_str(&read(file)).unwrap();
    cases[key].as_array().unwrap().clone()
}

fn sorted(results: &Value) -> Vec<String> {
    let mut results: Vec<String> = results
        .as_array()
        .unwrap()
        .iter()
        .map(Value::to_string)
        .collect();
    results.sort();
    results
}

#[tokio::test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
async fn outside_data_search_cases() {
    let (_home, _server, app) = serving(&read("search.policy"), &[]);
    let mut passed = 0;
    for kind in ["subject", "resource", "action"] {
        for case in cases(&format!("search-{kind}.json"), "evaluation") {
            let reply = app
                .post(&format!("/access/v1/search/{kind}"), &case["request"])
                .await
                .ok();
            assert_eq!(
                sorted(&reply["results"]),
                sorted(&case["expected"]["results"]),
                "{case}"
            );
            passed += 1;
        }
    }
    assert_eq!(passed, 198);
}

#[tokio::test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
async fn outside_data_todo_cases() {
    let (_home, _server, app) = serving(&read("todo.policy"), &[]);
    let mut passed = 0;
    for (endpoint, answer) in [("evaluation", "decision"), ("evaluations", "evaluations")] {
        for case in cases("todo-decisions.json", endpoint) {
            let reply = app
                .post(&format!("/access/v1/{endpoint}"), &case["request"])
                .await
                .ok();
            assert_eq!(reply[answer], case["expected"], "{case}");
            passed += case["expected"].as_array().map_or(1, Vec::len);
        }
    }
    assert_eq!(passed, 46);
}

#[tokio::test]
async fn types_and_ids_name_points_and_our_context_keys_count() {
    let (home, _server, app) = serving(POLICY, &[]);
    let token = home.apply(
        r#"grant permission fs:7:read to user:bo extra {"why": "test"}
        grant write on doc:"a:b" to user:bo
        revoke read on doc:* from user:ann"#,
    );
    let decision =
        async |body: &Value| app.evaluate(body).await.ok()["decision"].as_bool().unwrap();

    let mut asked = question("ann", "read", "plan");
    asked["context"] =
        json!({ "grantlog.consistency": { "at_least": token }, "time": "2001-01-01T00:00Z" });
    let reply = app.evaluate(&asked).await.ok();
    assert_eq!(
        (&reply["decision"], &reply["context"]["grantlog.token"]),
        (&json!(false), &json!(token))
    );
    asked["context"] = json!({ "grantlog.at": "@2" });
    assert!(decision(&asked).await);
    asked["context"] = json!({ "grantlog.consistancy": "latest" });
    app.evaluate(&asked)
        .await
        .fails(400, "unknown context key \"grantlog.consistancy\"");

    // An id is one literal segment: it can be neither a pattern nor a way down the tree.
    let mut asked = question("bo", "write", "a:b");
    assert!(decision(&asked).await);
    assert!(!decision(&question("*", "write", "a:b")).await);
    asked["resource"] = json!({ "type": "point", "id": "doc:a:b" });
    assert!(!decision(&asked).await);
    asked["resource"] = json!({ "type": "permission", "id": "fs:7:read" });
    assert_eq!(
        app.evaluate(&asked).await.ok()["context"]["grantlog.extra"],
        json!([{ "why": "test" }])
    );
}

#[tokio::test]
async fn the_transport_is_as_the_standard_says() {
    let (_home, server, app) = serving(POLICY, &["--base-url", "https://pdp.example.com/"]);
    let mut asked = question("ann", "read", "plan");
    (asked["novel"], asked["subject"]["novel"]) = (json!([1]), json!(2));
    asked["resource"]["properties"] = json!({ "owner": "bo" });
    for (content_type, status) in [
        ("application/json; charset=utf-8", 200),
        ("text/plain", 400),
    ] {
        let request = (app.request("POST", "/access/v1/evaluation"))
            .header("Content-Type", content_type)
            .header("X-Request-ID", "r-17");
        let reply = Reply::to(request.body(asked.to_string())).await;
        assert_eq!(
            (reply.status, reply.headers["x-request-id"].as_bytes()),
            (status, &b"r-17"[..])
        );
    }
    for (field, wrong, saying) in [
        ("subject", json!("ann"), "invalid type"),
        ("subject", json!(["user", "ann"]), "invalid type"),
        ("subject", json!({ "type": "user" }), "missing field `id`"),
        (
            "subject",
            json!({ "type": "user", "id": "" }),
            "`subject.id`: a segment may not be empty",
        ),
        ("action", json!({ "name": 7 }), "invalid type"),
        (
            "resource",
            json!({ "type": "doc", "id": "a", "properties": 1 }),
            "invalid type",
        ),
        ("context", json!([]), "invalid type"),
    ] {
        let mut asked = question("ann", "read", "plan");
        asked[field] = wrong;
        app.evaluate(&asked).await.fails(400, saying);
    }
    app.get("/access/v1/evaluation").await.fails(405, "method");
    app.get("/nothing").await.fails(404, "nothing at this path");

    let metadata = App::new(&server, None)
        .get("/.well-known/authzen-configuration")
        .await
        .ok();
    assert_eq!(metadata["policy_decision_point"], "https://pdp.example.com");
    assert_eq!(
        metadata["search_action_endpoint"],
        "https://pdp.example.com/access/v1/search/action"
    );
}

#[tokio::test]
async fn evaluations_take_defaults_and_stop_as_their_semantic_says() {
    let (_home, _server, app) = serving(POLICY, &[]);
    let (allow, deny, broken) = (
        json!({}),
        json!({ "action": { "name": "write" } }),
        json!({ "action": { "name": "" } }),
    );
    let mut asked = question("ann", "read", "plan");
    assert_eq!(
        app.post("/access/v1/evaluations", &asked).await.ok()["decision"],
        true
    );
    for (semantic, each, expected) in [
        (
            "execute_all",
            [&deny, &broken, &allow],
            &[false, false, true][..],
        ),
        (
            "deny_on_first_deny",
            [&allow, &deny, &allow],
            &[true, false],
        ),
        (
            "deny_on_first_deny",
            [&allow, &broken, &allow],
            &[true, false],
        ),
        (
            "permit_on_first_permit",
            [&broken, &allow, &deny],
            &[false, true],
        ),
    ] {
        (asked["evaluations"], asked["options"]) =
            (json!(each), json!({ "evaluations_semantic": semantic }));
        let reply = app.post("/access/v1/evaluations", &asked).await.ok();
        let replies = reply["evaluations"].as_array().unwrap();
        assert_eq!(
            replies
                .iter()
                .map(|reply| reply["decision"] == true)
                .collect::<Vec<_>>(),
            expected
        );
        for (reply, asked) in replies.iter().zip(each) {
            assert_eq!(reply["context"]["error"]["status"] == 400, *asked == broken);
        }
    }
    asked["evaluations"] = vec![allow; 1001].into();
    app.post("/access/v1/evaluations", &asked)
        .await
        .fails(413, "at most 1000");
}

#[tokio::test]
async fn a_search_is_paged_at_one_position() {
    let docs: String = (0..7).map(|n| format!("\ncreate doc:d{n}<Doc>")).collect();
    let (home, _server, app) = serving(
        &format!("{POLICY}{docs}\nalias doc:new = doc:plan\ndeny read on doc:d3 to user:ann"),
        &[],
    );
    let search = async |asked: &Value| app.post("/access/v1/search/resource", asked).await;
    let (mut asked, mut found) = (question("ann", "read", "ignored"), Vec::new());
    asked["page"] = json!({ "limit": 0 });
    assert_eq!(
        search(&asked).await.ok()["page"],
        json!({ "count": 8, "next_token": "" })
    );
    asked["page"] = json!({ "limit": 3 });
    for (number, count) in [3, 3, 2].into_iter().enumerate() {
        let reply = search(&asked).await.ok();
        assert_eq!(reply["page"]["count"], count);
        found.extend(
            reply["results"]
                .as_array()
                .unwrap()
                .iter()
                .map(|doc| doc["id"].clone()),
        );
        asked["page"]["token"] = reply["page"]["next_token"].clone();
        if number == 0 {
            let mut other = asked.clone();
            other["subject"]["id"] = "bo".into();
            search(&other).await.fails(400, "of this very search");
            let mut resized = asked.clone();
            resized["page"]["limit"] = 4.into();
            search(&resized)
                .await
                .fails(400, "`page.limit` may not change between pages; it was 3");
            for (part, changed) in [
                ("context", json!({ "ip": "::1" })),
                (
                    "action",
                    json!({ "name": "read", "properties": { "a": 1 } }),
                ),
            ] {
                let mut other = asked.clone();
                other[part] = changed;
                search(&other).await.fails(400, "of this very search");
            }
            // The standard's own example sends the token alone.
            asked["page"] = json!({ "token": reply["page"]["next_token"] });
            home.apply("create doc:a<Doc>; delete doc:d5");
            assert!(home.allows("user:ann read doc:a"));
        }
    }
    assert_eq!(asked["page"]["token"], "");
    assert_eq!(found, ["d0", "d1", "d2", "d4", "d5", "d6", "new", "plan"]);
}

#[tokio::test]
async fn searches_cover_aliased_types_permissions_and_the_actions_worth_asking_about() {
    let policy = format!(
        "{POLICY}
        alias person = user
        create doc:memo<Doc> owner user:bo
        create doc:form<Doc> owner user:bo
        declare actions sign on doc:form
        grant approve on doc:* to user:ann
        declare permission fs:read; declare permission fs:write; grant permission fs:read to user:bo"
    );
    let (_home, _server, app) = serving(&policy, &[]);
    assert_eq!(
        app.found("action", &question("ann", "", "memo")).await,
        "approve read"
    );
    assert_eq!(
        app.found("action", &question("bo", "", "memo")).await,
        "approve create delete execute read select write"
    );
    assert_eq!(
        app.found("action", &question("bo", "", "form")).await,
        "approve read sign"
    );
    let mut asked = question("bo", "read", "memo");
    asked["subject"]["type"] = "person".into();
    assert_eq!(app.found("subject", &asked).await, "ann bo");
    asked["resource"]["type"] = "permission".into();
    assert_eq!(app.found("resource", &asked).await, "fs:read");
}

#[tokio::test]
async fn any_string_is_a_type_or_an_action() {
    let policy = format!(
        r#"{POLICY}
        create "App::User":ann<User>
        create acme:"crm/sales lead":l1
        grant view%20all, Action::edit, GET/items on acme:"crm/sales lead":* to "App::User":ann"#
    );
    let (_home, _server, app) = serving(&policy, &[]);
    let mut asked = question("ann", "", "l1");
    asked["subject"]["type"] = "App::User".into();
    asked["resource"]["type"] = "acme:crm/sales lead".into();
    for (action, allowed) in [
        ("view all", true),
        ("Action::edit", true),
        ("GET/items", true),
        ("view some", false),
    ] {
        asked["action"]["name"] = action.into();
        assert_eq!(
            app.evaluate(&asked).await.ok()["decision"],
            allowed,
            "{action}"
        );
    }
    asked["action"]["name"] = "view all".into();
    assert_eq!(
        app.found("action", &asked).await,
        "Action::edit GET/items view all"
    );
    assert_eq!(app.found("subject", &asked).await, "ann");
    assert_eq!(app.found("resource", &asked).await, "l1");
}

#[tokio::test]
async fn metadata_is_found_under_a_base_path() {
    let base = "https://example.com/a/:pdp";
    let (_home, _server, app) = serving(POLICY, &["--base-url", base]);
    let metadata = app
        .get("/.well-known/authzen-configuration/a/:pdp")
        .await
        .ok();
    assert_eq!(metadata["policy_decision_point"], base);
    (app.get("/.well-known/authzen-configuration/a").await).fails(404, "nothing at this path");
}

impl App {
    /// The ids or names that a search finds.
    async fn found(&self, kind: &str, asked: &Value) -> String {
        let reply = self
            .post(&format!("/access/v1/search/{kind}"), asked)
            .await
            .ok();
        let key = if kind == "action" { "name" } else { "id" };
        let results = reply["results"].as_array().unwrap().iter();
        let names: BTreeSet<&str> = results
            .map(|result| result[key].as_str().unwrap())
            .collect();
        Vec::from_iter(names).join(" ")
    }
}
