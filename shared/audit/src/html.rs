//! HTML from templates. Each value is escaped, and its control characters are spelled out.

use chrono::{DateTime, Utc};
use grantlog_api::{AuditEvent, Error};
use grantlog_language::printable;
use grantlog_policy::{Citation, Through, Time};
use minijinja::syntax::SyntaxConfig;
use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, Value, context, escape_formatter};
use serde::Serialize;

use crate::{Row, statements};

pub struct Templates(Environment<'static>);

impl Templates {
    /// From each one's name and source. They may all import `parts.html`.
    pub fn new(sources: &[(&'static str, &'static str)]) -> Result<Self, Error> {
        let mut engine = Environment::new();
        let mut syntax = SyntaxConfig::builder();
        let syntax = syntax.trim_blocks(true).lstrip_blocks(true).build();
        engine.set_syntax(syntax.map_err(Error::internal)?);
        engine.set_auto_escape_callback(|_| AutoEscape::Html);
        engine.set_formatter(|out, state, value| match value.as_str() {
            _ if value.is_none() => Ok(()),
            Some(text) if !value.is_safe() => escape_formatter(out, state, &printable(text).into()),
            _ => escape_formatter(out, state, value),
        });
        engine.add_filter("day", |time: &str| formatted(time, "%-d %B %Y"));
        engine.add_filter("clock", |time: &str| formatted(time, "%Y-%m-%d %H:%M:%S"));
        engine.add_filter("number", thousands);
        engine.add_filter("counted", |count: u64, noun: &str| {
            format!(
                "{} {noun}{}",
                thousands(count),
                if count == 1 { "" } else { "s" }
            )
        });
        engine.add_filter("shell", shell_word);
        let parts = ("parts.html", include_str!("../templates/parts.html"));
        for (name, source) in sources.iter().chain([&parts]) {
            engine.add_template(name, source).map_err(Error::internal)?;
        }
        Ok(Self(engine))
    }

    pub fn render(&self, name: &str, values: Value) -> Result<String, Error> {
        let page = self
            .0
            .get_template(name)
            .and_then(|page| page.render(values));
        page.map_err(|cause| Error::internal(format!("cannot make the page: {cause:#}")))
    }
}

/// A row's cells, by the names of their columns.
pub fn record<R: Row>(row: &R) -> Value {
    Value::from_pairs(R::COLUMNS.iter().copied().zip(row.cells()))
}

/// An event's cells, with its statements as a list of `lines`.
pub fn event_record(event: &AuditEvent) -> Value {
    let lines =
        statements(event).flat_map(|text| text.lines().map(Value::from).collect::<Vec<_>>());
    context! { lines => lines.collect::<Vec<_>>(), ..record(event) }
}

/// The `relationships` that it comes by and whether that list `is_cut`, if a schema gives it.
pub fn way(through: &Through) -> Option<Value> {
    let relationships = Value::from_iter(through.citations()?.iter().map(citation_record));
    let is_cut = matches!(through, Through::Relationships { is_cut: true, .. });
    Some(context! { relationships, is_cut })
}

/// A relationship's parts as a statement spells them, and the `position` of the event that wrote it.
pub fn citation_record(cited: &Citation) -> Value {
    let relationship = &cited.relationship;
    context! {
        subject => relationship.subject.in_words(),
        relation => relationship.relation.to_string(),
        object => relationship.object.to_string(),
        condition => relationship.condition.as_ref().map(ToString::to_string),
        until => value(cited.until),
        position => value(cited.position),
    }
}

pub(crate) fn value(data: impl Serialize) -> Value {
    Serde(data).into()
}

/// In UTC. What is no time is left as it is.
fn formatted(text: &str, format: &str) -> String {
    text.parse::<Time>().map_or_else(
        |_| text.to_owned(),
        |time| DateTime::<Utc>::from(time).format(format).to_string(),
    )
}

fn thousands(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        above => format!("{},{:03}", thousands(above), number % 1000),
    }
}

/// Quoted so that a command that is copied from a page passes it on as one word.
fn shell_word(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.:@/+=,".contains(c);
    if !text.is_empty() && text.chars().all(is_plain) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_on_a_page_and_in_a_shell() {
        let source = "{{ text }} {{ word | shell }} {{ 1234005 | counted('row') }}";
        let values = context! { text => "<b>\u{202e}\x1b", word => "a';b" };
        let page = Templates::new(&[("any", source)])
            .unwrap()
            .render("any", values);
        assert_eq!(
            page.unwrap().replace("&#x27;", "'"),
            r"&lt;b&gt;\u{202e}\u{1b} 'a'\'';b' 1,234,005 rows"
        );
    }
}
