//! The tables that every replica keeps. They are derived from the log, so their layout may change
//! in any release: a file of another layout is rebuilt.

use std::path::Path;
use std::time::Duration;

use grantlog_ledger::merkle::{self, Subtrees};
use grantlog_ledger::{
    Checkpoint, CheckpointError, Extension, Halt, Hash, Head, Ledger, Past, Seen,
};
use grantlog_policy::{Effect, Fact, Point, Position, State};
use redb::{
    Database, Durability, ReadOnlyTable, ReadTransaction, ReadableDatabase, ReadableTable,
    TableDefinition, WriteTransaction,
};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::Fault;

/// Raise this when a table here, or in any projection, changes its meaning.
const LAYOUT: u32 = 1;
const CACHE_BYTES: usize = 32 << 20;
const FACTS_AT_ONCE: usize = 8192;

const CURSOR: TableDefinition<u64, &[u8]> = TableDefinition::new("cursor");
/// The facts that hold at the cursor, as JSON.
const FACTS: TableDefinition<&[u8], &[u8]> = TableDefinition::new("facts");
/// From an event's id and author to its position, outcome and digest. Ids start with the time, so
/// new ones go to the end of the table.
const SEEN: TableDefinition<&[u8], &[u8]> = TableDefinition::new("seen");
/// By position, the Merkle subtrees that end there.
const TREE: TableDefinition<u64, &[u8]> = TableDefinition::new("tree");
/// By number, each batch's hash.
const BATCHES: TableDefinition<u64, &[u8]> = TableDefinition::new("batches");

/// One redb file, locked to this process.
pub struct Store {
    database: Database,
    /// Facts are stored only to resume from, which nothing does from a temporary store.
    keeps_facts: bool,
}

/// How far the store has got. It is written in the same transaction as everything else.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Cursor {
    layout: u32,
    pub(crate) head: Head,
    /// The last record read, which may have been skipped, and the hash of its bytes.
    pub(crate) sequence: u64,
    pub(crate) record_hash: Hash,
    pub(crate) skipped: u64,
    /// The sum of the stored facts' checksums. redb checks none of its own on a read.
    checksum: u64,
}

impl Store {
    /// Opens or makes the file, waiting up to `lock_wait` for another process to let go of it.
    pub async fn open(path: &Path, lock_wait: Duration) -> Result<Self, Fault> {
        Self::new(grantlog_log::open_database(path, lock_wait, CACHE_BYTES).await?)
    }

    /// A store in an unnamed temporary file, so that memory does not grow with the history.
    pub fn temporary() -> Result<Self, Fault> {
        let file = tempfile::tempfile()
            .map_err(|cause| Fault::Storage(format!("no temporary file: {cause}")))?;
        let store = Self::on_backend(redb::backends::FileBackend::new(file))?;
        Ok(Self {
            keeps_facts: false,
            ..store
        })
    }

    /// Opens or makes a store on any medium, such as a simulated disk.
    #[doc(hidden)]
    pub fn on_backend(backend: impl redb::StorageBackend) -> Result<Self, Fault> {
        Self::new(
            Database::builder()
                .set_cache_size(CACHE_BYTES)
                .set_check_integrity_on_open(true)
                .create_with_backend(backend)?,
        )
    }

    pub fn new(database: Database) -> Result<Self, Fault> {
        let store = Self {
            database,
            keeps_facts: true,
        };
        let transaction = store.write(false)?;
        for table in [FACTS, SEEN] {
            transaction.open_table(table)?;
        }
        for table in [CURSOR, TREE, BATCHES] {
            transaction.open_table(table)?;
        }
        transaction.commit()?;
        Ok(store)
    }

    pub fn snapshot(&self) -> Result<Snapshot, Fault> {
        let transaction = self.database.begin_read()?;
        let (seen, tree) = (transaction.open_table(SEEN)?, transaction.open_table(TREE)?);
        Ok(Snapshot {
            transaction,
            seen,
            tree,
        })
    }

