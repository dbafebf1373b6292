//! Trackers of everyone's access, kept between requests so that each starts near where it must.

use std::time::Instant;

use grantlog_api::Error;
use grantlog_policy::{AccessChange, Effect, Fact, Position, Time, Topic, Tracker};
use grantlog_query::Scope;
use parking_lot::Mutex;

use crate::history::History;

/// One for those who follow the head, and one for a reader of the past. Each holds the whole state.
const KEPT: usize = 2;
/// Further than this many events, loading the state is taken to be quicker than replaying them.
const MAX_SEEK: u64 = 20_000;
/// A cursor further than this from a request is left to whoever is using it, if another is idle.
const NEAR: u64 = 100;
/// A row's exceptions are dropped beyond this size, so that any row fits in a reply.
const MAX_EXCEPT_BYTES: usize = 16 * 1024;

#[derive(Default)]
pub(crate) struct Cursors {
    slots: [Mutex<Option<Cursor>>; KEPT],
    /// Where and when each was last left. It can be read while they are in use.
    left: Mutex<[Option<(Position, Instant)>; KEPT]>,
}

/// A tracker at a position and a time of the history.
pub(crate) struct Cursor {
    pub(crate) tracker: Tracker,
    pub(crate) position: Position,
    pub(crate) time: Time,
    /// The rows of the step that brought it here, so that a long step is worked out only once.
    pub(crate) step: Option<Step>,
}

/// What one event did to access, or the windows that opened and closed at one instant.
pub(crate) struct Step {
    pub(crate) is_event: bool,
    pub(crate) rows: Vec<(AccessChange, Fact)>,
    pub(crate) checksum: u32,
}

impl Cursors {
    /// Lends a cursor, to be moved by `work`. Requests wait for each other rather than make more
    /// cursors, since every consumer at the head wakes at once.
    pub(crate) fn with<T>(
        &self,
        near: Position,
        work: impl FnOnce(&mut Option<Cursor>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let index = self.claim(near);
        let mut slot = self.slots[index].lock();
        // One that failed half way through a move is not put back.
        let mut cursor = slot.take();
        let done = work(&mut cursor)?;
        self.left.lock()[index] = (cursor.as_ref()).map(|kept| (kept.position, Instant::now()));
        *slot = cursor;
        Ok(done)
    }

    /// The nearest if it is near, or else the one that has been idle longest.
    fn claim(&self, near: Position) -> usize {
        let mut left = self.left.lock();
        let distance = |index: usize| left[index].map_or(u64::MAX, |(at, _)| at.0.abs_diff(near.0));
        let nearest = (0..KEPT).min_by_key(|&index| distance(index));
        let idlest = (0..KEPT).min_by_key(|&index| left[index].map(|(_, when)| when));
        let index = (nearest.filter(|&index| distance(index) <= NEAR)).or(idlest);
        let index = index.unwrap_or_default();
        left[index] = Some((near, Instant::now()));
        index
    }
}

impl Cursor {
    /// Moves the cursor in the slot to a moment, or loads a new one there.
    pub(crate) fn seek<'c>(
        slot: &'c mut Option<Self>,
        history: &History,
        position: Position,
        time: Time,
    ) -> Result<&'c mut Self, Error> {
        let is_near = |cursor: &Self| cursor.position.0.abs_diff(position.0) <= MAX_SEEK;
        let Some(mut cursor) = slot.take().filter(is_near) else {
            let state = history.state(Scope::Everything, position)?;
            return Ok(slot.insert(Self {
                tracker: Tracker::new(state, time, Topic::everything()),
                position,
                time,
                step: None,
            }));
        };
        while cursor.position < position {
            cursor.position = cursor.position.next();
            let effects = history.effects(cursor.position)?.concat();
            cursor.tracker.seek(&effects, cursor.time);
        }
        while position < cursor.position {
            let effects = history.effects(cursor.position)?.concat();
            cursor.tracker.seek(&reversed(&effects), cursor.time);
            cursor.position = Position(cursor.position.0 - 1);
        }
        cursor.tracker.seek(&[], time);
        (cursor.time, cursor.step) = (time, None);
        Ok(slot.insert(cursor))
    }
}

/// The effects that take these back.
pub(crate) fn reversed(effects: &[Effect]) -> Vec<Effect> {
    effects.iter().rev().map(Effect::reversed).collect()
}

/// The row, or if it is too large, one that says more.
pub(crate) fn bounded(row: &AccessChange) -> AccessChange {
    let mut row = row.clone();
    let bytes = row.except.iter().map(|held| held.to_string().len() + 32);
    if bytes.sum::<usize>() > MAX_EXCEPT_BYTES {
        (row.except, row.approximate) = (Vec::new(), true);
    }
    row
}
