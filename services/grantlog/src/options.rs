//! The options that every command takes, before or after its name.

use std::path::{Path, PathBuf};

use anyhow::ensure;
use clap::builder::FalseyValueParser;
use clap::{Arg, Args};
use grantlog_node::{HomeConfig, NatsOverrides, Session, SessionConfig, Target, open_records};
use grantlog_policy::Point;
use grantlog_verify::RecordSource;

use crate::output::{Stderr, note};

#[derive(Clone, Args)]
#[command(next_help_heading = "Global options", mut_args = unset_if_empty)]
pub(crate) struct Options {
    /// Where keys, settings, read models and the local log are kept
    #[arg(
        long,
        global = true,
        env = "GRANTLOG_HOME",
        value_name = "DIR",
        default_value = ".grantlog"
    )]
    pub(crate) home: PathBuf,

    /// The NATS servers that hold the log, separated by commas; `init` and `join` remember them
    #[arg(
        long,
        global = true,
        env = "GRANTLOG_NATS",
        value_name = "URL",
        hide_env_values = true
    )]
    pub(crate) nats: Option<String>,

    /// A NATS credentials file; `init` and `join` remember it, and the next three
    #[arg(
        long,
        global = true,
        env = "GRANTLOG_NATS_CREDS",
        value_name = "FILE",
        hide_short_help = true
    )]
    nats_creds: Option<PathBuf>,

    /// Require TLS of NATS, and trust the certificate authority in this PEM file
    #[arg(
        long,
        global = true,
        env = "GRANTLOG_NATS_CA",
        value_name = "FILE",
        hide_short_help = true
    )]
    nats_ca: Option<PathBuf>,

    /// A client certificate to show NATS, in PEM
    #[arg(
        long,
        global = true,
        env = "GRANTLOG_NATS_CERT",
        value_name = "FILE",
        hide_short_help = true
    )]
    nats_cert: Option<PathBuf>,

    /// That certificate's private key, in PEM
    #[arg(
        long,
        global = true,
        env = "GRANTLOG_NATS_KEY",
        value_name = "FILE",
        hide_short_help = true
    )]
    nats_key: Option<PathBuf>,

    /// Where NATS is to send us replies [default: _INBOX.<user>]
    #[arg(
        long,
        global = true,
        env = "GRANTLOG_NATS_INBOX",
        value_name = "PREFIX",
        hide_short_help = true
    )]
    nats_inbox: Option<String>,

    /// Send everything to this Grantlog server over HTTP; no home is needed
    #[arg(long, global = true, env = "GRANTLOG_SERVER", value_name = "URL")]
    pub(crate) server: Option<String>,

    /// Verify this archive and answer from it; no home is needed, and changes are refused
    #[arg(long, global = true, env = "GRANTLOG_ARCHIVE", value_name = "FILE")]
    archive: Option<PathBuf>,

    /// For an https --server, trust only the certificate authority in this PEM file
    #[arg(
        long,
        global = true,
        env = "GRANTLOG_SERVER_CA",
        value_name = "FILE",
        hide_short_help = true
    )]
    server_ca: Option<PathBuf>,

    /// Sign with this private key, in place of the hyperuser's
    #[arg(long, global = true, env = "GRANTLOG_KEY", value_name = "FILE")]
    key: Option<PathBuf>,

    /// Ask with this bearer token; the variable keeps it out of the process list
    #[arg(
        long,
        global = true,
        env = "GRANTLOG_TOKEN",
        value_name = "TOKEN",
        hide_env_values = true
    )]
    token: Option<String>,

    /// Read and print names relative to this prefix; one that starts with `:` is in full
    #[arg(long = "in", global = true, value_name = "PREFIX", value_parser = prefix)]
    pub(crate) prefix: Option<Point>,

    /// Print JSON, one value a line
    #[arg(long, global = true, env = "GRANTLOG_JSON", value_parser = FalseyValueParser::new())]
    pub(crate) json: bool,
}

impl Options {
    pub(crate) fn home(&self) -> HomeConfig {
        HomeConfig {
            path: self.home.clone(),
            nats: NatsOverrides {
                urls: self.nats.clone(),
                credentials: self.nats_creds.clone(),
                tls_ca: self.nats_ca.clone(),
                tls_cert: self.nats_cert.clone(),
                tls_key: self.nats_key.clone(),
                inbox_prefix: self.nats_inbox.clone(),
            },
            reporter: &Stderr,
        }
    }

    pub(crate) fn session(&self) -> anyhow::Result<SessionConfig> {
        let target = match (self.archive()?, &self.server) {
            (Some(archive), _) => Target::Archive(archive.to_owned()),
            (None, Some(url)) => Target::Server {
                url: url.clone(),
                authority: self.server_ca.clone(),
            },
            (None, None) => Target::Home,
        };
        Ok(SessionConfig {
            target,
            home: self.home(),
            key: self.key.clone(),
            token: self.token.clone(),
        })
    }

    /// Runs a command in the session that these options describe.
    pub(crate) async fn with_session<T>(
        &self,
        command: impl AsyncFnOnce(&Session) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        Session::with(&self.session()?, async |session| {
            if let Some(head) = session.archive_head() {
                note(format_args!(
                    "Answering from an archive of the log {}, which ends at @{}, recorded {}.",
                    head.log,
                    head.position(),
                    head.time
                ));
            }
            command(session).await
        })
        .await
    }

    /// The records of the log that these options name, to be verified.
    pub(crate) async fn records(&self) -> anyhow::Result<RecordSource> {
        if self.archive.is_some() {
            self.warn_of_unused_credential();
        }
        open_records(&self.session()?).await
    }

    pub(crate) fn archive(&self) -> anyhow::Result<Option<&Path>> {
        ensure!(
            self.archive.is_none() || self.server.is_none(),
            "--archive and --server each name a log to ask; give only one"
        );
        Ok(self.archive.as_deref())
    }

    /// For work on files, which only their own permissions guard.
    pub(crate) fn warn_of_unused_credential(&self) {
        if self.key.is_some() || self.token.is_some() {
            warn!("this works on the files themselves, so --key and --token play no part");
        }
    }
}

fn prefix(text: &str) -> anyhow::Result<Point> {
    let prefix: Point = text.parse()?;
    ensure!(prefix.app().is_none(), "a prefix may not have a file tail");
    Ok(prefix)
}

/// `GRANTLOG_KEY=` is how a shell, a unit file or a container says that there is no key.
pub(crate) fn unset_if_empty(option: Arg) -> Arg {
    match option.get_env().and_then(std::env::var_os) {
        Some(value) if value.is_empty() => option.env(None),
        _ => option,
    }
}
