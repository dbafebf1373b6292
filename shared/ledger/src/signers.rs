//! The keys that a log has had, and the checkpoints that each was entitled to sign.

use grantlog_policy::{Change, Position, PublicKey};

use crate::{Checkpoint, CheckpointError, Event, Extension, Hash, keys};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Signers {
    log: Hash,
    /// Each earlier key, with the log's size after the last batch that it signed.
    retired: Vec<(PublicKey, u64)>,
    current: PublicKey,
}

impl Signers {
    pub(crate) fn new(log: Hash, first: PublicKey) -> Self {
        Self {
            log,
            retired: Vec::new(),
            current: first,
        }
    }

    /// Takes in the next batch of a log, whose signers are unknown until its first.
    pub fn follow(known: &mut Option<Self>, extension: &Extension) {
        let Extension { head, .. } = extension;
        let Some((signer, _)) = head.seal else { return };
        let signers = known.get_or_insert_with(|| Self::new(head.log, signer));
        if let Some((_, key)) = extension.rotation() {
            signers.hand_over(head.position().0, key);
        }
    }

    pub fn current(&self) -> &PublicKey {
        &self.current
    }

    /// Notes that the batch which ends at `size` named another key.
    pub(crate) fn hand_over(&mut self, size: u64, key: PublicKey) {
        self.retired.push((self.current, size));
        self.current = key;
    }

    /// Reads a checkpoint of this log, and says which of its keys signed it.
    pub fn open(&self, note: &str) -> Result<(Checkpoint, PublicKey), CheckpointError> {
        let claimed = Checkpoint::peek(note)?;
        if claimed.origin != Checkpoint::origin_of(&self.log) {
            return Err(CheckpointError::OtherLog(claimed.origin));
        }
        let entitled = (self.retired.iter())
            .filter(|(_, last_size)| claimed.size <= *last_size)
            .map(|(key, _)| key);
        for key in entitled.chain([&self.current]) {
            match keys::verifying_key(key).map(|key| Checkpoint::open(note, &key)) {
                None | Some(Err(CheckpointError::OtherKey)) => {}
                Some(opened) => return Ok((opened?, *key)),
            }
        }
        Err(CheckpointError::OtherKey)
    }
}

impl Extension {
    /// The batch's last event to name a new key for the log, and that key.
    pub fn rotation(&self) -> Option<(Position, PublicKey)> {
        let mut accepted = self.entries.iter().filter(|entry| entry.outcome.is_ok());
        let last = accepted.rfind(|entry| entry.event().next_log_key().is_some())?;
        Some((last.position, last.event().next_log_key()?))
    }
}

impl Event {
    /// The key that signs the log after this event's batch, if the event is accepted and names one.
    pub(crate) fn next_log_key(&self) -> Option<PublicKey> {
        self.changes.iter().rev().find_map(|change| match change {
            Change::RotateLogKey { key } => Some(*key),
            _ => None,
        })
    }
}
