//! The evidence pack: what was found, as a page and as CSV tables.

mod access;
mod chart;
mod findings;
mod leavers;
mod roster;

use base64::prelude::{BASE64_STANDARD, Engine};
use grantlog_api::{AuditEvent, Error, Interval, When, now};
use grantlog_client::Client;
use grantlog_policy::{Action, Change, Point, Review, Selector, Time};
use minijinja::{Value, context};

use self::findings::Findings;
pub use self::roster::parse_roster;
use crate::html::value;
use crate::table::csv;
use crate::{Axis, Row, Templates, event_record, record};

const TEMPLATES: &[(&str, &str)] = &[
    ("report.html", include_str!("../../templates/report.html")),
    ("report.css", include_str!("../../templates/report.css")),
    ("chart.html", include_str!("../../templates/chart.html")),
];

#[non_exhaustive]
pub struct Pack {
    /// One file, which has the tables and the checkpoint in it too.
    pub html: String,
    pub tables: Vec<CsvTable>,
    /// The signed note that covers all that the pack says.
    pub checkpoint: String,
    /// When the log began, if the period was clipped to that.
    pub log_began: Option<Time>,
}

/// What a pack is to cover.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PackOptions {
    pub from: When,
    /// The present, if there is none.
    pub to: Option<When>,
    /// Only actions on these resources. With none, every action and permission.
    pub on: Option<Selector>,
    /// Actions that count as privileged, besides those that the model gives special power.
    pub privileged: Vec<Action>,
    /// When people left, by a record other than the log.
    pub leavers: Vec<(Point, Time)>,
    /// The most rows of a table that the page shows. Its CSV has them all.
    pub rows: usize,
}

/// A whole table.
#[non_exhaustive]
pub struct CsvTable {
    pub name: &'static str,
    pub rows: usize,
    pub csv: String,
}

impl Pack {
    /// The caller needs `grantlog:audit`.
    pub async fn make(client: &Client, options: PackOptions) -> Result<Self, Error> {
        let findings = Findings::gather(client, &options).await?;
        let written = tokio::task::spawn_blocking(move || Self::write(&options, &findings));
        written.await.map_err(Error::internal)?
    }

    fn write(options: &PackOptions, findings: &Findings) -> Result<Self, Error> {
        let axis = Axis::new(findings.start.time, findings.end.time);
        let changes = findings.changes();
        let reviews: Vec<&AuditEvent> = changes
            .iter()
            .copied()
            .filter(|event| sign_offs(event, options.on.as_ref()).next().is_some())
            .collect();
        let refused: Vec<&AuditEvent> = findings.refused.iter().collect();
        let privileged: Vec<&Interval> = (findings.intervals.iter())
            .filter(|interval| access::is_privileged(interval, &options.privileged))
            .collect();
        let leavers = leavers::find(findings, options);
        let tables = vec![
            CsvTable::of("access-at-start", &findings.held_at_start),
            CsvTable::of("access-at-end", &findings.held_at_end),
            CsvTable::of("access-intervals", &findings.intervals),
            CsvTable::of("changes", changes.iter().copied()),
            CsvTable::of("privileged", privileged.iter().copied()),
            CsvTable::of("leavers", &leavers),
            CsvTable::of("refused", &findings.refused),
            CsvTable::of("dormant-grants", &findings.dormant),
            CsvTable::of("reviews", reviews.iter().copied()),
        ];
        let downloads = tables.iter().map(|table| {
            let link = download("text/csv", &table.csv);
            (
                table.name,
                context! { name => table.name, rows => table.rows, link },
            )
        });
        let events =
            |events: &[&AuditEvent]| Value::from_iter(events.iter().copied().map(event_record));
        let signed_off = |event: &&AuditEvent| {
            let lines = sign_offs(event, options.on.as_ref()).map(Review::summary);
            context! { lines => Value::from_iter(lines), ..record(*event) }
        };
        let page = context! {
            on => value(&options.on),
            privileged_actions => value(&options.privileged),
            arguments => options.arguments(findings.end.time),
            has_roster => !options.leavers.is_empty(),
            limit => options.rows.min(u32::MAX as usize),
            made => value(now()),
            version => env!("CARGO_PKG_VERSION"),
            name => value(findings.first_event.as_ref().map(|event| &event.reason)),
            start => value(findings.start),
            end => value(findings.end),
            checkpoint => value(&findings.checkpoint),
            checkpoint_link => download("text/plain", &findings.checkpoint.note),
            sheets => Value::from_pairs(downloads),
            ticks => axis.ticks(),
            chart => chart::draw(findings, &changes, &reviews, axis),
            areas => access::areas(findings),
            holders => access::holders(&findings.intervals, axis),
            at_start => access::by_resource(&findings.held_at_start),
            at_end => access::by_resource(&findings.held_at_end),
            privileged => access::holders(privileged.iter().copied(), axis),
            leavers => Value::from_iter(leavers.iter().map(leavers::Leaver::template_value)),
            changes => events(&changes),
            refused => events(&refused),
            reviews => Value::from_iter(reviews.iter().map(signed_off)),
            dormant => Value::from_iter(findings.dormant.iter().map(record)),
        };
        Ok(Self {
            html: Templates::new(TEMPLATES)?.render("report.html", page)?,
            tables,
            log_began: findings.end.log_began,
            checkpoint: findings.checkpoint.note.clone(),
        })
    }
}

impl PackOptions {
    pub const DEFAULT_ROWS: usize = 50;

    pub fn new(from: When, to: Option<When>, on: Option<Selector>) -> Self {
        let privileged = "admin".parse().into_iter().collect();
        let leavers = Vec::new();
        Self {
            from,
            to,
            on,
            privileged,
            leavers,
            rows: Self::DEFAULT_ROWS,
        }
    }

    /// The command's options for the same pack, with the present spelled out as `end`.
    fn arguments(&self, end: Time) -> Vec<String> {
        let to = self.to.filter(|to| matches!(to, When::Position(_)));
        let given = [
            Some(("--from", self.from.to_string())),
            Some(("--to", to.unwrap_or(When::Time(end)).to_string())),
            self.on.as_ref().map(|on| ("--on", on.to_string())),
            (!self.leavers.is_empty()).then(|| ("--leavers", "leavers.csv".to_owned())),
        ];
        let privileged = self
            .privileged
            .iter()
            .map(|action| ("--privileged", action.to_string()));
        let given = given.into_iter().flatten().chain(privileged);
        given
            .flat_map(|(name, value)| [name.to_owned(), value])
            .collect()
    }
}

impl CsvTable {
    fn of<'r, R: Row + 'r>(
        name: &'static str,
        rows: impl IntoIterator<Item = &'r R, IntoIter: ExactSizeIterator>,
    ) -> Self {
        let rows = rows.into_iter();
        Self {
            name,
            rows: rows.len(),
            csv: csv(rows),
        }
    }
}

fn sign_offs<'e>(
    event: &'e AuditEvent,
    on: Option<&'e Selector>,
) -> impl Iterator<Item = &'e Review> {
    event.changes.iter().filter_map(move |change| match change {
        Change::Review(review) if on.is_none_or(|on| on.overlaps(&review.on)) => Some(review),
        _ => None,
    })
}

/// Base64 has no character that needs escaping in a page.
fn download(media_type: &str, text: &str) -> Value {
    let encoded = BASE64_STANDARD.encode(text);
    Value::from_safe_string(format!("data:{media_type};charset=utf-8;base64,{encoded}"))
}
