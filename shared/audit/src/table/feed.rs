//! The columns of the feed of effective access.

use grantlog_api::FeedRow;

use super::{Row, cell, citation};

/// How many of a diff's columns a row of the feed has.
const DIFF_COLUMNS: usize = 9;

impl Row for FeedRow {
    #[rustfmt::skip]
    const COLUMNS: &[&str] = &[
        "time", "change", "subject", "holds", "on", "except", "condition", "grant_option", "alias_of", "approximate",
        "position", "window_of", "membership_of", "relationship_of", "author", "agent", "reason", "backfilled", "token",
    ];
    #[rustfmt::skip]
    const TABLE_COLUMNS: &[&str] = &[
        "time", "change", "subject", "holds", "on", "except", "condition", "grant option", "alias of", "approximate",
        "by",
    ];

    fn cells(&self) -> Vec<String> {
        let by = &self.by;
        let rest = [
            by.position.to_string(),
            cell(by.window_of),
            cell(by.membership_of.as_ref()),
            cell(by.relationship_of.as_ref()),
            by.author.to_string(),
            cell(by.agent.as_ref()),
            cell(by.reason.as_ref()),
            by.backfilled.to_string(),
            self.token.to_string(),
        ];
        when_and_what(self).chain(rest).collect()
    }

    fn table_cells(&self) -> Vec<String> {
        when_and_what(self).chain([citation(&self.by)]).collect()
    }
}

fn when_and_what(row: &FeedRow) -> impl Iterator<Item = String> {
    let change = row.change.cells().into_iter().take(DIFF_COLUMNS);
    std::iter::once(row.time.to_string()).chain(change)
}
