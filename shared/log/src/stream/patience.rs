//! When to stop retrying, and tell the caller.

use std::time::{Duration, Instant};

use super::StreamLog;
use crate::LogError;

/// Enough for a leader's election.
pub(super) const PATIENCE: Duration = Duration::from_secs(10);
pub(super) const RETRY_PAUSE: Duration = Duration::from_millis(100);

/// In a cluster, a node that was deposed or has just started can report a short or missing stream
/// for some seconds. Believing that would stop a service, so it must be said for a while on end.
#[derive(Default)]
pub(super) struct Patience {
    failing_since: Option<Instant>,
    doubting_since: Option<Instant>,
}

impl Patience {
    pub(super) fn ends_with(&mut self, error: &LogError, log: &StreamLog) -> bool {
        let failing_since = *self.failing_since.get_or_insert_with(Instant::now);
        if error.is_transient() {
            self.doubting_since = None;
            return failing_since.elapsed() >= PATIENCE;
        }
        let doubting_since = self.doubting_since.get_or_insert_with(Instant::now);
        !log.doubts(error) || doubting_since.elapsed() >= PATIENCE
    }
}

impl StreamLog {
    pub(super) fn doubts(&self, error: &LogError) -> bool {
        use LogError::{Gap, NotFound, RolledBack};
        self.is_replicated() && matches!(error, NotFound(_) | RolledBack { .. } | Gap { .. })
    }

    /// Repeats an attempt only while its error is one to doubt.
    pub(crate) async fn beyond_doubt<T, F>(&self, attempt: impl Fn() -> F) -> Result<T, LogError>
    where
        F: Future<Output = Result<T, LogError>>,
    {
        let mut patience = Patience::default();
        loop {
            match attempt().await {
                Err(error) if self.doubts(&error) && !patience.ends_with(&error, self) => {
                    tokio::time::sleep(RETRY_PAUSE).await;
                }
                outcome => return outcome,
            }
        }
    }
}
