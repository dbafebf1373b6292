use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use grantlog_ledger::{Batch, Extension, Halt, Hash, Ledger, Past, Replayed, Seen};
use grantlog_log::{Log, Record, Sequence};
use grantlog_policy::{Point, Position};
use parking_lot::RwLock;
use rayon::prelude::*;
use redb::WriteTransaction;
use uuid::Uuid;

use crate::store::Cursor;
use crate::{Fault, Snapshot, Store};

/// How much work a crash may cost. Between syncs, commits stay in memory.
const SYNC_INTERVAL: Duration = Duration::from_secs(5);
/// How long the log may be silent before we look at whether it is still the same log.
pub(crate) const WATCHDOG: Duration = Duration::from_secs(2);

const RUN_BYTES: usize = 512 * 1024;

/// A ledger and its store, kept in step by one writer. Its methods block.
pub struct Replica {
    shared: Arc<Shared>,
    projection: Box<dyn Projection>,
    cursor: Cursor,
    /// When the oldest commit that is not yet durable was made.
    unsynced_since: Option<Instant>,
    /// When the log was last seen to have the record at the cursor.
    last_seen: Instant,
}

/// What the writer shares with those who ask questions.
#[non_exhaustive]
pub struct Shared {
    /// It may be ahead of the store, and in a sequencer even of the log.
    pub ledger: RwLock<Ledger>,
    pub store: Store,
}

/// The tables that one kind of service keeps beside the replica's own.
pub trait Projection: Send + Sync + 'static {
    /// Runs in the transaction that moves the cursor past these batches. It also runs once at
    /// the start, with none, so that the tables exist.
    fn record(
        &mut self,
        transaction: &WriteTransaction,
        extensions: &[Extension],
    ) -> Result<(), Fault>;
}

impl Projection for () {
    fn record(&mut self, _: &WriteTransaction, _: &[Extension]) -> Result<(), Fault> {
        Ok(())
    }
}

/// How far a replica's store has got.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    pub sequence: Sequence,
    /// The hash of that record's bytes.
    pub record_hash: Hash,
    pub position: Position,
    /// Records passed over as foreign, or as second copies.
    pub skipped: u64,
    /// Why it has stopped, if it has.
    pub fault: Option<Fault>,
}

impl Progress {
    pub fn stopped_by(fault: Fault, replica: &Replica) -> Self {
        Self {
            fault: Some(fault),
            ..replica.progress()
        }
    }
}

impl Replica {
    /// Resumes from the store's cursor; from event 1 if the store is new.
    pub fn load(store: Store, log: Hash, mut projection: impl Projection) -> Result<Self, Fault> {
        let (cursor, ledger) = store.load(log)?;
        let transaction = store.write(false)?;
        projection.record(&transaction, &[])?;
        transaction.commit()?;
        let shared = Arc::new(Shared {
            ledger: RwLock::new(ledger),
            store,
        });
        Ok(Self {
            shared,
            projection: Box::new(projection),
            cursor,
            unsynced_since: None,
            last_seen: Instant::now(),
        })
    }

    pub fn shared(&self) -> &Arc<Shared> {
        &self.shared
    }

    pub fn progress(&self) -> Progress {
        let Cursor {
            sequence,
            skipped,
            head,
            ..
        } = &self.cursor;
        Progress {
            sequence: Sequence(*sequence),
            record_hash: self.cursor.record_hash,
            position: head.position(),
            skipped: *skipped,
            fault: None,
        }
    }

    /// Verifies and applies the next records. On a fault, those before the bad one are kept.
    pub fn advance(&mut self, records: &[Record]) -> Result<(), Fault> {
        self.advance_noting(records, |record, replayed| {
            if let Replayed::Skipped(why) = replayed {
                tracing::warn!("skipped record {} of the log: {why}", record.sequence);
            }
        })
    }

