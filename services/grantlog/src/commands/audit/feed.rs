use clap::Args;
use grantlog_api::{AccessFeed, FeedRow, FeedToken, When};
use grantlog_audit::{Row, csv_line};
use grantlog_node::Session;
use grantlog_policy::Selector;

use super::follow::Poller;
use crate::output::{Status, note, say_each};
use crate::table::{Format, FormatArgs};

/// Print who gained and lost effective access, by which event or expiry, oldest first
#[derive(Args)]
#[command(after_help = "\
In JSON and CSV, each row has the token that goes on after it.

Examples:
  grantlog audit feed --from '7 days ago' --resource 'prod+:**'
  grantlog audit feed --from now --follow --subject users:ann
  grantlog audit feed --after \"$(cat last.token)\" --json")]
pub(crate) struct Feed {
    /// Go on after this token of a row, a receipt or an answer
    #[arg(long, value_name = "TOKEN", conflicts_with = "from")]
    after: Option<FeedToken>,

    /// Start after this moment: a time, a date, '3 days ago' or @POSITION [default: @1]
    #[arg(long, value_name = "WHEN", value_parser = grantlog_api::parse_when)]
    from: Option<When>,

    /// Go on printing rows as they come
    #[arg(long, short)]
    follow: bool,

    /// Only the access of these points
    #[arg(long, value_name = "SELECTOR")]
    subject: Option<Selector>,

    /// Only access that may bear on these resources
    #[arg(long, value_name = "SELECTOR")]
    resource: Option<Selector>,

    #[command(flatten)]
    format: FormatArgs,
}

impl Feed {
    pub(crate) async fn run(self, session: &Session, as_json: bool) -> anyhow::Result<Status> {
        let format = self.format.chosen(as_json).unwrap_or(Format::Table);
        let mut heading = (format == Format::Csv).then(|| csv_line(FeedRow::COLUMNS));
        let mut feed = AccessFeed::default();
        (feed.after, feed.from) = (self.after, self.from);
        (feed.subject, feed.resource) = (self.subject, self.resource);
        let mut poller = Poller::new(session);
        loop {
            let Some(fed) = poller.answered(session.client.ask(&feed).await).await? else {
                continue;
            };
            if let Some(heading) = heading.take() {
                say!("{heading}")?;
            }
            match format {
                Format::Csv => say_each(&fed.rows, false, |row| csv_line(&row.cells()))?,
                Format::Table | Format::Json => format.print(&fed.rows)?,
            }
            (feed.after, feed.from) = (Some(fed.token), None);
            if !fed.more && !self.follow {
                note(format_args!("to go on from here: --after {}", fed.token));
                return Ok(Status::Yes);
            } else if !fed.more {
                poller.pause().await;
            }
        }
    }
}
