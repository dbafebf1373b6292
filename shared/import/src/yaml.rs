//! YAML and JSON, read with the line of each value.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{Deserialize, DeserializeOwned, Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_saphyr::{MessageFormatter, Spanned, UserMessageFormatter};

use crate::file::{File, Parsed, Place, is_comment};

/// What aliases may add to a file's own values and text.
const MAX_COPIED_VALUES: usize = 1_000_000;
const MAX_COPIED_BYTES: usize = 64 << 20;

pub(crate) type Text = Spanned<String>;

/// A list, for which a key with no value or `null` will also do.
pub(crate) struct List<T>(pub(crate) Vec<T>);

/// A mapping in the order in which it is written, with the line of each key.
pub(crate) struct Entries<T>(pub(crate) Vec<(Text, T)>);

impl<'a> File<'a, '_> {
    /// The file as one document. JSON is YAML too.
    pub(crate) fn yaml<T: DeserializeOwned>(&self) -> Parsed<T> {
        let size = self.text.len();
        let options = serde_saphyr::options! {
            strict_booleans: true,
            with_snippet: false,
            budget: serde_saphyr::budget! {
                max_events: size + MAX_COPIED_VALUES,
                max_nodes: size + MAX_COPIED_VALUES,
                max_total_scalar_bytes: size + MAX_COPIED_BYTES,
                enforce_alias_anchor_ratio: false,
            },
        };
        serde_saphyr::from_str_with_options(self.text, options).map_err(|error| {
            let line = error.location().map_or(1, |location| location.line());
            (self.line(line as usize)).message(UserMessageFormatter.format_message(&error))
        })
    }

    /// The file as JSON values, one after another: on a line each, or on several.
    pub(crate) fn json_values<T: DeserializeOwned>(
        &self,
    ) -> impl Iterator<Item = Parsed<(Place<'a>, T)>> {
        let mut values = serde_json::Deserializer::from_str(self.text).into_iter();
        std::iter::from_fn(move || {
            let start = self.text.len() - self.text[values.byte_offset()..].trim_start().len();
            Some(match values.next()? {
                Ok(value) => Ok((self.at(start), value)),
                Err(error) if error.is_eof() => Err(self.at(start).message(json_cause(&error))),
                Err(error) => Err(self.line(error.line()).message(json_cause(&error))),
            })
        })
    }

    /// Where a value is used. For an alias, that is not where it was written.
    pub(crate) fn place_of<T>(&self, value: &Spanned<T>) -> Place<'a> {
        self.line(value.referenced.line() as usize)
    }

    /// A string that holds lines of another language.
    pub(crate) fn block<'inner>(&self, text: &'inner Text) -> File<'a, 'inner> {
        self.embedded(text.defined.line() as usize, &text.value)
    }

    /// The first line that is no comment and no mark of a YAML document.
    pub(crate) fn first_line(&self) -> &str {
        let is_mark = |line: &str| line.split_whitespace().next() == Some("---");
        let mut lines = self.lines().map(|(_, line)| line);
        (lines.find(|line| !is_comment(line) && !is_mark(line))).unwrap_or_default()
    }

    /// Whether this looks like a mapping that has one of these keys.
    pub(crate) fn has_key(&self, keys: &[&str]) -> bool {
        if !self.first_line().starts_with('{') {
            let mut unindented = self.text.lines().filter_map(key);
            return key(self.first_line()).is_some() && unindented.any(|key| keys.contains(&key));
        }
        match self.json_values::<BTreeMap<String, IgnoredAny>>().next() {
            Some(Ok((_, found))) => keys.iter().any(|key| found.contains_key(*key)),
            // Reading it will say what is wrong.
            _ => self.has_json_key(keys),
        }
    }

    /// Whether this looks like JSON that has one of these keys, at any depth.
    pub(crate) fn has_json_key(&self, keys: &[&str]) -> bool {
        let text = &self.text[self.text.find(self.first_line()).unwrap_or(0)..];
        let inside = text.strip_prefix('[').unwrap_or(text).trim_start();
        inside.starts_with('{') && keys.iter().any(|key| text.contains(&format!("\"{key}\"")))
    }
}

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Ok(Self(Option::deserialize(from)?.unwrap_or_default()))
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Entries<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_map(EntriesVisitor(PhantomData))
    }
}

struct EntriesVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for EntriesVisitor<T> {
    type Value = Entries<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a mapping")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Entries<T>, A::Error> {
        let entries = std::iter::from_fn(|| map.next_entry().transpose());
        entries.collect::<Result<_, _>>().map(Entries)
    }
}

/// The key of a line such as `name: value`.
pub(crate) fn key(line: &str) -> Option<&str> {
    let (key, value) = line.split_once(':')?;
    let key = key.trim_end().trim_matches(['"', '\'']);
    let is_word = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphabetic() || c == '_');
    (is_word && value.chars().next().is_none_or(char::is_whitespace)).then_some(key)
}

/// Without the parser's own position, which does not count from the start of the file.
pub(crate) fn json_cause(error: &serde_json::Error) -> String {
    let text = error.to_string();
    let cause = text
        .rsplit_once(" at line ")
        .map_or(&*text, |(cause, _)| cause);
    cause.replace("EOF", "the text ends")
}
