//! Lists as a table, JSON Lines or CSV. Users' text stays text in each.

use std::io;

use clap::{Args, ValueEnum};
use grantlog_audit::{Row, csv_line};
use grantlog_language::{Namespace, printable};
use unicode_width::UnicodeWidthStr;

use crate::output::{say_each_json, write_lines};

/// A cell this wide wraps on any screen, and need not take every other row with it.
const MAX_PADDED_WIDTH: usize = 200;

#[derive(Args)]
pub(crate) struct FormatArgs {
    /// How to print the list; `json` is the same as --json
    #[arg(long, value_enum)]
    format: Option<Format>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Table,
    Json,
    Csv,
}

impl FormatArgs {
    /// Nothing if the command's own plain form is wanted.
    pub(crate) fn chosen(&self, json: bool) -> Option<Format> {
        self.format.or(json.then_some(Format::Json))
    }

    /// Prints a table unless told otherwise.
    pub(crate) fn print<R: Row>(&self, rows: &[R], json: bool) -> io::Result<()> {
        self.print_in(&Namespace::default(), rows, json)
    }

    pub(crate) fn print_in<R: Row>(
        &self,
        names: &Namespace,
        rows: &[R],
        json: bool,
    ) -> io::Result<()> {
        self.chosen(json)
            .unwrap_or(Format::Table)
            .print_in(names, rows)
    }
}

impl Format {
    pub(crate) fn print<R: Row>(self, rows: &[R]) -> io::Result<()> {
        self.print_in(&Namespace::default(), rows)
    }

    /// JSON is the API's, and keeps its full names.
    pub(crate) fn print_in<R: Row>(self, names: &Namespace, rows: &[R]) -> io::Result<()> {
        let shortened = |row: &R, columns, mut cells: Vec<String>| {
            if names.prefix().is_some() {
                row.shorten(columns, &mut cells, names);
            }
            cells
        };
        let lines = match self {
            Self::Json => return say_each_json(rows),
            Self::Table => {
                let cells = |row| shortened(row, R::TABLE_COLUMNS, row.table_cells());
                table(R::TABLE_COLUMNS, rows.iter().map(cells))
            }
            Self::Csv => {
                let rows =
                    (rows.iter()).map(|row| csv_line(&shortened(row, R::COLUMNS, row.cells())));
                [csv_line(R::COLUMNS)].into_iter().chain(rows).collect()
            }
        };
        write_lines(io::stdout().lock(), lines)
    }
}

/// Columns with nothing in them are left out, and so an empty list prints nothing.
fn table(columns: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Vec<String> {
    let shown = |cells: Vec<String>| cells.iter().map(|cell| printable(cell)).collect();
    let heading = columns.iter().map(|name| name.to_uppercase()).collect();
    let rows: Vec<Vec<String>> = [heading].into_iter().chain(rows.map(shown)).collect();
    let used: Vec<(usize, usize)> = (0..columns.len())
        .filter(|&column| rows[1..].iter().any(|row| !row[column].is_empty()))
        .map(|column| {
            let widths = rows.iter().map(|row| row[column].width());
            let widest = widths.filter(|&width| width <= MAX_PADDED_WIDTH).max();
            (column, widest.unwrap_or(0))
        })
        .collect();
    let line = |row: &Vec<String>| {
        let padded = used.iter().map(|&(column, width)| {
            let padding = width.saturating_sub(row[column].width()) + 2;
            format!("{}{:padding$}", row[column], "")
        });
        padded.collect::<String>().trim_end().to_owned()
    };
    rows.iter().filter(|_| !used.is_empty()).map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_lines_up_wide_letters_and_drops_empty_columns() {
        let rows = [["名前", "", "\x1b[2J"], ["abcde", "", "x"]];
        let rows = rows.into_iter().map(|row| row.map(String::from).to_vec());
        let lines = table(&["a", "b", "c"], rows);
        assert_eq!(lines, ["A      C", r"名前   \u{1b}[2J", "abcde  x"]);
    }

    #[test]
    fn only_a_cell_too_wide_for_any_screen_is_out_of_line() {
        let rows = [1, 100, 201].map(|width| vec!["w".repeat(width), "|".to_owned()]);
        let lines = table(&["a", "|"], rows.into_iter());
        let starts = Vec::from_iter(lines.iter().map(|line| line.find('|').unwrap()));
        assert_eq!(starts, [102, 102, 102, 203]);
    }
}
