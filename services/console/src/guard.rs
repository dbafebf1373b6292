//! What every request must pass, and what every reply says to the browser.

use std::time::Duration;

use axum::extract::Request;
use axum::http::header::{HOST, ORIGIN};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use grantlog_api::MAX_MESSAGE_BYTES;

const FORM_WAIT: Duration = Duration::from_secs(30);

const HEADERS: &[(&str, &str)] = &[
    (
        "content-security-policy",
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; \
         form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    ("cache-control", "no-store"),
    ("cross-origin-opener-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
];

pub(crate) async fn guard(request: Request, next: Next) -> Response {
    let mut response = match admit(request).await {
        Ok(request) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    for &(name, value) in HEADERS {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    response
}

async fn admit(request: Request) -> Result<Request, (StatusCode, &'static str)> {
    if request.method().is_safe() {
        return Ok(request);
    }
    let (head, body) = request.into_parts();
    if !is_from_our_page(&head.headers) {
        return Err((
            StatusCode::FORBIDDEN,
            "The console takes forms only from its own pages.",
        ));
    }
    match tokio::time::timeout(FORM_WAIT, axum::body::to_bytes(body, MAX_MESSAGE_BYTES)).await {
        Ok(Ok(body)) => Ok(Request::from_parts(head, body.into())),
        Ok(Err(_)) => Err((
            StatusCode::PAYLOAD_TOO_LARGE,
            "The form was over 1 MiB, or was cut short.",
        )),
        Err(_) => Err((
            StatusCode::REQUEST_TIMEOUT,
            "The form took too long to arrive.",
        )),
    }
}

/// No page can forge either header. Browsers send the first only to HTTPS and to loopback.
fn is_from_our_page(headers: &HeaderMap) -> bool {
    let text = |name: &str| headers.get(name)?.to_str().ok();
    if let Some(site) = text("sec-fetch-site") {
        return site == "same-origin";
    }
    let origin = text(ORIGIN.as_str()).and_then(|origin| origin.split_once("://"));
    origin.is_some_and(|(_, host)| Some(host) == text(HOST.as_str()))
}
