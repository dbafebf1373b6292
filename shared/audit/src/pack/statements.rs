//! Which of an event's statements the page shows. It leaves out only those that are certain to
//! have no bearing on the scope.

use grantlog_api::AuditEvent;
use grantlog_policy::{Actions, Change, Point, Selector};
use minijinja::{Value, context};

use super::accounts::Accounts;
use super::aliases::Aliases;
use crate::{record, statements};

/// Statements outside the scope are shown while an event has no more than this.
const SHORT_EVENT: usize = 6;

pub(super) struct StatementFilter<'a> {
    pub(super) scope: Option<&'a Selector>,
    pub(super) aliases: &'a Aliases,
    pub(super) accounts: &'a Accounts<'a>,
}

/// In the order in which statements are shown.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Bearing {
    InScope,
    Unknown,
    Outside,
}

impl StatementFilter<'_> {
    /// An event's cells, with the `lines` to show and the number of statements `left_out`.
    pub(super) fn event(&self, event: &AuditEvent) -> Value {
        let bearing = |index| match (self.scope, event.changes.get(index)) {
            (Some(scope), Some(change)) => self.bearing(change, scope),
            _ => Bearing::InScope,
        };
        let ranked = statements(event).enumerate();
        let mut ranked: Vec<_> = ranked.map(|(index, text)| (bearing(index), text)).collect();
        ranked.sort_by_key(|(bearing, _)| *bearing);
        let needed = ranked.partition_point(|(bearing, _)| *bearing != Bearing::Outside);
        let (shown, left_out) = ranked.split_at(needed.max(SHORT_EVENT).min(ranked.len()));
        let lines = shown.iter().flat_map(|(_, text)| text.lines());
        context! { lines => Value::from_iter(lines), left_out => left_out.len(), ..record(event) }
    }

    fn bearing(&self, change: &Change, scope: &Selector) -> Bearing {
        let named = |on: &Selector, is_harmless: bool| match on.overlaps(scope) {
            true => Bearing::InScope,
            false if is_harmless && !self.aliases.may_overlap(on, scope) => Bearing::Outside,
            false => Bearing::Unknown,
        };
        match change {
            Change::Grant { actions, on, .. }
            | Change::Deny { actions, on, .. }
            | Change::Revoke { actions, on, .. } => named(on, !is_power_over_others(actions)),
            // Its owner also owns what is unregistered under it.
            Change::Create { point, .. } => {
                named(&Selector::subtree(point), self.is_bystander(point))
            }
            Change::Delete { points: on, .. } | Change::Chown { points: on, .. } => {
                named(on, false)
            }
            Change::Relate { object, .. } | Change::Unrelate { object, .. } => {
                named(&object.clone().into(), false)
            }
            Change::Schema { on, .. } => named(
                &on.as_ref()
                    .map_or_else(Selector::everything, Selector::subtree),
                false,
            ),
            Change::Review(review) => named(&review.on, true),
            _ => Bearing::Unknown,
        }
    }

    /// Whether a point neither held anything in scope, nor can pass it to members.
    fn is_bystander(&self, point: &Point) -> bool {
        (self.accounts.get(point))
            .is_some_and(|account| !account.has_held && !account.kind.is_group())
    }
}

/// Such actions on a user or a group are a way to that point's access, wherever it is.
fn is_power_over_others(actions: &Actions) -> bool {
    actions.is_super() || actions.named().any(|action| action.is_reserved())
}
