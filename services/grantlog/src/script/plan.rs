//! Turns a script's steps into events that are known to fit, before any is published.

use anyhow::{Context, bail};
use grantlog_api::now;
use grantlog_language::{Block, Edit, Step};
use grantlog_ledger::{Event, Hash, MAX_EVENT_BYTES};
use grantlog_policy::Change;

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
    ) -> anyhow::Result<Self> {
        let mut plan = Vec::new();
        for step in steps {
            let (Step::Event(block), Some(author)) = (&step, author) else {
                plan.push(Planned::Question(step));
                continue;
            };
            let may_split = split && !block.explicit;
            for changes in runs(changes(block).with_context(|| name.to_owned())?, may_split)? {
                let unsigned = Unsigned::new(block, changes, log, author);
                unsigned.require_fit(author, name, block.explicit, may_split)?;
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
    ) -> anyhow::Result<()> {
        if serde_json::to_vec(&self.event)?.len() < SPLIT_BYTES {
            return Ok(());
        }
        let Err(rejection) = self.event.sign(&author.key) else {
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

fn changes(block: &Block) -> anyhow::Result<Vec<(usize, Change)>> {
    let changes = block
        .statements
        .iter()
        .map(|statement| match &statement.action {
            Edit::Change(change) => Ok((statement.line, change.clone())),
            Edit::Secret { slot, .. } => bail!(
                "line {}: this release has no vault to keep a {slot} in",
                statement.line
            ),
        });
    changes.collect()
}

/// The changes as one run, or as the fewest runs that each fit an event.
fn runs(
    changes: Vec<(usize, Change)>,
    may_split: bool,
) -> anyhow::Result<Vec<Vec<(usize, Change)>>> {
    if !may_split {
        return Ok(vec![changes]);
    }
    let (mut runs, mut room) = (Vec::<Vec<_>>::new(), 0);
    for change in changes {
        let bytes = serde_json::to_vec(&change.1)?.len() + 1;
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
