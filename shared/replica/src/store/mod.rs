//! The tables that every replica keeps. They are derived from the log, so their layout may change
//! in any release: a file of another layout is rebuilt.

mod load;
mod save;
mod snapshot;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use grantlog_ledger::{Hash, Head};
use grantlog_log::Sequence;
use grantlog_policy::Point;
use redb::{Database, Durability, TableDefinition, WriteTransaction};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

pub use self::save::append_rows;
pub use self::snapshot::{Snapshot, SnapshotTable};
use crate::Fault;

/// Raise this when a table here, or in any projection, changes its meaning.
const LAYOUT: u32 = 3;
/// Small, since the operating system caches the file too.
const CACHE_BYTES: usize = 8 << 20;

/// One row, as JSON.
const CURSOR: TableDefinition<u64, &[u8]> = TableDefinition::new("cursor");
/// The facts that hold at the cursor, as JSON.
const FACTS: TableDefinition<&[u8], &[u8]> = TableDefinition::new("facts");
/// From an event's id and author to its position, outcome and digest. Ids start with the time, so
/// most new ones go to the end of the table.
const SEEN: TableDefinition<&[u8], &[u8]> = TableDefinition::new("seen");
/// By position, the Merkle subtrees that end there.
const TREE: TableDefinition<u64, &[u8]> = TableDefinition::new("tree");
/// By number, each batch's hash.
const BATCHES: TableDefinition<u64, &[u8]> = TableDefinition::new("batches");

/// One redb file, locked to this process until the store and its snapshots are dropped. redb
/// verifies all of it on opening.
pub struct Store {
    database: Arc<Database>,
    /// Facts are stored only to resume from, which nothing does from a temporary store.
    keeps_facts: bool,
}

/// How far a replica has got. It is stored in the same transaction as everything else.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Cursor {
    layout: u32,
    pub(crate) head: Head,
    /// The last record read, which may have been skipped, and the hash of its bytes.
    pub(crate) sequence: Sequence,
    pub(crate) record_hash: Hash,
    pub(crate) skipped: u64,
}

impl Store {
    /// Opens or makes the file, waiting up to `lock_wait` for another process to let go of it.
    pub async fn open(path: &Path, lock_wait: Duration) -> Result<Self, Fault> {
        let database = grantlog_log::open_database(path, lock_wait, CACHE_BYTES).await?;
        Self::new(database, true)
    }

    /// A store in an unnamed temporary file, so that memory does not grow with the history.
    pub fn temporary() -> Result<Self, Fault> {
        let file = tempfile::tempfile()
            .map_err(|cause| Fault::Storage(format!("no temporary file: {cause}")))?;
        let database = Database::builder()
            .set_cache_size(CACHE_BYTES)
            .create_with_backend(redb::backends::FileBackend::new(file))?;
        Self::new(database, false)
    }

    /// Opens or makes a store on any medium, such as a simulated disk.
    pub fn on_backend(backend: impl redb::StorageBackend) -> Result<Self, Fault> {
        let database = Database::builder()
            .set_cache_size(CACHE_BYTES)
            .set_check_integrity_on_open(true)
            .create_with_backend(backend)?;
        Self::new(database, true)
    }

    pub fn snapshot(&self) -> Result<Snapshot, Fault> {
        Snapshot::of(Arc::clone(&self.database))
    }

    /// A crash may lose this commit. That costs only a replay of its records.
    pub fn write(&self) -> Result<WriteTransaction, Fault> {
        let mut transaction = self.database.begin_write()?;
        transaction.set_durability(Durability::None)?;
        Ok(transaction)
    }

    /// Makes every commit so far durable.
    pub(crate) fn sync(&self) -> Result<(), Fault> {
        Ok(self.database.begin_write()?.commit()?)
    }

    fn new(database: Database, keeps_facts: bool) -> Result<Self, Fault> {
        let store = Self {
            database: Arc::new(database),
            keeps_facts,
        };
        let transaction = store.write()?;
        for table in [FACTS, SEEN] {
            transaction.open_table(table)?;
        }
        for table in [CURSOR, TREE, BATCHES] {
            transaction.open_table(table)?;
        }
        transaction.commit()?;
        Ok(store)
    }
}

fn seen_key(author: &Point, id: Uuid) -> Vec<u8> {
    [id.as_bytes(), author.key().as_bytes()].concat()
}
