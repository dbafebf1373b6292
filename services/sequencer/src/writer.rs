//! The loop that owns the ledger. It has one append in flight, and whatever arrives meanwhile
//! makes the next batch, so the cost of a disk sync is shared by all who wait for it.

use std::time::Duration;

use grantlog_api::{Error, Outcome, now};
use grantlog_ledger::{Admission, Extension, PrivateKey, Receipt};
use grantlog_log::{Appended, Follower, Log, Record, Sequence};
use grantlog_policy::Time;
use grantlog_replica::{Fault, Progress, Replica};
use tokio::sync::{mpsc, watch};

use crate::Settings;
use crate::job::{Job, Message, Purpose, Slot};
use crate::keeper::{Keeper, Swept};
use crate::receipts::Receipts;
use crate::round::{Round, Verdicts};
use crate::throttle::Throttle;

/// How often we look again at events that wait for another, and at whether to sync.
const TICK: Duration = Duration::from_millis(250);

pub(crate) struct Writer {
    replica: Replica,
    log: Log,
    follower: Follower,
    settings: Settings,
    throttle: Throttle,
    jobs: Vec<Job>,
    key: Option<PrivateKey>,
    keeper: Keeper,
}

/// Why a round came to nothing.
enum Setback {
    Fault(Fault),
    /// The callers are told, and the sequencer goes on.
    Passing(Error),
}

impl Writer {
    pub(crate) fn new(replica: Replica, log: Log, settings: Settings, keeper: Keeper) -> Self {
        let follower = log.follow(replica.progress().sequence);
        Self {
            replica,
            log,
            follower,
            settings,
            throttle: Throttle::default(),
            jobs: Vec::new(),
            key: None,
            keeper,
        }
    }

    pub(crate) async fn run(
        mut self,
        mut messages: mpsc::UnboundedReceiver<Message>,
        report: watch::Sender<Progress>,
    ) {
        let mut has_more = false;
        while !(messages.is_closed() && messages.is_empty() && self.jobs.is_empty()) {
            match self.step(&mut messages, has_more, &report).await {
                Ok(progressed) => has_more = progressed && !self.jobs.is_empty(),
                Err(Setback::Passing(error)) => {
                    tracing::warn!("{error}");
                    self.jobs.drain(..).for_each(|job| job.fail(error.clone()));
                    has_more = false;
                }
                Err(Setback::Fault(fault)) => {
                    tracing::error!("the sequencer stopped: {fault}");
                    report.send_replace(Progress::stopped_by(fault, &self.replica));
                    break;
                }
            }
        }
        if let Err(fault) = self.replica.sync() {
            tracing::error!("{fault}");
        }
        // The files must be let go of before `stop` returns, which it does when `report` is dropped.
        drop(self);
    }

    /// Says whether it got anywhere, so that another round might too.
    async fn step(
        &mut self,
        messages: &mut mpsc::UnboundedReceiver<Message>,
        has_more: bool,
        report: &watch::Sender<Progress>,
    ) -> Result<bool, Setback> {
        self.tend_vault(report).await?;
        let mut first = None;
        if !has_more {
            if self.replica.is_due_to_sync() {
                self.replica.sync()?;
            }
            tokio::select! {
                message = messages.recv(), if !messages.is_closed() || !messages.is_empty() => first = message,
                // Following the log keeps a standby ready to take over.
                records = self.follower.next() => self.take_in(records.map_err(Fault::Log)?, report)?,
                () = tokio::time::sleep(TICK) => {}
            }
        }
        while let Some(message) = first.take().or_else(|| messages.try_recv().ok()) {
            match message {
                Message::Job(job) => self.jobs.push(job),
                Message::Stop => messages.close(),
            }
        }
        self.replica.watch(&self.log).await?;
        if self.jobs.is_empty() {
            Ok(false)
        } else {
            self.commit(report).await
        }
    }

    async fn tend_vault(&mut self, report: &watch::Sender<Progress>) -> Result<(), Setback> {
        while self.keeper.needs_sweep().await {
            self.catch_up(Sequence(0), report).await?;
            match self.keeper.sweep(self.replica.shared()).await {
                Swept::Done => break,
                Swept::NeedsBatch => _ = self.commit(report).await?,
            }
        }
        self.keeper.purge_ended(self.replica.shared()).await;
        Ok(())
    }

    async fn commit(&mut self, report: &watch::Sender<Progress>) -> Result<bool, Setback> {
        Job::verify_all(&mut self.jobs);
        let after = self.replica.progress().sequence;
        if self.replica.progress().position.0 == 0 {
            let id = self.replica.shared().ledger.read().head().log;
            return if self.catch_up(Sequence(0), report).await? {
                Ok(true)
            } else {
                Err(Fault::NoGenesis(id).into())
            };
        }
        let (verdicts, batch) = self.judge(after)?;
        let Some((record, extension)) = batch else {
            // A rejection that came of an old state must not stand.
            return Ok(
                self.catch_up(Sequence(0), report).await? || self.settle(verdicts, &[], after)?
            );
        };
        if let Err(error) = self
            .keeper
            .stage(&extension, &self.jobs, self.replica.shared())
            .await
        {
            self.replica.shared().ledger.write().undo(&extension);
            let with_values = self.jobs.extract_if(.., |job| !job.secrets.is_empty());
            with_values.for_each(|job| job.fail(error.clone()));
            return Ok(true);
        }
        let appended = self.log.append(after, record.bytes.clone()).await;
        if !matches!(appended, Ok(Appended::At(_))) {
            self.replica.shared().ledger.write().undo(&extension);
            _ = appended.map_err(Fault::Log)?;
            return self.catch_up(record.sequence, report).await;
        }
        self.keeper
            .appended(&extension, self.replica.shared())
            .await;
        let receipts: Vec<Receipt> = extension.receipts().collect();
        let settled = self.settle(verdicts, &receipts, record.sequence);
        self.replica.save(&record, &[extension])?;
        report.send_replace(self.replica.progress());
        Ok(settled.map(|_| true)?)
    }