    /// As [`Self::advance`], telling `note` what came of each record.
    pub fn advance_noting(
        &mut self,
        records: &[Record],
        mut note: impl FnMut(&Record, &Replayed),
    ) -> Result<(), Fault> {
        // Signatures are most of the work. They are verified with no lock held, and one run
        // ahead of the ordered part, which can use only one core.
        let log_key = self.shared.ledger.read().state().log_key().copied();
        let read = |run: &[Record]| -> Vec<Batch> {
            let records = run.par_iter();
            records
                .map(|record| Batch::read(record.bytes.clone(), log_key.as_ref()))
                .collect()
        };
        let (mut run, mut rest) = split_run(records);
        let mut batches = read(run);
        while !rest.is_empty() {
            let ((next, later), verified) = (split_run(rest), std::mem::take(&mut batches));
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| batches = read(next));
                self.replay(run, verified, &mut note)
            })?;
            (run, rest) = (next, later);
        }
        self.replay(run, batches, &mut note)
    }

    fn replay(
        &mut self,
        records: &[Record],
        batches: Vec<Batch>,
        note: &mut impl FnMut(&Record, &Replayed),
    ) -> Result<(), Fault> {
        let mut past = Unsaved {
            stored: self.shared.store.snapshot()?,
            seen: HashMap::default(),
            extensions: Vec::new(),
        };
        let (mut last_good, mut outcome) = (None, Ok(()));
        for (record, batch) in records.iter().zip(batches) {
            let sequence = record.sequence;
            let replayed = self.shared.ledger.write().replay(batch, &past);
            match replayed.inspect(|replayed| note(record, replayed)) {
                Ok(Replayed::Extended(extension)) => past.push(*extension),
                Ok(Replayed::Skipped(_)) => self.cursor.skipped += 1,
                Err(halt) => {
                    outcome = Err(Fault::Halted { sequence, halt });
                    break;
                }
            }
            last_good = Some(record);
        }
        let Unsaved {
            stored, extensions, ..
        } = past;
        drop(stored);
        if let Some(record) = last_good {
            self.save(record, &extensions)?;
        }
        outcome
    }

    /// Stores batches that the ledger has taken in, the last record read being `record`.
    pub fn save(&mut self, record: &Record, extensions: &[Extension]) -> Result<(), Fault> {
        (self.cursor.sequence, self.cursor.record_hash) =
            (record.sequence.0, Hash::of(&record.bytes));
        let transaction = self.shared.store.write(false)?;
        self.cursor
            .save(&self.shared.store, &transaction, extensions)?;
        self.projection.record(&transaction, extensions)?;
        transaction.commit()?;
        self.last_seen = Instant::now();
        self.unsynced_since.get_or_insert(self.last_seen);
        Ok(())
    }

    pub fn is_due_to_sync(&self) -> bool {
        self.unsynced_since
            .is_some_and(|since| since.elapsed() >= SYNC_INTERVAL)
    }

    /// Makes all that has been saved durable.
    pub fn sync(&mut self) -> Result<(), Fault> {
        if self.unsynced_since.take().is_some() {
            self.shared.store.write(true)?.commit()?;
        }
        Ok(())
    }

    /// Checks the log if it has been silent for a while. One that was replaced by another of the
    /// same length gives no other sign.
    pub async fn watch(&mut self, log: &Log) -> Result<(), Fault> {
        if self.last_seen.elapsed() >= WATCHDOG {
            self.check_log(log).await?;
            self.last_seen = Instant::now();
        }
        Ok(())
    }

    /// Checks that the log still has the last record that was read from it. Batches are chained,
    /// so that one stands for all before it.
    pub async fn check_log(&self, log: &Log) -> Result<(), Fault> {
        let (sequence, was) = (Sequence(self.cursor.sequence), self.cursor.record_hash);
        if sequence == Sequence(0) {
            return Ok(());
        }
        match Hash::of(&log.get_again(sequence).await?) {
            is if is == was => Ok(()),
            is => Err(Fault::Rewritten { sequence, was, is }),
        }
    }
}

/// The first records, up to the one that makes them worth a commit, and the rest.
fn split_run(records: &[Record]) -> (&[Record], &[Record]) {
    let mut bytes = 0;
    let last = records.iter().position(|record| {
        bytes += record.bytes.len();
        bytes >= RUN_BYTES
    });
    records.split_at(last.map_or(records.len(), |last| last + 1))
}

/// The stored past, and the batches that have been replayed since it was last saved.
struct Unsaved {
    stored: Snapshot,
    seen: HashMap<(Uuid, Point), Seen>,
    extensions: Vec<Extension>,
}

impl Unsaved {
    fn push(&mut self, extension: Extension) {
        let entries = extension.entries.iter();
        self.seen.extend(entries.map(|entry| {
            (
                (entry.event().id, entry.event().author.clone()),
                entry.seen(),
            )
        }));
        self.extensions.push(extension);
    }
}

impl Past for Unsaved {
    fn event(&self, author: &Point, id: Uuid) -> Result<Option<Seen>, Halt> {
        self.seen
            .get(&(id, author.clone()))
            .map_or_else(|| self.stored.event(author, id), |seen| Ok(Some(*seen)))
    }

    fn batch_hash(&self, number: u64) -> Result<Option<Hash>, Halt> {
        let unsaved = self
            .extensions
            .iter()
            .find(|extension| extension.head.batch == number);
        unsaved.map_or_else(
            || self.stored.batch_hash(number),
            |extension| Ok(Some(extension.head.batch_hash)),
        )
    }
}
