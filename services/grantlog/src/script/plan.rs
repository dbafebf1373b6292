//! Turns a script's steps into events that are known to fit, before any is published.

use anyhow::Context;
use grantlog_api::now;
use grantlog_language::{Block, Edit, Step};
use grantlog_ledger::{Event, Hash, MAX_EVENT_BYTES};
use grantlog_policy::Change;

use super::Secrets;
use crate::output::Refused;
use crate::session::Author;

/// What a split event's changes may take. Base64 adds a third, and the rest is for other fields.
const SPLIT_BYTES: usize = MAX_EVENT_BYTES / 4 * 3 - 16 * 1024;

pub(crate) struct Plan(Vec<Planned>);

pub(crate) enum Planned {
    /// Events that can be in flight together.
    Events(Vec<Unsigned>),
    Question(Step),
}

/// An event, with the lines that it came from. It is signed only when it is sent, so that it
/// cannot expire while it waits its turn.
pub(crate) struct Unsigned {
    pub(crate) event: Event,
    pub(crate) line: usize,
    /// One for each change.
    pub(crate) lines: Vec<usize>,
    pub(crate) expect_refused: bool,
}

impl Plan {
    pub(crate) fn new(
        steps: Vec<Step>,
        split: bool,
        name: &str,
        log: Hash,
        author: Option<&Author>,
        secrets: &mut Secrets,
    ) -> anyhow::Result<Self> {
        let mut plan = Vec::new();
        for step in steps {
            let (Step::Event(block), Some(author)) = (&step, author) else {
                plan.push(Planned::Question(step));
                continue;
            };
            let may_split = split && !block.explicit;
            for changes in runs(changes(block, name, secrets)?, may_split, secrets)? {
                let unsigned = Unsigned::new(block, changes, log, author);
                unsigned.require_fit(author, name, block.explicit, may_split, secrets)?;
                match plan.last_mut() {
                    // What follows an expected refusal cannot name it as accepted.
                    Some(Planned::Events(run))
                        if run
                            .last()
                            .is_some_and(|last: &Unsigned| !last.expect_refused) =>
                    {
                        run.push(unsigned)
                    }
                    _ => plan.push(Planned::Events(vec![unsigned])),
                }
            }
        }
        Ok(Self(plan))
    }

    pub(crate) fn events(&self) -> usize {
        let count = |planned: &Planned| {
            if let Planned::Events(events) = planned {
                events.len()
            } else {
                0
            }
        };
        self.0.iter().map(count).sum()
    }
}

impl IntoIterator for Plan {
    type Item = Planned;
    type IntoIter = std::vec::IntoIter<Planned>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl Unsigned {
    fn new(block: &Block, changes: Vec<(usize, Change)>, log: Hash, author: &Author) -> Self {
        let (lines, changes): (Vec<_>, _) = changes.into_iter().unzip();
        let mut event = Event::new(log, author.point.clone(), changes, now());
        event.agent = block.agent.clone().filter(|agent| *agent != author.point);
        (event.at, event.reason) = (block.at, block.reason.clone());
        // Stands in for the id of the event before it, so that the size is right.
        event.after = Some(event.id);
        let line = lines
            .first()
            .copied()
            .filter(|_| !block.explicit)
            .unwrap_or(block.line);
        Self {
            event,
            line,
            lines,
            expect_refused: block.expect_refused,
        }
    }

    fn require_fit(
        &self,
        author: &Author,
        name: &str,
        is_block: bool,
        may_split: bool,
        secrets: &Secrets,
    ) -> anyhow::Result<()> {
        let rejection = if secrets.bytes_beside(&self.event.changes) > SPLIT_BYTES {
            format!(
                "the values that this event sets take over {} KiB",
                SPLIT_BYTES / 1024
            )
        } else if serde_json::to_vec(&self.event)?.len() >= SPLIT_BYTES
            && let Err(rejection) = self.event.sign(&author.key)
        {
            rejection.message
        } else {
            return Ok(());
        };
        let advice = match (is_block, may_split || self.lines.len() == 1) {
            (_, true) => "break this statement into several",
            (true, _) => "break this block into several",
            (false, _) => "add --split to apply it as several events, which is not atomic",
        };
        Err(Refused(format!(
            "{name}:{}: {rejection}; {advice}. Nothing was published",
            self.line
        ))
        .into())
    }
}

fn changes(
    block: &Block,
    name: &str,
    secrets: &mut Secrets,
) -> anyhow::Result<Vec<(usize, Change)>> {
    let changes = block.statements.iter().map(|statement| {
        let change = match &statement.action {
            Edit::Change(change) => change.clone(),
            Edit::Secret { point, slot, value } => secrets
                .typed(point, slot, value)
                .with_context(|| format!("{name}:{}", statement.line))?,
        };
        Ok((statement.line, change))
    });
    changes.collect()
}

/// The changes as one run, or as the fewest runs that each fit an event.
fn runs(
    changes: Vec<(usize, Change)>,
    may_split: bool,
    secrets: &Secrets,
) -> anyhow::Result<Vec<Vec<(usize, Change)>>> {
    if !may_split {
        return Ok(vec![changes]);
    }
    let (mut runs, mut room) = (Vec::<Vec<_>>::new(), 0);
    for change in changes {
        let bytes = serde_json::to_vec(&change.1)?.len() + 1 + secrets.bytes_beside([&change.1]);
        match runs.last_mut().filter(|_| bytes <= room) {
            Some(run) => run.push(change),
            None => {
                runs.push(vec![change]);
                room = SPLIT_BYTES;
            }
        }
        room = room.saturating_sub(bytes);
    }
    Ok(runs)
}
