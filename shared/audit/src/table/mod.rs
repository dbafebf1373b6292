//! The columns of each kind of answer.

mod could;
mod csv;
mod feed;

use grantlog_api::{AuditEvent, Evidence, Interval};
use grantlog_language::{Namespace, quoted, statement};
use grantlog_policy::{
    AccessChange, Entitled, Entitlement, Grant, GrantOption, Holding, Point, Reachable,
};
use serde::Serialize;

pub(crate) use self::csv::csv;
pub use self::csv::csv_line;

/// Goes before a statement that was accepted and had no effect.
pub(crate) const CHANGED_NOTHING: &str = "(changed nothing)";

/// An item of a list, as named cells. Programs may read CSV by position, so new columns go at the end.
pub trait Row: Serialize {
    const COLUMNS: &[&str];

    fn cells(&self) -> Vec<String>;

    /// A table is for reading, and may say the same in fewer columns.
    const TABLE_COLUMNS: &[&str] = Self::COLUMNS;

    fn table_cells(&self) -> Vec<String> {
        self.cells()
    }

    /// Makes the names in its cells relative. A cell that is a phrase keeps its full names.
    fn shorten(&self, columns: &[&str], cells: &mut [String], names: &Namespace) {
        for (column, cell) in columns.iter().zip(cells) {
            if NAME_COLUMNS.contains(column) && !cell.is_empty() {
                *cell = names.shorten(cell);
            }
        }
    }
}

/// The columns that hold one point or selector.
const NAME_COLUMNS: [&str; 6] = ["subject", "object", "on", "group", "alias_of", "alias of"];

impl Row for Entitled {
    const COLUMNS: &[&str] = &["subject", "condition", "except"];

    fn cells(&self) -> Vec<String> {
        entitled(self, &Namespace::default()).into()
    }

    fn shorten(&self, _: &[&str], cells: &mut [String], names: &Namespace) {
        cells.clone_from_slice(&entitled(self, names));
    }
}

fn entitled(entitled: &Entitled, names: &Namespace) -> [String; 3] {
    let name = |subject: &Point| names.shorten(&subject.as_subject());
    [
        name(&entitled.subject),
        cell(entitled.condition.as_ref()),
        joined(entitled.except.iter().map(name)),
    ]
}

impl Row for Reachable {
    const COLUMNS: &[&str] = &["object", "condition"];

    fn cells(&self) -> Vec<String> {
        vec![self.object.to_string(), cell(self.condition.as_ref())]
    }
}

impl Row for Holding {
    const COLUMNS: &[&str] = &[
        "holds",
        "on",
        "through",
        "group",
        "except",
        "condition",
        "member_until",
        "joined",
        "alias",
        "approximate",
        "opens",
    ];

    fn cells(&self) -> Vec<String> {
        let (holds, on) = self.held.columns();
        let group = cell(self.group.as_ref());
        let condition = cell(self.condition.as_ref());
        vec![
            holds,
            on,
            self.through.to_string(),
            group,
            joined(&self.except),
            condition,
            cell(self.member_until),
            Vec::from_iter(self.joined.iter().map(|event| format!("@{event}"))).join(" and "),
            cell(self.alias.as_ref()),
            at_most(self.approximate),
            cell(self.opens),
        ]
    }
}

impl Row for Entitlement {
    const COLUMNS: &[&str] = &[
        "subject",
        "holds",
        "on",
        "through",
        "group",
        "except",
        "condition",
        "member_until",
        "joined",
        "alias",
        "approximate",
        "opens",
        "aliases",
    ];

    fn cells(&self) -> Vec<String> {
        let (subject, aliases) = (self.subject.as_subject(), joined(&self.aliases));
        [vec![subject], self.holding.cells(), vec![aliases]].concat()
    }
}

impl Row for AccessChange {
    #[rustfmt::skip]
    const COLUMNS: &[&str] = &[
        "change", "subject", "holds", "on", "except", "condition", "grant_option", "alias_of",
        "approximate", "from",
    ];
    #[rustfmt::skip]
    const TABLE_COLUMNS: &[&str] = &[
        "change", "subject", "holds", "on", "except", "condition", "grant option", "alias of",
        "approximate", "from",
    ];

    fn cells(&self) -> Vec<String> {
        let change = if self.gained { "gained" } else { "lost" };
        let (holds, on) = self.columns();
        let except = joined(&self.except);
        let condition = cell(self.condition.as_ref());
        vec![
            change.to_owned(),
            self.subject.as_subject(),
            holds,
            on,
            except,
            condition,
            cell(self.grant_option),
            cell(self.alias_of.as_ref()),
            at_most(self.approximate),
            cell(self.from),
        ]
    }
}

impl Row for Grant {
    const COLUMNS: &[&str] = &["grant", "position", "issuer", "to", "statement"];

    fn cells(&self) -> Vec<String> {
        vec![
            self.number.to_string(),
            self.position.to_string(),
            self.issuer.to_string(),
            self.to.to_string(),
            statement(&self.as_change()),
        ]
    }
}

impl Row for Interval {
    #[rustfmt::skip]
    const COLUMNS: &[&str] = &[
        "subject", "holds", "on", "from", "until", "except", "condition", "through",
        "opened_position", "opened_window_of", "opened_author", "opened_agent", "opened_reason", "opened_backfilled",
        "closed_position", "closed_window_of", "closed_author", "closed_agent", "closed_reason", "closed_backfilled",
        "opened_membership_of", "closed_membership_of", "grant_option", "alias_of", "approximate",
        "opened_relationship_of", "closed_relationship_of",
    ];
    #[rustfmt::skip]
    const TABLE_COLUMNS: &[&str] = &[
        "subject", "holds", "on", "from", "until", "except", "condition", "opened by", "closed by",
        "grant option", "alias of", "approximate",
    ];

