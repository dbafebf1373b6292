//! Access that comes by relationships: by which, and what opened it.

use grantlog_api::{Evidence, Interval};
use grantlog_language::statement;
use grantlog_policy::{Change, Citation};
use minijinja::{Value, context};

use super::answers::Answers;
use super::subjects::citations;
use crate::{record, way};

/// A row shows at most this many statements of the event that opened it.
const MAX_STATEMENTS: usize = 4;

/// The holders' intervals that came by relationships. Those that opened in the period come first.
pub(super) fn intervals(answers: &Answers) -> Vec<&Interval> {
    let related = (answers.holders_intervals()).filter(|held| citations(held).is_some());
    let mut related = Vec::from_iter(related);
    related.sort_by_key(|held| (held.opened_by.is_none(), held.from));
    related
}

pub(super) fn template_value(interval: &Interval, answers: &Answers) -> Value {
    let cited = citations(interval).unwrap_or_default();
    let opened_by = interval.opened_by.as_ref();
    context! {
        way => interval.through.iter().find_map(way),
        lines => opened_by.map(|event| statements(event, cited, answers)),
        ..record(interval)
    }
}

/// Those that name an object on the way, or else the event's first.
fn statements(event: &Evidence, way: &[Citation], answers: &Answers) -> Vec<String> {
    let found = (answers.accepted).binary_search_by_key(&event.position, |event| event.position);
    let changes = found.map_or(&[][..], |index| &answers.accepted[index].changes);
    let is_on_the_way = |change: &&Change| {
        matches!(change, Change::Relate { object, .. } | Change::Unrelate { object, .. }
            if way.iter().any(|cited| cited.relationship.object == *object))
    };
    let mut shown = Vec::from_iter(changes.iter().filter(is_on_the_way).take(MAX_STATEMENTS));
    if shown.is_empty() {
        shown.extend(changes.iter().take(MAX_STATEMENTS));
    }
    let more = (shown.len() < changes.len()).then(|| "…".to_owned());
    let first_lines = shown
        .into_iter()
        .map(statement)
        .map(|text| match text.split_once('\n') {
            Some((first, _)) => format!("{first} …"),
            None => text,
        });
    first_lines.chain(more).collect()
}
