//! The period in words. A bare day is named only if all of it is covered.

use chrono::{DateTime, NaiveTime, TimeDelta, Utc};
use grantlog_policy::Time;
use minijinja::{Value, context};

const DAY: &str = "%-d %B %Y";
const INSTANT: &str = "%-d %B %Y at %H:%M:%S UTC";

/// Its `text`, and the `day_left_out` if it ends at the midnight that starts one.
pub(super) fn period(start: Time, end: Time) -> Value {
    let (start, end) = (DateTime::<Utc>::from(start), DateTime::<Utc>::from(end));
    let tick = TimeDelta::microseconds(1);
    let is_midnight = |time: DateTime<Utc>| time.time() == NaiveTime::MIN;
    let last_day = match is_midnight(end) {
        true => (start < end).then(|| end - tick),
        false => is_midnight(end + tick).then_some(end),
    };
    let from = start.format(if is_midnight(start) && start < end {
        DAY
    } else {
        INSTANT
    });
    let text = match last_day {
        Some(day) => format!("{from} to the end of {}", day.format(DAY)),
        None => format!("{from} to {}", end.format(INSTANT)),
    };
    let day_left_out = is_midnight(end).then(|| {
        context! { name => end.format(DAY).to_string(), date => end.date_naive().to_string() }
    });
    context! { text, day_left_out }
}
