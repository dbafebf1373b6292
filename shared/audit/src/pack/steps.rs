//! The events that were part of someone's leaving.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_api::{AuditEvent, Evidence};
use grantlog_policy::{Change, Point, Position, Selector, Time};
use serde::Serialize;

use super::answers::Answers;
use super::subjects::citations;

#[derive(Clone, Serialize)]
pub(super) struct Step {
    pub(super) did: &'static str,
    pub(super) time: Time,
    pub(super) by: Evidence,
    pub(super) took_effect: bool,
}

/// Each point's steps in the period, oldest first.
pub(super) fn by_point(answers: &Answers) -> BTreeMap<Point, Vec<Step>> {
    let mut steps = BTreeMap::<Point, Vec<Step>>::new();
    for event in &answers.accepted {
        for (point, step) in revokes(event, answers) {
            steps.entry(point).or_default().push(step);
        }
    }
    for gone in &answers.departures {
        if answers.start.position < gone.by.position {
            steps.entry(gone.point.clone()).or_default().push(Step {
                did: if gone.deleted { "deleted" } else { "disabled" },
                time: gone.time,
                by: gone.by.clone(),
                took_effect: true,
            });
        }
    }
    add_deletes_of_unregistered(answers, &mut steps);
    for steps in steps.values_mut() {
        steps.sort_by_key(|step| step.by.position);
    }
    steps
}

/// A subject that is not registered has no departure, and a `delete` still ends its relationships.
fn add_deletes_of_unregistered(answers: &Answers, steps: &mut BTreeMap<Point, Vec<Step>>) {
    let mut closed = BTreeMap::<_, BTreeSet<_>>::new();
    for held in answers
        .holders_intervals()
        .filter(|held| !held.subject.is_wildcard())
    {
        if let Some(by) = held
            .closed_by
            .as_ref()
            .filter(|_| citations(held).is_some())
        {
            closed.entry(by.position).or_default().insert(&held.subject);
        }
    }
    for event in &answers.accepted {
        let deletes = event.changes.iter().filter_map(|change| match change {
            Change::Delete { points, .. } => Some(points),
            _ => None,
        });
        let (points, patterns): (BTreeSet<_>, _) = deletes.partition(|on| on.as_point().is_some());
        for &subject in closed.get(&event.position).into_iter().flatten() {
            let is_deleted = points.contains(&Selector::from(subject.clone()))
                || patterns.iter().any(|on| on.matches(subject, None));
            let mut known = steps.get(subject).into_iter().flatten();
            if is_deleted && !known.any(|step| step.by.position == event.position) {
                steps.entry(subject.clone()).or_default().push(Step {
                    did: "deleted",
                    time: event.time(),
                    by: event.clone().into(),
                    took_effect: true,
                });
            }
        }
    }
}

/// Each `revoke all from`, with the point behind the name that it gives.
fn revokes(event: &AuditEvent, answers: &Answers) -> Vec<(Point, Step)> {
    let mut found = Vec::new();
    let mut aliases_at = Position(event.position.0.saturating_sub(1));
    let mut evidence = None;
    for (index, change) in event.changes.iter().enumerate() {
        match change {
            Change::Alias { .. } | Change::DropAlias { .. } => aliases_at = event.position,
            Change::RevokeAll { from, .. } => {
                let took_effect = !event.is_unchanged(index);
                let by = evidence.get_or_insert_with(|| Evidence::from(event.clone()));
                let step = Step {
                    did: if took_effect {
                        "all revoked"
                    } else {
                        "revoke all that changed nothing"
                    },
                    time: event.time(),
                    by: by.clone(),
                    took_effect,
                };
                found.push((answers.aliases.resolve(from, aliases_at), step));
            }
            _ => {}
        }
    }
    found
}
