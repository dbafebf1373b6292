//! The sequencer's side: judging events into a new batch, and signing it.

use bytes::Bytes;
use grantlog_policy::{Change, Position, Time};

use crate::batch::{self, BYTES_BEFORE_EVENT, EMPTY_BATCH_BYTES, Header};
use crate::judge::{Eligibility, Recent};
use crate::{
    Entry, Extension, Halt, Head, Ledger, MAX_BATCH_BYTES, Past, PrivateKey, Rejection,
    RejectionCode, SignedEvent,
};

/// A batch in the making. Its events have already changed the ledger, so it must be either
/// [sealed](Ledger::seal) or [discarded](Ledger::discard).
pub struct Draft {
    before: Head,
    time: Time,
    entries: Vec<Entry>,
    recent: Recent,
    bytes: usize,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Admission {
    /// It is at this position: in the draft, or from an earlier sending.
    At(Position),
    Rejected(Rejection),
}

impl Draft {
    pub fn time(&self) -> Time {
        self.time
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn has_room_for(&self, event: &SignedEvent) -> bool {
        self.bytes + BYTES_BEFORE_EVENT + event.envelope().as_bytes().len() <= MAX_BATCH_BYTES
    }

    pub(crate) fn push(&mut self, entry: Entry) {
        self.bytes += BYTES_BEFORE_EVENT + entry.signed.envelope().as_bytes().len();
        self.recent.note(&entry);
        self.entries.push(entry);
    }
}

impl Ledger {
    /// Starts a batch. Recorded time never goes back, whatever the clock does.
    pub fn draft(&self, now: Time) -> Draft {
        let before = self.head.clone();
        let time = now.max(self.head.time);
        Draft {
            before,
            time,
            entries: Vec::new(),
            recent: Recent::default(),
            bytes: EMPTY_BATCH_BYTES,
        }
    }

    /// Why the event need not or may not be recorded; nothing if it is ready to be.
    pub fn screen(
        &self,
        draft: &Draft,
        event: &SignedEvent,
        past: &dyn Past,
    ) -> Result<Option<Admission>, Halt> {
        Ok(
            match self.eligibility(event, draft.time, &draft.recent, past)? {
                // Readers do not repeat this, so that replay does not depend on the CEL library.
                Eligibility::Eligible => Change::validate_conditions(&event.event().changes)
                    .err()
                    .map(|cause| {
                        Admission::Rejected(Rejection::new(RejectionCode::BadCondition, cause))
                    }),
                Eligibility::Repeat(seen) => Some(Admission::At(seen.position)),
                Eligibility::Rejected(rejection) => Some(Admission::Rejected(rejection)),
            },
        )
    }

    /// Judges an event that has just passed [`screen`](Self::screen), and adds it to the draft.
    pub fn record(&mut self, draft: &mut Draft, event: SignedEvent) -> Position {
        let entry = self.judge(event, draft.time);
        let position = entry.position;
        draft.push(entry);
        position
    }

    /// As [`record`](Self::record), but leaves no trace of the event unless `keep` says to.
    pub fn record_if(
        &mut self,
        draft: &mut Draft,
        event: SignedEvent,
        keep: impl FnOnce(&Entry) -> bool,
    ) -> Option<Position> {
        let before = self.head.clone();
        let entry = self.judge(event, draft.time);
        if !keep(&entry) {
            self.rewind(&[entry], &before);
            return None;
        }
        let position = entry.position;
        draft.push(entry);
        Some(position)
    }

    pub fn discard(&mut self, draft: Draft) {
        self.rewind(&draft.entries, &draft.before);
    }

    /// `key` must be the one that was the log's when the draft was started.
    pub fn seal(&mut self, draft: Draft, key: &PrivateKey, nonce: u64) -> (Bytes, Extension) {
        let Draft {
            before,
            time,
            entries,
            ..
        } = draft;
        self.head.root = self.head.frontier.root();
        let header = Header {
            format: self.state.format(),
            number: before.batch + 1,
            previous: before.batch_hash,
            time,
            size: self.head.frontier.size(),
            root: self.head.root,
            nonce,
            checkpoint_signature: key.sign(self.head.checkpoint().note_text().as_bytes()),
        };
        let events = entries
            .iter()
            .map(|entry| (entry.outcome.is_ok(), entry.signed.envelope()));
        let (bytes, hash) = batch::write(&header, events, key);
        self.head.close_batch(&header, hash, key.public());
        (
            bytes,
            Extension {
                entries,
                head: self.head.clone(),
                before,
            },
        )
    }

    /// What a thief with the log's key could write: the event, marked accepted without being
    /// judged. It exists so that tests can show every reader stopping on it.
    #[doc(hidden)]
    pub fn forge(mut self, event: SignedEvent, key: &PrivateKey, now: Time) -> Bytes {
        let mut draft = self.draft(now);
        draft.push(self.enter(event, Ok(Default::default()), draft.time));
        self.seal(draft, key, 0).0
    }
}
