//! Answers go to standard output, and all else to standard error.

mod progress;

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use grantlog_api::Answer;
use grantlog_language::printable;
use grantlog_node::Refused;
use grantlog_verify::{Failure, ProgressMeter, Reporter};
use serde::Serialize;

use self::progress::Progress;

/// How a command ended, if it ran to its end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    /// Success, or allow.
    Yes,
    /// A deny, a refused change, a failed test or failed verification.
    No,
}

/// Shows the libraries' warnings and progress on standard error.
pub(crate) struct Stderr;

/// Like `println!`, but a closed pipe is an error to return rather than a panic.
macro_rules! say {
    ($($format:tt)*) => {
        $crate::output::write_lines(std::io::stdout().lock(), [format!($($format)*)])
    };
}

macro_rules! warn {
    ($($format:tt)*) => {
        $crate::output::note(format_args!("warning: {}", format_args!($($format)*)))
    };
}

/// With standard error closed there is nobody to tell, so this cannot fail.
pub(crate) fn note(text: impl Display) {
    _ = write_lines(io::stderr().lock(), [text]);
}

pub(crate) fn say_json(value: &impl Serialize) -> io::Result<()> {
    say!("{}", json(value)?)
}

/// One item a line: as JSON, or as `text` shows it.
pub(crate) fn say_each<T: Serialize>(
    items: &[T],
    as_json: bool,
    text: impl Fn(&T) -> String,
) -> io::Result<()> {
    if as_json {
        return say_each_json(items);
    }
    write_lines(io::stdout().lock(), items.iter().map(text))
}

pub(crate) fn say_each_json(items: &[impl Serialize]) -> io::Result<()> {
    let lines = items.iter().map(json).collect::<io::Result<Vec<_>>>()?;
    write_lines(io::stdout().lock(), lines)
}

/// JSON in which nothing can act on a terminal. JSON itself escapes only the ASCII controls.
fn json(value: &impl Serialize) -> io::Result<String> {
    let text = serde_json::to_string(value)?;
    if !text.contains(grantlog_policy::is_control) {
        return Ok(text);
    }
    let escape = |c| {
        if grantlog_policy::is_control(c) {
            format!("\\u{:04x}", u32::from(c))
        } else {
            c.to_string()
        }
    };
    Ok(text.chars().map(escape).collect())
}

/// Everything printed comes through here, so that users' text can never act on a terminal. Only
/// line breaks and tabs pass: put text that may hold those through `printable` first.
pub(crate) fn write_lines(
    to: impl Write,
    lines: impl IntoIterator<Item = impl Display>,
) -> io::Result<()> {
    let mut to = io::BufWriter::new(to);
    for line in lines {
        for piece in line.to_string().split_inclusive(['\n', '\t']) {
            let text = piece.trim_end_matches(['\n', '\t']);
            write!(to, "{}{}", printable(text), &piece[text.len()..])?;
        }
        writeln!(to)?;
    }
    to.flush()
}

/// `1 event`, `2 events`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// What kept a condition from deciding, if that is why the answer is a deny.
pub(crate) fn why_undecided(answer: &Answer) -> Option<String> {
    let missing = Vec::from_iter(answer.missing.iter().map(|key| format!("`{key}`")));
    answer.undecided.then(|| match missing.is_empty() {
        true => "undecided, and so denied; `explain` says why".to_owned(),
        false => format!("undecided, and so denied; missing {}", missing.join(", ")),
    })
}

pub(crate) fn conclude(outcome: anyhow::Result<Status>) -> ExitCode {
    let error = match outcome {
        Ok(Status::Yes) => return ExitCode::SUCCESS,
        Ok(Status::No) => return ExitCode::from(1),
        Err(error) => error,
    };
    let (label, status) = if error.is::<Refused>() {
        ("refused", 1)
    } else if error.is::<Failure>() {
        ("verification failed", 1)
    } else {
        ("error", 2)
    };
    // A closed pipe gets no message, but its status is still an error and never an allow.
    if error
        .downcast_ref()
        .is_none_or(|error: &io::Error| error.kind() != io::ErrorKind::BrokenPipe)
    {
        note(format_args!("{label}: {error:#}"));
    }
    ExitCode::from(status)
}

impl From<bool> for Status {
    fn from(yes: bool) -> Self {
        if yes { Self::Yes } else { Self::No }
    }
}

impl Reporter for Stderr {
    fn warn(&self, warning: &str) {
        warn!("{warning}");
    }

    fn progress(&self, doing: &'static str) -> Box<dyn ProgressMeter> {
        Box::new(Progress::new(doing))
    }
}
