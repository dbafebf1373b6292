//! The options that every command takes, before or after its name.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::FalseyValueParser;

#[derive(Clone, Args)]
#[command(next_help_heading = "Global options")]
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

    /// Send everything to this Grantlog server over HTTP; no home is needed
    #[arg(long, global = true, env = "GRANTLOG_SERVER", value_name = "URL")]
    pub(crate) server: Option<String>,

    /// Verify this archive and answer from it; no home is needed, and changes are refused
    #[arg(long, global = true, env = "GRANTLOG_ARCHIVE", value_name = "FILE")]
    archive: Option<PathBuf>,

    /// Sign with this private key, in place of the hyperuser's
    #[arg(long, global = true, env = "GRANTLOG_KEY", value_name = "FILE")]
    pub(crate) key: Option<PathBuf>,

    /// Ask with this bearer token; the variable keeps it out of the process list
    #[arg(
        long,
        global = true,
        env = "GRANTLOG_TOKEN",
        value_name = "TOKEN",
        hide_env_values = true
    )]
    pub(crate) token: Option<String>,

    /// Print JSON, one value a line
    #[arg(long, global = true, env = "GRANTLOG_JSON", value_parser = FalseyValueParser::new())]
    pub(crate) json: bool,
}

impl Options {
    pub(crate) fn archive(&self) -> anyhow::Result<Option<&Path>> {
        anyhow::ensure!(
            self.archive.is_none() || self.server.is_none(),
            "--archive and --server each name a log to ask; give only one"
        );
        Ok(self.archive.as_deref())
    }
}
