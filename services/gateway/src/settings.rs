//! What an operator may choose, and what a gateway keeps while it serves.

use std::net::IpAddr;
use std::time::{Duration, SystemTime};

use grantlog_client::Client;
use grantlog_log::Log;
use grantlog_policy::Point;
use tokio::sync::watch;

use crate::DecisionLog;
use crate::barrier::Barriers;
use crate::metrics::Metrics;
use crate::rate::RateLimit;

#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The URL at which callers reach this server, with no `/` at its end.
    pub base_url: String,
    /// How many requests a second each caller may make. Zero lifts the limit.
    pub rate_limit: u32,
    /// How long a remote request may take to answer.
    pub request_timeout: Duration,
    /// Whether `/metrics` is given to callers with no credential.
    pub open_metrics: bool,
    pub decision_log: Option<DecisionLog>,
    /// The log, against whose head the services' lag is measured.
    pub log: Option<Log>,
    /// Where to pass on a request that needs a role which this process lacks. It must have no
    /// credential of its own: the caller's goes with the request, and is judged there.
    pub peers: Option<Client>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            base_url: String::new(),
            rate_limit: 100_000,
            request_timeout: Duration::from_secs(120),
            open_metrics: false,
            decision_log: None,
            log: None,
            peers: None,
        }
    }
}

/// What all the carriers of one process share.
pub(crate) struct Gate {
    pub(crate) settings: Settings,
    pub(crate) id: String,
    pub(crate) started: SystemTime,
    pub(crate) metrics: Metrics,
    pub(crate) callers: RateLimit<Point>,
    /// For the requests that need no credential.
    pub(crate) addresses: RateLimit<IpAddr>,
    pub(crate) barriers: Barriers,
    /// Turns true when requests that are only waiting should end.
    pub(crate) closing: watch::Sender<bool>,
}

impl Gate {
    pub(crate) fn new(settings: Settings) -> Self {
        Self {
            id: uuid::Uuid::now_v7().simple().to_string(),
            started: SystemTime::now(),
            metrics: Metrics::default(),
            callers: RateLimit::new(settings.rate_limit),
            addresses: RateLimit::new(settings.rate_limit),
            barriers: Barriers::default(),
            closing: watch::Sender::new(false),
            settings,
        }
    }

    pub(crate) async fn closed(&self) {
        _ = self.closing.subscribe().wait_for(|&closing| closing).await;
    }
}

impl Default for Gate {
    fn default() -> Self {
        Self::new(Settings::default())
    }
}
