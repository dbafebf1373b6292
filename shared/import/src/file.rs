//! A decoded file, places in it, and messages about them.

use std::fmt::{self, Display};

use grantlog_language::{SyntaxError, closest, printable};

/// An error or a warning. It is safe to print: it has no control characters and no passwords.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
#[error("{file}:{line}: {text}")]
#[non_exhaustive]
pub struct Message {
    pub file: String,
    pub line: usize,
    pub text: String,
}

pub(crate) type Parsed<T = ()> = Result<T, Message>;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Place<'a> {
    pub(crate) file: &'a str,
    pub(crate) line: usize,
}

impl<'a> Place<'a> {
    pub(crate) fn new(file: &'a str, line: usize) -> Self {
        Self { file, line }
    }

    pub(crate) fn message(self, text: impl Display) -> Message {
        Message {
            file: printable(self.file),
            line: self.line,
            text: printable(&text.to_string()),
        }
    }

    /// Says that `text` is not valid as `what`, and why.
    pub(crate) fn invalid(self, what: &str, text: &str, cause: impl Display) -> Message {
        self.message(format_args!(
            "{} is not valid as {what}: {cause}",
            shown(text)
        ))
    }

    pub(crate) fn parse<T: std::str::FromStr<Err: Display>>(
        self,
        what: &str,
        text: &str,
    ) -> Parsed<T> {
        text.parse()
            .map_err(|cause| self.invalid(what, text, cause))
    }

    /// Which of the `known` words `word` is, in any case.
    pub(crate) fn one_of(self, what: &str, word: &str, known: &[&str]) -> Parsed<usize> {
        let index = known
            .iter()
            .position(|known| known.eq_ignore_ascii_case(word.trim()));
        index.ok_or_else(|| {
            let help = match closest(word, known) {
                Some(close) => format!("did you mean `{close}`?"),
                None => format!("expected one of `{}`", known.join("`, `")),
            };
            self.message(format_args!("unknown {what} {}; {help}", shown(word)))
        })
    }
}

/// A place that outlives its file, as one that another file names does not last.
#[derive(Debug, Clone)]
pub(crate) struct Origin {
    file: Box<str>,
    line: usize,
}

impl Origin {
    pub(crate) fn message(&self, text: impl Display) -> Message {
        Place::new(&self.file, self.line).message(text)
    }
}

impl From<Place<'_>> for Origin {
    fn from(Place { file, line }: Place<'_>) -> Self {
        let file = file.into();
        Self { file, line }
    }
}

impl Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// The text of a file, whatever its encoding.
pub(crate) fn decode(name: &str, bytes: &[u8], warnings: &mut Vec<Message>) -> Parsed<String> {
    let decoded = grantlog_language::decode(bytes)
        .map_err(|error| Place::new(name, error.line).message(error.message))?;
    for warning in decoded.warnings {
        warnings.push(Place::new(name, warning.line).message(warning.message));
    }
    Ok(decoded.text)
}

/// `text` in backquotes, cut if it is long.
pub(crate) fn shown(text: &str) -> String {
    let end = text.floor_char_boundary(60);
    format!(
        "`{}{}`",
        &text[..end],
        if end < text.len() { "…" } else { "" }
    )
}

/// The name has a longer lifetime than the text, since places are kept after the file is parsed.
pub(crate) struct File<'a, 'text> {
    name: &'a str,
    pub(crate) text: &'text str,
    first_line: usize,
    line_ends: Vec<usize>,
}

impl<'a, 'text> File<'a, 'text> {
    pub(crate) fn new(name: &'a str, text: &'text str) -> Self {
        let line_ends = text.match_indices('\n').map(|(end, _)| end).collect();
        Self {
            name,
            text,
            first_line: 1,
            line_ends,
        }
    }

    /// A YAML string that starts on `line`, as a file whose places are this one's. YAML indents and
    /// folds a block, so its lines are found again by their text.
    pub(crate) fn embedded<'inner>(&self, line: usize, text: &'inner str) -> File<'a, 'inner> {
        let start = line
            .checked_sub(2)
            .and_then(|above| self.line_ends.get(above));
        let source = &self.text[start.map_or(0, |end| end + 1)..];
        let (mut first_line, mut line_ends, mut rest) = (line, Vec::new(), text);
        for (number, written) in (line..).zip(source.lines().map(str::trim)) {
            match rest.trim_start().strip_prefix(written) {
                _ if rest.trim_start().is_empty() => break,
                Some(_) if written.is_empty() && line_ends.is_empty() => continue,
                Some(_) if written.is_empty() => {}
                Some(after) => rest = after,
                None if number == line => continue,
                None => break,
            }
            if line_ends.is_empty() {
                first_line = number;
            }
            line_ends.push(text.len() - rest.len());
        }
        line_ends.pop();
        File {
            name: self.name,
            text,
            first_line,
            line_ends,
        }
    }

    /// The name in lower case and without its folders, which may hint at what the file is.
    pub(crate) fn base_name(&self) -> String {
        self.name
            .rsplit(['/', '\\'])
            .next()
            .unwrap_or_default()
            .to_lowercase()
    }

    pub(crate) fn line(&self, line: usize) -> Place<'a> {
        Place::new(self.name, line)
    }

    pub(crate) fn at(&self, offset: usize) -> Place<'a> {
        self.line(self.line_ends.partition_point(|&end| end < offset) + self.first_line)
    }

    /// A mistake that the language's parser found in this text.
    pub(crate) fn mistake(&self, error: &SyntaxError) -> Message {
        let lines = self.text.split_inclusive('\n');
        let start: usize = lines.take(error.line.saturating_sub(1)).map(str::len).sum();
        let within = self.text[start..]
            .char_indices()
            .nth(error.column.saturating_sub(1));
        let offset = start + within.map_or(0, |(offset, _)| offset);
        self.at(offset).message(&error.message)
    }

    /// Each line that is not blank, trimmed.
    pub(crate) fn lines(&self) -> impl Iterator<Item = (Place<'a>, &'text str)> {
        let mut next = 0;
        self.text.split_inclusive('\n').filter_map(move |line| {
            let end = next + line.trim_end().len();
            next += line.len();
            (!line.trim().is_empty()).then(|| (self.at(end), line.trim()))
        })
    }
}

/// Whether a trimmed line is a comment in one of the formats.
pub(crate) fn is_comment(line: &str) -> bool {
    line.starts_with(['#', ';']) || line.starts_with("//")
}

/// The name in a line such as `[users]`, which a comment may follow.
pub(crate) fn section_name(line: &str) -> Option<&str> {
    let (name, after) = line.strip_prefix('[')?.rsplit_once(']')?;
    let after = after.trim_start();
    (after.is_empty() || after.starts_with(['#', ';']) || after.starts_with("//"))
        .then(|| name.trim())
}
