//! The pack as one HTML page.

use std::collections::BTreeSet;

use base64::prelude::{BASE64_STANDARD, Engine};
use grantlog_api::{AuditEvent, Error, When, now};
use grantlog_policy::Review;
use minijinja::{Value, context};

use super::answers::reviews_in;
use super::options::PackOptions;
use super::sections::{CsvTable, Sections};
use super::statements::StatementFilter;
use super::{access, chart, coverage, heading, leavers, privileged, related};
use crate::html::value;
use crate::{Axis, Templates, record};

macro_rules! templates {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../templates/pack/", $name)))),*]
    };
}

#[rustfmt::skip]
const TEMPLATES: &[(&str, &str)] = templates![
    "report.html", "report.css", "macros.html", "cover.html", "findings.html", "period.html",
    "chart.html", "leavers.html", "privileged.html", "reviews.html", "latent.html", "events.html",
    "related.html", "access.html", "verify.html", "terms.html"
];

pub(super) fn render(
    sections: &Sections<'_>,
    options: &PackOptions,
    tables: &[CsvTable],
) -> Result<String, Error> {
    let Sections {
        answers,
        roster,
        changes,
        reviews,
        ..
    } = sections;
    let (start, end) = (answers.start, answers.end);
    let axis = Axis::new(start.time, end.time);
    let scope = options.on.as_ref();
    let limit = options.rows.min(u32::MAX as usize);
    let downloads = tables.iter().map(|table| {
        let link = download("text/csv", &table.csv);
        (table.name, context! { rows => table.rows, link })
    });
    let filter = StatementFilter {
        scope,
        aliases: &answers.aliases,
        accounts: &sections.accounts,
    };
    let signed_off = |event: &&AuditEvent| {
        let lines = reviews_in(event, scope).map(Review::summary);
        context! { lines => Value::from_iter(lines), ..record(*event) }
    };
    let mut roster_lines = Vec::from_iter(&roster.lines);
    roster_lines.sort_by_key(|line| (line.doubt.is_none(), !line.is_after_period));
    let unreviewed = Vec::from_iter(sections.coverage.iter().filter(|holder| !holder.is_whole()));
    let page = context! {
        on => value(scope),
        privileged_actions => value(&options.privileged),
        arguments => options.arguments(end.time),
        limit,
        made => value(now()),
        version => env!("CARGO_PKG_VERSION"),
        name => value(answers.first_event.as_ref().map(|event| &event.reason)),
        period => heading::period(start.time, end.time),
        ends_early => matches!(options.to, Some(When::Time(to)) if end.time < to),
        start => value(start),
        end => value(end),
        checkpoint => value(&answers.checkpoint),
        checkpoint_link => download("text/plain", &answers.checkpoint.note),
        sheets => Value::from_pairs(downloads),
        ticks => axis.ticks(),
        chart => chart::draw(answers, changes, reviews, axis),
        areas => access::areas(answers),
        people => access::holders(answers.holders_intervals(), axis),
        related => first(&related::intervals(answers), limit, |held| related::template_value(held, answers)),
        older_schemas => answers.older_schemas,
        at_start => access::by_resource(&answers.held_at_start),
        at_end => access::by_resource(&answers.held_at_end),
        privileged => privileged::holding(&sections.privileged, axis),
        could => privileged::able(&sections.privileged, axis),
        has_roster => options.roster.is_given(),
        roster => first(&roster_lines, limit, |line| value(line)),
        roster_heading => options.roster.heading.as_ref().map(|heading| heading.text.clone()),
        roster_doubts => value(&roster.doubts),
        leaving_later => Value::from_iter(roster.after_period().map(|line| line.name.clone())),
        leavers => first(&sections.leavers, limit, |leaver| leaver.template_value(start.time)),
        left => leavers::summary(&sections.leavers),
        coverage => coverage::summary(&sections.coverage),
        unreviewed => first(&unreviewed, limit, |holder| holder.template_value()),
        changes => first(changes, limit, |event| filter.event(event)),
        backfilled_changes => changes.iter().filter(|event| event.backfilled.is_some()).count(),
        refused => first(&answers.refused, limit, |event| filter.event(event)),
        reviews => first(reviews, limit, signed_off),
        dormant => first(&answers.dormant, limit, record),
        later => first(&answers.held_later, limit, record),
        later_holders => value(BTreeSet::from_iter(answers.held_later.iter().map(|row| row.subject.as_subject()))),
        approximate => answers.intervals.iter().filter(|held| held.approximate).count(),
    };
    Templates::new(TEMPLATES)?.render("report.html", page)
}

/// The `rows` that the page has room for, and the `total` that there are.
fn first<T>(rows: &[T], limit: usize, shown: impl Fn(&T) -> Value) -> Value {
    context! { rows => Value::from_iter(rows.iter().take(limit).map(shown)), total => rows.len() }
}

/// Base64 has no character that needs escaping in a page.
fn download(media_type: &str, text: &str) -> Value {
    let encoded = BASE64_STANDARD.encode(text);
    Value::from_safe_string(format!("data:{media_type};charset=utf-8;base64,{encoded}"))
}
