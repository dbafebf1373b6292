//! What was seen during a run, and what was there at its end.

use std::fmt;
use std::time::{Duration, Instant};

use grantlog_api::{Answer, Check};
use grantlog_ledger::{Envelope, Event, Receipt, Token};
use uuid::Uuid;

#[derive(Clone, Default)]
pub(super) struct History {
    pub(super) seed: u64,
    /// The staleness that `bounded` allows.
    pub(super) bound: Duration,
    pub(super) faults: usize,
    pub(super) writes: Vec<Write>,
    pub(super) reads: Vec<Read>,
    /// Questions that ended in an error, as any may.
    pub(super) unanswered: usize,
    /// The last words of each service that ended by itself.
    pub(super) crashes: Vec<String>,
    /// The final log, as far as it verifies.
    pub(super) log: Vec<Logged>,
    pub(super) log_fault: Option<String>,
    /// Where each projector and auditor stood at the end.
    pub(super) heads: Vec<Token>,
}

#[derive(Clone)]
pub(super) struct Write {
    pub(super) id: Uuid,
    pub(super) envelope: Envelope,
    pub(super) sent: Instant,
    /// One for each sending that was acknowledged. With none, its outcome is unknown.
    pub(super) receipts: Vec<(Instant, Receipt)>,
}

#[derive(Clone)]
pub(super) struct Read {
    pub(super) check: Check,
    /// The service that was asked over HTTP. Otherwise NATS chose one.
    pub(super) service: Option<usize>,
    pub(super) asked: Instant,
    pub(super) answered: Instant,
    pub(super) answer: Answer,
}

#[derive(Clone)]
pub(super) struct Logged {
    pub(super) event: Event,
    pub(super) receipt: Receipt,
}

impl fmt::Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let writes = |at_least| {
            self.writes
                .iter()
                .filter(|write| write.receipts.len() >= at_least)
                .count()
        };
        let allowed = self.reads.iter().filter(|read| read.answer.allowed).count();
        write!(
            f,
            "seed {}: {} faults; {} events acknowledged, {} of them twice; \
             {} answers, {allowed} of them allow; {} questions failed closed",
            self.seed,
            self.faults,
            writes(1),
            writes(2),
            self.reads.len(),
            self.unanswered,
        )
    }
}
