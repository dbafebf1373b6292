//! The cases of the OpenID Foundation's certification harness.

use serde_json::{Value, json};

use super::{App, Reply, read, serving, sorted};

/// The policy that the cases assume. One search must find Bob with no word of his role, so he is
/// an admin unless a request says otherwise.
const POLICY: &str = r#"
create user:alice<User>
create user:bob<User>
create record:record-1
create record:record-2
grant read on record:* to user:*
grant write on record:* to user:alice
deny write on record:* to user:alice when { has(resource.status) && resource.status == "archived" }
grant delete on record:record-1 to user:alice when { !has(action.soft) || action.soft }
grant write on record:record-2 to user:bob when { !has(subject.role) || subject.role == "admin" }"#;

#[tokio::test]
#[ignore = "needs GRANTLOG_TEST_DATA"]
async fn outside_data_certification_cases() {
    let cases: Vec<Value> = serde_json::from_str(&read("certification.json")).unwrap();
    let current = cases.iter().filter(|case| case["superseded"].is_null());
    assert_eq!(current.clone().count(), 124);
    let (_home, _server, app) = serving(POLICY, &[]);
    for case in current {
        for _ in 0..case["repeat"].as_u64().unwrap_or(1) {
            run(&app, case).await;
        }
    }
}

async fn run(app: &App, case: &Value) {
    let (mut request, expected) = (case["request"].clone(), &case["expect"]);
    let reply = send(app, case, &request).await;
    let statuses = case["status"].as_array().unwrap();
    assert!(statuses.contains(&reply.status.into()), "{case}: {reply:?}");
    if case["echo_request_id"] == true {
        assert_eq!(reply.headers["x-request-id"], "r-1", "{case}");
    }
    if expected.is_null() {
        return;
    }
    let mut reply = reply.json();
    let decisions = |body: &Value| {
        let each = body["evaluations"].as_array().into_iter().flatten();
        Vec::from_iter(
            [body]
                .into_iter()
                .chain(each)
                .map(|one| one["decision"].clone()),
        )
    };
    assert_eq!(decisions(&reply), decisions(expected), "{case}");
    if !expected["results"].is_null() {
        let mut found = sorted(&reply["results"]);
        while case["follow_pages"] == true && reply["page"]["next_token"] != "" {
            request["page"] = json!({ "token": reply["page"]["next_token"] });
            reply = send(app, case, &request).await.ok();
            found.extend(sorted(&reply["results"]));
        }
        let wanted = sorted(&expected["results"]);
        assert!(
            wanted.iter().all(|one| found.contains(one)),
            "{case}: {found:?}"
        );
        assert_eq!(wanted.is_empty(), found.is_empty(), "{case}: {found:?}");
    }
}

async fn send(app: &App, case: &Value, request: &Value) -> Reply {
    let mut app = app.clone();
    match case["auth"].as_str() {
        Some("none") => app.token = None,
        Some(wrong) => app.token = Some(wrong.to_owned()),
        None => {}
    }
    let text = |key: &str, default: &str| case[key].as_str().unwrap_or(default).to_owned();
    let request = (app.request(&text("method", "POST"), &text("path", "")))
        .header("Content-Type", text("content_type", "application/json"))
        .header("X-Request-ID", "r-1")
        .body(text("raw_body", &request.to_string()));
    Reply::to(request).await
}
