//! Errors and warnings, and how they are shown beside the text.

use std::fmt;

use grantlog_policy::is_control;

/// Why a text is not a script. Lines and columns count from 1, and a column is a character.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{line}:{column}: {message}")]
pub struct SyntaxError {
    pub line: usize,
    pub column: usize,
    pub message: String,
}

/// Something that was accepted, but may not be what its writer meant.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Warning {
    pub line: usize,
    pub column: usize,
    pub message: String,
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

/// The known word that `word` is probably a misspelling of.
pub fn closest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    if word.is_empty() || word.len() > 40 {
        return None;
    }
    let word = word.to_lowercase();
    (known.iter())
        .map(|known| (strsim::osa_distance(&word, &known.to_lowercase()), *known))
        .filter(|(distance, known)| *distance <= (known.len() / 3).max(1))
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, known)| known)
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
    let (from, to) = (
        place.saturating_sub(CONTEXT),
        characters.len().min(place + CONTEXT),
    );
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

/// Whether a line looks as if it sets a password or a property, and so must not be kept.
pub fn may_hold_secret(line: &str) -> bool {
    secret_start(line).is_some()
}

/// Where a password or a property's value may start. The line may be wrong in any way, so this
/// goes by its looks and hides too much rather than too little.
fn secret_start(line: &str) -> Option<usize> {
    let offset_of = |part: &str| part.as_ptr().addr() - line.as_ptr().addr();
    let assigned_text = (line.match_indices('=').map(|(index, _)| index + 1))
        .find(|&after| line[after..].trim_start().starts_with('"'));
    let in_statement = line.split(';').find_map(|statement| {
        let words: Vec<&str> = statement.split_whitespace().take(4).collect();
        let is = |index: usize, keyword| {
            (words.get(index)).is_some_and(|word| closest(word, &[keyword]).is_some())
        };
        let is_password = is(0, "password");
        if !is_password && (!is(0, "set") || words[0].eq_ignore_ascii_case("get")) {
            return None;
        }
        let public_words = if is_password && !is(1, "set") { 2 } else { 3 };
        let value = words
            .get(public_words)
            .map(|word| offset_of(word) + usize::from(word.starts_with('=')));
        let equals = statement
            .find('=')
            .map(|index| offset_of(statement) + index + 1);
        let quote = statement
            .find(" \"")
            .map(|index| offset_of(statement) + index);
        [value, equals, quote].into_iter().flatten().min()
    });
    assigned_text.into_iter().chain(in_statement).min()
}
