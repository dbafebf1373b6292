//! A real `serve`, as applications and operators meet it.

mod authzen;
mod feed;
mod guard;
mod limits;
mod operations;
mod samples;
mod schemas;
mod tenants;
mod tls;

use reqwest::header::HeaderMap;
use serde_json::{Value, json};

use crate::support::{Home, Server};

const POLICY: &str = "
create user:ann<User>
create user:bo<User>
create doc:plan<Doc>
grant read on doc:* to user:ann";

/// An HTTP client for one server, with one token or none.
#[derive(Clone)]
struct App {
    url: String,
    token: Option<String>,
}

#[derive(Debug)]
struct Reply {
    status: u16,
    headers: HeaderMap,
    text: String,
}

/// Makes a point that holds these of the store's own permissions, and gives its token.
fn enrol(home: &Home, point: &str, permissions: &[&str]) -> String {
    let grants =
        (permissions.iter()).map(|name| format!("; grant permission grantlog:{name} to {point}"));
    home.apply(&format!(
        "create {point}<App>{}",
        grants.collect::<String>()
    ));
    home.run(&["token", "new", point]).ok().trim().to_owned()
}

/// A local log with this policy, all its services, and a caller who may ask anything.
fn serving(policy: &str, arguments: &[&str]) -> (Home, Server, App) {
    let home = Home::local();
    home.apply(policy);
    let token = enrol(&home, "apps:pep", &["check", "audit"]);
    let server = home.serve_with(arguments);
    let app = App::new(&server, Some(&token));
    (home, server, app)
}

fn question(user: &str, action: &str, doc: &str) -> Value {
    json!({
        "subject": { "type": "user", "id": user },
        "action": { "name": action },
        "resource": { "type": "doc", "id": doc },
    })
}

impl App {
    fn new(server: &Server, token: Option<&str>) -> Self {
        Self {
            url: server.url.clone(),
            token: token.map(str::to_owned),
        }
    }

    fn request(&self, method: &str, path: &str) -> reqwest::RequestBuilder {
        let request = crate::support::http_client()
            .request(method.parse().unwrap(), format!("{}{path}", self.url));
        match &self.token {
            Some(token) => request.bearer_auth(token),
            None => request,
        }
    }

    async fn get(&self, path: &str) -> Reply {
        Reply::to(self.request("GET", path)).await
    }

    async fn post(&self, path: &str, body: impl ToString) -> Reply {
        let request = self
            .request("POST", path)
            .header("Content-Type", "application/json");
        Reply::to(request.body(body.to_string())).await
    }

    async fn evaluate(&self, body: &Value) -> Reply {
        self.post("/access/v1/evaluation", body).await
    }
}

impl Reply {
    async fn to(request: reqwest::RequestBuilder) -> Self {
        let response = request.send().await.unwrap();
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        Self {
            status,
            headers,
            text: response.text().await.unwrap(),
        }
    }

    #[track_caller]
    fn ok(&self) -> Value {
        assert_eq!(self.status, 200, "{self:?}");
        self.json()
    }

    #[track_caller]
    fn fails(&self, status: u16, saying: &str) {
        let message = self.json()["message"]
            .as_str()
            .unwrap_or_default()
            .to_owned();
        assert!(
            self.status == status && message.contains(saying),
            "expected {status} and {saying:?}, got {self:?}"
        );
    }

    #[track_caller]
    fn json(&self) -> Value {
        assert_eq!(self.headers["content-type"], "application/json", "{self:?}");
        serde_json::from_str(&self.text).unwrap()
    }
}
