//! The ways a person may type a moment.

use chrono::{NaiveDate, NaiveTime};
use grantlog_policy::Time;

use crate::{When, now};

const EXPECTED: &str = "expected a time such as 2026-03-01T09:00:00Z, a date such as 2026-03-01, `3 days ago`, or a position such as @1234";
const UNITS: [(&str, i64); 5] = [
    ("second", 1),
    ("minute", 60),
    ("hour", 3600),
    ("day", 86_400),
    ("week", 604_800),
];

/// Reads a time, a date, `3 days ago` or `@1234`. The error says what to write instead.
pub fn parse_when(text: &str) -> Result<When, String> {
    parse_from(text.trim(), now())
}

fn parse_from(text: &str, now: Time) -> Result<When, String> {
    if text.starts_with('@') {
        return text.parse();
    }
    let time = text
        .parse()
        .ok()
        .or_else(|| parse_date(text))
        .or_else(|| relative(&text.to_lowercase(), now));
    time.map(When::Time).ok_or_else(
        || match text.split(['/', '.', '-']).collect::<Vec<_>>()[..] {
            [first, _, _] if (1..=2).contains(&first.len()) => {
                "this date could be day first or month first; write it as YYYY-MM-DD".to_owned()
            }
            _ if format!("{text}Z").parse::<Time>().is_ok() => {
                "this time has no zone; end it with `Z` for UTC, or an offset such as `+01:00`"
                    .to_owned()
            }
            _ => EXPECTED.to_owned(),
        },
    )
}

/// Midnight UTC. The year must come first and in full, or `01-02-03` would pass.
pub fn parse_date(text: &str) -> Option<Time> {
    let date = NaiveDate::parse_from_str(text, "%Y-%m-%d")
        .ok()
        .filter(|_| text.find('-') == Some(4))?;
    Some(date.and_time(NaiveTime::MIN).and_utc().into())
}

fn relative(text: &str, now: Time) -> Option<Time> {
    let (count, unit): (u32, _) = match text.split_whitespace().collect::<Vec<_>>()[..] {
        ["now"] => return Some(now),
        [count, unit, "ago"] => (count.parse().ok()?, unit.strip_suffix('s').unwrap_or(unit)),
        _ => return None,
    };
    let months_ago = |months| {
        chrono::DateTime::<chrono::Utc>::from(now).checked_sub_months(chrono::Months::new(months))
    };
    match unit {
        "month" => months_ago(count).map(Time::from),
        "year" => months_ago(count.checked_mul(12)?).map(Time::from),
        _ => now.plus_seconds(-i64::from(count) * UNITS.iter().find(|(name, _)| *name == unit)?.1),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> String {
        let now = "2026-03-31T12:00:00Z".parse().unwrap();
        parse_from(text, now).map_or_else(|message| message, |when| when.to_string())
    }

    #[test]
    fn each_spelling_names_its_moment() {
        assert_eq!(read("2026-03-01T09:00:00+01:00"), "2026-03-01T08:00:00Z");
        assert_eq!(read("2026-03-01"), "2026-03-01T00:00:00Z");
        assert_eq!(read("3 Days ago"), "2026-03-28T12:00:00Z");
        assert_eq!(read("1 month ago"), "2026-02-28T12:00:00Z");
        assert_eq!(read("@1234"), "@1234");
    }

    #[test]
    fn a_moment_with_two_readings_or_none_is_refused() {
        for ambiguous in ["01/02/2026", "1.2.2026", "01-02-03"] {
            assert_eq!(
                read(ambiguous),
                "this date could be day first or month first; write it as YYYY-MM-DD"
            );
        }
        assert!(read("2026-03-01T09:00:00").starts_with("this time has no zone"));
        assert_eq!(read("@0"), "expected a position from 1, such as @1234");
        for nonsense in ["2026-02-30", "4294967295 weeks ago", "soon", ""] {
            assert_eq!(read(nonsense), EXPECTED);
        }
    }
}
