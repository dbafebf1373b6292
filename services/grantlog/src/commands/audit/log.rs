use anyhow::bail;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use grantlog_api::{
    AuditEvent, ChangeKind, Consistency, Events, Listing, Page, When, default_privileged,
};
use grantlog_audit::{Row, csv_line, ocsf, statements};
use grantlog_language::printable;
use grantlog_node::Session;
use grantlog_policy::{Action, Point, Position, PublicKey, Selector};

use super::follow::Poller;
use crate::commands::question::{EndArgs, note_clipping};
use crate::output::{Status, note, say_each, say_json};
use crate::table;

/// Print the log's events as statements, each with its signer
#[derive(Args)]
#[command(after_help = "\
An event is printed if it passes every filter.

Examples:
  grantlog audit log --subject users:ann --from '30 days ago'
  grantlog audit log --resource 'prod+:**' --change grant,revoke --format csv
  grantlog audit log --refused
  grantlog audit log --from @1200 --follow --format ocsf")]
pub(crate) struct Log {
    /// Signed by this point, or made as it
    #[arg(long, value_name = "POINT")]
    author: Option<Point>,

    /// Signed with this public key
    #[arg(long, value_name = "KEY")]
    signed_with: Option<PublicKey>,

    /// About such a member, holder or owner
    #[arg(long, value_name = "SELECTOR")]
    subject: Option<Selector>,

    /// About such a resource or group
    #[arg(long, value_name = "SELECTOR")]
    resource: Option<Selector>,

    /// With a change of one of these kinds
    #[arg(long, value_name = "KIND", value_delimiter = ',', value_parser = change_kind())]
    change: Vec<ChangeKind>,

    /// At or after this moment: a time, a date, '3 days ago' or @POSITION
    #[arg(long, value_name = "WHEN", value_parser = grantlog_api::parse_when)]
    from: Option<When>,

    #[command(flatten)]
    end: EndArgs,

    /// Only refused events
    #[arg(long, conflicts_with = "accepted")]
    refused: bool,

    /// Only accepted events
    #[arg(long)]
    accepted: bool,

    /// Go on printing events as they are recorded
    #[arg(long, short, conflicts_with = "end")]
    follow: bool,

    /// How to print them [default: statements]
    #[arg(long, value_enum)]
    format: Option<Format>,

    /// For OCSF, actions that count as privileged, besides super, ownership and the reserved ones [default: admin]
    #[arg(long, value_name = "ACTION", value_delimiter = ',')]
    privileged: Vec<Action>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Statements,
    Table,
    Json,
    Csv,
    /// JSON Lines in version 1.7.0 of the Open Cybersecurity Schema Framework, for a SIEM
    Ocsf,
}

impl Log {
    pub(crate) async fn run(self, session: &Session, as_json: bool) -> anyhow::Result<Status> {
        let format = self.format.or(as_json.then_some(Format::Json));
        let format = format.unwrap_or(Format::Statements);
        let mut events = self.filter()?;
        let mut heading = (format == Format::Csv).then(|| csv_line(AuditEvent::COLUMNS));
        let mut poller = Poller::new(session);
        let mut has_found = false;
        loop {
            let Some(page) = poller.answered(session.client.ask(&events).await).await? else {
                continue;
            };
            let Some(records) = poller
                .answered(self.records(format, &page, session).await)
                .await?
            else {
                continue;
            };
            if events.page.is_none() && !poller.is_following() {
                note_clipping(page.as_of.log_began);
            }
            if let Some(heading) = heading.take() {
                say!("{heading}")?;
            }
            let items = &page.items;
            has_found |= !items.is_empty();
            match format {
                Format::Statements => say_each(items, false, text)?,
                Format::Table => table::Format::Table.print(items)?,
                Format::Json => table::Format::Json.print(items)?,
                Format::Csv => say_each(items, false, |event| csv_line(&event.cells()))?,
                Format::Ocsf => {
                    (records.into_iter().flatten()).try_for_each(|record| say_json(&record))?
                }
            }
            match page.next {
                Some(next) => events.turn_to(next),
                None if self.follow => {
                    events.after = events.after.max(Some(page.as_of.position));
                    events.page = None;
                    poller.pause().await;
                }
                None => {
                    // Silence would look the same for a misspelt name as for a quiet one.
                    if !has_found && (self.subject.is_some() || self.resource.is_some()) {
                        note("no event passes the filters; a name must be whole, as in users:ann");
                    }
                    return Ok(Status::Yes);
                }
            }
        }
    }

    /// The page's OCSF records, if those are wanted. They take a request of their own.
    async fn records<'p>(
        &self,
        format: Format,
        page: &'p Page<AuditEvent>,
        session: &Session,
    ) -> Result<Option<impl Iterator<Item = serde_json::Value> + use<'p>>, grantlog_api::Error>
    {
        if format != Format::Ocsf {
            return Ok(None);
        }
        let privileged = match self.privileged.is_empty() {
            true => default_privileged(),
            false => self.privileged.clone(),
        };
        let records = ocsf::records(&session.client, &page.items, page.as_of.token, &privileged);
        records.await.map(Some)
    }

    fn filter(&self) -> anyhow::Result<Events> {
        let to = self.end.resolve();
        if let (Some(from @ When::Position(first)), Some(to @ When::Position(last))) =
            (self.from, to)
            && last < first
        {
            bail!("the period is reversed: it ends at {to}, before it starts at {from}");
        }
        let mut events = Events::default();
        events.author = self.author.clone();
        events.key = self.signed_with;
        events.subject = self.subject.clone();
        events.resource = self.resource.clone();
        events.kinds = self.change.clone();
        events.consistency = Consistency::Latest;
        events.accepted = (self.accepted || self.refused).then_some(self.accepted);
        match self.from {
            Some(When::Time(time)) => events.from = Some(time),
            Some(When::Position(first)) => events.after = Some(Position(first.0.saturating_sub(1))),
            None => {}
        }
        match to {
            Some(When::Time(time)) => events.to = Some(time),
            Some(When::Position(last)) => events.up_to = Some(last),
            None => {}
        }
        Ok(events)
    }
}

fn change_kind() -> impl TypedValueParser<Value = ChangeKind> {
    let names = ChangeKind::ALL.iter().map(|kind| kind.name());
    PossibleValuesParser::new(names).try_map(|name| name.parse::<ChangeKind>())
}

fn text(event: &AuditEvent) -> String {
    let AuditEvent {
        position,
        author,
        key,
        ..
    } = event;
    let details = [
        event
            .backfilled
            .map(|_| format!("backfilled; recorded {}", event.recorded)),
        event.agent.as_ref().map(|agent| format!("as {agent}")),
        event
            .reason
            .as_ref()
            .map(|reason| format!("reason: {reason}")),
        event
            .refusal
            .as_ref()
            .map(|refusal| format!("REFUSED: {refusal}")),
    ];
    let statements: Vec<String> = statements(event).collect();
    let changes = statements
        .iter()
        .flat_map(|text| text.lines().map(String::from));
    let lines = details.into_iter().flatten().chain(changes);
    let lines: String = lines
        .map(|line| format!("\n  {}", printable(&line)))
        .collect();
    format!(
        "@{position} {} signed by {author} ({key}){lines}",
        event.time()
    )
}
