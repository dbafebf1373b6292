//! Errors and warnings, and how they are shown beside the text.

use std::fmt;

use grantlog_policy::{Action, is_control};

use crate::secret::secret_start;

/// Why a text is not a script. Lines and columns count from 1, and a column is a character.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{line}:{column}: {message}")]
#[non_exhaustive]
pub struct SyntaxError {
    pub line: usize,
    pub column: usize,
    pub message: String,
}

/// Something that was accepted, but may not be what its writer meant.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    pub line: usize,
    pub column: usize,
    pub message: String,
    /// The action that looks misspelt, if that is what this says. A schema in the log may define it.
    pub action: Option<Action>,
}

impl SyntaxError {
    /// `file:line:column: message`, then the line with a caret under the place.
    pub fn render(&self, file_name: &str, source: &str) -> String {
        let excerpt = excerpt(source, self.line, self.column);
        format!("{}:{self}{excerpt}", printable(file_name))
    }
}

impl Warning {
    /// As [`SyntaxError::render`].
    pub fn render(&self, file_name: &str, source: &str) -> String {
        let excerpt = excerpt(source, self.line, self.column);
        let Self {
            line,
            column,
            message,
            ..
        } = self;
        format!(
            "{}:{line}:{column}: warning: {message}{excerpt}",
            printable(file_name)
        )
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.line, self.column, self.message)
    }
}

/// `text` with its control characters spelled out, so that a terminal shows it and obeys nothing.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_control(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// The offset at which each line starts. LF, CRLF and a lone CR each end a line.
pub(crate) fn line_starts(text: &str) -> impl Iterator<Item = usize> {
    let bytes = text.as_bytes();
    let ends_line = move |&index: &usize| {
        bytes[index] == b'\n' || bytes[index] == b'\r' && bytes.get(index + 1) != Some(&b'\n')
    };
    std::iter::once(0).chain((0..bytes.len()).filter(ends_line).map(|index| index + 1))
}

/// How many characters of a long line are shown on each side of the place.
const CONTEXT: usize = 60;

fn excerpt(source: &str, line: usize, column: usize) -> String {
    let Some(start) = line_starts(source).nth(line.saturating_sub(1)) else {
        return String::new();
    };
    let text = source[start..].split(['\n', '\r']).next().unwrap_or("");
    let text = match secret_start(text) {
        Some(secret) => format!("{} (hidden)", text[..secret].trim_end()),
        None => text.to_owned(),
    };
    let characters: Vec<char> = text.replace('\t', " ").chars().collect();
    let place = column.saturating_sub(1).min(characters.len());
    let from = place.saturating_sub(CONTEXT);
    let to = characters.len().min(place + CONTEXT);
    let shown = |part: &[char]| printable(&String::from_iter(part));
    let ellipsis = |is_cut| if is_cut { "…" } else { "" };
    let before = [ellipsis(from > 0), &shown(&characters[from..place])].concat();
    let after = [
        &shown(&characters[place..to]),
        ellipsis(to < characters.len()),
    ]
    .concat();
    let indent = " ".repeat(before.chars().count());
    format!("\n  {before}{after}\n  {indent}^")
}
