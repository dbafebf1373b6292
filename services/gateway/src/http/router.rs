//! Puts each route and page of the two tables at its path. Every error is JSON.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::header::{AUTHORIZATION, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Json, Response};
use axum::routing::{get, post};
use grantlog_api::{Code, Error, MAX_MESSAGE_BYTES};
use http_body_util::LengthLimitError;

use super::page::{Content, Page};
use super::pages::{ALIVE, HEALTH, METADATA, PAGES};
use crate::call::too_large;
use crate::guard::Origin;
use crate::route::{Incoming, Route};
use crate::routes::ROUTES;
use crate::services::Services;

const JSON: &str = "application/json";

/// What a handler knows of a request's connection.
#[derive(Clone, Copy)]
pub(super) struct Peer {
    pub(super) address: IpAddr,
    pub(super) client_timeout: Duration,
}

pub(super) fn serving(services: Arc<Services>) -> Router {
    let mut router = Router::new();
    for route in ROUTES {
        if let Some(path) = route.path() {
            router = router.route(
                &path,
                post(move |State(services), request| call(services, route, request)),
            );
        }
    }
    for page in PAGES {
        router = router.route(
            page.path,
            get(move |State(services), headers| fetch(services, page, headers)),
        );
    }
    router
        .fallback(elsewhere)
        .method_not_allowed_fallback(async || {
            let error = Error::invalid("this path does not take that method");
            (StatusCode::METHOD_NOT_ALLOWED, Json(error))
        })
        .with_state(services)
}

/// AuthZEN puts the path of the base URL after that of its metadata. That is no route, since the
/// router would read some characters in it as a pattern.
async fn elsewhere(State(services): State<Arc<Services>>, request: Request) -> Response {
    let base_path = services.base_url().splitn(4, '/').nth(3);
    let is_asked = |page: &&Page| {
        let rest = request
            .uri()
            .path()
            .strip_prefix(page.path)
            .and_then(|rest| rest.strip_prefix('/'));
        page.path == METADATA
            && request.method() == Method::GET
            && rest.is_some()
            && rest == base_path
    };
    let (page, headers) = (PAGES.iter().find(is_asked), request.headers().clone());
    match page {
        Some(page) => fetch(services, page, headers).await,
        None => failure(Error::new(
            Code::NotFound,
            "there is nothing at this path; /openapi.json lists what there is",
        )),
    }
}

pub(super) fn starting() -> Router {
    Router::new()
        .route(HEALTH, get(async || ALIVE))
        .fallback(async || failure(Error::unavailable("the server is still reading the log")))
}

async fn call(services: Arc<Services>, route: &'static Route, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let refuse = |error| {
        services.gateway.metrics.failed(route.name, &error);
        failure(error)
    };
    let Some(&Peer {
        address,
        client_timeout,
    }) = head.extensions.get()
    else {
        return refuse(Error::internal("the request came by no connection"));
    };
    let reading = tokio::time::timeout(client_timeout, read(body));
    let body = match reading.await {
        Ok(Ok(body)) => body,
        Ok(Err(error)) => return refuse(error),
        Err(_) => {
            let message = format!("the request's body did not arrive within {client_timeout:?}");
            return (StatusCode::REQUEST_TIMEOUT, refuse(Error::invalid(message))).into_response();
        }
    };
    if route.is_open
        && let Err(error) = services.gateway.addresses.charge(&address, Instant::now())
    {
        return refuse(error);
    }
    let incoming = Incoming {
        route,
        origin: origin(&head.headers),
        body: &body,
    };
    if !is_json(&head.headers) {
        let error = Error::invalid("the request needs the header `Content-Type: application/json`");
        return refuse(Box::pin(services.refuse(incoming, error)).await);
    }
    services
        .take(incoming)
        .await
        .map_or_else(failure, |reply| success(JSON, reply))
}

async fn read(body: Body) -> Result<Bytes, Error> {
    let read = axum::body::to_bytes(body, MAX_MESSAGE_BYTES).await;
    read.map_err(|cause| {
        if cause.into_inner().is::<LengthLimitError>() {
            too_large()
        } else {
            Error::invalid("the request's body was cut short")
        }
    })
}

async fn fetch(services: Arc<Services>, page: &Page, headers: HeaderMap) -> Response {
    let content_type = match page.content {
        Content::Text(content_type) => content_type,
        Content::Json(_) => JSON,
    };
    let fetched = page.fetch(&services, origin(&headers)).await;
    fetched.map_or_else(failure, |text| success(content_type, text.into_bytes()))
}

fn origin(headers: &HeaderMap) -> Origin<'_> {
    Origin::Remote(
        headers
            .get(AUTHORIZATION)
            .map(|header| header.to_str().unwrap_or_default()),
    )
}

fn is_json(headers: &HeaderMap) -> bool {
    let header = headers
        .get(CONTENT_TYPE)
        .and_then(|header| header.to_str().ok());
    let media_type = header.and_then(|header| header.split(';').next());
    media_type.is_some_and(|media_type| media_type.trim().eq_ignore_ascii_case(JSON))
}

fn success(content_type: &'static str, body: Vec<u8>) -> Response {
    let mut response = Response::new(body.into());
    (response.headers_mut()).insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}

fn failure(error: Error) -> Response {
    let status =
        StatusCode::from_u16(error.code.http_status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let advice = match status {
        StatusCode::UNAUTHORIZED => Some([(WWW_AUTHENTICATE, r#"Bearer realm="grantlog""#)]),
        StatusCode::TOO_MANY_REQUESTS => Some([(RETRY_AFTER, "1")]),
        _ => None,
    };
    (status, advice, Json(error)).into_response()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    /// The test of every route's guard goes by the OpenAPI document, so a path that was put on the
    /// router by hand would escape it. Axum shows a router's paths only in its debug form.
    #[test]
    fn the_router_has_no_path_but_the_documented_ones() {
        let shown = format!("{:?}", serving(Arc::default()));
        let routed: BTreeSet<&str> = (shown.split('"'))
            .filter(|text| {
                text.starts_with('/') && *text != "/" && !text.contains("__private__axum_fallback")
            })
            .collect();
        let document = crate::openapi();
        let documented = document["paths"].as_object().unwrap().keys();
        assert_eq!(routed, documented.map(String::as_str).collect());
    }
}
