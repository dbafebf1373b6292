//! The auditor's commands.

mod diff;
mod log;
mod ocsf;

use clap::Subcommand;

use crate::output::Status;
use crate::session::Session;

/// Read the log, and prove what is in it
#[derive(Subcommand)]
pub(crate) enum Audit {
    Log(log::Log),
    Diff(diff::Diff),
}

impl Audit {
    pub(crate) async fn run(self, session: &Session) -> anyhow::Result<Status> {
        match self {
            Self::Diff(diff) => diff.run(session).await,
            Self::Log(log) => log.run(session).await,
        }
    }
}