    /// A crash may lose a commit that is not durable. That costs only a replay of those records.
    pub(crate) fn write(&self, durably: bool) -> Result<WriteTransaction, Fault> {
        let mut transaction = self.database.begin_write()?;
        transaction.set_durability(if durably {
            Durability::Immediate
        } else {
            Durability::None
        })?;
        Ok(transaction)
    }

    pub(crate) fn load(&self, log: Hash) -> Result<(Cursor, Ledger), Fault> {
        let snapshot = self.snapshot()?;
        let Some(cursor) = snapshot.cursor()? else {
            let ledger = Ledger::pinned(log);
            return Ok((
                Cursor {
                    layout: LAYOUT,
                    head: ledger.head().clone(),
                    ..Cursor::default()
                },
                ledger,
            ));
        };
        if cursor.layout != LAYOUT || cursor.head.log != log {
            return Err(Fault::Damaged(
                "it was made by another release, or from another log".to_owned(),
            ));
        }
        let (mut state, mut sum) = (State::default(), 0_u64);
        let table = snapshot.transaction.open_table(FACTS)?;
        let mut rows = table.iter()?;
        let mut read_some = || {
            let facts = rows.by_ref().take(FACTS_AT_ONCE).map(|row| {
                let (_, json) = row?;
                sum = sum.wrapping_add(checksum(json.value()));
                Ok(serde_json::from_slice(json.value())?)
            });
            facts.collect::<Result<Vec<Fact>, Fault>>()
        };
        let mut facts = read_some()?;
        while !facts.is_empty() {
            // Parsing the next facts takes about as long as indexing these.
            facts = rayon::join(
                || facts.into_iter().for_each(|fact| state.insert(fact)),
                &mut read_some,
            )
            .1?;
        }
        if sum != cursor.checksum {
            return Err(Fault::Damaged(
                "its facts do not match their checksum".to_owned(),
            ));
        }
        let ledger = Ledger::resume(cursor.head.clone(), state);
        Ok((cursor, ledger))
    }
}

impl Cursor {
    /// Writes what the batches did, and moves the cursor past them.
    pub(crate) fn save(
        &mut self,
        store: &Store,
        transaction: &WriteTransaction,
        extensions: &[Extension],
    ) -> Result<(), Fault> {
        let (mut facts, mut seen) = (
            transaction.open_table(FACTS)?,
            transaction.open_table(SEEN)?,
        );
        let (mut tree, mut batches) = (
            transaction.open_table(TREE)?,
            transaction.open_table(BATCHES)?,
        );
        for extension in extensions {
            batches.insert(
                extension.head.batch,
                &extension.head.batch_hash.as_bytes()[..],
            )?;
            for entry in &extension.entries {
                let Seen {
                    position,
                    accepted,
                    digest,
                } = entry.seen();
                let row = [
                    &position.0.to_be_bytes()[..],
                    &[accepted.into()],
                    digest.as_bytes(),
                ]
                .concat();
                seen.insert(&*seen_key(&entry.event().author, entry.event().id), &*row)?;
                let subtrees: Vec<u8> = entry
                    .subtrees
                    .iter()
                    .flat_map(|hash| *hash.as_bytes())
                    .collect();
                tree.insert(position.0, &*subtrees)?;
            }
            let entries = extension.entries.iter().filter(|_| store.keeps_facts);
            for effect in entries.flat_map(|entry| entry.effects()) {
                match effect {
                    Effect::Began(fact) => {
                        let json = serde_json::to_vec(fact)?;
                        self.checksum = self.checksum.wrapping_add(checksum(&json));
                        facts.insert(&*fact.key(), &*json)?;
                    }
                    Effect::Ended(fact) => {
                        let removed = facts
                            .remove(&*fact.key())?
                            .map_or(0, |json| checksum(json.value()));
                        self.checksum = self.checksum.wrapping_sub(removed);
                    }
                }
            }
            self.head = extension.head.clone();
        }
        let json = serde_json::to_vec(self)?;
        transaction
            .open_table(CURSOR)?
            .insert(0, &*[&checksum(&json).to_be_bytes(), &*json].concat())?;
        Ok(())
    }
}

