use clap::Args;
use grantlog_node::Session;
use grantlog_policy::Point;

use super::question::{AccessArgs, MomentArgs, note_caveats};
use crate::output::{Status, say_json};

/// Show why a check is allowed or denied: each pathway, live or dead
#[derive(Args)]
#[command(
    override_usage = "grantlog explain [OPTIONS] SUBJECT ACTION RESOURCE\n       \
                      grantlog explain [OPTIONS] SUBJECT PERMISSION",
    after_help = "\
Examples:
  grantlog explain users:ann write docs:plan
  grantlog explain users:ann write docs:plan --at '2 weeks ago'
  grantlog --json explain users:ann fs:/ed/notes.txt:read     # the reading"
)]
pub(crate) struct Explain {
    /// SUBJECT ACTION RESOURCE, or SUBJECT PERMISSION
    #[arg(value_name = "QUESTION", required = true)]
    words: Vec<String>,

    #[command(flatten)]
    access: AccessArgs,
    #[command(flatten)]
    moment: MomentArgs,
}

impl Explain {
    pub(crate) async fn run(
        self,
        session: &Session,
        prefix: Option<&Point>,
        as_json: bool,
    ) -> anyhow::Result<Status> {
        let names = self.moment.namespace(session, prefix).await?;
        let check = self
            .access
            .check(session, &names, &self.words, &self.moment)
            .await?;
        let explained = session.client.ask(&grantlog_api::Explain(check)).await?;
        if as_json {
            say_json(&explained.reading)?;
        } else {
            say!("{}", explained.reading.tree().trim_end())?;
        }
        note_caveats(&explained.as_of);
        Ok(explained.allowed.into())
    }
}
