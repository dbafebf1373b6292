//! Who was disabled or deleted. It is read from the facts, since one `delete` can take many points.

use foldhash::HashSet;
use grantlog_api::{Departure, Error};
use grantlog_policy::relevance::Table;
use grantlog_policy::{Fact, Kind};

use super::Period;
use crate::History;
use crate::versions::Span;

pub(super) fn departures(history: &History, period: Period) -> Result<Vec<Departure>, Error> {
    let (first, last) = (period.start.position, period.end.position);
    let versions = (history.versions).scan::<Fact>(&Table::Point.whole(), Span { first, last })?;
    let registrations = versions.iter().filter_map(|version| match &version.value {
        Fact::Point(point, known) if !known.kind.is_group() => Some((point, known, version)),
        _ => None,
    });
    let began: HashSet<_> = (registrations.clone())
        .map(|(point, known, version)| (point, version.from, known.disabled))
        .collect();
    let mut found = Vec::new();
    for (point, known, version) in registrations.filter(|(.., version)| version.until <= last) {
        let [is_active, is_disabled] =
            [false, true].map(|disabled| began.contains(&(point, version.until, disabled)));
        let is_unchanged = is_disabled && known.disabled;
        if !is_active && !is_unchanged {
            let event = history.heading(version.until)?;
            found.push(Departure::new(
                point.clone(),
                known.kind.clone(),
                !is_disabled,
                event,
            ));
        }
    }
    for version in versions.iter().filter(|version| first < version.from) {
        if let Fact::Disabled(point) = &version.value {
            let event = history.heading(version.from)?;
            found.push(Departure::new(point.clone(), Kind::BASE, false, event));
        }
    }
    found.sort_by_cached_key(|departure| (departure.by.position, departure.point.to_string()));
    Ok(found)
}
