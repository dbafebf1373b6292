use std::time::Duration;

use bytes::Bytes;
use futures_util::future::BoxFuture;
use grantlog_api::Error;
use reqwest::Url;
use reqwest::header::{AUTHORIZATION, CONTENT_TYPE};

use crate::carrier::{Call, Carrier, error_in};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

pub(crate) struct Http {
    connection: reqwest::Client,
    base: String,
}

impl Http {
    pub(crate) fn new(url: &str) -> Result<Self, Error> {
        let base = Url::parse(url)
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"));
        let base = base.ok_or_else(|| {
            Error::invalid("expected a server's URL, such as http://127.0.0.1:7468")
        })?;
        // A redirect or a proxy from the environment would be shown the credential too.
        let builder = reqwest::Client::builder()
            .redirect(reqwest::redirect::Policy::none())
            .no_proxy();
        let connection = builder
            .connect_timeout(CONNECT_TIMEOUT)
            .build()
            .map_err(Error::internal)?;
        Ok(Self {
            connection,
            base: base.as_str().trim_end_matches('/').to_owned(),
        })
    }

    fn unreachable(&self, error: &reqwest::Error) -> Error {
        let causes = std::iter::successors(Some(error as &dyn std::error::Error), |error| {
            error.source()
        });
        let cause = causes.last().map(ToString::to_string).unwrap_or_default();
        Error::unavailable(format!(
            "cannot reach {} ({cause}); is `grantlog serve` running there?",
            self.base
        ))
    }
}

impl Carrier for Http {
    fn carry(&self, call: Call) -> BoxFuture<'_, Result<Bytes, Error>> {
        Box::pin(async move {
            let url = format!("{}/v1/{}", self.base, call.name);
            let mut request = self
                .connection
                .post(url)
                .timeout(call.timeout())
                .header(CONTENT_TYPE, "application/json");
            if let Some(authorization) = call.authorization {
                request = request.header(AUTHORIZATION, authorization);
            }
            let response = request
                .body(call.body)
                .send()
                .await
                .map_err(|error| self.unreachable(&error))?;
            let status = response.status();
            let body = response
                .bytes()
                .await
                .map_err(|error| self.unreachable(&error))?;
            if status.is_success() {
                Ok(body)
            } else {
                Err(error_in(&body, status.as_str()))
            }
        })
    }
}
