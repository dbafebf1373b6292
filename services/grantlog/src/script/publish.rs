//! Keeps many events in flight. Each names the one before it, so the first refusal stops the rest.

use anyhow::{Context, bail};
use grantlog_api::{Check, Code, Consistency, MAX_ITEMS, MAX_MESSAGE_BYTES, Outcome, Publish, now};
use grantlog_ledger::{Receipt, RejectionCode, Token};
use grantlog_policy::{Access, GrantNumber, Permission, Time};
use uuid::Uuid;

use super::plan::Unsigned;
use super::{Runner, Secrets};
use crate::output::{Status, counted, note, say_json};
use crate::progress::Progress;
use crate::session::Author;

/// Leaves room in a request for the JSON around its events.
const REQUEST_BYTES: usize = MAX_MESSAGE_BYTES - 4096;

/// What a script has done so far.
#[derive(Default)]
pub(crate) struct Tally {
    pub(super) planned: usize,
    pub(crate) events: usize,
    pub(crate) changes: usize,
    pub(crate) grants: Vec<GrantNumber>,
    /// From the last receipt.
    pub(crate) token: Option<Token>,
    /// Expectations that held.
    pub(crate) passed: usize,
    pub(crate) failed: usize,
}

impl Runner<'_> {
    pub(super) async fn publish(
        &mut self,
        mut events: Vec<Unsigned>,
        author: &Author,
    ) -> anyhow::Result<Status> {
        let mut progress = Progress::new("publishing");
        let (mut rest, mut previous) = (&mut events[..], None);
        let mut log_time = None;
        while let Some(first) = rest.first() {
            let (name, line) = (self.name, first.line);
            let request = sign_some(rest, previous, log_time, author, &self.secrets)?;
            let published = self.session.client.send(&request).await;
            progress.clear();
            let fate = match &published {
                Err(error) if error.code == Code::NoService => "nothing from here on was published",
                _ => "no receipt came for the events from here on",
            };
            let outcomes = published.with_context(|| format!("{name}:{line}: {fate}"))?;
            if log_time.is_none()
                && matches!(outcomes.first(), Some(Outcome::Rejected(why)) if why.code == RejectionCode::Expired)
            {
                log_time = Some(self.log_time(author).await?);
                continue;
            }
            let (sent, later) = rest.split_at_mut(outcomes.len());
            for (unsigned, outcome) in sent.iter().zip(outcomes) {
                if self.take_outcome(unsigned, outcome)? == Status::No {
                    return Ok(Status::No);
                }
            }
            progress.show(self.tally.events as u64, self.tally.planned as u64);
            (previous, rest) = (sent.last().map(|last| last.event.id), later);
        }
        Ok(Status::Yes)
    }

    /// The log's time never goes back, so a clock that was once wrong can leave it far ahead. That
    /// must not stand in the way of a revoke.
    async fn log_time(&self, author: &Author) -> anyhow::Result<Time> {
        let anything = Check::new(author.point.clone(), Access::permission(Permission::CHECK));
        let answer = self
            .session
            .client
            .ask(&anything.consistency(Consistency::Latest))
            .await;
        let time = answer
            .context("the event expired on arrival; check the clock")?
            .as_of
            .time;
        if time > now() {
            warn!("the log's time, {time}, is ahead of this machine's clock; signing by the log's");
        }
        Ok(time)
    }

    /// Says whether the script may go on.
    fn take_outcome(&mut self, unsigned: &Unsigned, outcome: Outcome) -> anyhow::Result<Status> {
        let name = self.name;
        let receipt = match outcome {
            Outcome::Receipt(receipt) => receipt,
            Outcome::Rejected(why) if why.code == RejectionCode::RetryLater => {
                bail!("{name}:{}: {why}", unsigned.line)
            }
            Outcome::Rejected(why) => {
                self.fail(unsigned.line, format_args!("refused: {why}"));
                return Ok(Status::No);
            }
        };
        if self.session.json && !self.is_quiet {
            say_json(&receipt)?;
        }
        let Receipt {
            token,
            refusal,
            grants,
            warnings,
            ..
        } = receipt;
        self.tally.token = Some(token);
        match (refusal, unsigned.expect_refused) {
            (Some(_), true) => self.tally.passed += 1,
            (Some(refusal), false) => {
                let line = refusal
                    .change
                    .and_then(|change| unsigned.lines.get(change))
                    .unwrap_or(&unsigned.line);
                self.fail(*line, format_args!("refused: {refusal}"));
                return Ok(Status::No);
            }
            (None, expect_refused) => {
                for warning in warnings.iter().filter(|_| !self.is_quiet) {
                    note(format_args!("{name}:{}: warning: {warning}", unsigned.line));
                }
                self.tally.events += 1;
                self.tally.changes += unsigned.lines.len();
                self.tally.grants.extend(grants);
                if expect_refused {
                    self.fail(
                        unsigned.line,
                        "expected a refusal, but the event was accepted",
                    );
                    return Ok(Status::No);
                }
            }
        }
        Ok(Status::Yes)
    }
}

/// Signs as many of the events as fit one request.
fn sign_some(
    events: &mut [Unsigned],
    mut previous: Option<Uuid>,
    log_time: Option<Time>,
    author: &Author,
    secrets: &Secrets,
) -> anyhow::Result<Publish> {
    let (mut request, mut bytes) = (Publish::new(Vec::new()), 0);
    for Unsigned { event, .. } in events.iter_mut().take(MAX_ITEMS) {
        event.renew(now().max(log_time.unwrap_or_default()));
        event.after = previous.replace(event.id);
        let envelope = event.sign(&author.key)?;
        bytes += envelope.as_bytes().len() + 1 + secrets.bytes_beside(&event.changes);
        if bytes > REQUEST_BYTES {
            break;
        }
        request.events.push(envelope);
        request
            .secrets
            .extend(secrets.beside(&event.changes).cloned());
    }
    Ok(request)
}

impl Tally {
    /// What was applied, and the token with which a check is sure to see it.
    pub(crate) fn report(&self) -> std::io::Result<()> {
        let Some(token) = self.token.filter(|_| self.events > 0) else {
            return Ok(());
        };
        let numbers: Vec<String> = self.grants.iter().map(GrantNumber::to_string).collect();
        let grants = match &numbers[..] {
            [] => String::new(),
            [one] => format!(": grant {one}"),
            few if few.len() <= 10 => format!(": grants {}", few.join(", ")),
            many => format!(": {}", counted(many.len(), "grant")),
        };
        let (changes, events) = (
            counted(self.changes, "change"),
            counted(self.events, "event"),
        );
        say!(
            "applied {changes} in {events}, up to position {}{grants}\ntoken {token}",
            token.position
        )
    }
}
