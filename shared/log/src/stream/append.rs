//! Conditional appends, and settling those whose acknowledgement was lost.

use std::time::Instant;

use bytes::Bytes;

use super::{PATIENCE, RETRY_PAUSE, StreamLog};
use crate::{Appended, LogError, Sequence};

impl StreamLog {
    /// Sending again is always safe: every copy carries the same condition, so at most one lands.
    pub(crate) async fn append(&self, after: Sequence, bytes: Bytes) -> Result<Appended, LogError> {
        let started = Instant::now();
        let mut may_have_landed = false;
        loop {
            let fault = match self.api.publish(after, bytes.clone()).await {
                Ok(Some(sequence)) if sequence == after.next() => {
                    return Ok(Appended::At(sequence));
                }
                Ok(Some(sequence)) => {
                    return Err(LogError::Refused(format!(
                        "it ignored the condition, and stored record {} at {sequence}",
                        after.next()
                    )));
                }
                Ok(None) => None,
                Err(error) if self.is_final(&error) && !may_have_landed => return Err(error),
                Err(error) => {
                    may_have_landed = true;
                    Some(error)
                }
            };
            let fault = match self.successor(after).await {
                Ok(Some(stored)) if may_have_landed && stored == bytes => {
                    return Ok(Appended::At(after.next()));
                }
                Ok(Some(_)) => return Ok(Appended::Overtaken),
                Ok(None) => fault.unwrap_or(LogError::Unavailable("a write is in flight".into())),
                Err(error) if self.is_final(&error) => return Err(error),
                Err(error) if !error.is_transient() && started.elapsed() >= PATIENCE => {
                    return Err(error);
                }
                Err(error) => error,
            };
            if started.elapsed() >= PATIENCE {
                return Err(LogError::Unsettled {
                    sequence: after.next(),
                    cause: fault.to_string(),
                });
            }
            tokio::time::sleep(RETRY_PAUSE).await;
        }
    }
}
