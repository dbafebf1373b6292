use std::time::Duration;

use anyhow::bail;
use clap::Args;
use grantlog_api::Role;
use grantlog_language::printable;
use grantlog_ledger::{Receipt, RejectionCode};
use grantlog_node::{Home, Refused, Session, Survey};
use grantlog_policy::{Change, Format};
use serde::Serialize;

use crate::options::Options;
use crate::output::{Status, note, say_json};

/// Each statement that a version added, with that version.
const STATEMENTS: &[(Format, &str)] = &[
    (
        Format::V2,
        "add MEMBER to GROUP from TIME, until TIME or for DURATION",
    ),
    (Format::V2, "grant … unless dormant"),
    (Format::V2, "grant or deny … when { CONDITION }"),
];
const OLD_SEQUENCER: &str = "the sequencer that answered is of release 1, and cannot record an upgrade; replace every sequencer with this release first. Nothing was published";
/// How long to wait for servers to answer over NATS.
const SURVEY_WAIT: Duration = Duration::from_secs(1);

/// Raise the log to the newest format version, for good
#[derive(Args)]
#[command(after_help = "\
It says what will change, and then records the hyperuser's event without asking. Replace every
process of release 1 first. On a log that is already the newest, it does nothing and succeeds.

Examples:
  grantlog upgrade --dry-run
  grantlog upgrade")]
pub(crate) struct Upgrade {
    /// Only say what would change
    #[arg(long)]
    dry_run: bool,
}

/// What an upgrade changes, as `--json` prints it.
#[derive(Serialize)]
struct Summary {
    from: Format,
    to: Format,
    rules: Vec<&'static str>,
    statements: Vec<&'static str>,
    ends_backfill: bool,
    /// Whether this command did it.
    upgraded: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    receipt: Option<Receipt>,
}

impl Upgrade {
    pub(crate) async fn run(self, options: &Options) -> anyhow::Result<Status> {
        let summary = options
            .with_session(async |session| self.upgrade(session, options).await)
            .await?;
        let to = summary.to;
        match &summary.receipt {
            _ if options.json => say_json(&summary)?,
            Some(Receipt {
                position, token, ..
            }) => {
                say!("upgraded to format version {to}, at position {position}\ntoken {token}")?;
            }
            None if summary.from == to => {
                say!("The log already has format version {to}, the newest.")?
            }
            None => note("dry run: nothing was published"),
        }
        Ok(Status::Yes)
    }

    async fn upgrade(&self, session: &Session, options: &Options) -> anyhow::Result<Summary> {
        // With nothing to sign, a home that can only read the log will do.
        let may_publish = !self.dry_run && session.author().await.is_ok();
        let role = if may_publish {
            Role::Sequencer
        } else {
            Role::Projector
        };
        let info = session.log_info(role).await?;
        let summary = Summary::new(info.format.unwrap_or(Format::V1), info.can_backfill);
        if summary.from == summary.to {
            return Ok(summary);
        }
        if !self.dry_run {
            require_hyperuser(session).await?;
            if info.format.is_none() && info.roles.contains(&Role::Sequencer) {
                bail!(OLD_SEQUENCER);
            }
        }
        if !options.json {
            summary.show()?;
        }
        warn_of_old_servers(session, options).await;
        if self.dry_run {
            return Ok(summary);
        }
        publish(session, summary).await
    }
}

async fn require_hyperuser(session: &Session) -> anyhow::Result<()> {
    let author = &session.author().await?.point;
    if !author.is_hyperuser() {
        bail!(Refused::new(format!(
            "only the hyperuser may upgrade the log, and this key belongs to `{author}`. Nothing was published"
        )));
    }
    Ok(())
}

async fn warn_of_old_servers(session: &Session, options: &Options) {
    let survey = async {
        match options.server {
            Some(_) => Survey::of_server(&session.client).await,
            None => Survey::of_home(&Home::open(&options.home())?, SURVEY_WAIT).await,
        }
    };
    match survey.await {
        Ok(survey) => survey
            .old_servers()
            .for_each(|warning| warn!("{}", printable(&warning))),
        Err(error) => warn!("cannot look for servers of release 1: {error:#}"),
    }
}

async fn publish(session: &Session, summary: Summary) -> anyhow::Result<Summary> {
    let format = summary.to;
    let event = session.event(vec![Change::Upgrade { format }]).await?;
    let is_unknown = |no: &Refused| no.code == Some(RejectionCode::UnknownVersion);
    let receipt = match session.publish(event).await {
        Err(error) if error.downcast_ref().is_some_and(is_unknown) => bail!(OLD_SEQUENCER),
        published => published?,
    };
    let Some(refusal) = receipt.refusal.clone() else {
        return Ok(Summary {
            upgraded: true,
            receipt: Some(receipt),
            ..summary
        });
    };
    // Another `upgrade` may have got there first.
    if session.log_info(Role::Sequencer).await?.format == Some(format) {
        return Ok(Summary::new(format, false));
    }
    bail!(Refused::new(refusal.message))
}

impl Summary {
    fn new(from: Format, can_backfill: bool) -> Self {
        let to = Format::NEWEST;
        let statements = STATEMENTS.iter().filter(|(since, _)| from < *since);
        Self {
            from,
            to,
            rules: to.rules_since(from).collect(),
            statements: statements.map(|(_, statement)| *statement).collect(),
            ends_backfill: can_backfill && from < to,
            upgraded: false,
            receipt: None,
        }
    }

    fn show(&self) -> std::io::Result<()> {
        say!(
            "The upgrade raises the log from format version {} to {}.",
            self.from,
            self.to
        )?;
        say!(
            "\nEarlier events, and the access that they gave, stand. Later ones meet these rules too:"
        )?;
        self.rules.iter().try_for_each(|rule| say!("  {rule}"))?;
        say!("\nThese statements are new:")?;
        self.statements
            .iter()
            .try_for_each(|statement| say!("  {statement}"))?;
        say!(
            "\nEach process of release 1 that reads the log will stop. The upgrade cannot be undone."
        )?;
        if self.ends_backfill {
            say!("It is the log's first ordinary event, so it ends backfill.")?;
        }
        Ok(())
    }
}
