//! Events in the Open Cybersecurity Schema Framework, in its Identity & Access Management classes.

mod classes;
mod classify;

use std::collections::BTreeMap;

use grantlog_api::{AuditEvent, Consistency, Error, EventPart, EventParts, shortened};
use grantlog_client::Client;
use grantlog_language::statement;
use grantlog_ledger::{Hash, Token};
use grantlog_policy::{Action, Position};
use serde_json::{Value, json};

use self::classes::{Classified, Named, OTHER, entity};
use self::classify::classify;
use crate::table::CHANGED_NOTHING;

const VERSION: &str = "1.7.0";

const SUCCESS: Named = (1, "Success");
const FAILURE: Named = (2, "Failure");
const UNCHANGED: Named = (OTHER, "Unchanged");

const INFORMATIONAL: Named = (1, "Informational");
const LOW: Named = (2, "Low");
const MEDIUM: Named = (3, "Medium");

/// The records of one page of events, which is from the state that `token` names. Each part of an
/// event has one, and they share the event's id as their `correlation_uid`.
pub async fn records<'e>(
    client: &Client,
    events: &'e [AuditEvent],
    token: Token,
    privileged: &[Action],
) -> Result<impl Iterator<Item = Value> + use<'e>, Error> {
    let mut parts = BTreeMap::<Position, Vec<EventPart>>::new();
    if !events.is_empty() {
        let positions = events.iter().map(|event| event.position).collect();
        let request = EventParts::new(positions, privileged.to_vec());
        let request = request.consistency(Consistency::AtLeast(token));
        for part in client.list(&request).await?.0 {
            parts.entry(part.position).or_default().push(part);
        }
    }
    let log = token.log;
    Ok(events.iter().flat_map(move |event| {
        let parts = parts.remove(&event.position).unwrap_or_default();
        let founding = parts.is_empty().then(|| founding(event, log));
        let numbered = parts.into_iter().enumerate();
        (founding.into_iter())
            .chain(numbered.map(move |(number, part)| of_part(event, log, number, &part)))
    }))
}

fn founding(event: &AuditEvent, log: Hash) -> Value {
    let classified = entity(classes::Entity::CREATE, "log", &log);
    let rating = (SUCCESS, INFORMATIONAL);
    record(event, log, 0, classified, rating, "the log was founded")
}

fn of_part(event: &AuditEvent, log: Hash, number: usize, part: &EventPart) -> Value {
    let change = (part.change.as_ref()).or(event.changes.get(part.index));
    let (classified, mut message) = match change {
        Some(change) => (classify(change, part, event.time(), log), statement(change)),
        None => {
            let classified = entity(classes::Entity::UPDATE, "log", &log);
            (classified, "a change too large to list".to_owned())
        }
    };
    let rating = if !event.accepted {
        (FAILURE, LOW)
    } else if part.unchanged {
        message = format!("{CHANGED_NOTHING} {message}");
        (UNCHANGED, INFORMATIONAL)
    } else if part.privileged {
        (SUCCESS, MEDIUM)
    } else {
        (SUCCESS, INFORMATIONAL)
    };
    let mut record = record(event, log, number, classified, rating, &message);
    let unmapped = &mut record["unmapped"];
    unmapped["access"] = json!(part.access);
    if let Some(opens) = part.opens {
        unmapped["later_access"] = json!(part.later);
        unmapped["later_access"]["opens"] = json!(opens);
    }
    record
}

fn record(
    event: &AuditEvent,
    log: Hash,
    number: usize,
    classified: Classified,
    (status, severity): (Named, Named),
    message: &str,
) -> Value {
    let Classified {
        class,
        activity,
        attributes: mut record,
    } = classified;
    let common = json!({
        "category_uid": 3,
        "category_name": "Identity & Access Management",
        "class_uid": class.0,
        "class_name": class.1,
        "activity_id": activity.0,
        "activity_name": activity.1,
        "type_uid": class.0 * 100 + activity.0,
        "time": event.time().micros().div_euclid(1000),
        "severity_id": severity.0,
        "severity": severity.1,
        "status_id": status.0,
        "status": status.1,
        "status_detail": event.refusal.as_ref().map(ToString::to_string),
        "message": message,
        "actor": { "user": { "name": event.author } },
        "metadata": {
            "version": VERSION,
            "product": { "name": "Grantlog", "vendor_name": "Grantlog", "version": env!("CARGO_PKG_VERSION") },
            "log_name": log,
            "uid": format!("{log}.{}.{number}", event.position),
            "correlation_uid": event.id,
            "sequence": event.position,
            "logged_time": event.recorded.micros().div_euclid(1000),
        },
    });
    for (name, value) in common.as_object().into_iter().flatten() {
        if !value.is_null() {
            record[name] = value.clone();
        }
    }
    let unmapped = &mut record["unmapped"];
    unmapped["key"] = json!(event.key);
    unmapped["agent"] = json!(event.agent);
    unmapped["backfilled"] = json!(event.backfilled.is_some());
    unmapped["reason"] = match number {
        0 => json!(event.reason),
        _ => json!(event.reason.as_deref().map(shortened)),
    };
    record
}
