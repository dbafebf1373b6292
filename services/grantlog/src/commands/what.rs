use clap::Args;
use grantlog_api::WhatDuring;
use grantlog_node::Session;
use grantlog_policy::Point;

use super::question::{MomentArgs, PeriodArgs, note_caveats, subject};
use crate::output::{Status, note, say_each};
use crate::table::{Format, FormatArgs};

/// List all that a subject holds, and through what, now or over a period
#[derive(Args)]
#[command(after_help = "\
Examples:
  grantlog what users:ann
  grantlog what users:ann --at '1 year ago'
  grantlog what users:ann --from 2026-01-01 --through 2026-03-31")]
pub(crate) struct What {
    subject: String,

    #[command(flatten)]
    moment: MomentArgs,
    #[command(flatten)]
    period: PeriodArgs,
    #[command(flatten)]
    format: FormatArgs,
}

impl What {
    pub(crate) async fn run(
        self,
        session: &Session,
        prefix: Option<&Point>,
        as_json: bool,
    ) -> anyhow::Result<Status> {
        let names = self.moment.namespace(session, prefix).await?;
        let subject = subject(&names, &self.subject)?;
        let consistency = self.moment.freshness.consistency();
        let (is_empty, as_of) = if let Some(from) = self.period.from {
            let what =
                WhatDuring::new(subject, from, self.period.end.resolve()).consistency(consistency);
            let (intervals, as_of) = session.client.list(&what).await?;
            self.format.print_in(&names, &intervals, as_json)?;
            (intervals.is_empty(), as_of)
        } else {
            let what = grantlog_api::What::new(subject).at(self.moment.at);
            let (holdings, as_of) = session.client.list(&what.consistency(consistency)).await?;
            // The plain form is sentences, whose names are full.
            match self
                .format
                .chosen(as_json)
                .or(prefix.map(|_| Format::Table))
            {
                Some(format) => format.print_in(&names, &holdings)?,
                None => say_each(&holdings, false, ToString::to_string)?,
            }
            (holdings.is_empty(), as_of)
        };
        if is_empty {
            note(format_args!(
                "`{}` holds nothing, or is not registered",
                self.subject
            ));
        }
        note_caveats(&as_of);
        Ok(Status::Yes)
    }
}
