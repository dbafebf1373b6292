//! The feed of effective access. It goes by steps: an accepted event, or an instant at which
//! windows open and close. A token names the moment after a step, or a row within one.

use std::time::{Duration, Instant};

use grantlog_api::{
    AccessFed, AccessFeed, Code, Error, Evidence, FeedRow, FeedToken, Partway, When, shortened,
};
use grantlog_ledger::{Hash, Token};
use grantlog_policy::{AccessChange, Effect, Fact, Held, Position, Selector, State, Time};

use crate::Auditor;
use crate::cursor::{Cursor, Step, bounded};
use crate::history::{FIRST, History};
use crate::period::intervals::Cause;

/// Leaves room in a message for the last row.
const REPLY_BYTES: usize = 512 * 1024;
/// A filter that finds little still gets a reply soon, and lets others have the cursor.
const READING_TIME: Duration = Duration::from_secs(1);

/// A reply, and when time alone may next bring a row.
pub struct FeedRead {
    pub reply: AccessFed,
    pub next_edge: Option<Time>,
}

impl Auditor {
    /// Blocks, and does not wait for a row. The caller has ensured that this auditor has the
    /// token's position, and all that the log held at `present`.
    pub fn access_feed(&self, feed: &AccessFeed, present: Time) -> Result<FeedRead, Error> {
        let start = self.history()?.start_of(feed, present)?;
        self.cursors.with(start.token.position, |slot| {
            // Taken only now, so that it is not behind the cursor.
            let history = &self.history()?;
            let reading = Reading {
                feed,
                history,
                present,
                rows: Vec::new(),
                bytes: 0,
            };
            reading.read(start, slot)
        })
    }
}

impl History {
    fn start_of(&self, feed: &AccessFeed, present: Time) -> Result<FeedToken, Error> {
        let after = match (feed.after, feed.from) {
            (Some(_), Some(_)) => return Err(Error::invalid("give `after` or `from`, not both")),
            (Some(after), None) => after,
            (None, None) => self.token(FIRST)?.into(),
            (None, Some(When::Position(position))) => self.token(position)?.into(),
            (None, Some(When::Time(time))) => {
                let time = time.min(present.max(self.head().time));
                match self.last_accepted_by(time.micros())? {
                    Some(position) => FeedToken::new(self.token(position)?, time, None),
                    None => self.token(FIRST)?.into(),
                }
            }
        };
        if self.token(after.token.position).ok() != Some(after.token) {
            let message = "the token is from another log, or another history of this one";
            return Err(Error::new(Code::ForeignToken, message));
        }
        Ok(after)
    }

    /// The time of the last accepted event by this position. One that was refused among backfilled
    /// events has a later time than those that follow it.
    fn time_reached(&self, position: Position) -> Result<Time, Error> {
        for position in (FIRST.next().0..=position.0).rev() {
            let heading = self.heading(Position(position))?;
            if heading.accepted {
                return Ok(heading.time());
            }
        }
        self.time_of(FIRST)
    }
}

/// A reply in the making.
struct Reading<'a> {
    feed: &'a AccessFeed,
    history: &'a History,
    present: Time,
    rows: Vec<FeedRow>,
    bytes: usize,
}

