//! Something that a GET can fetch.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use grantlog_api::{Error, Need};
use schemars::{Schema, SchemaGenerator};

use crate::guard::Origin;
use crate::services::Services;

pub(super) const METRICS: &str = "metrics";

pub(super) struct Page {
    pub(super) name: &'static str,
    pub(super) path: &'static str,
    pub(super) summary: &'static str,
    pub(super) is_open: bool,
    pub(super) content: Content,
    pub(super) render: fn(&Arc<Services>) -> BoxFuture<'_, Result<String, Error>>,
}

pub(super) enum Content {
    Text(&'static str),
    Json(fn(&mut SchemaGenerator) -> Schema),
}

impl Page {
    pub(super) async fn fetch(
        &self,
        services: &Arc<Services>,
        origin: Origin<'_>,
    ) -> Result<String, Error> {
        if !(self.is_open || self.name == METRICS && services.gateway.settings.open_metrics) {
            let caller = services.caller(origin, self.name, &[])?;
            services.admit(caller, &Need::Check, &()).await?;
        }
        (self.render)(services).await
    }
}
