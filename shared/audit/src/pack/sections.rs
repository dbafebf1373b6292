//! The rows of each section, worked out once for both the page and the CSV tables.

use grantlog_api::AuditEvent;

use super::accounts::Accounts;
use super::answers::{Answers, reviews_in};
use super::coverage::{self, Coverage};
use super::leavers::{self, Leaver};
use super::matching::MatchedRoster;
use super::options::PackOptions;
use super::privileged::{self, Privileged};
use crate::Row;
use crate::table::csv;

pub(super) struct Sections<'a> {
    pub(super) answers: &'a Answers,
    pub(super) accounts: Accounts<'a>,
    pub(super) roster: MatchedRoster,
    pub(super) leavers: Vec<Leaver>,
    pub(super) privileged: Vec<Privileged>,
    pub(super) reviews: Vec<&'a AuditEvent>,
    pub(super) coverage: Vec<Coverage>,
    pub(super) changes: Vec<&'a AuditEvent>,
}

/// A whole table.
#[non_exhaustive]
pub struct CsvTable {
    pub name: &'static str,
    pub rows: usize,
    pub csv: String,
}

impl<'a> Sections<'a> {
    pub(super) fn new(answers: &'a Answers, options: &PackOptions) -> Self {
        let scope = options.on.as_ref();
        let accounts = Accounts::new(answers);
        let roster = MatchedRoster::new(&options.roster, answers, &accounts);
        Self {
            leavers: leavers::find(answers, &accounts, &roster, scope.is_some()),
            privileged: privileged::find(answers, &options.privileged),
            reviews: (answers.accepted.iter())
                .filter(|event| reviews_in(event, scope).next().is_some())
                .collect(),
            coverage: coverage::of(answers, scope),
            changes: answers.changes(),
            answers,
            accounts,
            roster,
        }
    }

    pub(super) fn tables(&self) -> Vec<CsvTable> {
        let answers = self.answers;
        vec![
            CsvTable::of("access-at-start", &answers.held_at_start),
            CsvTable::of("access-at-end", &answers.held_at_end),
            CsvTable::of("access-later", &answers.held_later),
            CsvTable::of("access-intervals", &answers.intervals),
            CsvTable::of("changes", self.changes.iter().copied()),
            CsvTable::of("privileged", &self.privileged),
            CsvTable::of("leavers", &self.leavers),
            CsvTable::of("roster", &self.roster.lines),
            CsvTable::of("refused", &answers.refused),
            CsvTable::of("dormant-grants", &answers.dormant),
            CsvTable::of("reviews", self.reviews.iter().copied()),
            CsvTable::of("review-coverage", &self.coverage),
        ]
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
