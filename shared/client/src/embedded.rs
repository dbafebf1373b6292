//! A projector inside the application's own process.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use grantlog_api::{Answer, Barrier, Check, Error, namespace};
use grantlog_ledger::Hash;
use grantlog_log::{Log, Sequence};
use grantlog_query::{Projector, Query};
use grantlog_replica::{Fault, Freshness, Store};

use crate::{Client, NatsConnection};

const LOCK_WAIT: Duration = Duration::from_secs(10);

/// Follows a log on NATS, verifies all of it, and answers from memory. It trusts nothing but the
/// log's id, and needs no Grantlog service to be running. Clones share it, and the last one stops it.
#[derive(Clone)]
pub struct Embedded(Projector);

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct EmbeddedSettings {
    /// Where to keep the read model between runs. Without it, each start reads the whole log.
    pub file: Option<PathBuf>,
    /// How long ago a `bounded` answer may have confirmed the log's head.
    pub staleness: Duration,
}

impl Default for EmbeddedSettings {
    fn default() -> Self {
        Self {
            file: None,
            staleness: Freshness::default().bound,
        }
    }
}

impl Embedded {
    /// Returns once all that the log now holds has been read.
    pub async fn follow(
        nats: NatsConnection,
        log: Hash,
        settings: EmbeddedSettings,
    ) -> Result<Self, Error> {
        let stream = Log::open_stream(nats.0.clone(), &namespace(&log))
            .await
            .map_err(Fault::Log)?;
        let store = match &settings.file {
            Some(file) => Store::open(file, LOCK_WAIT).await?,
            None => Store::temporary()?,
        };
        let client = Client::over_nats(nats, log);
        let mut freshness = Freshness::default();
        freshness.bound = settings.staleness;
        freshness.prove_head = Some(Arc::new(move || {
            let client = client.clone();
            Box::pin(async move { client.ask(&Barrier {}).await.map(Sequence) })
        }));
        let projector = Projector::start(store, stream, log, freshness).await?;
        projector.reader().catch_up().await?;
        Ok(Self(projector))
    }

    /// An error, and never a stale allow, if the check's consistency cannot be kept.
    pub async fn check(&self, check: &Check) -> Result<Answer, Error> {
        self.ask(check).await
    }

    /// Any question about the present, such as `Explain`, `Who`, `What` or `Which`.
    pub async fn ask<Q: Query>(&self, question: &Q) -> Result<Q::Reply, Error> {
        self.0.ask(question).await
    }

    /// Stops following, and waits until the read model is durable.
    pub async fn stop(&self) {
        self.0.reader().stop().await;
    }
}
