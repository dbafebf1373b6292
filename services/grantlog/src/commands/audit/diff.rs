use clap::Args;
use grantlog_api::When;
use grantlog_node::Session;
use grantlog_policy::Selector;

use crate::commands::question::{EndArgs, FreshnessArgs, note_caveats};
use crate::output::{Status, note};
use crate::table::FormatArgs;

/// List the effective access that was gained and lost between two moments
#[derive(Args)]
#[command(after_help = "\
Only the two moments are compared. For access that came and went between them, use `who --from`.

Examples:
  grantlog audit diff --from 2026-01-01 --through 2026-03-31
  grantlog audit diff --from '7 days ago' --on 'prod+:**' --format csv
  grantlog audit diff --from @41 --to @42")]
pub(crate) struct Diff {
    /// The earlier moment: a time, a date, '3 days ago' or @POSITION
    #[arg(long, value_name = "WHEN", value_parser = grantlog_api::parse_when)]
    from: When,

    #[command(flatten)]
    end: EndArgs,

    /// Only actions on these resources
    #[arg(long, value_name = "SELECTOR")]
    on: Option<Selector>,

    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    freshness: FreshnessArgs,
}

impl Diff {
    pub(crate) async fn run(self, session: &Session, as_json: bool) -> anyhow::Result<Status> {
        let diff = grantlog_api::Diff::new(self.on, self.from, self.end.resolve());
        let diff = diff.consistency(self.freshness.consistency());
        let (changes, as_of) = session.client.list(&diff).await?;
        self.format.print(&changes, as_json)?;
        if changes.is_empty() {
            note("no access was gained or lost");
        }
        note_caveats(&as_of);
        Ok(Status::Yes)
    }
}
