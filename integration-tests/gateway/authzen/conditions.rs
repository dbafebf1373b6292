//! Conditions and relationships, by way of AuthZEN.

use serde_json::json;

use super::{POLICY, question, serving};

#[tokio::test]
async fn properties_and_context_reach_conditions() {
    let policy = format!(
        "{POLICY}
        grant write on doc:* to user:bo when {{
          subject.role == 'editor' && !resource.locked && action.draft && context.device.trusted
        }}"
    );
    let (_home, _server, app) = serving(&policy, &[]);
    let mut asked = question("bo", "write", "plan");
    asked["subject"]["properties"] = json!({ "role": "editor" });
    asked["resource"]["properties"] = json!({ "locked": false });
    // Neither key is Grantlog's own here.
    asked["context"] = json!({ "zone_category": 7, "$action": { "draft": true } });
    let reply = app.evaluate(&asked).await.ok();
    assert_eq!(reply["decision"], false);
    assert_eq!(reply["context"]["grantlog.undecided"], true);
    assert_eq!(
        reply["context"]["grantlog.missing"],
        json!(["action.draft", "context.device.trusted"])
    );
    assert_eq!(app.found("subject", &asked).await, "");

    asked["action"]["properties"] = json!({ "draft": true });
    asked["context"] = json!({ "device": { "trusted": true } });
    assert_eq!(app.evaluate(&asked).await.ok()["decision"], true);
    assert_eq!(app.found("subject", &asked).await, "bo");
    assert_eq!(app.found("resource", &asked).await, "plan");

    asked["context"]["padding"] = "x".repeat(20_000).into();
    asked["evaluations"] = vec![json!({}); 1000].into();
    (app.post("/access/v1/evaluations", &asked).await).fails(413, "at most 16 MiB");
}

#[tokio::test]
async fn evaluations_and_searches_cover_relationships() {
    let policy = r#"
        schema {
          model
            schema 1.1
          type user
          type doc
            relations
              define banned: [user]
              define editor: [user, user with office]
              define viewer: ([user:*] or editor) but not banned
          condition office(ip: ipaddress) { ip.in_cidr("10.0.0.0/8") }
        }
        add user:ann as editor of doc:plan
        add user:bo as editor of doc:plan with office
        add user:* as viewer of doc:news
        add user:cy as banned of doc:news"#;
    let (_home, _server, app) = serving(policy, &[]);
    let mut asked = question("bo", "viewer", "plan");
    assert_eq!(
        app.evaluate(&asked).await.ok()["context"]["grantlog.missing"],
        json!(["ip"])
    );
    for (context, expected) in [
        (json!({}), ["ann", "news", ""]),
        (
            json!({ "ip": "10.1.2.3" }),
            ["ann bo", "news plan", "editor viewer"],
        ),
    ] {
        asked["context"] = context;
        for (kind, expected) in ["subject", "resource", "action"].into_iter().zip(expected) {
            assert_eq!(app.found(kind, &asked).await, expected, "{kind}");
        }
    }

    let mut asked = question("cy", "viewer", "news");
    assert_eq!(app.found("resource", &asked).await, "");
    let reply = app.post("/access/v1/search/subject", &asked).await.ok();
    assert_eq!(
        (&reply["results"], &reply["context"]["grantlog.wildcard"]),
        (&json!([]), &json!(true))
    );
    let brought = |relation| json!({ "grantlog.relationships": [{ "subject": "user:cy", "relation": relation, "object": "doc:memo" }] });
    asked["context"] = brought("editor");
    assert_eq!(app.found("resource", &asked).await, "memo");
    asked["context"] = brought("editer");
    (app.post("/access/v1/search/resource", &asked).await).fails(400, "editer");
}