/// The store at one commit.
pub struct Snapshot {
    transaction: ReadTransaction,
    seen: ReadOnlyTable<&'static [u8], &'static [u8]>,
    tree: ReadOnlyTable<u64, &'static [u8]>,
}

impl Snapshot {
    /// For a projection to read its own tables.
    pub fn transaction(&self) -> &ReadTransaction {
        &self.transaction
    }

    /// The head that this snapshot is of.
    pub fn head(&self) -> Result<Head, Fault> {
        Ok(self.cursor()?.map(|cursor| cursor.head).unwrap_or_default())
    }

    /// The Merkle root at a position no later than the head.
    pub fn root_at(&self, position: Position) -> Result<Hash, Fault> {
        merkle::root_at(position.0, self)
    }

    /// Whether this history begins with the checkpoint's, and if not, how the two differ.
    pub fn compare(&self, checkpoint: &Checkpoint) -> Result<Result<(), CheckpointError>, Fault> {
        let (ours, size, was) = (self.head()?.checkpoint(), checkpoint.size, checkpoint.root);
        if checkpoint.origin != ours.origin {
            return Ok(Err(CheckpointError::OtherLog(checkpoint.origin.clone())));
        } else if size > ours.size {
            let ends = ours.size;
            return Ok(Err(CheckpointError::Cut { ends, size }));
        }
        Ok(match self.root_at(Position(size))? {
            is if is == was => Ok(()),
            is => Err(CheckpointError::Rewritten { size, was, is }),
        })
    }

    fn cursor(&self) -> Result<Option<Cursor>, Fault> {
        let table = self.transaction.open_table(CURSOR)?;
        let Some(row) = table.get(0)? else {
            return Ok(None);
        };
        match row.value().split_first_chunk() {
            Some((sum, json)) if u64::from_be_bytes(*sum) == checksum(json) => {
                Ok(Some(serde_json::from_slice(json)?))
            }
            _ => Err(Fault::Damaged(
                "its cursor does not match its checksum".to_owned(),
            )),
        }
    }
}

impl Subtrees for Snapshot {
    type Error = Fault;

    fn subtree(&self, level: u32, position: u64) -> Result<Hash, Fault> {
        let row = self.tree.get(position)?;
        let hash = row.and_then(|row| row.value().as_chunks::<32>().0.get(level as usize).copied());
        hash.map(Hash::from)
            .ok_or_else(|| Fault::Damaged(format!("it has no Merkle hash for position {position}")))
    }
}

impl Past for Snapshot {
    fn event(&self, author: &Point, id: Uuid) -> Result<Option<Seen>, Halt> {
        let Some(row) = self.seen.get(&*seen_key(author, id)).map_err(lookup)? else {
            return Ok(None);
        };
        let parse = || {
            let (position, [accepted, digest @ ..]) = row.value().split_first_chunk()? else {
                return None;
            };
            let digest = <[u8; 32]>::try_from(digest).ok()?.into();
            Some(Seen {
                position: Position(u64::from_be_bytes(*position)),
                accepted: *accepted == 1,
                digest,
            })
        };
        parse().map(Some).ok_or_else(|| lookup("a row is damaged"))
    }

    fn batch_hash(&self, number: u64) -> Result<Option<Hash>, Halt> {
        let table = self.transaction.open_table(BATCHES).map_err(lookup)?;
        let row = table.get(number).map_err(lookup)?;
        Ok(row
            .and_then(|row| row.value().first_chunk::<32>().copied())
            .map(Hash::from))
    }
}

fn lookup(cause: impl ToString) -> Halt {
    Halt::Lookup(cause.to_string())
}

fn seen_key(author: &Point, id: Uuid) -> Vec<u8> {
    [id.as_bytes(), author.key().as_bytes()].concat()
}

fn checksum(bytes: &[u8]) -> u64 {
    let hash = Hash::of(bytes);
    u64::from_be_bytes(std::array::from_fn(|index| hash.as_bytes()[index]))
}
