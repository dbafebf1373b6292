//! Long lists of access, grouped so that a person can read them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use grantlog_api::Interval;
use grantlog_policy::{Entitlement, GrantOption, Held, Point, Through, Time};
use minijinja::{Value, context};

use super::answers::Answers;
use super::subjects::wildcard_behind;
use crate::table::joined;
use crate::{Axis, record};

/// One row for each thing held and way of holding it, with all who hold it so. The widest come first.
pub(super) fn by_resource(held: &[Entitlement]) -> Value {
    let mut rows = BTreeMap::<_, (_, Vec<String>)>::new();
    for row in held {
        // When each member joined is in the CSV, and would split a group's row here.
        let mut holding = row.holding.clone();
        holding.joined.clear();
        let holder = match row.aliases[..] {
            [] => row.subject.as_subject(),
            _ => format!("{} (alias {})", row.subject, joined(&row.aliases)),
        };
        let key = (holding.held.columns().1, holding.to_string());
        rows.entry(key)
            .or_insert((holding, Vec::new()))
            .1
            .push(holder);
    }
    let mut rows: Vec<_> = rows.into_values().collect();
    rows.sort_by_key(|(_, holders)| Reverse(holders.len()));
    rows.into_iter()
        .map(|(holding, holders)| context! { holders, ..record(&holding) })
        .collect()
}

/// How many held anything under each of the top two levels of names.
pub(super) fn areas(answers: &Answers) -> Value {
    let mut areas = BTreeMap::<String, [BTreeSet<&Point>; 3]>::new();
    for interval in answers.holders_intervals() {
        let Some(held) = &interval.held else { continue };
        let [start, ever, end] = areas.entry(area(held)).or_default();
        ever.insert(&interval.subject);
        if interval.opened_by.is_none() {
            start.insert(&interval.subject);
        }
        if interval.closed_by.is_none() {
            end.insert(&interval.subject);
        }
    }
    let rows = areas.into_iter().map(|(name, [start, ever, end])| {
        context! {
            name, start => start.len(), ever => ever.len(), end => end.len(),
            gained => end.difference(&start).count(), lost => start.difference(&end).count(),
        }
    });
    rows.collect()
}

fn area(held: &Held) -> String {
    match held {
        Held::Actions { on, .. } => {
            let prefix = on.literal_prefix();
            let top = prefix
                .iter()
                .flat_map(Point::with_ancestors)
                .filter(|point| point.segments().count() <= 2);
            let area = top.max_by_key(|point| point.segments().count());
            area.map_or_else(|| on.to_string(), |area| area.to_string())
        }
        Held::Permission { permission, .. } => {
            format!(
                "permission {}",
                permission.as_str().split(':').next().unwrap_or_default()
            )
        }
    }
}

/// One row for each holder, with the stretches in which they held any of these. Those who are
/// super come first, and then those who hold most. An alias is not another holder.
pub(super) fn holders<'i>(intervals: impl IntoIterator<Item = &'i Interval>, axis: Axis) -> Value {
    let is_super = |interval: &Interval| matches!(&interval.held, Some(Held::Actions { actions, .. }) if actions.is_super());
    let own = intervals.into_iter().filter(|held| held.alias_of.is_none());
    let mut rows: Vec<_> = by_subject(own).into_iter().collect();
    for (_, held) in &mut rows {
        held.sort_by_key(|interval| !is_super(interval));
    }
    rows.sort_by_key(|(subject, held)| {
        (
            !subject.is_hyperuser(),
            !held.iter().any(|interval| is_super(interval)),
            Reverse(held.len()),
        )
    });
    let rows = rows.into_iter().map(|(subject, held)| {
        let bars = merged_spans(&held)
            .into_iter()
            .map(|(from, until)| axis.bar(from, until));
        context! {
            subject => subject.as_subject(),
            held => described(held.iter().copied()),
            bars => bars.collect::<Value>(),
            at_start => held.iter().any(|interval| interval.opened_by.is_none()),
            at_end => held.iter().any(|interval| interval.closed_by.is_none()),
        }
    });
    rows.collect()
}

pub(super) fn by_subject<'i>(
    intervals: impl IntoIterator<Item = &'i Interval>,
) -> BTreeMap<&'i Point, Vec<&'i Interval>> {
    let mut each = BTreeMap::<_, Vec<_>>::new();
    for interval in intervals {
        each.entry(&interval.subject).or_default().push(interval);
    }
    each
}

/// The times that any of the intervals cover, oldest first. Those that touch are joined.
pub(super) fn merged_spans(intervals: &[&Interval]) -> Vec<(Time, Time)> {
    let mut spans: Vec<_> = intervals
        .iter()
        .map(|held| (held.from, held.until))
        .collect();
    spans.sort();
    spans.dedup_by(|later, kept| {
        let touches = later.0 <= kept.1;
        if touches {
            kept.1 = kept.1.max(later.1);
        }
        touches
    });
    spans
}

/// Each thing that was held, once.
pub(super) fn described<'i>(intervals: impl IntoIterator<Item = &'i Interval>) -> Vec<String> {
    let mut seen = BTreeSet::new();
    let each = intervals.into_iter().filter_map(description);
    each.filter(|text| seen.insert(text.clone())).collect()
}

fn description(interval: &Interval) -> Option<String> {
    let held = interval.held.as_ref()?;
    // An owner can always pass access on, so that goes without saying.
    let is_owner = |how: &Through| matches!(how, Through::Ownership { .. } | Through::Hyperuser);
    let mut text = match interval.grant_option {
        Some(GrantOption::Only) => format!("the grant option for {held}"),
        Some(_) if !interval.through.iter().any(is_owner) => format!("{held}, with grant option"),
        _ => held.to_string(),
    };
    text.extend(
        interval
            .alias_of
            .iter()
            .map(|point| format!(", as an alias of {point}")),
    );
    text.extend(wildcard_behind(interval).map(|all| format!(", as one of {all}")));
    text.extend(interval.approximate.then_some(" (approximate)"));
    Some(text)
}
