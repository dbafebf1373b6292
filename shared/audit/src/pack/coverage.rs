//! How much of the access at the period's end a sign-off of the period covers.
//!
//! A sign-off records its selector, its sheet's position, the holders of its kept rows, and counts.
//! Access is counted as reviewed only where those prove that it was on the sheet and was not skipped.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_api::Interval;
use grantlog_policy::{Held, Point, Position, Review, Selector, Time};
use minijinja::{Value, context};
use serde::Serialize;

use super::access::{by_subject, described};
use super::answers::{Answers, SignOff};
use crate::html::value;
use crate::table::joined;
use crate::{Row, record};

/// One holder's access at the end.
#[derive(Serialize)]
pub(super) struct Coverage {
    subject: Point,
    holdings: usize,
    reviewed: usize,
    not_reviewed: Vec<String>,
    /// Each sign-off that keeps a row of theirs, whether or not it covers what they hold now.
    sign_offs: BTreeSet<Position>,
}

/// A sign-off, as it bears on one of its subjects.
struct Keeping<'a> {
    sign_off: &'a SignOff,
    /// Whether none of the subject's rows can have been skipped or changed.
    is_whole: bool,
    has_permissions: bool,
    /// The sheet was written no earlier than this.
    sheet_time: Time,
}

/// The least reviewed come first.
pub(super) fn of(answers: &Answers, scope: Option<&Selector>) -> Vec<Coverage> {
    let keepings = keepings(answers);
    let open = answers
        .holders_intervals()
        .filter(|held| held.closed_by.is_none());
    let each = by_subject(open).into_iter().map(|(subject, held)| {
        let keepings = keepings.get(subject).map_or(&[][..], Vec::as_slice);
        let (reviewed, others): (Vec<_>, Vec<_>) = held.iter().partition(|held| {
            (keepings.iter().rev())
                .any(|keeping| keeping.covers(held, scope, answers.start.position))
        });
        Coverage {
            subject: subject.clone(),
            holdings: held.len(),
            reviewed: reviewed.len(),
            not_reviewed: described(others),
            sign_offs: keepings
                .iter()
                .map(|keeping| keeping.sign_off.position)
                .collect(),
        }
    });
    let mut each: Vec<_> = each.collect();
    each.sort_by_key(|holder| (holder.is_whole(), holder.reviewed > 0));
    each
}

fn keepings(answers: &Answers) -> BTreeMap<&Point, Vec<Keeping<'_>>> {
    let mut keepings = BTreeMap::<_, Vec<_>>::new();
    for sign_off in &answers.sign_offs {
        let Review {
            subjects,
            kept,
            position,
            ..
        } = &sign_off.review;
        let subjects = BTreeSet::from_iter(subjects);
        let rows = |subject| sign_off.rows.get(subject).copied().unwrap_or_default();
        let is_all_kept = subjects.iter().map(|subject| rows(*subject)).sum::<u64>() == *kept;
        let before = answers
            .accepted
            .partition_point(|event| event.position <= *position);
        let sheet_time = answers.accepted[..before]
            .last()
            .map_or(answers.start.time, |event| event.time());
        let has_permissions = sign_off.had_permissions();
        for subject in subjects {
            keepings.entry(subject).or_default().push(Keeping {
                sign_off,
                is_whole: !sign_off.leaves_rows_out() || is_all_kept || rows(subject) == 1,
                has_permissions,
                sheet_time,
            });
        }
    }
    keepings
}

impl Keeping<'_> {
    fn covers(&self, interval: &Interval, scope: Option<&Selector>, start: Position) -> bool {
        let review = &self.sign_off.review;
        let is_within = match &interval.held {
            Some(Held::Actions { on, .. }) => {
                review.on.contains(on) || scope.is_some_and(|scope| review.on.contains(scope))
            }
            Some(Held::Permission { .. }) => self.has_permissions,
            None => false,
        };
        let was_on_sheet = match &interval.opened_by {
            Some(by) => by.position <= review.position && interval.from <= self.sheet_time,
            None => start <= review.position,
        };
        self.is_whole && is_within && was_on_sheet
    }
}

pub(super) fn summary(each: &[Coverage]) -> Value {
    let unreviewed = each.iter().filter(|holder| !holder.is_whole());
    context! {
        holders => each.len(),
        whole => each.iter().filter(|holder| holder.is_whole()).count(),
        partly => unreviewed.clone().filter(|holder| holder.reviewed > 0).count(),
        holdings => each.iter().map(|holder| holder.holdings).sum::<usize>(),
        reviewed => each.iter().map(|holder| holder.reviewed).sum::<usize>(),
        names => Value::from_iter(unreviewed.map(|holder| holder.subject.as_subject())),
    }
}

impl Coverage {
    pub(super) fn is_whole(&self) -> bool {
        self.reviewed == self.holdings
    }

    pub(super) fn template_value(&self) -> Value {
        context! { not_reviewed => value(&self.not_reviewed), sign_offs => value(&self.sign_offs), ..record(self) }
    }
}

impl Row for Coverage {
    const COLUMNS: &[&str] = &[
        "subject",
        "holdings",
        "reviewed",
        "not_reviewed",
        "sign_offs",
    ];

    fn cells(&self) -> Vec<String> {
        vec![
            self.subject.as_subject(),
            self.holdings.to_string(),
            self.reviewed.to_string(),
            joined(&self.not_reviewed),
            joined(&self.sign_offs),
        ]
    }
}
