//! Converts JSON to a parameter's type, as OpenFGA and SpiceDB do. Replay depends on these rules.

use std::collections::BTreeMap;
use std::net::IpAddr;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use chrono::{DateTime, Datelike, TimeDelta, Utc};
use serde_json::{Number, Value as Json};

use crate::ParameterType;

/// How many lists and maps a value may nest.
const MAX_NESTING: usize = 32;

/// A double holds every integer up to this exactly.
const MAX_EXACT: u64 = 1 << f64::MANTISSA_DIGITS;

impl ParameterType {
    /// Says why `value` does not convert to this type, if it does not.
    pub fn check(&self, value: &Json) -> Result<(), String> {
        Value::convert(self, value).map(drop)
    }
}

/// A variable's value.
pub(crate) enum Value<'a> {
    Null,
    Bool(bool),
    String(&'a str),
    Int(i64),
    Uint(u64),
    Double(f64),
    Bytes(Vec<u8>),
    Duration(TimeDelta),
    Timestamp(DateTime<Utc>),
    IpAddress(IpAddr),
    List(Vec<Self>),
    Map(BTreeMap<&'a str, Self>),
}

impl<'a> Value<'a> {
    pub(crate) fn convert(to: &ParameterType, json: &'a Json) -> Result<Self, String> {
        Self::nested(to, json, 0)
    }

    fn nested(to: &ParameterType, json: &'a Json, nesting: usize) -> Result<Self, String> {
        use ParameterType as Type;
        if nesting > MAX_NESTING {
            return Err(format!("a value may nest {MAX_NESTING} deep at most"));
        }
        let item = |json| match to {
            Type::List(item) | Type::Map(item) => Self::nested(item, json, nesting + 1),
            _ => Self::nested(to, json, nesting + 1),
        };
        let value = match (to, json) {
            (Type::Any, Json::Null) => Some(Self::Null),
            (Type::Any, Json::Number(number)) => Self::untyped(number),
            (Type::Any | Type::Bool, Json::Bool(value)) => Some(Self::Bool(*value)),
            (Type::Any | Type::String, Json::String(text)) => Some(Self::String(text)),
            (Type::Any | Type::List(_), Json::Array(items)) => Some(Self::List(
                items.iter().map(item).collect::<Result<_, _>>()?,
            )),
            (Type::Any | Type::Map(_), Json::Object(entries)) => {
                let entries = entries
                    .iter()
                    .map(|(key, json)| Ok((key.as_str(), item(json)?)));
                Some(Self::Map(entries.collect::<Result<_, String>>()?))
            }
            (Type::Int, _) => integer(json).and_then(|n| n.try_into().ok()).map(Self::Int),
            (Type::Uint, _) => integer(json)
                .and_then(|n| n.try_into().ok())
                .map(Self::Uint),
            (Type::Double, _) => double(json).map(Self::Double),
            (Type::Bytes, Json::String(text)) => BASE64_STANDARD.decode(text).ok().map(Self::Bytes),
            (Type::Duration, Json::String(text)) => duration(text).map(Self::Duration),
            (Type::Timestamp, Json::String(text)) => timestamp(text).map(Self::Timestamp),
            (Type::IpAddress, Json::String(text)) => ip_address(text).map(Self::IpAddress),
            _ => None,
        };
        value.ok_or_else(|| format!("expected {}, but found {}", wanted(to), found(json)))
    }

    /// CEL reads a JSON number as a double. One that a double would round stays an integer, so
    /// that two long ids never compare as equal.
    fn untyped(number: &Number) -> Option<Self> {
        match (number.as_i64(), number.as_u64()) {
            (Some(n), _) if n.unsigned_abs() > MAX_EXACT => Some(Self::Int(n)),
            (None, Some(n)) => Some(Self::Uint(n)),
            _ => number.as_f64().map(Self::Double),
        }
    }
}

fn integer(json: &Json) -> Option<i128> {
    let exact = match json {
        Json::Number(number) => number.as_i128(),
        Json::String(text) => text.parse().ok(),
        _ => None,
    };
    // The cast saturates, far outside what an int or a uint holds.
    exact.or_else(|| double(json).filter(|n| n.fract() == 0.0).map(|n| n as i128))
}

fn double(json: &Json) -> Option<f64> {
    match json {
        Json::String(text) => text.parse().ok().filter(|n: &f64| n.is_finite()),
        _ => json.as_f64(),
    }
}

/// Reads a duration as Go writes it, such as `1h30m` or `-1.5s`.
pub(crate) fn duration(text: &str) -> Option<TimeDelta> {
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let mut rest = text.strip_prefix(['-', '+']).unwrap_or(text);
    if rest == "0" {
        return Some(TimeDelta::zero());
    }
    let numeric = |c: char| c.is_ascii_digit() || c == '.';
    let mut total = 0_i128;
    loop {
        let (number, after) = rest.split_at(rest.find(|c| !numeric(c))?);
        let (unit, after) = after.split_at(after.find(numeric).unwrap_or(after.len()));
        let nanoseconds: i128 = match unit {
            "ns" => 1,
            "us" | "\u{b5}s" | "\u{3bc}s" => 1_000,
            "ms" => 1_000_000,
            "s" => 1_000_000_000,
            "m" => 60_000_000_000,
            "h" => 3_600_000_000_000,
            _ => return None,
        };
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        if fraction.contains('.') {
            return None;
        }
        // Later digits are worth less than a nanosecond.
        let fraction = fraction.get(..18).unwrap_or(fraction);
        let digits: i128 = [whole, fraction].concat().parse().ok()?;
        let scale = 10_i128.pow(fraction.len() as u32);
        total = total.checked_add(digits.checked_mul(nanoseconds)? / scale)?;
        rest = after;
        if rest.is_empty() {
            return (sign * total).try_into().ok().map(TimeDelta::nanoseconds);
        }
    }
}

fn timestamp(text: &str) -> Option<DateTime<Utc>> {
    let time = DateTime::parse_from_rfc3339(text).ok()?.to_utc();
    (1..=9999).contains(&time.year()).then_some(time)
}

/// `::ffff:10.0.0.1` is `10.0.0.1`, or it would slip past a deny on that range.
pub(crate) fn ip_address(text: &str) -> Option<IpAddr> {
    text.parse()
        .ok()
        .map(|address: IpAddr| address.to_canonical())
}

fn wanted(of_type: &ParameterType) -> String {
    match of_type {
        ParameterType::Bytes => "bytes in base64".into(),
        ParameterType::Duration => "a duration such as \"1h30m\"".into(),
        ParameterType::Timestamp => "a timestamp such as \"2026-03-01T09:00:00Z\"".into(),
        ParameterType::Int | ParameterType::IpAddress => format!("an {of_type}"),
        _ => format!("a {of_type}"),
    }
}

fn found(json: &Json) -> String {
    match json {
        Json::Array(_) => "a list".into(),
        Json::Object(_) => "a map".into(),
        Json::String(text) if text.len() > 64 => "a long string".into(),
        Json::String(text) => format!("{text:?}"),
        _ => json.to_string(),
    }
}
