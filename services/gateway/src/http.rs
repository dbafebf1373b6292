//! The HTTP carrier: `POST /v1/<name>` for each request, and the probes.

use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, Path, State};
use axum::http::header::{AUTHORIZATION, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Json, Response};
use axum::routing::{get, post};
use grantlog_api::{Error, MAX_MESSAGE_BYTES};
use tokio::net::TcpListener;

use crate::{Origin, Services};

/// Serves until `stop` resolves, then finishes the requests in hand.
pub async fn serve_http(
    services: Arc<Services>,
    listener: TcpListener,
    stop: impl Future<Output = ()> + Send + 'static,
) -> std::io::Result<()> {
    let router = Router::new()
        .route("/readyz", get(ready))
        .route("/v1/{name}", post(call))
        .layer(DefaultBodyLimit::max(MAX_MESSAGE_BYTES))
        .with_state(services);
    axum::serve(listener, router)
        .with_graceful_shutdown(stop)
        .await
}

async fn call(
    State(services): State<Arc<Services>>,
    Path(name): Path<String>,
    headers: HeaderMap,
    body: Bytes,
) -> Response {
    let authorization = headers
        .get(AUTHORIZATION)
        .map(|header| header.to_str().unwrap_or_default());
    match services
        .call(&name, Origin::Remote(authorization), &body)
        .await
    {
        Ok(reply) => ([(CONTENT_TYPE, "application/json")], reply).into_response(),
        Err(error) => failure(error),
    }
}

async fn ready(State(services): State<Arc<Services>>) -> Response {
    services
        .ready()
        .await
        .map_or_else(failure, |()| "ready\n".into_response())
}

fn failure(error: Error) -> Response {
    let status =
        StatusCode::from_u16(error.code.http_status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    (status, Json(error)).into_response()
}
