//! The arguments that turn a question about a moment into one about a period.

use clap::Args;
use grantlog_api::When;

#[derive(Args)]
pub(crate) struct PeriodArgs {
    /// List the intervals of access from this moment on, with the events that opened and closed them
    #[arg(long, value_name = "WHEN", value_parser = grantlog_api::parse_when, conflicts_with = "at")]
    pub(crate) from: Option<When>,

    /// The end of that period [default: now]
    #[arg(long, value_name = "WHEN", value_parser = grantlog_api::parse_when, requires = "from", conflicts_with = "at")]
    pub(crate) to: Option<When>,
}
