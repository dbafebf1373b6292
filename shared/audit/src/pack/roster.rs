//! Reads the list of who left and when, for `audit report --leavers`.

use std::collections::BTreeSet;

use anyhow::{Context, bail, ensure};
use grantlog_api::{When, parse_when};
use grantlog_import::{split_rows, user_named};
use grantlog_policy::{Point, Time};

const SEPARATORS: [char; 3] = [',', ';', '\t'];
/// A first line with no date may be a person whose date is missing, unless it starts with one of these.
#[rustfmt::skip]
const HEADING_WORDS: &[&str] = &[
    "subject", "name", "user", "username", "employee", "person", "leaver", "account", "login", "id",
    "point", "who", "email", "staff",
];

/// When people left, by a record other than the log.
#[derive(Debug, Clone, Default)]
pub struct Roster {
    pub(super) entries: Vec<Entry>,
    pub(super) heading: Option<Heading>,
}

#[derive(Debug, Clone)]
pub(super) struct Entry {
    pub(super) line: usize,
    pub(super) name: Name,
    pub(super) left: Time,
}

/// A first line with no date.
#[derive(Debug, Clone)]
pub(super) struct Heading {
    pub(super) text: String,
    /// Its first cell, in case that is a person after all.
    pub(super) name: Option<Name>,
    pub(super) has_usual_words: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Name {
    pub(super) text: String,
    /// The user that `import` would make of it; or else, or if it has a `:`, the point that it spells.
    pub(super) likeliest: Point,
    /// The other of those two, if it is valid and differs.
    pub(super) alternative: Option<Point>,
}

impl Roster {
    /// A name and a date on each line, under a heading or none, as a spreadsheet may have saved them.
    pub fn parse(file: &str, text: &str) -> anyhow::Result<Self> {
        let mut roster = Self::default();
        for (line, text) in (1..).zip(text.lines()) {
            if text.chars().all(|c| c == ' ' || SEPARATORS.contains(&c)) {
                continue;
            }
            match Entry::parse(line, text) {
                Ok(entry) => roster.entries.push(entry),
                Err(_) if line == 1 && !text.contains(|c: char| c == ':' || c.is_ascii_digit()) => {
                    roster.heading = Some(Heading::new(text));
                }
                Err(cause) => return Err(cause.context(format!("{file}, line {line}"))),
            }
        }
        ensure!(!roster.entries.is_empty(), "{file} lists nobody");
        Ok(roster)
    }

    pub(super) fn is_given(&self) -> bool {
        !self.entries.is_empty()
    }
}

impl Entry {
    /// It is cut at its last separator, so a name such as `Lee, Ann` needs no quotes.
    fn parse(line: usize, text: &str) -> anyhow::Result<Self> {
        let (name, left) = text
            .rsplit_once(SEPARATORS)
            .context("expected a name and a date, such as users:ben,2026-02-27")?;
        match parse_when(&unquoted(left)).map_err(anyhow::Error::msg)? {
            When::Time(left) => Ok(Self {
                line,
                name: Name::parse(name)?,
                left,
            }),
            When::Position(_) => bail!("expected a date or a time, and not a position"),
        }
    }
}

impl Heading {
    fn new(text: &str) -> Self {
        let first = text
            .rsplit_once(SEPARATORS)
            .map_or(text, |(first, _)| first);
        let lower = first.to_lowercase();
        let mut words = lower.split(|c: char| !c.is_alphabetic());
        Self {
            text: text.trim().to_owned(),
            name: Name::parse(first).ok(),
            has_usual_words: words.any(|word| HEADING_WORDS.contains(&word)),
        }
    }
}

impl Name {
    fn parse(cell: &str) -> anyhow::Result<Self> {
        let text = unquoted(cell);
        ensure!(!text.is_empty(), "the name is missing");
        let (likeliest, alternative) = match (user_named(&text), text.parse::<Point>()) {
            (Ok(user), Ok(spelt)) if user == spelt => (user, None),
            (Ok(user), Ok(spelt)) if text.contains(':') => (spelt, Some(user)),
            (Ok(user), spelt) => (user, spelt.ok()),
            (Err(_), spelt) => (spelt?, None),
        };
        Ok(Self {
            text,
            likeliest,
            alternative,
        })
    }

    /// A bare name may also be a schema's user, under any of these places.
    pub(super) fn readings(&self, user_places: &BTreeSet<Point>) -> Vec<Point> {
        let places = user_places.iter().filter(|_| !self.text.contains(':'));
        let of_schemas = places.filter_map(|place| place.child(&self.text).ok());
        let spelled = [&self.likeliest].into_iter().chain(&self.alternative);
        spelled.cloned().chain(of_schemas).collect()
    }
}

/// As `import` reads a cell. What it would refuse, such as `"a b":c`, may still spell a point.
fn unquoted(cell: &str) -> String {
    match split_rows(cell, '\t').next() {
        Some((_, Ok(cells))) => cells.join("\t"),
        _ => cell.trim().to_owned(),
    }
}
