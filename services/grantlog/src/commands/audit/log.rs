use clap::Args;
use grantlog_api::{AuditEvent, Consistency, Events, Listing};
use grantlog_language::{printable, statement};

use crate::output::{Status, say_each};
use crate::session::Session;

/// Print the log's events as statements, each with its signer
#[derive(Args)]
#[command(after_help = "\
Examples:
  grantlog audit log
  grantlog --json audit log")]
pub(crate) struct Log {}

impl Log {
    pub(crate) async fn run(self, session: &Session) -> anyhow::Result<Status> {
        let mut events = Events::default();
        events.consistency = Consistency::Latest;
        loop {
            let page = session.client.ask(&events).await?;
            say_each(&page.items, session.json, text)?;
            match page.next {
                Some(next) => events.turn_to(next),
                None => return Ok(Status::Yes),
            }
        }
    }
}

fn text(event: &AuditEvent) -> String {
    let mut lines = vec![format!(
        "@{} {} signed by {} ({})",
        event.position,
        event.time(),
        event.author,
        event.key
    )];
    lines.extend(event.agent.iter().map(|agent| format!("  as {agent}")));
    lines.extend(
        event
            .reason
            .iter()
            .map(|reason| format!("  reason: {}", printable(reason))),
    );
    lines.extend(
        event
            .refusal
            .iter()
            .map(|refusal| format!("  REFUSED: {refusal}")),
    );
    lines.extend(
        event
            .changes
            .iter()
            .map(|change| format!("  {}", statement(change))),
    );
    lines.join("\n")
}
