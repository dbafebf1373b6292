//! Writes each event into the history.

use grantlog_api::AuditEvent;
use grantlog_ledger::{Entry, Extension};
use grantlog_policy::relevance::{Table, keys_of};
use grantlog_policy::{Applied, Effect, Position};
use grantlog_replica::{Fault, Projection, append_rows};
use redb::{TableDefinition, WriteTransaction};
use serde_json::to_vec as json;

use crate::versions::{FOREVER, VERSIONS, Version, VersionWriter};

pub(crate) type ByPosition = TableDefinition<'static, u64, &'static [u8]>;

/// Each event but for its changes.
pub(crate) const HEADINGS: ByPosition = TableDefinition::new("headings");
pub(crate) const CHANGES: ByPosition = TableDefinition::new("changes");
/// The facts that each change of an event ended and began.
pub(crate) const EFFECTS: ByPosition = TableDefinition::new("effects");
pub(crate) const ENVELOPES: ByPosition = TableDefinition::new("envelopes");
/// From a time to the last accepted event that took effect at it. Event 1 is left out, since
/// backfilled events come after it in the log and before it in time.
pub(crate) const TIMES: TableDefinition<i64, u64> = TableDefinition::new("times");
/// From the last event of a batch to name a new log key, to that batch's signed checkpoint.
pub(crate) const ROTATIONS: TableDefinition<u64, &str> = TableDefinition::new("rotations");

pub(crate) struct Recorder;

impl Projection for Recorder {
    fn keeps_warnings(&self) -> bool {
        false
    }

    fn record(
        &mut self,
        transaction: &WriteTransaction,
        extensions: &[Extension],
    ) -> Result<(), Fault> {
        let entries = || extensions.iter().flat_map(|extension| &extension.entries);
        let append = |table, row: fn(&Entry) -> serde_json::Result<Vec<u8>>| {
            let rows = entries().map(|entry| Ok((entry.position.0, row(entry)?)));
            append_rows(transaction, table, rows)
        };
        append(HEADINGS, |entry| json(&AuditEvent::heading(entry)))?;
        append(CHANGES, |entry| json(&entry.event().changes))?;
        append(EFFECTS, |entry| {
            json(&Vec::from_iter(
                entry.outcome.iter().flat_map(Applied::by_change),
            ))
        })?;
        append(ENVELOPES, |entry| {
            Ok(entry.signed.envelope().as_bytes().to_vec())
        })?;
        let mut times = transaction.open_table(TIMES)?;
        let mut writer = VersionWriter(transaction.open_table(VERSIONS)?);
        for entry in entries() {
            let Position(position) = entry.position;
            if entry.outcome.is_ok() && position > 1 {
                times.insert(entry.time().micros(), position)?;
            }
            store_effects(&mut writer, entry)?;
            store_uses(&mut writer, entry)?;
        }
        store_rotations(transaction, extensions)
    }
}

fn store_effects(writer: &mut VersionWriter<'_>, entry: &Entry) -> Result<(), Fault> {
    for effect in entry.effects() {
        match effect {
            Effect::Began(fact) => {
                let id = fact.key();
                let json = json(fact)?;
                for place in keys_of(fact) {
                    let from = entry.position;
                    let until = FOREVER;
                    let value = &*json;
                    writer.insert(&place, &id, Version { from, until, value })?;
                }
            }
            Effect::Ended(fact) => {
                for place in keys_of(fact) {
                    writer.end(&place, &fact.key(), entry.position)?;
                }
            }
        }
    }
    Ok(())
}

fn store_uses(writer: &mut VersionWriter<'_>, entry: &Entry) -> Result<(), Fault> {
    for used in entry.outcome.iter().flat_map(|applied| &applied.used) {
        let json = json(used)?;
        for (table, name) in [
            (Table::UsedBy, &used.subject),
            (Table::UsedOn, &used.resource),
        ] {
            let from = entry.position;
            let until = entry.position.next();
            let value = &*json;
            let place = table.at_pair(name.key(), "");
            writer.insert(&place, &json, Version { from, until, value })?;
        }
    }
    Ok(())
}

fn store_rotations(transaction: &WriteTransaction, extensions: &[Extension]) -> Result<(), Fault> {
    let mut rotations = transaction.open_table(ROTATIONS)?;
    for extension in extensions {
        if let Some((position, _)) = extension.rotation()
            && let Some((_, note)) = extension.head.signed_checkpoint()
        {
            rotations.insert(position.0, &*note)?;
        }
    }
    Ok(())
}
