//! Which events are about a subject or a resource: those that name it, and those that change its
//! access, at once or when a window that they wrote opens or closes.

use std::collections::BTreeSet;

use grantlog_api::Error;
use grantlog_policy::relevance::Mentions;
use grantlog_policy::{About, Position, Selector, Time, Topic, Tracker};

use crate::History;
use crate::history::FIRST;
use crate::slice::Slice;
use crate::timeline::Timeline;
use crate::versions::Span;

#[derive(Clone, Copy)]
pub(crate) enum Role<'a> {
    Subject(&'a Selector),
    Resource(&'a Selector),
}

/// It may have earlier positions too.
pub(crate) fn events_about(
    history: &History,
    role: Role<'_>,
    first: Position,
    last: Position,
) -> Result<BTreeSet<Position>, Error> {
    let topic = role.topic();
    let before = Position(first.0.saturating_sub(1)).max(FIRST);
    let span = Span {
        first: before,
        last,
    };
    let Timeline { start, effects } = Timeline::new(
        Slice::over(&history.versions, topic.scope(), span)?.facts,
        span,
    );
    let mut tracker = Tracker::new(start, history.time_of(before)?, topic);
    let mut about = BTreeSet::new();
    for position in (first.0..=last.0).map(Position) {
        let event = history.event(position)?;
        if event.accepted && position != FIRST {
            about.extend(pass_edges(&mut tracker, Some(event.time())));
        }
        if let Some(effects) = effects.get(&position) {
            // The start's time is later than this if it is that of a refusal among backfilled events.
            tracker.seek(&[], event.time());
            let changes = tracker.holding_changes(effects, event.time());
            about.extend((!changes.is_empty()).then_some(position));
        }
        if !about.contains(&position) {
            let mentions = Mentions::of(&event.changes, &history.effects(position)?.concat());
            about.extend(role.is_among(&mentions, &tracker).then_some(position));
        }
    }
    about.extend(pass_edges(&mut tracker, None));
    Ok(about)
}

/// The events that wrote the windows which change the topic's access up to `end`, or ever.
fn pass_edges(tracker: &mut Tracker, end: Option<Time>) -> Vec<Position> {
    let mut writers = Vec::new();
    while let Some(edge) = (tracker.next_edge()).filter(|edge| end.is_none_or(|end| *edge <= end)) {
        let changes = tracker.holding_changes(&[], edge).into_iter();
        writers.extend(changes.filter_map(|change| change.cause?.position()));
    }
    writers
}

impl Role<'_> {
    fn topic(self) -> Topic {
        match self {
            Self::Resource(on) => Topic::new(About::ResourcesAndPermissions(on.clone())),
            Self::Subject(names) => Topic {
                has_groups: names.as_point().is_none(),
                ..Topic::new(About::Subjects(names.clone()))
            },
        }
    }

    /// Names are read through aliases, and a subject is named by its groups too.
    fn is_among(self, mentions: &Mentions, tracker: &Tracker) -> bool {
        let with_meaning =
            |name: &Selector| [Ok(name.clone()), tracker.state().resolve_selector(name)];
        let (wanted, named) = match self {
            Self::Subject(wanted) => (wanted, &mentions.subjects),
            Self::Resource(wanted) => (wanted, &mentions.resources),
        };
        let wanted = with_meaning(wanted);
        named.iter().flat_map(with_meaning).flatten().any(|name| {
            wanted.iter().flatten().any(|wanted| wanted.overlaps(&name))
                || matches!(self, Self::Subject(_)) && tracker.is_reached_by(&name)
        })
    }
}
