use std::path::PathBuf;

use clap::Args;

use super::question::{AccessArgs, MomentArgs, note_caveats};
use crate::output::{Status, say_json};
use crate::session::Session;

/// Ask whether a subject may do something; prints allow or deny
#[derive(Args)]
#[command(
    override_usage = "grantlog check [OPTIONS] SUBJECT ACTION RESOURCE\n       \
                      grantlog check [OPTIONS] SUBJECT PERMISSION\n       \
                      grantlog check [OPTIONS] --batch FILE",
    after_help = "\
Examples:
  grantlog check users:ann write docs:plan
  grantlog check users:ann objects:read:lamp
  grantlog check users:ann write docs:plan --at 2026-03-01
  echo '{\"subject\": \"users:ann\", \"action\": \"read\", \"resource\": \"docs:plan\"}' | grantlog check --batch -"
)]
pub(crate) struct Check {
    /// SUBJECT ACTION RESOURCE, or SUBJECT PERMISSION
    #[arg(
        value_name = "QUESTION",
        required_unless_present = "batch",
        conflicts_with = "batch"
    )]
    words: Vec<String>,

    /// Ask each line of a JSON Lines file, or of standard input for -, and print a line for each
    #[arg(long, value_name = "FILE", conflicts_with = "alternatives")]
    batch: Option<PathBuf>,

    #[command(flatten)]
    access: AccessArgs,
    #[command(flatten)]
    moment: MomentArgs,
}

impl Check {
    pub(crate) async fn run(self, session: &Session) -> anyhow::Result<Status> {
        if let Some(file) = &self.batch {
            return super::check_batch::run(session, file, &self.access.context()?, &self.moment)
                .await;
        }
        let answer = session
            .client
            .ask(&self.access.check(&self.words, &self.moment)?)
            .await?;
        if session.json {
            say_json(&answer)?;
        } else {
            say!("{}", verdict(answer.allowed))?;
            note_caveats(&answer.as_of);
        }
        Ok(answer.allowed.into())
    }
}

pub(crate) fn verdict(allowed: bool) -> &'static str {
    if allowed { "allow" } else { "deny" }
}
