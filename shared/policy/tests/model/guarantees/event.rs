//! An event with its author, and statements as changes.

use std::fmt;

use grantlog_language::{Block, Edit, Step, begin, statement};
use grantlog_policy::{Applied, Change, Occasion, Point, Position, Refusal, State, Time};

#[derive(Clone)]
pub(super) struct Event {
    pub(super) author: Point,
    pub(super) agent: Point,
    pub(super) time: Time,
    pub(super) changes: Vec<Change>,
    /// The hyperuser makes it in the agent's place, as if no rule of authority were kept.
    pub(super) is_unguarded: bool,
}

impl Event {
    /// One that `signer` makes in its own name.
    pub(super) fn by(signer: &Point, time: Time, changes: Vec<Change>) -> Self {
        Self {
            author: signer.clone(),
            agent: signer.clone(),
            time,
            changes,
            is_unguarded: false,
        }
    }

    /// The hyperuser signs each block of a script.
    pub(super) fn of(block: &Block, now: Time) -> Self {
        let changes = (block.statements.iter()).map(|statement| match &statement.action {
            Edit::Change(change) => change.clone(),
            secret => panic!("{secret:?} needs a vault"),
        });
        let mut event = Self::by(
            Point::hyperuser(),
            block.at.unwrap_or(now),
            changes.collect(),
        );
        event.agent = block.agent.clone().unwrap_or(event.agent);
        event
    }

    pub(super) fn apply(&self, state: &mut State) -> Result<Applied, Refusal> {
        self.apply_first(self.changes.len(), state)
    }

    pub(super) fn apply_first(&self, count: usize, state: &mut State) -> Result<Applied, Refusal> {
        let occasion = Occasion {
            author: if self.is_unguarded {
                Point::hyperuser()
            } else {
                &self.author
            },
            agent: (self.agent != self.author && !self.is_unguarded).then_some(&self.agent),
            // Authority looks at the position only to bound a review's.
            position: Position(2),
            time: self.time,
        };
        state.apply(occasion, &self.changes[..count])
    }
}

/// As a block of a script. The language cannot name an author, so a comment does.
impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let agent = Some(&self.agent).filter(|agent| !agent.is_hyperuser());
        write!(f, "{}; ", begin(agent, Some(self.time), None))?;
        for change in &self.changes {
            write!(f, "{}; ", statement(change))?;
        }
        match self.author == self.agent {
            true => write!(f, "commit"),
            false => write!(f, "commit # signed by {}", self.author),
        }
    }
}

pub(super) fn events(script: &str, now: Time) -> Vec<Event> {
    let parsed = grantlog_language::parse(script);
    let steps = parsed.unwrap_or_else(|error| panic!("{script}: {error:?}"));
    let event = |step: &Step| match step {
        Step::Event(block) => Event::of(block, now),
        other => panic!("expected only changes, found {other:?}"),
    };
    steps.steps.iter().map(event).collect()
}

pub(super) fn changes(statements: &str) -> Vec<Change> {
    let events = events(statements, tick(0)).into_iter();
    events.flat_map(|event| event.changes).collect()
}

/// Events and the edges of windows fall on a few ticks. They are past, so that a script can backfill.
pub(super) fn tick(count: i64) -> Time {
    Time::from_micros((1_577_836_800 + 3600 * count) * 1_000_000).unwrap()
}

pub(super) fn point(name: &str) -> Point {
    name.parse().unwrap()
}

/// The name of its variant, as it is spelled in JSON.
pub(super) fn kind_of(change: &Change) -> String {
    let json = serde_json::to_string(change).unwrap();
    json.split('"').nth(1).unwrap().to_owned()
}
