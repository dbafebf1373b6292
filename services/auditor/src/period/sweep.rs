//! Plays a slice through a period, and turns each change of access into the end of an interval.

use std::collections::{BTreeMap, BTreeSet};

use grantlog_api::{Error, Interval};
use grantlog_policy::{Delta, Effect, Position, Time, Topic, Tracker, Use};

use super::Period;
use super::claims::Claim;
use super::intervals::{Cause, Intervals};
use crate::History;
use crate::lists::Whole;
use crate::slice::Slice;
use crate::timeline::Timeline;

/// The intervals of each subject, sorted by its printed name and then by time.
pub(super) fn intervals(
    history: &History,
    topic: &Topic,
    period: Period,
) -> Result<Whole<Interval>, Error> {
    let slice = Slice::over(&history.versions, topic.scope(), period.span())?;
    Ok(Whole {
        older_schemas: slice.has_older_schemas(topic),
        items: sweep(history, topic, period, slice)?,
    })
}

/// As `intervals`, over a slice that the caller has loaded.
pub(crate) fn sweep(
    history: &History,
    topic: &Topic,
    period: Period,
    slice: Slice,
) -> Result<Vec<Interval>, Error> {
    let Timeline { start, effects } = Timeline::new(slice.facts, period.span());
    let mut uses = BTreeMap::<Position, Vec<Use>>::new();
    for used in slice.uses {
        if period.start.position < used.from || history.time_of(used.from)? == period.start.time {
            uses.entry(used.from).or_default().push(used.value);
        }
    }
    let mut sweep = Sweep {
        topic,
        tracker: Tracker::new(start, period.start.time, topic.clone()),
        time: period.start.time,
        intervals: Intervals::new(topic),
    };
    (sweep.intervals).update(sweep.tracker.holdings(), sweep.time, |_| None);
    for &position in BTreeSet::from_iter(effects.keys().chain(uses.keys())) {
        let time = history
            .time_of(position)?
            .clamp(sweep.time, period.end.time);
        // The state at a time includes the events of that instant, so an edge goes with the first.
        if sweep.pass_edges(time) != Some(time) || !is_first_at(history, position, time)? {
            sweep.intervals.begin_step();
        }
        sweep.time = time;
        let effects = effects.get(&position).map_or(&[][..], Vec::as_slice);
        sweep.take_event(
            position,
            effects,
            uses.get(&position).map_or(&[], Vec::as_slice),
        );
    }
    sweep.pass_edges(period.end.time);
    sweep.intervals.finish(history, period.end.time)
}

struct Sweep<'a> {
    topic: &'a Topic,
    tracker: Tracker,
    time: Time,
    intervals: Intervals,
}

impl Sweep<'_> {
    /// Opens and closes the windows up to `time`, and gives the last edge.
    fn pass_edges(&mut self, time: Time) -> Option<Time> {
        let mut last = None;
        while let Some(edge) = self.tracker.next_edge().filter(|edge| *edge <= time) {
            self.intervals.begin_step();
            let cause = |delta: &Delta| delta.cause.as_ref().and_then(Cause::window);
            (self.intervals).update(self.tracker.holding_changes(&[], edge), edge, cause);
            last = Some(edge);
        }
        last
    }

    /// Authority that the event used, and that was held neither before nor after, gets an instant.
    fn take_event(&mut self, position: Position, effects: &[Effect], uses: &[Use]) {
        let (topic, time) = (self.topic, self.time);
        let before = self.tracker.state();
        let unaccounted: Vec<_> = (uses.iter().filter(|used| !before.allows(used, time)))
            .map(|used| (used, Claim::by_use(topic, used, before)))
            .collect();
        let deltas = self.tracker.holding_changes(effects, time);
        (self.intervals).update(deltas, time, |_| Some(Cause::event(position)));
        let after = self.tracker.state();
        for (used, claim) in unaccounted
            .into_iter()
            .filter(|(used, _)| !after.allows(used, time))
        {
            if let Some((subject, claim)) = claim.or_else(|| Claim::by_use(topic, used, after)) {
                (self.intervals).instant(subject, claim, time, Cause::event(position));
            }
        }
    }
}

fn is_first_at(history: &History, position: Position, time: Time) -> Result<bool, Error> {
    let earlier = history.last_accepted_by(time.micros() - 1)?;
    for between in (earlier.map_or(2, |earlier| earlier.next().0)..position.0).map(Position) {
        if history.heading(between)?.accepted {
            return Ok(false);
        }
    }
    Ok(true)
}
