//! What a GET can fetch: the probes, the metadata and the metrics.

use std::sync::LazyLock;

use grantlog_api::Error;
use schemars::SchemaGenerator;

use super::metadata::Metadata;
use super::openapi::document;
use super::page::{Content, METRICS, Page};
use crate::metrics;

pub(super) const HEALTH: &str = "/healthz";
pub(super) const METADATA: &str = "/.well-known/authzen-configuration";
pub(super) const ALIVE: &str = "alive\n";

pub(super) static PAGES: &[Page] = &[
    Page {
        name: "health",
        path: HEALTH,
        summary: "Whether the process is alive.",
        is_open: true,
        content: Content::Text("text/plain; charset=utf-8"),
        render: |_| Box::pin(async { Ok(ALIVE.to_owned()) }),
    },
    Page {
        name: "readiness",
        path: "/readyz",
        summary: "Whether each service here would answer now.",
        is_open: true,
        content: Content::Text("text/plain; charset=utf-8"),
        render: |services| {
            Box::pin(async { services.ready().await.map(|()| "ready\n".to_owned()) })
        },
    },
    Page {
        name: "authzen-configuration",
        path: METADATA,
        summary: "AuthZEN: where this decision point's endpoints are.",
        is_open: true,
        content: Content::Json(SchemaGenerator::subschema_for::<Metadata>),
        render: |services| {
            let metadata = Metadata::new(&services.gateway.settings.base_url);
            Box::pin(async move { serde_json::to_string(&metadata).map_err(Error::internal) })
        },
    },
    Page {
        name: "openapi",
        path: "/openapi.json",
        summary: "This document.",
        is_open: true,
        content: Content::Json(|_| schemars::json_schema!({ "type": "object" })),
        render: |_| {
            static DOCUMENT: LazyLock<String> = LazyLock::new(|| openapi().to_string());
            Box::pin(async { Ok(DOCUMENT.clone()) })
        },
    },
    Page {
        name: METRICS,
        path: "/metrics",
        summary: "Metrics for Prometheus. It needs `grantlog:check`, unless a setting opens it.",
        is_open: false,
        content: Content::Text(metrics::CONTENT_TYPE),
        render: |services| {
            Box::pin(async {
                let gateway = &services.gateway;
                let status = services.status().await;
                gateway
                    .metrics
                    .render(&status, gateway.settings.decision_log.as_ref())
            })
        },
    },
];

/// OpenAPI 3.1 for every HTTP route and page. Its schemas are JSON Schema 2020-12.
pub fn openapi() -> serde_json::Value {
    document(PAGES)
}
