//! The gateway: carries requests from NATS and HTTP to the services, and says who may ask.
//!
//! Every carrier goes through the one table in `routes.rs`, so a request that is added there
//! appears on all of them, behind the same guard. It knows nothing of how answers are reached.

mod guard;
mod http;
mod login;
mod nats;
mod properties;
mod records;
mod routes;

use std::sync::Arc;

use grantlog_api::{Code, Consistency, Error, Role};
use grantlog_auditor::Auditor;
use grantlog_ledger::Hash;
use grantlog_policy::Digest;
use grantlog_projector::Projector;
use grantlog_replica::{Progress, Reader};
use grantlog_sequencer::Sequencer;
use grantlog_vault::Vault;
use tokio::sync::watch;

pub use self::guard::Origin;
pub use self::http::serve_http;
pub use self::nats::serve_nats;

/// The services that run in this process.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Services {
    pub log: Hash,
    pub sequencer: Option<Sequencer>,
    pub projector: Option<Projector>,
    pub auditor: Option<Auditor>,
    pub vault: Option<Vault>,
    logins: Arc<login::Logins>,
    /// The hash of a token that is left in the home. Whoever can read that can read the read
    /// models too, so it may ask anything. It cannot sign, and so can change nothing.
    pub home_token: Option<Digest>,
}

impl Services {
    pub fn new(log: Hash) -> Self {
        Self {
            log,
            ..Self::default()
        }
    }

    /// Answers the request of this name, from JSON to JSON.
    pub async fn call(
        self: &Arc<Self>,
        name: &str,
        origin: Origin<'_>,
        body: &[u8],
    ) -> Result<Vec<u8>, Error> {
        let route = routes::find(name)
            .ok_or_else(|| Error::new(Code::NotFound, "there is no request of that name"))?;
        (route.call)(self, origin, body).await
    }

    pub fn roles(&self) -> Vec<Role> {
        self.progress().into_iter().map(|(role, _)| role).collect()
    }

    pub fn progress(&self) -> Vec<(Role, watch::Receiver<Progress>)> {
        let each = [
            self.sequencer.as_ref().map(Sequencer::progress),
            self.projector
                .as_ref()
                .map(|projector| projector.reader().progress()),
            self.auditor
                .as_ref()
                .map(|auditor| auditor.reader().progress()),
        ];
        Role::ALL
            .into_iter()
            .zip(each)
            .filter_map(|(role, progress)| Some((role, progress?)))
            .collect()
    }

    /// Waits, however long it takes, until each service has applied all that the log now reports.
    pub async fn catch_up(&self) -> Result<(), Error> {
        for reader in self.readers() {
            reader.catch_up().await?;
        }
        match &self.sequencer {
            Some(sequencer) => sequencer.catch_up().await,
            None => Ok(()),
        }
    }

    /// Stops each service, once its store is durable.
    pub async fn stop(&self) {
        if let Some(sequencer) = &self.sequencer {
            sequencer.stop().await;
        }
        for reader in self.readers() {
            reader.stop().await;
        }
    }

    /// Whether each service would answer now.
    pub(crate) async fn ready(&self) -> Result<(), Error> {
        for reader in self.readers() {
            reader.ensure(Consistency::Bounded).await?;
        }
        match &self.sequencer {
            Some(sequencer) => sequencer.catch_up().await,
            None => Ok(()),
        }
    }

    pub(crate) fn readers(&self) -> impl Iterator<Item = &Reader> {
        self.projector
            .iter()
            .map(Projector::reader)
            .chain(self.auditor.iter().map(Auditor::reader))
    }
}

/// The service, if this process runs it.
fn running<S>(service: &Option<S>, role: Role) -> Result<&S, Error> {
    let missing = || {
        Error::new(
            Code::NoService,
            format!("this server runs no {role}; ask one that does"),
        )
    };
    service.as_ref().ok_or_else(missing)
}
