//! Opening redb files, for the local log and for whatever is kept beside it.

use std::path::Path;
use std::time::{Duration, Instant};

use redb::{Database, DatabaseError};

use crate::LogError;

const LOCK_POLL: Duration = Duration::from_millis(10);

/// Opens or makes a redb file, waiting up to `lock_wait` for another process to let go of it.
///
/// This reads the whole file. Later reads check no checksums, so damage must be found here.
pub async fn open_database(
    path: &Path,
    lock_wait: Duration,
    cache_bytes: usize,
) -> Result<Database, LogError> {
    let started = Instant::now();
    loop {
        let path = path.to_owned();
        match off_thread(move || try_open(&path, cache_bytes)).await {
            Err(LogError::Locked(_)) if started.elapsed() < lock_wait => {
                tokio::time::sleep(LOCK_POLL).await;
            }
            outcome => return outcome,
        }
    }
}

pub(crate) fn try_open(path: &Path, cache_bytes: usize) -> Result<Database, LogError> {
    let opened = Database::builder()
        .set_cache_size(cache_bytes)
        .set_check_integrity_on_open(true)
        .create(path);
    opened.map_err(|error| match error {
        DatabaseError::DatabaseAlreadyOpen => LogError::Locked(path.to_owned()),
        other => file_fault(path, other),
    })
}

pub(crate) fn file_fault(path: &Path, cause: impl std::fmt::Display) -> LogError {
    LogError::Storage(format!("{}: {cause}", path.display()))
}

/// Does disk work away from the async threads. Once begun, it finishes even if the caller is gone.
pub(crate) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, LogError> + Send + 'static,
) -> Result<T, LogError> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(LogError::storage)?
}
