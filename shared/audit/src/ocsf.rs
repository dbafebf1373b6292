//! Events in the Open Cybersecurity Schema Framework, in its Identity & Access Management classes.

#![deny(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

use grantlog_api::AuditEvent;
use grantlog_language::statement;
use grantlog_ledger::Hash;
use grantlog_policy::{Change, Kind, Point, Selector, Time};
use serde_json::{Value, json};

const VERSION: &str = "1.7.0";

/// A class, or an activity within one: its number and its name.
type Named = (u32, &'static str);

const ACCOUNT_CHANGE: Named = (3001, "Account Change");
const ENTITY_MANAGEMENT: Named = (3004, "Entity Management");
const USER_ACCESS: Named = (3005, "User Access Management");
const GROUP_MANAGEMENT: Named = (3006, "Group Management");

const ASSIGN: Named = (1, "Assign Privileges");
const REVOKE: Named = (2, "Revoke Privileges");
const CREATE: Named = (1, "Create");
const UPDATE: Named = (3, "Update");
const DELETE: Named = (4, "Delete");
const ADD_USER: Named = (3, "Add User");
const REMOVE_USER: Named = (4, "Remove User");
/// The number of any activity that a class does not list.
const OTHER: u32 = 99;

/// A record's class and activity, and the attributes that the class requires.
struct Classified(Named, Named, Value);

/// One record for each change, and for each member that one adds or removes. They share the
/// event's id as their `correlation_uid`.
pub fn records(event: &AuditEvent, log: Hash) -> Vec<Value> {
    let mut parts = Vec::new();
    for (index, change) in event.changes.iter().enumerate() {
        parts.extend(by_member(change).iter().map(|change| {
            let classified = classify(change, event.time(), log);
            (classified, statement(change), event.is_unchanged(index))
        }));
    }
    if parts.is_empty() {
        let (activity, message) = if event.oversized {
            (UPDATE, "changes too large to list")
        } else {
            (CREATE, "the log was founded")
        };
        parts.push((entity(activity, "log", &log), message.to_owned(), false));
    }
    let numbered = parts.into_iter().enumerate();
    numbered
        .map(|(index, (classified, message, unchanged))| {
            record(event, log, index, classified, &message, unchanged)
        })
        .collect()
}

fn record(
    event: &AuditEvent,
    log: Hash,
    index: usize,
    classified: Classified,
    message: &str,
    unchanged: bool,
) -> Value {
    let Classified((class, class_name), (activity, activity_name), mut record) = classified;
    let (status_id, status) = if unchanged {
        (OTHER, "Unchanged")
    } else if event.accepted {
        (1, "Success")
    } else {
        (2, "Failure")
    };
    let (severity_id, severity) = if event.accepted {
        (1, "Informational")
    } else {
        (2, "Low")
    };
    let common = json!({
        "category_uid": 3,
        "category_name": "Identity & Access Management",
        "class_uid": class,
        "class_name": class_name,
        "activity_id": activity,
        "activity_name": activity_name,
        "type_uid": class * 100 + activity,
        "time": event.time().micros().div_euclid(1000),
        "severity_id": severity_id,
        "severity": severity,
        "status_id": status_id,
        "status": status,
        "status_detail": event.refusal.as_ref().map(ToString::to_string),
        "message": message,
        "actor": { "user": { "name": event.author } },
        "metadata": {
            "version": VERSION,
            "product": { "name": "Grantlog", "vendor_name": "Grantlog", "version": env!("CARGO_PKG_VERSION") },
            "log_name": log,
            "uid": format!("{log}.{}.{index}", event.position),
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
    unmapped["reason"] = json!(
        event
            .reason
            .as_deref()
            .map(|reason| shortened(reason, index))
    );
    record
}

/// Only an event's first record has all of a long reason, or one event could print gigabytes.
fn shortened(reason: &str, index: usize) -> String {
    match reason.char_indices().nth(1000) {
        Some((end, _)) if index > 0 => format!("{}…", &reason[..end]),
        _ => reason.to_owned(),
    }
}

/// An `add` or a `remove` as one change for each member. Any other change stays whole.
fn by_member(change: &Change) -> Vec<Change> {
    let mut emptied = change.clone();
    let Some(members) = members_of(&mut emptied).map(std::mem::take) else {
        return vec![emptied];
    };
    // A record tells what was done to its member, and not how the statement was guarded.
    if let Change::Remove { if_exists, .. } = &mut emptied {
        *if_exists = false;
    }
    let alone = |member| {
        let mut one = emptied.clone();
        if let Some(members) = members_of(&mut one) {
            members.push(member);
        }
        one
    };
    members.into_iter().map(alone).collect()
}

fn members_of(change: &mut Change) -> Option<&mut Vec<Point>> {
    if let Change::Add { members, .. }
    | Change::AddTimed { members, .. }
    | Change::Remove { members, .. } = change
    {
        return Some(members);
    }
    None
}

/// `time` is the event's, from which a `for` is counted.
fn classify(change: &Change, time: Time, log: Hash) -> Classified {
    let membership = |activity, members: &[Point], group| {
        let fields = json!({ "group": { "name": group }, "user": { "name": members.first() } });
        Classified(GROUP_MANAGEMENT, activity, fields)
    };
    let account = |activity, point| {
        Classified(
            ACCOUNT_CHANGE,
            activity,
            json!({ "user": { "name": point } }),
        )
    };
    let words = |actions| serde_json::to_value(actions).unwrap_or_default();
    match change {
        Change::Create { point, kind, .. } if kind.is_group() => Classified(
            GROUP_MANAGEMENT,
            (6, "Create"),
            json!({ "group": { "name": point } }),
        ),
        Change::Create { point, kind, .. } if kind.is(&Kind::USER) => account(CREATE, point),
        Change::Create { point, kind, .. } => entity(CREATE, kind.as_str(), point),
        Change::Delete { points, .. } => entity(DELETE, "point", points),
        Change::Chown { points, .. } => entity(UPDATE, "point", points),
        Change::Enable { point } => account((2, "Enable"), point),
        Change::Disable { point } => account((5, "Disable"), point),
        Change::AddCredential { point, .. } => account((OTHER, "Add Credential"), point),
        Change::RevokeCredential { point, .. } => account((OTHER, "Revoke Credential"), point),
        Change::Set { point, .. } | Change::Erase { point, .. } => entity(UPDATE, "point", point),
        Change::Grant {
            actions, on, to, ..
        } => access(ASSIGN, to, words(actions), Some(on)),
        Change::Deny {
            actions, on, to, ..
        } => access((OTHER, "Deny Privileges"), to, words(actions), Some(on)),
        Change::Revoke {
            actions, on, from, ..
        } => access(REVOKE, from, words(actions), Some(on)),
        Change::GrantPermission { permission, to, .. } => {
            access(ASSIGN, to, json!([permission]), None)
        }
        Change::RevokePermission {
            permission, from, ..
        } => access(REVOKE, from, json!([permission]), None),
        Change::RevokeAll { from, .. } => {
            access(REVOKE, &from.clone().into(), json!(["all"]), None)
        }
        Change::RevokeNumber { number, .. } => entity(DELETE, "grant", number),
        Change::Add { members, group } => membership(ADD_USER, members, group),
        Change::AddTimed {
            members,
            group,
            from,
            until,
            for_seconds,
        } => {
            let counted = |seconds| {
                from.unwrap_or(time)
                    .plus_seconds(i64::try_from(seconds).ok()?)
            };
            let until = until.or_else(|| for_seconds.and_then(counted));
            let mut added = membership(ADD_USER, members, group);
            added.2["unmapped"] = json!({ "member_from": from, "member_until": until });
            added
        }
        Change::Remove { members, group, .. } => membership(REMOVE_USER, members, group),
        Change::Upgrade { .. } => entity(UPDATE, "log", &log),
        Change::Reassign { .. }
        | Change::Alias { .. }
        | Change::DropAlias { .. }
        | Change::Imply(_)
        | Change::DropImply(_)
        | Change::Option(_)
        | Change::DropOption { .. }
        | Change::Declare(_)
        | Change::AclSet(_)
        | Change::AclUnset { .. }
        | Change::AclInstall { .. }
        | Change::RotateLogKey { .. }
        | Change::Review(_) => entity(UPDATE, "policy", &"policy"),
        // `Change` is non-exhaustive. The lints above fail if a variant ever reaches this arm.
        _ => entity((OTHER, "Other"), "policy", &"policy"),
    }
}

fn access(
    activity: Named,
    holder: &Selector,
    privileges: Value,
    on: Option<&Selector>,
) -> Classified {
    let mut fields = json!({ "user": { "name": holder }, "privileges": privileges });
    if let Some(on) = on {
        fields["resources"] = json!([{ "name": on }]);
    }
    Classified(USER_ACCESS, activity, fields)
}

fn entity(activity: Named, kind: &str, name: &impl ToString) -> Classified {
    let fields = json!({ "entity": { "name": name.to_string(), "type": kind, "type_id": OTHER } });
    Classified(ENTITY_MANAGEMENT, activity, fields)
}
