//! The data of the pack's chart. The templates draw it.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_api::AuditEvent;
use grantlog_policy::{Point, Time};
use minijinja::{Value, context};

use super::access::{by_subject, merged_spans};
use super::answers::Answers;
use crate::Axis;

/// A year comes out in weeks.
const COLUMNS: usize = 52;

/// How many held anything at each moment, how many gained and lost something, and what else happened.
pub(super) fn draw(
    answers: &Answers,
    changes: &[&AuditEvent],
    reviews: &[&AuditEvent],
    axis: Axis,
) -> Value {
    let intervals = answers.holders_intervals();
    let mut columns: Vec<[BTreeSet<&Point>; 2]> = vec![Default::default(); COLUMNS];
    for held in intervals.clone() {
        columns[column(axis, held.from)][0].extend(held.opened_by.as_ref().map(|_| &held.subject));
        columns[column(axis, held.until)][1].extend(held.closed_by.as_ref().map(|_| &held.subject));
    }
    let mut steps = BTreeMap::from([(axis.from, 0_i64)]);
    for held in by_subject(intervals).into_values() {
        let is_open_at_end = held.iter().any(|held| held.closed_by.is_none());
        for (from, until) in merged_spans(&held) {
            *steps.entry(from).or_default() += 1;
            *steps.entry(until).or_default() -= i64::from(until < axis.to || !is_open_at_end);
        }
    }
    let levels = steps.into_iter().scan(0, |count, (time, step)| {
        *count += step;
        Some(context! { x => axis.place(time), count => *count })
    });
    let marks = |events: &mut dyn Iterator<Item = &AuditEvent>| {
        let columns: BTreeSet<usize> = events.map(|event| column(axis, event.time())).collect();
        Value::from_iter(columns)
    };
    let backfilled =
        match answers.end.backfilled && changes.iter().all(|event| event.backfilled.is_some()) {
            true => Some(axis.to),
            false => changes.iter().filter_map(|event| event.backfilled).max(),
        };
    let columns = columns
        .iter()
        .map(|[gained, lost]| context! { gained => gained.len(), lost => lost.len() });
    context! {
        levels => levels.collect::<Value>(),
        columns => columns.collect::<Value>(),
        refused => marks(&mut answers.refused.iter()),
        reviews => marks(&mut reviews.iter().copied()),
        backfilled_until => backfilled.map(|time| axis.place(time)),
    }
}

fn column(axis: Axis, time: Time) -> usize {
    ((axis.place(time) / 100.0 * COLUMNS as f64) as usize).min(COLUMNS - 1)
}
