//! The auditor: its commands, and in process on logs whose every state is kept beside them.

mod cases;
mod commands;
mod could;
mod feed;
mod guarantee;
mod moments;
pub(crate) mod ocsf;
mod periods;
mod relationships;
mod unchanged;
mod views;

use grantlog_api::{Consistency, Listing, When};
use grantlog_auditor::{Auditor, Inquiry};
use grantlog_language::{Edit, Step};
use grantlog_ledger::{Batch, Event, Ledger, PrivateKey, SignedEvent};
use grantlog_log::{Log, Sequence};
use grantlog_policy::{Change, Format, Point, Position, State, Time, Use};
use grantlog_replica::{Freshness, Store};

use crate::model::history::{first_format, history};
use crate::model::naive::Naive;
use crate::model::related;
use crate::support::NoPast;

const FOUNDED: &str = "2020-01-01T00:00:00Z";
/// When backfilled logs are founded and written.
const LATER: &str = "2021-01-01T00:00:00Z";

/// A log in the making, all of whose events the hyperuser signs.
struct Chronicle {
    ledger: Ledger,
    batches: Vec<bytes::Bytes>,
    is_backfilled: bool,
    /// Whether the naive model follows it.
    has_oracle: bool,
    /// One for each position, from 1.
    moments: Vec<Moment>,
    /// The events, for a failure to print.
    text: String,
}

#[derive(Clone)]
struct Moment {
    position: Position,
    time: Time,
    is_accepted: bool,
    agent: Option<Point>,
    changes: Vec<Change>,
    used: Vec<Use>,
    state: State,
    naive: Naive,
}

impl Chronicle {
    fn new(format: Format, is_backfilled: bool) -> Self {
        let founded = parse(if is_backfilled { LATER } else { FOUNDED });
        let (id, first) = Ledger::found(format, "test", &key(1), &key(2), founded).unwrap();
        let mut ledger = Ledger::pinned(id);
        ledger
            .replay(Batch::read(first.clone(), None), &NoPast)
            .unwrap();
        let moment = Moment {
            position: Position(1),
            time: parse(FOUNDED),
            is_accepted: true,
            agent: None,
            changes: Vec::new(),
            used: Vec::new(),
            state: ledger.state().clone(),
            naive: Naive::new(format),
        };
        Self {
            ledger,
            batches: vec![first],
            is_backfilled,
            has_oracle: true,
            moments: vec![moment],
            text: String::new(),
        }
    }

    /// Every other one is backfilled.
    fn random(seed: u64) -> Self {
        let mut chronicle = Self::new(first_format(seed), seed.is_multiple_of(2));
        for event in history(seed, 50) {
            chronicle.text += &format!("# @{}\n{}", chronicle.moments.len() + 1, event.text());
            chronicle.write(event.time, event.agent, None, event.changes);
        }
        chronicle
    }

    /// Each block is recorded at the time that it gives.
    fn of(text: &str) -> Self {
        let mut chronicle = Self::new(Format::NEWEST, false);
        for step in grantlog_language::parse(text).unwrap().steps {
            let Step::Event(block) = step else {
                panic!("{step:?} is no event")
            };
            let changes = block
                .statements
                .into_iter()
                .map(|statement| match statement.action {
                    Edit::Change(change) => change,
                    secret => panic!("{secret:?} needs a vault"),
                });
            chronicle.write(
                block.at.unwrap(),
                block.agent,
                block.reason,
                changes.collect(),
            );
        }
        chronicle
    }

    fn write(
        &mut self,
        time: Time,
        agent: Option<Point>,
        reason: Option<String>,
        changes: Vec<Change>,
    ) {
        let now = if self.is_backfilled {
            parse(LATER)
        } else {
            time
        };
        let mut event = Event::new(
            self.ledger.head().log,
            Point::hyperuser().clone(),
            changes,
            now,
        );
        (event.agent, event.reason, event.at) = (agent, reason, self.is_backfilled.then_some(time));
        let is_current = |key: &PrivateKey| self.ledger.state().log_key() == Some(&key.public());
        let log_key = [key(2), key(3)].into_iter().find(is_current).unwrap();
        let mut draft = self.ledger.draft(now);
        let signed = SignedEvent::verify(event.sign(&key(1)).unwrap()).unwrap();
        self.ledger.record(&mut draft, signed);
        let (batch, extension) = self.ledger.seal(draft, &log_key, 0);
        let (entry, mut naive) = (&extension.entries[0], self.last().naive.clone());
        if self.has_oracle && entry.outcome.is_ok() {
            naive.apply(event.agent.as_ref(), &event.changes, time);
        }
        self.batches.push(batch);
        self.moments.push(Moment {
            position: entry.position,
            time: entry.time(),
            is_accepted: entry.outcome.is_ok(),
            agent: event.agent,
            changes: event.changes,
            used: entry
                .outcome
                .iter()
                .flat_map(|applied| applied.used.clone())
                .collect(),
            state: self.ledger.state().clone(),
            naive,
        });
    }

    fn last(&self) -> &Moment {
        self.moments.last().unwrap()
    }

    fn accepted(&self) -> impl DoubleEndedIterator<Item = &Moment> {
        self.moments.iter().filter(|moment| moment.is_accepted)
    }

    fn at_time(&self, time: Time) -> &Moment {
        self.accepted().rfind(|moment| moment.time <= time).unwrap()
    }

    async fn auditor(&self) -> Auditor {
        let log = Log::in_memory().unwrap();
        for (after, batch) in (0..).zip(&self.batches) {
            _ = log.append(Sequence(after), batch.clone()).await.unwrap();
        }
        let (store, id) = (Store::temporary().unwrap(), self.ledger.head().log);
        let auditor = Auditor::start(store, log, id, Freshness::default())
            .await
            .unwrap();
        auditor.reader().catch_up().await.unwrap();
        auditor.reader().ensure(Consistency::Latest).await.unwrap();
        auditor
    }
}

impl Moment {
    fn when(&self) -> When {
        When::Position(self.position)
    }
}

/// Every page of a list.
fn list<L: Inquiry + Listing>(auditor: &Auditor, mut request: L) -> Vec<L::Item> {
    let mut items = Vec::new();
    loop {
        let page = request.answer(auditor).unwrap();
        items.extend(page.items);
        let Some(next) = page.next else { return items };
        request.turn_to(next);
    }
}

/// Set GRANTLOG_TEST_HISTORIES to try more than a quick sample.
fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("GRANTLOG_TEST_HISTORIES").map_or(9, |count| parse(&count))
}

/// Those of histories that dwell on schemas and relationships.
fn related_seeds() -> std::ops::Range<u64> {
    related::seeds(seeds().end.div_ceil(3))
}

fn every_seed() -> impl Iterator<Item = u64> {
    seeds().chain(related_seeds())
}

fn parse<T: std::str::FromStr<Err: std::fmt::Debug>>(text: &str) -> T {
    text.parse().unwrap()
}

fn key(seed: u8) -> PrivateKey {
    PrivateKey::from_seed([seed; 32])
}