impl Reading<'_> {
    fn read(mut self, start: FeedToken, slot: &mut Option<Cursor>) -> Result<FeedRead, Error> {
        let (cursor, mut given) = self.resume(start, slot)?;
        let deadline = Instant::now() + READING_TIME;
        let (token, more) = loop {
            if let Some(stopped) = self.give_rows(cursor, given)? {
                break (stopped, true);
            }
            if Instant::now() > deadline {
                break (self.token_at(cursor)?, true);
            }
            if !self.advance(cursor)? {
                break (self.token_at(cursor)?, false);
            }
            given = 0;
        };
        Ok(FeedRead {
            reply: AccessFed::new(self.rows, token, more),
            next_edge: cursor.tracker.next_edge(),
        })
    }

    /// A cursor at the token, and how many rows of the step that led there have been given.
    fn resume<'c>(
        &self,
        start: FeedToken,
        slot: &'c mut Option<Cursor>,
    ) -> Result<(&'c mut Cursor, usize), Error> {
        let position = start.token.position;
        let time = (start.time).map_or_else(|| self.history.time_reached(position), Ok)?;
        let Some(partway) = start.partway else {
            return Ok((Cursor::seek(slot, self.history, position, time)?, 0));
        };
        let is_there = |cursor: &Cursor| {
            (cursor.position, cursor.time) == (position, time)
                && (cursor.step.as_ref()).is_some_and(|step| step.is_event == partway.is_event)
        };
        let cursor = match slot.take() {
            Some(cursor) if is_there(&cursor) => slot.insert(cursor),
            elsewhere => {
                *slot = elsewhere;
                self.repeat_step(slot, position, time, partway.is_event)?
            }
        };
        // If the rows are not those that the token counted, repeating some is better than missing any.
        let is_same = (cursor.step.as_ref()).is_some_and(|step| step.checksum == partway.checksum);
        Ok((cursor, if is_same { partway.rows } else { 0 }))
    }

    /// No window's edge lies between a step and the one before it, so the moment just before a
    /// step has the same access as the one that the feed came from.
    fn repeat_step<'c>(
        &self,
        slot: &'c mut Option<Cursor>,
        position: Position,
        time: Time,
        is_event: bool,
    ) -> Result<&'c mut Cursor, Error> {
        let before = match is_event {
            true => (FIRST < position).then(|| (Position(position.0 - 1), time)),
            false => Time::from_micros(time.micros() - 1).map(|earlier| (position, earlier)),
        };
        let before = before.ok_or_else(|| Error::invalid("no feed gave this token"))?;
        let cursor = Cursor::seek(slot, self.history, before.0, before.1)?;
        match is_event {
            true => self.pass_event(cursor, time)?,
            false => take_step(cursor, None, time)?,
        }
        Ok(cursor)
    }

    /// Takes the next step, if one is due.
    fn advance(&self, cursor: &mut Cursor) -> Result<bool, Error> {
        let edge = cursor.tracker.next_edge();
        if cursor.position == self.history.head().position() {
            let present = self.present.max(self.history.head().time);
            let Some(edge) = edge.filter(|&edge| edge <= present) else {
                return Ok(false);
            };
            return take_step(cursor, None, edge).map(|()| true);
        }
        let next = self.history.heading(cursor.position.next())?;
        match edge {
            _ if !next.accepted => (cursor.position, cursor.step) = (next.position, None),
            Some(edge) if edge <= next.time() => take_step(cursor, None, edge)?,
            // The consumer may have been told of an expiry later than this event's time.
            _ => self.pass_event(cursor, next.time().max(cursor.time))?,
        }
        Ok(true)
    }

    fn pass_event(&self, cursor: &mut Cursor, time: Time) -> Result<(), Error> {
        cursor.position = cursor.position.next();
        let effects = self.history.effects(cursor.position)?.concat();
        take_step(cursor, Some(&effects), time)
    }

    /// Adds the rows of the cursor's step after the first `given`. If the reply fills up first, it
    /// gives the token from which to go on.
    fn give_rows(&mut self, cursor: &Cursor, given: usize) -> Result<Option<FeedToken>, Error> {
        let Some(step) = cursor.step.as_ref().filter(|step| given < step.rows.len()) else {
            return Ok(None);
        };
        let (token, state) = (self.history.token(cursor.position)?, cursor.tracker.state());
        for (index, (change, cause)) in step.rows.iter().enumerate().skip(given) {
            if !passes(self.feed, change, state) {
                continue;
            }
            let by = self.evidence(cursor.position, (!step.is_event).then_some(cause))?;
            let after = token_after(index + 1, step, token, cursor.time);
            let row = FeedRow::new(bounded(change), cursor.time, by, after);
            self.bytes += serde_json::to_vec(&row).map_err(Error::internal)?.len() + 1;
            self.rows.push(row);
            if self.bytes > REPLY_BYTES {
                return Ok(Some(after));
            }
        }
        Ok(None)
    }

    /// The event at `position`; or for the edge of a fact's window, the event that wrote the fact.
    fn evidence(&self, position: Position, window: Option<&Fact>) -> Result<Evidence, Error> {
        let cause = (window.and_then(Cause::window)).unwrap_or_else(|| Cause::event(position));
        let position = cause.position;
        let last = self.rows.last().map(|row| &row.by);
        let event = match last.filter(|last| last.position == position) {
            Some(last) => last.clone(),
            None => {
                let mut by = Evidence::from(self.history.heading(position)?);
                by.reason = by.reason.as_deref().map(shortened);
                by
            }
        };
        Ok(cause.cited(event))
    }

    /// Until an event follows the first, the log may yet be backfilled, so the token has no time.
    fn token_at(&self, cursor: &Cursor) -> Result<FeedToken, Error> {
        let token = self.history.token(cursor.position)?;
        let head = self.history.head();
        Ok(match head.is_live || head.backfilled_until.is_some() {
            true => FeedToken::new(token, cursor.time, None),
            false => token.into(),
        })
    }
}

/// Moves the cursor by an event's effects, or with none, by time alone.
fn take_step(cursor: &mut Cursor, effects: Option<&[Effect]>, time: Time) -> Result<(), Error> {
    let rows = (cursor.tracker).access_changes(effects.unwrap_or_default(), time);
    let changes = Vec::from_iter(rows.iter().map(|(change, _)| change));
    let digest = Hash::of(&serde_json::to_vec(&changes).map_err(Error::internal)?);
    let [a, b, c, d, ..] = *digest.as_bytes();
    cursor.time = time;
    cursor.step = Some(Step {
        is_event: effects.is_some(),
        rows,
        checksum: u32::from_be_bytes([a, b, c, d]),
    });
    Ok(())
}

fn token_after(rows: usize, step: &Step, token: Token, time: Time) -> FeedToken {
    let partway = (rows < step.rows.len()).then_some(Partway {
        is_event: step.is_event,
        rows,
        checksum: step.checksum,
    });
    FeedToken::new(token, time, partway)
}

/// Where it cannot tell, the row passes.
fn passes(feed: &AccessFeed, change: &AccessChange, state: &State) -> bool {
    let subject = &change.subject;
    let is_subject = |wanted: &Selector| {
        match state.kind(change.alias_of.as_ref().unwrap_or(subject)) {
            _ if subject.is_wildcard() => wanted.overlaps(&subject.as_recipients()),
            Some(kind) if !wanted.matches(subject, Some(kind)) => false,
            // A point that has just been deleted has no kind.
            _ => wanted.overlaps(&subject.clone().into()),
        }
    };
    let is_on = |wanted: &Selector| match &change.held {
        Held::Actions { on, .. } => wanted.overlaps(on),
        // A permission takes in all that starts with it.
        Held::Permission { permission, .. } => (permission.point_prefixes().first())
            .is_none_or(|(longest, _)| wanted.overlaps(&Selector::subtree(longest))),
    };
    feed.subject.as_ref().is_none_or(is_subject) && feed.resource.as_ref().is_none_or(is_on)
}
