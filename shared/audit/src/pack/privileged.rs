//! Those who held privileged access, and those who could have given themselves any.

use std::collections::BTreeMap;

use grantlog_api::{Candidate, Interval, Power, is_privileged};
use grantlog_policy::Action;
use minijinja::{Value, context};
use serde::Serialize;

use super::access::{by_subject, holders, merged_spans};
use super::answers::Answers;
use crate::{Axis, Row};

/// A privileged holding, or a stretch in which the subject could have taken steps to some access.
#[derive(Serialize)]
pub(super) struct Privileged {
    #[serde(flatten)]
    interval: Interval,
    steps: Option<String>,
}

/// Sorted by printed name. Each subject's holdings come before its steps.
pub(super) fn find(answers: &Answers, named: &[Action]) -> Vec<Privileged> {
    let held = (answers.intervals.iter()).filter(|interval| {
        (interval.held.as_ref())
            .is_some_and(|held| is_privileged(held, interval.grant_option, named))
    });
    let spans: BTreeMap<_, _> = (by_subject(held.clone()).into_iter())
        .map(|(subject, held)| (subject, merged_spans(&held)))
        .collect();
    // Every owner can create a point and own that too, which tells an assessor nothing new.
    let goes_without_saying = |candidate: &&Candidate| {
        let mut spans = spans.get(&candidate.subject).into_iter().flatten();
        matches!(&candidate.steps[..], [step] if matches!(step.power, Power::Create | Power::Chown))
            && spans.any(|&(from, until)| {
                Some(from) <= candidate.from && candidate.until <= Some(until)
            })
    };
    let could = (answers.could.iter()).filter(|candidate| !goes_without_saying(candidate));
    let could = could.map(|candidate| {
        let from = candidate.from.unwrap_or(answers.start.time);
        let mut interval = Interval::at(candidate.subject.clone(), from);
        interval.until = candidate.until.unwrap_or(answers.end.time);
        let steps = Some(candidate.route());
        Privileged { interval, steps }
    });
    let held = held.cloned().map(|interval| Privileged {
        interval,
        steps: None,
    });
    let mut rows: Vec<_> = held.chain(could).collect();
    rows.sort_by_cached_key(|row| row.interval.subject.to_string());
    rows
}

/// One row for each subject that held privileged access.
pub(super) fn holding(rows: &[Privileged], axis: Axis) -> Value {
    let held = rows.iter().filter(|row| row.steps.is_none());
    holders(held.map(|row| &row.interval), axis)
}

/// One row for each subject that could have taken steps, with each way once.
pub(super) fn able(rows: &[Privileged], axis: Axis) -> Value {
    let could = Vec::from_iter(rows.iter().filter(|row| row.steps.is_some()));
    let each = could.chunk_by(|a, b| a.interval.subject == b.interval.subject);
    each.map(|rows| {
        let mut ways = Vec::from_iter(rows.iter().filter_map(|row| row.steps.as_deref()));
        ways.sort_unstable();
        ways.dedup();
        let spans = merged_spans(&Vec::from_iter(rows.iter().map(|row| &row.interval)));
        context! {
            subject => rows[0].interval.subject.to_string(),
            held => Value::from_iter(ways),
            bars => Value::from_iter(spans.into_iter().map(|(from, until)| axis.bar(from, until))),
        }
    })
    .collect()
}

impl Row for Privileged {
    /// An interval's, and then `steps`.
    const COLUMNS: &[&str] = &{
        let mut columns = ["steps"; Interval::COLUMNS.len() + 1];
        let (shared, _) = columns.split_at_mut(Interval::COLUMNS.len());
        shared.copy_from_slice(Interval::COLUMNS);
        columns
    };

    fn cells(&self) -> Vec<String> {
        let mut cells = self.interval.cells();
        cells.push(self.steps.clone().unwrap_or_default());
        cells
    }
}
