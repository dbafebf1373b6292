//! The auditor's commands.

mod check_proof;
mod checkpoint;
mod diff;
mod export;
mod feed;
mod follow;
mod log;
mod prove;
mod report;
mod review;
mod verify;

use clap::Subcommand;
use grantlog_node::Session;

pub(super) use self::checkpoint::read_checkpoint;
pub(super) use self::verify::say_head;
use crate::options::Options;
use crate::output::Status;

/// Read the log, and prove what is in it
#[derive(Subcommand)]
pub(crate) enum Audit {
    #[command(flatten)]
    InSession(Box<InSession>),
    CheckProof(check_proof::CheckProof),
    Export(export::Export),
    Verify(verify::Verify),
}

/// The commands that ask an auditor. The others verify for themselves.
#[derive(Subcommand)]
pub(crate) enum InSession {
    Log(log::Log),
    Diff(diff::Diff),
    Feed(feed::Feed),
    Report(report::Report),
    Checkpoint(checkpoint::Checkpoint),
    Prove(prove::Prove),
    Review(review::Review),
}

impl Audit {
    pub(crate) async fn run(self, options: &Options) -> anyhow::Result<Status> {
        match self {
            Self::CheckProof(check) => check.run(options),
            Self::Export(export) => export.run(options).await,
            Self::Verify(verify) => verify.run(options).await,
            Self::InSession(command) => {
                options
                    .with_session(async |session| command.run(session, options.json).await)
                    .await
            }
        }
    }
}

impl InSession {
    pub(super) async fn run(self, session: &Session, as_json: bool) -> anyhow::Result<Status> {
        match self {
            Self::Checkpoint(checkpoint) => checkpoint.run(session, as_json).await,
            Self::Review(review) => review.run(session, as_json).await,
            Self::Prove(prove) => prove.run(session).await,
            Self::Diff(diff) => diff.run(session, as_json).await,
            Self::Feed(feed) => feed.run(session, as_json).await,
            Self::Log(log) => log.run(session, as_json).await,
            Self::Report(report) => report.run(session).await,
        }
    }
}
