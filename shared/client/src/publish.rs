use std::time::{Duration, Instant};

use grantlog_api::{Code, Error, Outcome, Publish};
use grantlog_ledger::Envelope;

use crate::Client;

/// A standby sequencer, or a new leader of the stream, is in place well within this.
const RETRY_FOR: Duration = Duration::from_secs(20);
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

impl Client {
    /// Publishes events in order, in one request, and sends them again while that fails for a
    /// passing reason. None takes effect twice. After an error some may be in the log; publishing
    /// the same envelopes again settles which.
    pub async fn publish(&self, events: Vec<Envelope>) -> Result<Vec<Outcome>, Error> {
        self.send(&Publish::new(events)).await
    }

    /// The same, for a request that may carry values for the vault.
    pub async fn send(&self, request: &Publish) -> Result<Vec<Outcome>, Error> {
        let started = Instant::now();
        let mut pause = FIRST_PAUSE;
        loop {
            match self.ask(request).await {
                Ok(reply) if reply.outcomes.len() == request.events.len() => {
                    return Ok(reply.outcomes);
                }
                Ok(_) => {
                    return Err(Error::internal(
                        "the sequencer did not answer for each event",
                    ));
                }
                Err(error)
                    if !is_passing(&error, pause > FIRST_PAUSE)
                        || started.elapsed() > RETRY_FOR =>
                {
                    return Err(error);
                }
                Err(_) => tokio::time::sleep(pause).await,
            }
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }
}

/// No sequencer at the first attempt is an answer. One that has just gone may be restarting.
fn is_passing(error: &Error, is_retry: bool) -> bool {
    matches!(error.code, Code::Unavailable | Code::RetryLater)
        || error.code == Code::NoService && is_retry
}
