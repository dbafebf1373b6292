//! What comes back from a reviewer, however a spreadsheet saved it.

use std::collections::BTreeMap;

use anyhow::{anyhow, bail};
use grantlog_policy::Entitlement;
use icu_normalizer::ComposingNormalizerBorrowed;

use super::problems::Problems;
use super::sheet::{Sheet, SheetRow, Stamp, describe};
use crate::Row;

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];
const COLUMNS: [&str; 6] = ["decision", "row", "sheet", "subject", "holds", "on"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mark {
    Keep,
    Revoke,
    /// Left to another reviewer.
    Skip,
}

/// One of the sheet's rows, with what the reviewer made of it.
pub(super) struct Marked {
    pub(super) line: usize,
    pub(super) mark: Mark,
    pub(super) row: SheetRow,
}

/// A saved sheet whose rows have not yet been matched with the log's.
pub(super) struct Saved<'a> {
    name: &'a str,
    pub(super) stamp: Stamp,
    lines: Vec<Line>,
}

/// A line's number, and its cells in the order of [`COLUMNS`].
type Line = (usize, [String; COLUMNS.len()]);

impl<'a> Saved<'a> {
    pub(super) fn read(name: &'a str, text: &str) -> anyhow::Result<Self> {
        let Some(lines) = SEPARATORS.iter().find_map(|&by| table(text, by)) else {
            let columns = COLUMNS.join(", ");
            bail!("{name} is not a sheet from `audit review`: no row has the headings {columns}");
        };
        let lines = lines.map_err(|(line, cause)| anyhow!("{name}:{line}: {cause}"))?;
        let Some((first, [_, _, stamp, ..])) = lines.first() else {
            bail!("{name} has no rows");
        };
        let stamp = Stamp::parse(stamp).ok_or_else(|| {
            anyhow!("{name}:{first}: the `sheet` cell is not as `audit review` wrote it")
        })?;
        Ok(Self { name, stamp, lines })
    }

    /// Every row of the sheet as it was written, each with its one mark.
    pub(super) fn marks(self, sheet: Sheet) -> anyhow::Result<Vec<Marked>> {
        let mut problems = Problems::in_file(self.name);
        let written: BTreeMap<&str, &Entitlement> = sheet
            .rows
            .iter()
            .map(|row| (&*row.id, &row.access))
            .collect();
        let mut found = BTreeMap::new();
        for (line, [decision, id, stamp, shown @ ..]) in &self.lines {
            let id = id.to_lowercase();
            let is_ours = Stamp::parse(stamp).as_ref() == Some(&self.stamp);
            let Some(access) = written.get(&*id).filter(|_| is_ours) else {
                problems.at(*line, "this is not one of the sheet's rows: its `row` or `sheet` cell was changed, or it was added");
                continue;
            };
            if !shown
                .iter()
                .zip(access.cells())
                .all(|(is, was)| reads_as(is, &was))
            {
                let was = describe(access);
                problems.at(*line, format!("this row was {was}, and its cells now say otherwise: they were edited, or only some columns were sorted"));
            }
            let mark = Mark::parse(decision)
                .map_err(|cause| problems.at(*line, cause))
                .ok();
            if let Some((other, earlier)) = found.insert(id, (*line, mark))
                && earlier != mark
            {
                problems.at(
                    *line,
                    format!("line {other} has this row too, with another decision"),
                );
            }
        }
        let mut marked = Vec::new();
        for row in sheet.rows {
            match found.get(&row.id) {
                Some(&(line, mark)) => marked.extend(mark.map(|mark| Marked { line, mark, row })),
                None if self.stamp.may_lack(&row.access) => {}
                None => problems.anywhere(format!(
                    "the row for {} is missing; put it back, and mark it skip to leave it to another reviewer",
                    describe(&row.access)
                )),
            }
        }
        marked.sort_by_key(|marked| marked.line);
        match problems.into_message() {
            Some(message) => bail!(message),
            None => Ok(marked),
        }
    }
}

/// The lines under the headings, if this separator finds them. Titles, notes and totals have
/// neither a decision nor a row's name, and are skipped. A real row that is skipped here is
/// reported later, as missing.
fn table(text: &str, separator: char) -> Option<Result<Vec<Line>, (usize, &'static str)>> {
    let mut rows = grantlog_import::split_rows(text, separator);
    let columns = rows.by_ref().find_map(|(_, cells)| columns(&cells.ok()?))?;
    let mut lines = Vec::new();
    for (line, cells) in rows {
        let cells = match cells {
            Ok(cells) => cells,
            Err(cause) => return Some(Err((line, cause))),
        };
        let picked = columns.map(|at| {
            cells
                .get(at)
                .map(|cell| cell.to_string())
                .unwrap_or_default()
        });
        let [decision, id, ..] = &picked;
        let is_heading = id.eq_ignore_ascii_case("row");
        if !is_heading && (!id.is_empty() || Mark::parse(decision).is_ok()) {
            lines.push((line, picked));
        }
    }
    Some(Ok(lines))
}

/// Where each of [`COLUMNS`] is, if these cells name each of them once.
fn columns(cells: &[impl AsRef<str>]) -> Option<[usize; COLUMNS.len()]> {
    let places = COLUMNS.iter().map(|name| {
        let mut places =
            (0..cells.len()).filter(|&at| cells[at].as_ref().eq_ignore_ascii_case(name));
        places.next().filter(|_| places.next().is_none())
    });
    places.collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// Whether a cell still shows what it did, case and punctuation aside. A narrow code page turns
/// the letters that it lacks into `?`, and then only the others can be compared.
fn reads_as(is: &str, was: &str) -> bool {
    let counts = |c: &char| c.is_ascii_alphanumeric() || c.is_alphanumeric() && !is.contains('?');
    let letters = |text: &str| {
        let composed = ComposingNormalizerBorrowed::new_nfc().normalize(text);
        composed
            .to_uppercase()
            .chars()
            .filter(counts)
            .collect::<String>()
    };
    letters(is) == letters(was)
}

impl Mark {
    fn parse(cell: &str) -> Result<Self, String> {
        match &*cell.to_lowercase() {
            "keep" => Ok(Self::Keep),
            "revoke" => Ok(Self::Revoke),
            "skip" => Ok(Self::Skip),
            "" => Err("this row has no decision; write keep, revoke or skip".to_owned()),
            _ => Err(format!(
                "the decision {} is unknown; write keep, revoke or skip",
                grantlog_language::quoted(cell)
            )),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::reads_as;

    #[test]
    fn a_cell_may_be_respelled_but_not_replaced() {
        assert!(reads_as("users:zoe\u{308}", "users:zo\u{eb}"));
        assert!(reads_as("users:??", "users:张三"));
        assert!(!reads_as("users:李四", "users:张三"));
        assert!(!reads_as("users:bo?", "users:ann"));
    }
}
