use std::io::IsTerminal;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use clap::Args;
use futures_util::future::select_all;
use grantlog_api::{Code, Role, hash_token};
use grantlog_gateway::{Services, serve_http, serve_nats};
use grantlog_log::LogError;
use grantlog_replica::Fault;
use tokio::net::TcpListener;

use crate::home::running::Running;
use crate::home::{Home, Opened, catch_up};
use crate::options::Options;
use crate::output::{Refused, Status};

const DEFAULT_PORT: u16 = 7468;
const LOCK_WAIT: Duration = Duration::from_secs(10);
/// How long a read model may stay locked before we take it for another server's.
const COPY_WAIT: Duration = Duration::from_millis(500);
const MAX_COPIES: usize = 16;

/// Run the services, until stopped
#[derive(Args)]
#[command(after_help = "\
Examples:
  grantlog serve
  grantlog serve --role sequencer
  grantlog --home replica serve --role projector --listen 127.0.0.1:8080")]
pub(crate) struct Serve {
    /// Which of sequencer, projector and auditor to run [default: all three]
    #[arg(
        long = "role",
        env = "GRANTLOG_ROLE",
        value_name = "ROLE",
        value_delimiter = ','
    )]
    roles: Vec<Role>,

    /// The address for HTTP [default: 127.0.0.1:7468, or a free port if that is taken]
    #[arg(long, env = "GRANTLOG_LISTEN", value_name = "ADDR")]
    listen: Option<String>,
}

impl Serve {
    pub(crate) async fn run(self, options: &Options) -> anyhow::Result<Status> {
        let logs = tracing_subscriber::fmt()
            .with_writer(std::io::stderr)
            .with_ansi(std::io::stderr().is_terminal());
        _ = logs.with_target(false).try_init();
        let (home, listener) = (Home::open(options)?, self.bind().await?);
        let nats = home.connect().await?;
        let log = home.open_log(nats.clone(), LOCK_WAIT).await?;
        log.warnings()
            .iter()
            .for_each(|warning| tracing::warn!("{warning}"));
        let opened = Opened { home, log, nats };

        let token = hex::encode(grantlog_ledger::random::<32>()?);
        let mut services = Services::new(opened.home.settings.log);
        services.home_token = Some(hash_token(&token));
        for role in Role::ALL
            .into_iter()
            .filter(|role| self.roles.is_empty() || self.roles.contains(role))
        {
            start(&opened, role, &mut services).await?;
        }
        let services = Arc::new(services);
        let outcome = tokio::select! {
            failed = serve(&opened, &services, listener, token) => failed,
            signal = stop_signal() => signal.context("cannot listen for signals"),
        };
        services.stop().await;
        outcome.map(|()| Status::Yes)
    }

    async fn bind(&self) -> anyhow::Result<TcpListener> {
        match &self.listen {
            Some(address) => TcpListener::bind(address)
                .await
                .with_context(|| format!("cannot listen on {address}")),
            None => Ok(TcpListener::bind(
                &[DEFAULT_PORT, 0].map(|port| SocketAddr::from((Ipv4Addr::LOCALHOST, port)))[..],
            )
            .await?),
        }
    }
}

async fn start(opened: &Opened, role: Role, services: &mut Services) -> anyhow::Result<()> {
    if role == Role::Sequencer && !opened.home.path.join("keys").exists() {
        bail!(
            "a sequencer needs the log's private key, and this home has none; run `grantlog serve --role projector,auditor`"
        );
    }
    for copy in 1..=MAX_COPIES {
        match opened.start(role, copy, COPY_WAIT, services).await {
            Err(Fault::Log(LogError::Locked(_))) => {}
            started => return started.map_err(failure),
        }
    }
    bail!(
        "this home already has {MAX_COPIES} of the {role} running; make another with `grantlog join`"
    )
}

/// Takes no request until the log has been read, so that a cold projector draws none from a warm one.
async fn serve(
    opened: &Opened,
    services: &Arc<Services>,
    listener: TcpListener,
    token: String,
) -> anyhow::Result<()> {
    while let Err(error) = catch_up(services, &opened.log).await {
        let has_stopped = services
            .progress()
            .iter()
            .any(|(_, progress)| progress.has_changed().is_err());
        if error.code == Code::Halted || has_stopped {
            return Err(failure(error));
        }
        tracing::warn!("{error}");
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    let over_nats = match &opened.nats {
        Some(nats) => Some(serve_nats(Arc::clone(services), nats.clone()).await?),
        None => None,
    };
    let running = Running {
        url: url_of(listener.local_addr()?),
        roles: services.roles(),
        token,
    };
    let _announced = opened.home.announce(&running)?;
    let roles: Vec<&str> = running.roles.iter().map(|role| role.name()).collect();
    tracing::info!(
        "serving {} for the log {} at {}",
        roles.join(", "),
        services.log,
        running.url
    );

    let over_nats = async {
        match over_nats {
            Some(answering) => answering.await,
            None => std::future::pending().await,
        }
    };
    tokio::select! {
        served = serve_http(Arc::clone(services), listener, std::future::pending()) => Ok(served?),
        () = over_nats => bail!("NATS closed our subscriptions"),
        fault = first_fault(services) => Err(fault.map_or_else(|| anyhow::anyhow!("a service stopped"), failure)),
    }
}

async fn first_fault(services: &Services) -> Option<Fault> {
    let waits = services.progress().into_iter().map(|(_, mut progress)| {
        Box::pin(async move {
            progress
                .wait_for(|progress| progress.fault.is_some())
                .await
                .ok()?
                .fault
                .clone()
        })
    });
    select_all(waits).await.0
}

/// A log that is wrong is failed verification, with its own exit status.
fn failure(error: impl Into<grantlog_api::Error>) -> anyhow::Error {
    match error.into() {
        error if error.code == Code::Halted => Refused(error.message).into(),
        error => error.into(),
    }
}

/// The address at which this machine reaches the listener.
fn url_of(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    format!("http://{address}")
}

async fn stop_signal() -> std::io::Result<()> {
    #[cfg(unix)]
    {
        let mut terminate =
            tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
        tokio::select! {
            _ = terminate.recv() => Ok(()),
            interrupted = tokio::signal::ctrl_c() => interrupted,
        }
    }
    #[cfg(not(unix))]
    tokio::signal::ctrl_c().await
}
