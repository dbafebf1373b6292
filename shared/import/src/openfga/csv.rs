//! Tuples in `fga`'s CSV, which has a column for each part of a name.

use serde_json::Map;

use crate::cells::{Row, SEPARATORS, rows, take_row};
use crate::file::{File, Parsed, Place};
use crate::store::{Key, Store, Tuple, condition};
use crate::yaml::json_cause;

const COLUMNS: [&str; 8] = [
    "user_type",
    "user_id",
    "relation",
    "object_type",
    "object_id",
    "user_relation",
    "condition_name",
    "condition_context",
];
/// How many of the first columns every file must have.
const REQUIRED: usize = 5;
const MAX_LINES_ABOVE_HEADER: usize = 20;

pub(super) fn recognizes(file: &File<'_, '_>) -> bool {
    header(file).is_some()
}

pub(super) fn read(file: &File<'_, '_>, store: &mut Store<'_>) -> Parsed<Vec<Tuple>> {
    let (header_line, separator) = header(file).ok_or_else(|| {
        let columns = COLUMNS[..REQUIRED].join("`, `");
        file.at(0).message(format_args!(
            "expected a header with the columns `{columns}`"
        ))
    })?;
    let (mut titles, mut columns, mut tuples) = (Vec::new(), Vec::new(), Vec::new());
    for row in rows(file, separator) {
        let Row { place, cells } = row?;
        if cells[0].starts_with('#') || cells[0].starts_with("sep=") || cells == titles {
            continue;
        } else if place.line < header_line {
            store
                .warnings
                .push(place.message("skipped this line above the header"));
        } else if place.line == header_line {
            columns = read_header(place, &cells)?;
            titles = cells;
        } else {
            let mut fields = [""; COLUMNS.len()];
            for (index, cell) in cells
                .iter()
                .enumerate()
                .filter(|(_, cell)| !cell.is_empty())
            {
                let column = columns.get(index).copied().flatten();
                let unknown = || place.message(format_args!("column {} has no title", index + 1));
                fields[column.ok_or_else(unknown)?] = cell;
            }
            tuples.push(tuple(place, fields)?);
        }
    }
    Ok(tuples)
}

/// Its line, and its separator. One column may be missing or misspelt, so that this can be said.
fn header(file: &File<'_, '_>) -> Option<(usize, char)> {
    let is_header = |mut line: &str, separator| {
        let cells = take_row(&mut line, separator).unwrap_or_default();
        let is_there = |name: &&&str| cells.iter().any(|cell| plain(cell) == **name);
        COLUMNS[..REQUIRED].iter().filter(is_there).count() >= REQUIRED - 1
    };
    let mut lines = file.lines().take(MAX_LINES_ABOVE_HEADER);
    lines.find_map(|(place, line)| {
        let separator = SEPARATORS
            .into_iter()
            .find(|separator| is_header(line, *separator));
        Some((place.line, separator?))
    })
}

fn plain(title: &str) -> String {
    title.to_lowercase().replace([' ', '-'], "_")
}

/// For each cell that has a title, which of the `COLUMNS` it is.
fn read_header(place: Place<'_>, titles: &[impl AsRef<str>]) -> Parsed<Vec<Option<usize>>> {
    let mut columns = Vec::new();
    for title in titles.iter().map(|title| plain(title.as_ref())) {
        let column = (!title.is_empty())
            .then(|| place.one_of("column", &title, &COLUMNS))
            .transpose()?;
        if column.is_some() && columns.contains(&column) {
            return Err(place.message(format_args!("the column `{title}` is there twice")));
        }
        columns.push(column);
    }
    match (0..REQUIRED).find(|column| !columns.contains(&Some(*column))) {
        Some(column) => {
            Err(place.message(format_args!("there is no column `{}`", COLUMNS[column])))
        }
        None => Ok(columns),
    }
}

fn tuple(place: Place<'_>, fields: [&str; COLUMNS.len()]) -> Parsed<Tuple> {
    if let Some(column) = fields[..REQUIRED].iter().position(|field| field.is_empty()) {
        return Err(place.message(format_args!("`{}` is empty", COLUMNS[column])));
    }
    let [
        user_type,
        user_id,
        relation,
        object_type,
        object_id,
        user_relation,
        name,
        context,
    ] = fields;
    let user = match user_relation {
        "" => format!("{user_type}:{user_id}"),
        _ => format!("{user_type}:{user_id}#{user_relation}"),
    };
    let values: Option<Map<_, _>> = match context {
        "" => None,
        _ => serde_json::from_str(context)
            .map_err(|error| place.invalid("a JSON object", context, json_cause(&error)))?,
    };
    let condition = match (name, values.unwrap_or_default()) {
        ("", values) if values.is_empty() => None,
        ("", _) => {
            return Err(place.message("there is a `condition_context`, but no `condition_name`"));
        }
        (_, values) => Some(condition(place, name, values)?),
    };
    Ok(Tuple {
        origin: place.into(),
        key: Key::parse(
            place,
            [&format!("{object_type}:{object_id}"), relation, &user],
        )?,
        condition,
        until: None,
    })
}
