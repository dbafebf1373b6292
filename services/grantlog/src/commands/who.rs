use clap::Args;
use grantlog_policy::{Entitled, Kind};

use super::question::{AccessArgs, MomentArgs, note_caveats};
use crate::output::{Status, say_each};
use crate::session::Session;

/// List each registered point, groups aside, that would pass a check
#[derive(Args)]
#[command(
    override_usage = "grantlog who [OPTIONS] ACTION RESOURCE\n       \
                      grantlog who [OPTIONS] PERMISSION",
    after_help = "\
Examples:
  grantlog who write prod:db --kind User
  grantlog who write prod:db --at 2026-03-01
  grantlog who objects:delete"
)]
pub(crate) struct Who {
    /// ACTION RESOURCE, or PERMISSION
    #[arg(value_name = "ACCESS", required = true)]
    words: Vec<String>,

    /// Only points of this kind, such as User
    #[arg(long)]
    kind: Option<Kind>,

    #[command(flatten)]
    access: AccessArgs,
    #[command(flatten)]
    moment: MomentArgs,
}

impl Who {
    pub(crate) async fn run(self, session: &Session) -> anyhow::Result<Status> {
        let who = grantlog_api::Who::new(self.access.access(&self.words)?, self.kind);
        let (entitled, as_of) = session
            .client
            .list(
                &who.at(self.moment.at)
                    .consistency(self.moment.freshness.consistency()),
            )
            .await?;
        say_each(
            &entitled,
            session.json,
            |Entitled {
                 subject, condition, ..
             }| match condition {
                Some(condition) => format!("{subject}\t{condition}"),
                None => subject.to_string(),
            },
        )?;
        note_caveats(&as_of);
        Ok(Status::Yes)
    }
}
