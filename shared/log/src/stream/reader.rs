//! Following a stream.
//!
//! A consumer is fast but not to be trusted: it passes over holes, and dies without a word. So
//! whenever it brings anything but the very next record, the stream itself is asked.

use std::sync::Arc;

use super::StreamLog;
use super::consumer::{Consumer, Delivery};
use super::patience::{Patience, RETRY_PAUSE};
use crate::follower::Source;
use crate::{LogError, Record, Sequence};

pub(crate) struct Reader {
    log: Arc<StreamLog>,
    consumer: Option<Consumer>,
}

impl Source for Reader {
    async fn read(&mut self, after: Sequence) -> Result<Vec<Record>, LogError> {
        let mut patience = Patience::default();
        loop {
            match self.attempt(after).await {
                Ok(run) if run.is_empty() => patience = Patience::default(),
                Ok(run) => return Ok(run),
                Err(error) if patience.ends_with(&error, &self.log) => return Err(error),
                Err(error) => {
                    tracing::debug!(%error, stream = self.log.name(), "retrying a read");
                    tokio::time::sleep(RETRY_PAUSE).await;
                }
            }
        }
    }
}

impl Reader {
    pub(crate) fn new(log: Arc<StreamLog>) -> Self {
        Self {
            log,
            consumer: None,
        }
    }

    /// Returns no records if the log ends at `after`. The consumer is kept only while it is in step.
    async fn attempt(&mut self, after: Sequence) -> Result<Vec<Record>, LogError> {
        let mut consumer = match self.consumer.take() {
            Some(consumer) => consumer,
            None => self.start_consumer(after).await?,
        };
        let alive = match consumer.receive().await {
            Delivery::Records(mut records) => {
                let in_step = unbroken_run(after, &records);
                self.consumer = (in_step == records.len()).then_some(consumer);
                records.truncate(in_step);
                if in_step > 0 {
                    return Ok(records);
                }
                None
            }
            Delivery::Idle => Some(consumer),
            Delivery::Lost => None,
        };
        let Some(bytes) = self.log.successor(after).await? else {
            self.consumer = alive;
            return Ok(Vec::new());
        };
        Ok(vec![Record {
            sequence: after.next(),
            bytes,
        }])
    }

    async fn start_consumer(&self, after: Sequence) -> Result<Consumer, LogError> {
        let head = self.log.head().await?;
        if head < after {
            return Err(LogError::RolledBack { head, seen: after });
        }
        Consumer::start(&self.log.api, after).await
    }
}

/// How many of the records follow `after` with no hole.
fn unbroken_run(after: Sequence, records: &[Record]) -> usize {
    let expected = after.next().0..=u64::MAX;
    (records.iter().zip(expected))
        .take_while(|(record, expected)| record.sequence.0 == *expected)
        .count()
}
