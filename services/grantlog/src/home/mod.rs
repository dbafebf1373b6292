//! The home: one folder with all that a machine keeps of one log.
//!
//! | path | holds | if it is lost |
//! | --- | --- | --- |
//! | `settings.toml` | the log's id, where the log is, and how to serve it | `join` makes it again |
//! | `keys/` | the hyperuser's key and the log's | nothing more can be signed with them |
//! | `log.redb` | the local log | restore it from an archive |
//! | `vault.redb` | a local log's passwords and properties | `vault restore` brings back a backup |
//! | `models/` | the read models | they are rebuilt |
//! | `run/` | the address of each running `serve` | |
//! | `restoring` | nothing: it says that a `restore` has not finished | |

mod found;
mod furthest;
pub(crate) mod keys;
mod restore;
pub(crate) mod running;
mod services;
pub(crate) mod serving;

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail};
use grantlog_api::namespace;
use grantlog_ledger::Hash;
use grantlog_log::{Log, LogError, NatsSettings};
use grantlog_vault::Vault;
use serde::{Deserialize, Serialize};

pub(crate) use self::restore::{Unpacked, append_all};
pub(crate) use self::services::{Opened, catch_up};
use self::serving::Serving;
use crate::options::Options;

const FORMAT: u32 = 1;
const SETTINGS_FILE: &str = "settings.toml";
const LOG_FILE: &str = "log.redb";

#[derive(Clone)]
pub(crate) struct Home {
    pub(crate) path: PathBuf,
    pub(crate) settings: Settings,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    format: u32,
    /// The hash of event 1, which is all that a reader trusts.
    pub(crate) log: Hash,
    /// How long ago a `bounded` answer may have confirmed the log's head.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) staleness_seconds: Option<u32>,
    /// How many refusals in a minute an author may cause before being told to retry later.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) max_refusals: Option<usize>,
    /// Without it, the log is the local file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) nats: Option<NatsSettings>,
    #[serde(default, skip_serializing)]
    pub(crate) serve: Serving,
}

impl Home {
    pub(crate) fn open(options: &Options) -> anyhow::Result<Self> {
        if options.home.join(restore::UNFINISHED_FILE).exists() {
            bail!(
                "a restore into {} has not finished; run `grantlog restore` again",
                options.home.display()
            );
        }
        Self::read(options)
    }

    fn read(options: &Options) -> anyhow::Result<Self> {
        let file = options.home.join(SETTINGS_FILE);
        if !Self::exists(&options.home) {
            bail!(
                "there is no Grantlog home at {}; make one with `grantlog init` or `grantlog join`, or name another with --home",
                options.home.display()
            );
        }
        let text = crate::input::Source::read(&file)?.text;
        let mut settings =
            Settings::parse(&text).with_context(|| format!("cannot use {}", file.display()))?;
        settings.find_files_in(&options.home);
        settings.nats = options.nats_over(settings.nats)?;
        Ok(Self {
            path: options.home.clone(),
            settings,
        })
    }

    pub(crate) fn exists(path: &Path) -> bool {
        path.join(SETTINGS_FILE).exists()
    }

    /// The connection to NATS, if that is where the log is.
    pub(crate) async fn connect(&self) -> Result<Option<async_nats::Client>, LogError> {
        match &self.settings.nats {
            Some(settings) => grantlog_log::connect(settings).await.map(Some),
            None => Ok(None),
        }
    }

    pub(crate) async fn open_log(
        &self,
        nats: Option<async_nats::Client>,
        lock_wait: Duration,
    ) -> Result<Log, LogError> {
        match nats {
            Some(nats) => Log::open_stream(nats, &namespace(&self.settings.log)).await,
            None => Log::open_local(&self.path.join(LOG_FILE), lock_wait).await,
        }
    }

    /// The vault lives where the log does.
    pub(crate) fn vault(&self, nats: Option<async_nats::Client>) -> Vault {
        match nats {
            Some(nats) => Vault::bucket(nats, &self.settings.log),
            None => Vault::local(self.path.join("vault.redb")),
        }
    }

    /// Refuses a folder that is a home already, or has the remains of one.
    fn require_vacant(path: &Path) -> anyhow::Result<()> {
        match [SETTINGS_FILE, LOG_FILE]
            .into_iter()
            .find(|file| path.join(file).exists())
        {
            Some(file) => bail!(
                "{} already has a {file}, and a home is never overwritten; name another with --home",
                path.display()
            ),
            None => Ok(()),
        }
    }

    /// The settings go last: a folder is a home once it has them. They may hold a NATS password.
    fn save(&self) -> anyhow::Result<()> {
        keys::write_private(
            &self.path.join(SETTINGS_FILE),
            &toml::to_string(&self.settings)?,
        )
    }
}

impl Settings {
    fn new(log: Hash, nats: Option<NatsSettings>) -> Self {
        Self {
            format: FORMAT,
            log,
            staleness_seconds: None,
            max_refusals: None,
            nats,
            serve: Serving::default(),
        }
    }

    /// A relative path in the file starts at the home, wherever the command is run.
    fn find_files_in(&mut self, home: &Path) {
        let of_nats = self.nats.iter_mut().flat_map(|nats| {
            [
                &mut nats.credentials,
                &mut nats.tls_ca,
                &mut nats.tls_cert,
                &mut nats.tls_key,
            ]
        });
        for file in of_nats.chain(self.serve.files()).flatten() {
            if file.as_os_str() != "-" {
                *file = home.join(&file);
            }
        }
    }

    /// The message names the line but does not quote it, since it may hold a password.
    fn parse(text: &str) -> anyhow::Result<Self> {
        let explain = |error: toml::de::Error| {
            let line = text
                .bytes()
                .take(error.span().map_or(0, |span| span.start))
                .filter(|&byte| byte == b'\n')
                .count()
                + 1;
            anyhow::anyhow!("line {line}: {}", error.message())
        };
        let table: toml::Table = toml::from_str(text).map_err(explain)?;
        if let Some(format) = table
            .get("format")
            .and_then(toml::Value::as_integer)
            .filter(|&format| format != i64::from(FORMAT))
        {
            bail!(
                "it has format version {format}, and this release knows only version {FORMAT}; upgrade Grantlog"
            );
        }
        toml::from_str(text).map_err(explain)
    }
}