    /// Judges what is waiting, and seals a batch if there is anything to write.
    fn judge(
        &mut self,
        after: Sequence,
    ) -> Result<(Verdicts, Option<(Record, Extension)>), Setback> {
        let shared = std::sync::Arc::clone(self.replica.shared());
        let (past, mut ledger) = (shared.store.snapshot()?, shared.ledger.write());
        let signer = ledger.state().log_key().copied();
        if self.key.as_ref().map(PrivateKey::public) != signer {
            self.key = signer.and_then(|signer| (self.settings.keyring)(&signer));
        }
        let no_key = || {
            Error::unavailable(
                "the sequencer does not hold the log's current key; put its file in the home's `keys` folder",
            )
        };
        let key = self
            .key
            .as_ref()
            .ok_or_else(|| Setback::Passing(no_key()))?;
        let nonce =
            grantlog_ledger::random().map_err(|cause| Setback::Passing(Error::internal(cause)))?;

        let mut draft = ledger.draft(now());
        let mut round = Round {
            ledger: &mut ledger,
            past: &past,
            settings: &self.settings,
            throttle: &mut self.throttle,
        };
        let verdicts = round
            .judge(&self.jobs, &mut draft)
            .map_err(|halt| Fault::Halted {
                sequence: after.next(),
                halt,
            })?;
        if draft.entries().is_empty() {
            let proves_head = !self.log.head_is_proof()
                && self
                    .jobs
                    .iter()
                    .any(|job| job.purpose == Purpose::ProveHead);
            if !proves_head && !self.keeper.awaits_batch(ledger.head().batch + 1) {
                return Ok((verdicts, None));
            }
            // An empty batch keeps the log's time, so a clock that has run ahead cannot drag it along.
            draft = ledger.draft(Time::default());
        }
        let (bytes, extension) = ledger.seal(draft, key, u64::from_be_bytes(nonce));
        Ok((
            verdicts,
            Some((
                Record {
                    sequence: after.next(),
                    bytes,
                },
                extension,
            )),
        ))
    }

    /// Makes the verdicts final, and answers each job that has no event left. Says if there were any.
    fn settle(
        &mut self,
        verdicts: Verdicts,
        new: &[Receipt],
        head: Sequence,
    ) -> Result<bool, Fault> {
        let mut any = false;
        for (job, verdicts) in self.jobs.iter_mut().zip(verdicts) {
            for (slot, verdict) in job.slots.iter_mut().zip(verdicts) {
                *slot = Slot::Settled(match verdict {
                    None => continue,
                    Some(Admission::Rejected(rejection)) => Outcome::Rejected(rejection),
                    Some(Admission::At(position)) => Outcome::Receipt(
                        match new.binary_search_by_key(&position, |receipt| receipt.position) {
                            Ok(index) => new[index].clone(),
                            Err(_) => {
                                Receipts::at(position, &self.replica.shared().store.snapshot()?)?
                            }
                        },
                    ),
                });
                any = true;
            }
        }
        self.jobs
            .extract_if(.., |job| job.is_settled())
            .for_each(|job| job.finish(head));
        Ok(any)
    }

    /// Reads up to the log's head, which is known to be `at_least` that. Says if it was behind.
    async fn catch_up(
        &mut self,
        at_least: Sequence,
        report: &watch::Sender<Progress>,
    ) -> Result<bool, Setback> {
        let head = self.log.head().await.map_err(Fault::Log)?.max(at_least);
        let was_behind = self.replica.progress().sequence < head;
        while self.replica.progress().sequence < head {
            let records = self.follower.next().await.map_err(Fault::Log)?;
            self.take_in(records, report)?;
        }
        Ok(was_behind)
    }

    /// Our own batches come back too, and have been applied already.
    fn take_in(
        &mut self,
        mut records: Vec<Record>,
        report: &watch::Sender<Progress>,
    ) -> Result<(), Fault> {
        let applied = self.replica.progress().sequence;
        records.retain(|record| record.sequence > applied);
        if !records.is_empty() {
            self.replica.advance(&records)?;
            report.send_replace(self.replica.progress());
        }
        Ok(())
    }
}

impl From<Fault> for Setback {
    fn from(fault: Fault) -> Self {
        if fault.is_transient() {
            Self::Passing(fault.into())
        } else {
            Self::Fault(fault)
        }
    }
}
