//! Lists as a table, JSON Lines or CSV. Users' text stays text in each.

use std::io;

use clap::{Args, ValueEnum};
use grantlog_language::printable;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use crate::output::{say_each, write_lines};

/// One long cell should not push every row's later columns off the screen.
const MAX_PADDED_WIDTH: usize = 60;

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

/// An item of a list, as named cells.
pub(crate) trait Row: Serialize {
    const COLUMNS: &[&str];

    fn cells(&self) -> Vec<String>;

    /// A table is for reading, and may say the same in fewer columns.
    const TABLE_COLUMNS: &[&str] = Self::COLUMNS;

    fn table_cells(&self) -> Vec<String> {
        self.cells()
    }
}

impl FormatArgs {
    /// Nothing if the command's own plain form is wanted.
    pub(crate) fn chosen(&self, json: bool) -> Option<Format> {
        self.format.or(json.then_some(Format::Json))
    }

    /// Prints a table unless told otherwise.
    pub(crate) fn print<R: Row>(&self, rows: &[R], json: bool) -> io::Result<()> {
        self.chosen(json).unwrap_or(Format::Table).print(rows)
    }
}

impl Format {
    pub(crate) fn print<R: Row>(self, rows: &[R]) -> io::Result<()> {
        let lines = match self {
            Self::Json => return say_each(rows, true, |_| String::new()),
            Self::Table => table(R::TABLE_COLUMNS, rows.iter().map(R::table_cells)),
            Self::Csv => {
                let rows = rows.iter().map(|row| csv_line(&row.cells()));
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

pub(crate) fn csv_line(cells: &[impl AsRef<str>]) -> String {
    let cells: Vec<String> = cells.iter().map(|cell| csv_cell(cell.as_ref())).collect();
    cells.join(",")
}

/// A cell that a spreadsheet would run as a formula gets a `'` before it. Some split a line at `;`
/// whatever its quotes, so what follows one is guarded too.
fn csv_cell(text: &str) -> String {
    let guarded = |part: &str| {
        let start = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        let is_formula = start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        format!("{}{part}", if is_formula { "'" } else { "" })
    };
    let text: String = printable(text).split_inclusive(';').map(guarded).collect();
    if text.contains([',', ';', '"']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

/// The text of a value that may be missing.
pub(crate) fn cell(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

pub(crate) fn joined(values: impl IntoIterator<Item = impl ToString>) -> String {
    let values: Vec<String> = values.into_iter().map(|value| value.to_string()).collect();
    values.join("; ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cell_is_a_formula_or_breaks_its_row() {
        for (text, cell) in [
            ("=cmd|' /c calc'!A0", "'=cmd|' /c calc'!A0"),
            ("  +1", "'  +1"),
            ("@SUM(1,2)", "\"'@SUM(1,2)\""),
            ("\t=1", r"\t=1"),
            ("a;=1", "\"a;'=1\""),
            ("\"=1\"", "\"'\"\"=1\"\"\""),
            ("two\nlines", r"two\nlines"),
            ("ann@example.com", "ann@example.com"),
        ] {
            assert_eq!(csv_cell(text), cell);
        }
    }

    #[test]
    fn a_table_lines_up_wide_letters_and_drops_empty_columns() {
        let rows = [["名前", "", "\x1b[2J"], ["abcde", "", "x"]];
        let rows = rows.into_iter().map(|row| row.map(String::from).to_vec());
        let lines = table(&["a", "b", "c"], rows);
        assert_eq!(lines, ["A      C", r"名前   \u{1b}[2J", "abcde  x"]);
    }
}
