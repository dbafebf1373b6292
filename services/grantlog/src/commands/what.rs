use clap::Args;
use grantlog_policy::Point;

use super::question::{MomentArgs, note_caveats};
use crate::output::{Status, note, say_each};
use crate::session::Session;

/// List all that a subject holds, and through what
#[derive(Args)]
#[command(after_help = "\
Examples:
  grantlog what users:ann
  grantlog what users:ann --at '1 year ago'")]
pub(crate) struct What {
    subject: Point,

    #[command(flatten)]
    moment: MomentArgs,
}

impl What {
    pub(crate) async fn run(self, session: &Session) -> anyhow::Result<Status> {
        let what = grantlog_api::What::new(self.subject)
            .at(self.moment.at)
            .consistency(self.moment.freshness.consistency());
        let (holdings, as_of) = session.client.list(&what).await?;
        say_each(&holdings, session.json, ToString::to_string)?;
        if holdings.is_empty() {
            note(format_args!(
                "`{}` holds nothing, or is not registered",
                what.subject
            ));
        }
        note_caveats(&as_of);
        Ok(Status::Yes)
    }
}