    fn cells(&self) -> Vec<String> {
        let mut cells = span(self);
        cells.push(joined(&self.through));
        let ends = [self.opened_by.as_ref(), self.closed_by.as_ref()];
        for evidence in ends {
            cells.extend([
                cell(evidence.map(|event| event.position)),
                cell(evidence.and_then(|event| event.window_of)),
                cell(evidence.map(|event| &event.author)),
                cell(evidence.and_then(|event| event.agent.as_ref())),
                cell(evidence.and_then(|event| event.reason.as_ref())),
                cell(evidence.map(|event| event.backfilled)),
            ]);
        }
        cells.extend(
            ends.map(|evidence| cell(evidence.and_then(|event| event.membership_of.as_ref()))),
        );
        cells.extend(marks(self));
        cells.extend(
            ends.map(|evidence| cell(evidence.and_then(|event| event.relationship_of.as_ref()))),
        );
        cells
    }

    fn table_cells(&self) -> Vec<String> {
        let cite = |evidence: &Option<Evidence>, otherwise: &str| {
            evidence
                .as_ref()
                .map_or_else(|| otherwise.to_owned(), citation)
        };
        let ends = [
            cite(&self.opened_by, "(already open)"),
            cite(&self.closed_by, "(still open)"),
        ];
        [&span(self)[..], &ends, &marks(self)].concat()
    }
}

fn span(interval: &Interval) -> Vec<String> {
    let (holds, on) = interval
        .held
        .as_ref()
        .map(|held| GrantOption::columns(interval.grant_option, held))
        .unwrap_or_default();
    let (from, until) = (interval.from.to_string(), interval.until.to_string());
    let except = joined(&interval.except);
    let condition = cell(interval.condition.as_ref());
    vec![
        interval.subject.as_subject(),
        holds,
        on,
        from,
        until,
        except,
        condition,
    ]
}

fn marks(interval: &Interval) -> [String; 3] {
    [
        cell(interval.grant_option),
        cell(interval.alias_of.as_ref()),
        at_most(interval.approximate),
    ]
}

/// Empty for an exact row, so that a table of exact rows leaves the column out.
fn at_most(approximate: bool) -> String {
    cell(approximate.then_some("at most"))
}

/// `@12 hyperuser as users:ann "on call"`
fn citation(event: &Evidence) -> String {
    let words = [
        event
            .window_of
            .map(|grant| format!("the window of grant {grant},")),
        (event.membership_of.as_ref())
            .map(|group| format!("the window of a membership of {group},")),
        (event.relationship_of.as_ref())
            .map(|object| format!("the window of a relationship of {object},")),
        Some(format!("@{} {}", event.position, event.author)),
        event.agent.as_ref().map(|agent| format!("as {agent}")),
        event.reason.as_deref().map(quoted),
        event.backfilled.then(|| "(backfilled)".to_owned()),
    ];
    words.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

impl Row for AuditEvent {
    #[rustfmt::skip]
    const COLUMNS: &[&str] = &[
        "position", "time", "recorded", "backfilled", "id", "author", "agent", "key", "reason",
        "outcome", "refusal", "statements", "unchanged",
    ];
    const TABLE_COLUMNS: &[&str] = &[
        "position",
        "time",
        "author",
        "agent",
        "outcome",
        "reason",
        "statements",
    ];

    fn cells(&self) -> Vec<String> {
        let unchanged = (self.unchanged.iter()).filter_map(|&index| self.changes.get(index));
        vec![
            self.position.to_string(),
            self.time().to_string(),
            self.recorded.to_string(),
            self.backfilled.is_some().to_string(),
            self.id.to_string(),
            self.author.to_string(),
            cell(self.agent.as_ref()),
            self.key.to_string(),
            cell(self.reason.as_ref()),
            if self.accepted { "accepted" } else { "refused" }.to_owned(),
            cell(self.refusal.as_ref()),
            joined(as_signed(self)),
            joined(unchanged.map(statement)),
        ]
    }

    fn table_cells(&self) -> Vec<String> {
        let outcome = match (self.accepted, self.backfilled) {
            (false, _) => "refused",
            (true, Some(_)) => "backfilled",
            (true, None) => "accepted",
        };
        vec![
            self.position.to_string(),
            self.time().to_string(),
            self.author.to_string(),
            cell(self.agent.as_ref()),
            outcome.to_owned(),
            cell(self.reason.as_ref()),
            joined(statements(self)),
        ]
    }
}

/// An event's changes, for reading: one text for each. The mark on one that changed nothing comes
/// first, so that cutting a long statement short cannot drop it.
pub fn statements(event: &AuditEvent) -> impl Iterator<Item = String> {
    as_signed(event).enumerate().map(|(index, text)| {
        match !event.oversized && event.is_unchanged(index) {
            true => format!("{CHANGED_NOTHING} {text}"),
            false => text,
        }
    })
}

/// An event's changes, as they would be typed.
fn as_signed(event: &AuditEvent) -> impl Iterator<Item = String> {
    let left_out = "# its changes are too large to list; `audit export` has them";
    (event.changes.iter().map(statement)).chain(event.oversized.then(|| left_out.to_owned()))
}

/// The text of a value that may be missing.
pub(crate) fn cell(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

pub(crate) fn joined(values: impl IntoIterator<Item = impl ToString>) -> String {
    let values: Vec<String> = values.into_iter().map(|value| value.to_string()).collect();
    values.join("; ")
}
