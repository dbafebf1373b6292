//! Turns a marked sheet into the changes of one event.

use std::collections::BTreeSet;

use anyhow::{Context, anyhow, ensure};
use grantlog_api::{ChangeKind, Code, Consistency, Events, PlanRevokes};
use grantlog_client::Client;
use grantlog_ledger::Hash;
use grantlog_policy::{Change, Digest, Entitlement, Point, Review};

use super::marks::{Mark, Saved};
use super::outcome::Outcome;
use super::problems::Problems;
use super::sheet::{Sheet, Stamp, describe};

/// A sheet as it comes back from its reviewer.
pub struct MarkedSheet<'a> {
    /// How messages name the file.
    pub name: &'a str,
    /// The file as it was saved. The sign-off holds the hash of these bytes.
    pub bytes: &'a [u8],
    pub text: &'a str,
    pub reviewer: &'a Point,
    /// Whether the revokes may also change access that is not on the sheet.
    pub beyond_scope: bool,
}

pub enum Verdict {
    Ready(Submission),
    /// The marks cannot be carried out, for this reason.
    Refused(String),
}

/// A sign-off and its revokes, for the reviewer to sign.
pub struct Submission {
    pub review: Review,
    pub revokes: Vec<Change>,
    /// The lines of the rows that have changed or ended since the sheet was written.
    pub changed_lines: Vec<usize>,
    /// Access that is new or altered since then.
    pub added: Vec<Entitlement>,
}

impl MarkedSheet<'_> {
    /// Compares the marks with the log's present state. `warn` is told of what was not reviewed.
    pub async fn evaluate(&self, client: &Client, warn: impl Fn(&str)) -> anyhow::Result<Verdict> {
        let name = self.name;
        let saved = Saved::read(name, self.text)?;
        let written = as_written(client, &saved.stamp).await;
        let written = written.with_context(|| format!("cannot use {name}"))?;
        let stamp = saved.stamp.clone();
        let marked = saved.marks(written)?;

        let present = Sheet::fetch(client, stamp.on.clone(), None).await?;
        let mut problems = Problems::in_file(name);
        let mut outcome = Outcome::of(&marked, &present, self.reviewer, &mut problems);
        warn_of_unreviewed(name, &outcome, &warn);
        let plan = loop {
            let plan = PlanRevokes::new(outcome.links(), stamp.on.clone());
            let (plan, _) = client.list(&plan.consistency(Consistency::Latest)).await?;
            if !outcome.add_remaining_links(&plan)? {
                break plan;
            }
        };
        let revokes = outcome.changes(plan, self.beyond_scope, &mut problems, &warn)?;
        if let Some(message) = problems.into_message() {
            return Ok(Verdict::Refused(message));
        }

        let review = sign_off(stamp, self.bytes, &outcome);
        if revokes.is_empty()
            && let Some(cause) = why_redundant(client, self.reviewer, &review).await?
        {
            let message = format!("{name}: {cause}. Nothing was published");
            return Ok(Verdict::Refused(message));
        }
        Ok(Verdict::Ready(Submission {
            review,
            revokes,
            changed_lines: outcome.changed.iter().map(|marked| marked.line).collect(),
            added: outcome.added.iter().map(|row| row.access.clone()).collect(),
        }))
    }
}

impl Submission {
    /// The sign-off goes first, while a reviewer who gives up their own access still has it.
    pub fn changes(&self) -> Vec<Change> {
        [&[Change::Review(self.review.clone())], &self.revokes[..]].concat()
    }
}

/// The sheet as it was before it was marked.
async fn as_written(client: &Client, stamp: &Stamp) -> anyhow::Result<Sheet> {
    let ours = client.log();
    let theirs = stamp.token.log;
    ensure!(
        ours == theirs,
        "the sheet is of the log {theirs}, and this is {ours}"
    );
    let fetched = Sheet::fetch_again(client, stamp).await;
    fetched.map_err(|error| match error.downcast_ref::<grantlog_api::Error>() {
        Some(error) if error.code == Code::PageExpired => anyhow!(
            "the sheet is of position {} in a history that this log does not have",
            stamp.token.position
        ),
        _ => error,
    })
}

fn warn_of_unreviewed(name: &str, outcome: &Outcome<'_>, warn: impl Fn(&str)) {
    for changed in &outcome.changed {
        let line = changed.line;
        let access = describe(&changed.row.access);
        warn(&format!(
            "{name}:{line}: {access} has changed or ended since the sheet was written, and is not signed off"
        ));
    }
    for added in &outcome.added {
        let access = describe(&added.access);
        warn(&format!(
            "{name}: {access} is new or altered since the sheet was written, and has not been reviewed"
        ));
    }
}

fn sign_off(stamp: Stamp, file: &[u8], outcome: &Outcome<'_>) -> Review {
    let count = |mark| outcome.marked(mark).count() as u64;
    let subjects: BTreeSet<_> = outcome.marked(Mark::Keep).map(|row| &row.subject).collect();
    Review {
        on: stamp.on,
        position: stamp.token.position,
        sheet: Digest(*Hash::of(file).as_bytes()),
        kept: count(Mark::Keep),
        revoked: count(Mark::Revoke),
        skipped: count(Mark::Skip),
        changed: outcome.changed.len() as u64,
        added: outcome.added.len() as u64,
        subjects: subjects.into_iter().cloned().collect(),
    }
}

/// A sign-off with no revokes must keep something, and must not be one that this reviewer has made.
async fn why_redundant(
    client: &Client,
    reviewer: &Point,
    review: &Review,
) -> anyhow::Result<Option<String>> {
    let mut earlier = Events::default();
    earlier.after = Some(review.position);
    earlier.author = Some(reviewer.clone());
    earlier.kinds = vec![ChangeKind::Review];
    earlier.accepted = Some(true);
    earlier.consistency = Consistency::Latest;
    let (earlier, _) = client.list(&earlier).await?;
    let is_of_this_file =
        |change: &Change| matches!(change, Change::Review(other) if other.sheet == review.sheet);
    let same = earlier
        .iter()
        .find(|event| event.changes.iter().any(is_of_this_file));
    Ok(match same {
        Some(event) => Some(format!("you signed off this sheet at @{}", event.position)),
        None if review.kept == 0 => Some("no row is left to keep or revoke".to_owned()),
        None => None,
    })
}
