//! What a visitor filled in.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::str::FromStr;

use grantlog_api::{Error, When, parse_when};
use grantlog_policy::{Point, SubjectRef};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;

/// A query string, or a form.
#[derive(Deserialize)]
#[serde(transparent)]
pub(crate) struct Fields(BTreeMap<String, String>);

impl Fields {
    pub(crate) fn exact(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// Nothing, if it was left blank.
    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        self.exact(name)
            .map(str::trim)
            .filter(|text| !text.is_empty())
    }

    pub(crate) fn parsed<T: FromStr<Err: Display>>(&self, name: &str) -> Result<Option<T>, Error> {
        self.read(name, str::parse)
    }

    pub(crate) fn required<T: FromStr<Err: Display>>(&self, name: &str) -> Result<T, Error> {
        self.parsed(name)?
            .ok_or_else(|| Error::invalid(format!("`{name}` is needed")))
    }

    /// A point, or a wildcard as lists print it: `user:*`.
    pub(crate) fn subject(&self, name: &str) -> Result<Point, Error> {
        match self.parsed(name) {
            Ok(Some(all @ SubjectRef::Wildcard(_))) => Ok(all.point()),
            _ => self.required(name),
        }
    }

    pub(crate) fn when(&self, name: &str) -> Result<Option<When>, Error> {
        self.read(name, parse_when)
    }

    /// The relative URL of `path` with these fields.
    pub(crate) fn link(&self, path: &str) -> String {
        let pairs = self
            .filled()
            .map(|(name, text)| format!("{}={}", encoded(name), encoded(text)));
        let link = format!("{path}?{}", pairs.collect::<Vec<_>>().join("&"));
        link.trim_end_matches('?').to_owned()
    }

    pub(crate) fn filled(&self) -> impl Iterator<Item = (&str, &str)> {
        let pairs = self
            .0
            .iter()
            .map(|(name, text)| (name.as_str(), text.as_str()));
        pairs.filter(|(_, text)| !text.trim().is_empty())
    }

    fn read<T, E: Display>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Option<T>, Error> {
        let parsed = self.text(name).map(parse).transpose();
        parsed.map_err(|cause| Error::invalid(format!("`{name}`: {cause}")))
    }
}

pub(crate) fn encoded(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}
