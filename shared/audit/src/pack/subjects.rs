//! What the intervals show of a schema's subjects.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_api::Interval;
use grantlog_policy::{Citation, Kind, Point, Selected, SubjectRef};

/// The subjects that a schema gave something in scope.
#[derive(Default)]
pub(super) struct Subjects {
    /// Those that only hold other objects, as a folder is a `parent`. They are not people.
    pub(super) containers: BTreeSet<Point>,
    /// The places of the types named `user` or `users`, where a bare name is looked for.
    pub(super) user_places: BTreeSet<Point>,
    /// The places of the types that a wildcard stands for.
    pub(super) wildcard_places: BTreeSet<Point>,
}

impl Subjects {
    pub(super) fn new(intervals: &[Interval], registered: &[Selected]) -> Self {
        let mut subjects = Self::default();
        let mut is_container = BTreeMap::new();
        for interval in intervals {
            let subject = &interval.subject;
            *is_container.entry(subject).or_insert(true) &= is_structural(interval);
            if let Some(place) = citations(interval).and_then(|_| subject.parent()) {
                (subjects.wildcard_places).extend(subject.is_wildcard().then(|| place.clone()));
                (subjects.user_places).extend(is_under_users(subject).then_some(place));
            }
        }
        for known in registered {
            if known.registration.kind.is(&Kind::USER) {
                is_container.remove(&known.point);
            }
        }
        is_container.retain(|subject, is| *is && !is_under_users(subject));
        subjects.containers = is_container.into_keys().cloned().collect();
        subjects
    }
}

fn is_structural(interval: &Interval) -> bool {
    (interval.held.as_ref()).is_some_and(
        |held| matches!(&interval.through[..], [through] if through.is_structural(held)),
    )
}

fn is_under_users(point: &Point) -> bool {
    (point.parent()).is_some_and(|place| matches!(place.segments().last(), Some("user" | "users")))
}

/// The relationships by which it came when it opened, if a schema gave it.
pub(super) fn citations(interval: &Interval) -> Option<&[Citation]> {
    (interval.through.iter()).find_map(|through| through.citations())
}

/// The wildcard by which another subject had the interval when it opened.
pub(super) fn wildcard_behind(interval: &Interval) -> Option<&SubjectRef> {
    let cited = citations(interval).filter(|_| !interval.subject.is_wildcard())?;
    let mut subjects = cited.iter().map(|cited| &cited.relationship.subject);
    subjects.find(|subject| matches!(subject, SubjectRef::Wildcard(_)))
}
