use std::path::PathBuf;

use anyhow::{Context, bail};
use clap::Args;
use grantlog_api::{Consequence, Consistency, DryRun, Proposal, When};
use grantlog_audit::review::{MarkedSheet, Sheet, Submission, Verdict};
use grantlog_language::statement;
use grantlog_ledger::{Event, Receipt};
use grantlog_node::files::{AtomicFile, TextFile, read_bytes};
use grantlog_node::{Refused, Session};
use grantlog_policy::{Refusal, Selector};
use serde_json::json;

use crate::output::{Status, Stderr, counted, note, say_json};

/// Write a sheet of who has access, for a reviewer to mark; or sign a marked sheet
///
/// Each row is marked keep, revoke or skip in a spreadsheet. The saved file comes back as one
/// signed event, which holds the sign-off and its revokes.
#[derive(Args)]
#[command(after_help = "\
Examples:
  grantlog audit review --on 'payroll+:**' q3.csv
  grantlog --key ann.key audit review --submit q3.csv --dry-run
  grantlog --key ann.key audit review --submit q3.csv --reason 'Q3 review'")]
pub(crate) struct Review {
    /// The sheet, as CSV
    file: PathBuf,

    /// Only the access to these resources [default: every action and permission]
    #[arg(long, value_name = "SELECTOR")]
    on: Option<Selector>,

    /// The moment that the sheet is of, in place of now
    #[arg(long, value_name = "WHEN", value_parser = grantlog_api::parse_when)]
    at: Option<When>,

    /// Replace the file if it exists
    #[arg(long)]
    force: bool,

    /// Read the marked sheet, and publish the review with its revokes
    #[arg(long, conflicts_with_all = ["on", "at", "force"])]
    submit: bool,

    /// Show what would be published, and publish nothing
    #[arg(long, conflicts_with = "on", requires = "submit")]
    dry_run: bool,

    /// Go ahead even if the revokes also change access that is not on the sheet
    #[arg(long, conflicts_with = "on", requires = "submit")]
    beyond_scope: bool,

    /// Kept in the event
    #[arg(long, value_name = "TEXT", conflicts_with = "on", requires = "submit")]
    reason: Option<String>,
}

impl Review {
    pub(crate) async fn run(self, session: &Session, as_json: bool) -> anyhow::Result<Status> {
        if self.submit {
            return self.submit(session, as_json).await;
        }
        let on = self.on.unwrap_or_else(Selector::everything);
        let output = AtomicFile::create(&self.file, self.force)?;
        let sheet = Sheet::of(&session.client, on, self.at).await?;
        output.commit_text(&sheet.csv())?;
        let file = self.file.to_string_lossy();
        let position = sheet.position();
        if as_json {
            say_json(&json!({ "file": file, "rows": sheet.row_count(), "position": position }))?;
        } else {
            say!(
                "wrote {} as of @{position} to {file}",
                counted(sheet.row_count(), "row")
            )?;
            if let upcoming @ 1.. = sheet.upcoming_count() {
                note(format_args!(
                    "The `opens` column marks {} of access that begins later.",
                    counted(upcoming, "row")
                ));
            }
            note(
                "Mark each row's decision as keep, revoke or skip, save it as CSV, and send it back with `audit review --submit`.",
            );
        }
        Ok(Status::Yes)
    }

    async fn submit(self, session: &Session, as_json: bool) -> anyhow::Result<Status> {
        let author = session.author().await?;
        let (name, bytes) = read_bytes(&self.file)?;
        let TextFile { name, text } = TextFile::decode(name, &bytes, &Stderr)?;
        let marked = MarkedSheet {
            name: &name,
            bytes: &bytes,
            text: &text,
            reviewer: &author.point,
            beyond_scope: self.beyond_scope,
        };
        let verdict = marked.evaluate(&session.client, |warning| warn!("{warning}"));
        let submission = match verdict.await? {
            Verdict::Ready(submission) => submission,
            Verdict::Refused(message) => bail!(Refused::new(message)),
        };
        let mut event = session.event(submission.changes()).await?;
        event.reason = self.reason;
        event
            .sign(&author.key)
            .context("the review is too large for one event; review a narrower scope at a time")?;
        let receipt = if self.dry_run {
            dry_run(session, &event).await?;
            None
        } else {
            Some(publish(session, &event).await?)
        };
        show(&submission, receipt, as_json)?;
        Ok(Status::Yes)
    }
}

async fn dry_run(session: &Session, event: &Event) -> anyhow::Result<()> {
    let proposal = Proposal::new(event.author.clone(), event.changes.clone());
    let request = DryRun::new(vec![proposal]).consistency(Consistency::Latest);
    match session.client.ask(&request).await?.items.first() {
        Some(Consequence::Refused(refusal)) => Err(refused(event, refusal)),
        _ => Ok(()),
    }
}

async fn publish(session: &Session, event: &Event) -> anyhow::Result<Receipt> {
    let receipt = session.publish(event.clone()).await?;
    match &receipt.refusal {
        Some(refusal) => Err(refused(event, refusal)),
        None => Ok(receipt),
    }
}

fn refused(event: &Event, refusal: &Refusal) -> anyhow::Error {
    let revoke = refusal
        .change
        .filter(|&index| index > 0)
        .and_then(|index| event.changes.get(index));
    let place = revoke.map_or_else(String::new, |change| format!("`{}`: ", statement(change)));
    Refused::new(format!(
        "{place}{refusal}. Nothing was signed off or revoked"
    ))
    .into()
}

fn show(submission: &Submission, receipt: Option<Receipt>, as_json: bool) -> std::io::Result<()> {
    let Submission {
        review,
        revokes,
        changed_lines,
        added,
    } = submission;
    if as_json {
        return say_json(&json!({
            "review": review, "revokes": revokes, "changed_lines": changed_lines, "added": added,
            "receipt": receipt,
        }));
    }
    say!("{}", review.summary())?;
    for change in revokes {
        say!("  {}", statement(change))?;
    }
    match receipt {
        Some(Receipt {
            position, token, ..
        }) => say!("signed off at @{position}, token {token}"),
        None => say!("a dry run: nothing was published"),
    }
}
