use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use chrono::{DateTime, SecondsFormat, Utc};

use super::{NameError, travels_as_text};

/// An instant, to the microsecond, within the years that RFC 3339 can spell.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Time(i64);

travels_as_text!(Time, "An RFC 3339 time: `2026-03-01T09:00:00Z`.");

/// From the first instant of the year 0 to the last of 9999.
const SPELLABLE: RangeInclusive<i64> = -62_167_219_200_000_000..=253_402_300_799_999_999;

impl Time {
    pub(crate) const LAST: Self = Self(*SPELLABLE.end());

    /// The instant this many microseconds after 1970 began.
    pub fn from_micros(micros: i64) -> Option<Self> {
        SPELLABLE.contains(&micros).then_some(Self(micros))
    }

    pub fn micros(self) -> i64 {
        self.0
    }

    pub fn plus_seconds(self, seconds: i64) -> Option<Self> {
        Self::from_micros(self.0.checked_add(seconds.checked_mul(1_000_000)?)?)
    }
}

/// Times beyond the spellable years become the nearest that is within them.
impl From<DateTime<Utc>> for Time {
    fn from(time: DateTime<Utc>) -> Self {
        Self(
            time.timestamp_micros()
                .clamp(*SPELLABLE.start(), *SPELLABLE.end()),
        )
    }
}

impl From<std::time::SystemTime> for Time {
    fn from(time: std::time::SystemTime) -> Self {
        DateTime::<Utc>::from(time).into()
    }
}

impl From<Time> for DateTime<Utc> {
    fn from(time: Time) -> Self {
        Self::from_timestamp_micros(time.0).unwrap_or_default()
    }
}

impl FromStr for Time {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        (DateTime::parse_from_rfc3339(text).ok())
            .and_then(|time| Self::from_micros(time.timestamp_micros()))
            .ok_or_else(|| {
                NameError::new("expected a real time with its zone, such as 2026-03-01T09:00:00Z")
            })
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&DateTime::<Utc>::from(*self).to_rfc3339_opts(SecondsFormat::AutoSi, true))
    }
}
