//! Counts and rates the access that a part changed.

use std::sync::Arc;

use grantlog_api::{AccessSummary, is_privileged};
use grantlog_policy::{AccessChange, Action, Effect, Fact, Gives, Grant, Held, Time, Tracker};

use crate::cursor::{bounded, reversed};

/// The most rows, and about the most bytes of them, that a summary lists.
const MAX_ROWS: usize = 20;
const MAX_BYTES: usize = 32 * 1024;

pub(super) fn summary(
    rows: impl IntoIterator<Item = AccessChange>,
    named: &[Action],
) -> AccessSummary {
    let rate = |row: AccessChange| (is_privileged(&row.held, row.grant_option, named), row);
    let mut rated = Vec::from_iter(rows.into_iter().map(rate));
    rated.sort_by_key(|(is_privileged, row)| (!is_privileged, !row.gained));
    let gains = || rated.iter().filter(|(_, row)| row.gained);
    let mut bytes = 0;
    let has_room = |row: &AccessChange| {
        let before = bytes;
        bytes += row.to_string().len();
        before < MAX_BYTES
    };
    let listed = rated.iter().take(MAX_ROWS).map(|(_, row)| bounded(row));
    AccessSummary {
        gained: gains().count(),
        lost: rated.len() - gains().count(),
        privileged: gains().filter(|(is_privileged, _)| *is_privileged).count(),
        rows: listed.take_while(has_room).collect(),
    }
}

pub(super) struct Later {
    pub(super) opens: Time,
    pub(super) access: AccessSummary,
    pub(super) is_privileged: bool,
}

/// What the grants, memberships and relationships that the effects began would do if they opened at
/// once, in place of later. The tracker has had the effects, and is left as it was.
pub(super) fn opening_later(
    tracker: &mut Tracker,
    effects: &[Effect],
    time: Time,
    named: &[Action],
) -> Option<Later> {
    let pending = effects.iter().filter_map(|effect| match effect {
        Effect::Began(fact) => Some((fact.window().from.filter(|&from| time < from)?, fact)),
        Effect::Ended(_) => None,
    });
    let pending = Vec::from_iter(pending);
    let opens = pending.iter().map(|(from, _)| *from).min()?;
    let open = |fact: &Fact| [Effect::Ended(fact.clone()), Effect::Began(opened(fact))];
    let trial = Vec::from_iter(pending.iter().flat_map(|(_, fact)| open(fact)));
    let rows = tracker.access_changes(&trial, time);
    tracker.seek(&reversed(&trial), time);

    let access = summary(rows.into_iter().map(|(row, _)| row), named);
    // Its holders may have the same by another way now, or not be in its group yet.
    let mut grants = pending.iter().filter_map(|(_, fact)| fact.grant());
    Some(Later {
        opens,
        is_privileged: access.privileged > 0 || grants.any(|grant| gives_privilege(grant, named)),
        access,
    })
}

fn opened(fact: &Fact) -> Fact {
    let mut fact = fact.clone();
    if let Fact::Grant(grant) = &mut fact {
        Arc::make_mut(grant).from = None;
    } else if let Fact::Member { window, .. } | Fact::Relationship { window, .. } = &mut fact {
        window.from = None;
    }
    fact
}

fn gives_privilege(grant: &Grant, named: &[Action]) -> bool {
    let held = match grant.gives.clone() {
        Gives::Actions { actions, on } => Held::Actions { actions, on },
        Gives::Permission { pattern, shiro } => Held::Permission {
            permission: pattern,
            shiro,
        },
        Gives::Deny { .. } => return false,
    };
    grant.grant_option || is_privileged(&held, None, named)
}
