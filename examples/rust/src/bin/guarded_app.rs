//! An axum app whose users log in through Grantlog, and whose routes Grantlog guards.
//!
//! It holds no credential of its own: it shows each user's token, and anyone may ask about themselves.
//!
//! ```sh
//! cargo run -p grantlog-examples --bin guarded_app -- http://127.0.0.1:7468 127.0.0.1:3000
//! token=$(curl -d 'correct horse' 127.0.0.1:3000/login/ann)
//! curl -H "Authorization: Bearer $token" 127.0.0.1:3000/docs/plan
//! ```

use axum::extract::{Path, Request, State};
use axum::http::header::AUTHORIZATION;
use axum::http::{Method, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::Response;
use axum::routing::{get, post};
use axum::{Extension, Router};
use grantlog_client::{Access, Action, Check, Client, Error, Point};

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let [_, url, address] = &Vec::from_iter(std::env::args())[..] else {
        anyhow::bail!("usage: guarded_app SERVER_URL LISTEN_ADDRESS");
    };
    let app = app(Client::over_http(url).await?);
    Ok(axum::serve(tokio::net::TcpListener::bind(address).await?, app).await?)
}

pub(crate) fn app(grantlog: Client) -> Router {
    Router::new()
        .route("/docs/{name}", get(read).put(write))
        .route_layer(from_fn_with_state(grantlog.clone(), guard))
        .route("/login/{name}", post(login))
        .with_state(grantlog)
}

/// Lets a request through only on an allow. A deny and an error both stop it.
async fn guard(
    State(grantlog): State<Client>,
    Path(name): Path<String>,
    mut request: Request,
    next: Next,
) -> Result<Response, StatusCode> {
    let header = request.headers().get(AUTHORIZATION);
    let token = header.and_then(|header| header.to_str().ok()?.strip_prefix("Bearer "));
    let grantlog = grantlog.with_token(token.ok_or(StatusCode::UNAUTHORIZED)?);
    let user = grantlog.who_am_i().await.map_err(status)?;

    let action = match *request.method() {
        Method::GET | Method::HEAD => Action::READ,
        _ => Action::WRITE,
    };
    let check = Check::new(user.clone(), Access::action(action, point("docs", &name)?));
    if !grantlog.check(&check).await.map_err(status)?.allowed {
        return Err(StatusCode::FORBIDDEN);
    }
    request.extensions_mut().insert(user);
    Ok(next.run(request).await)
}

async fn login(
    State(grantlog): State<Client>,
    Path(name): Path<String>,
    password: String,
) -> Result<String, StatusCode> {
    let logged_in = grantlog.login(point("users", &name)?, password).await;
    Ok(logged_in.map_err(status)?.token)
}

async fn read(Path(name): Path<String>, Extension(user): Extension<Point>) -> String {
    format!("{user} reads {name}\n")
}

async fn write(Path(name): Path<String>, Extension(user): Extension<Point>) -> String {
    format!("{user} writes {name}\n")
}

/// The name stays one literal segment, even if it holds `:` or `*`. Parsing it would not do that.
fn point(parent: &str, name: &str) -> Result<Point, StatusCode> {
    Point::from_segments([parent, name]).map_err(|_| StatusCode::BAD_REQUEST)
}

fn status(error: Error) -> StatusCode {
    StatusCode::from_u16(error.code.http_status()).unwrap_or(StatusCode::BAD_GATEWAY)
}
