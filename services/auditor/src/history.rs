//! The stored history: its events, its moments, and the state at each.

use grantlog_api::{AsOf, AuditEvent, Code, Error, PageToken, When, now};
use grantlog_ledger::{Envelope, Head, Token};
use grantlog_policy::{Effect, Position, State, Time};
use grantlog_query::Scope;
use grantlog_replica::{Fault, Snapshot, SnapshotTable};
use redb::ReadableTable;
use serde::de::DeserializeOwned;

use crate::record::{ByPosition, CHANGES, EFFECTS, ENVELOPES, HEADINGS, TIMES};
use crate::slice::Slice;
use crate::versions::{VERSIONS, Versions};

pub(crate) const FIRST: Position = Position(1);
/// How long after its first page a list about the present can still be served.
const PAGING_SECONDS: i64 = 300;

/// An auditor's store at one commit. It stays readable after the auditor has gone. Its methods block.
pub struct History {
    snapshot: Snapshot,
    head: Head,
    times: SnapshotTable<i64, u64>,
    pub(crate) versions: Versions,
}

impl History {
    pub(crate) fn new(snapshot: Snapshot) -> Result<Self, Fault> {
        Ok(Self {
            head: snapshot.head()?,
            times: snapshot.table(TIMES)?,
            versions: Versions(snapshot.table(VERSIONS)?),
            snapshot,
        })
    }

    pub fn head(&self) -> &Head {
        &self.head
    }

    /// For the Merkle tree.
    pub(crate) fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    /// The moment that `at` names; with none, the present. A later page keeps the first one's.
    pub(crate) fn as_of(&self, at: Option<When>, page: Option<PageToken>) -> Result<AsOf, Error> {
        let (position, time) = match (page, at) {
            (Some(page), _) => (page.token.position, page.time),
            (None, Some(When::Time(time))) => (self.position_at(time)?, time),
            (None, Some(When::Position(position))) => (position, self.time_of(position)?),
            (None, None) => (self.head.position(), now().max(self.head.time)),
        };
        let token = self.token(position);
        if page.is_some_and(|page| token.as_ref().ok() != Some(&page.token)) {
            let message =
                "the list began in a history that this auditor does not have; start it again";
            return Err(Error::new(Code::PageExpired, message));
        }
        let mut as_of = AsOf::new(token?, time);
        as_of.provisional = matches!(at, Some(When::Time(_))) && !self.has_passed(time);
        as_of.backfilled = at.is_some() && self.is_backfilled(position)?;
        Ok(as_of)
    }

    /// The facts that held at a position, as far as they can bear on the scope.
    pub fn state(&self, scope: Scope<'_>, position: Position) -> Result<State, Error> {
        self.require_reached(position)?;
        Ok(Slice::state_at(&self.versions, scope, position)?)
    }

    pub(crate) fn event(&self, position: Position) -> Result<AuditEvent, Error> {
        let mut event = self.heading(position)?;
        event.changes = self.parsed(CHANGES, position)?;
        Ok(event)
    }

    /// An event without its changes.
    pub(crate) fn heading(&self, position: Position) -> Result<AuditEvent, Error> {
        self.parsed(HEADINGS, position)
    }

    /// The effects of each of an event's changes. A refused event has no lists, and event 1 has one.
    pub(crate) fn effects(&self, position: Position) -> Result<Vec<Vec<Effect>>, Error> {
        self.parsed(EFFECTS, position)
    }

    /// An event's bytes, as its author signed them.
    pub(crate) fn envelope(&self, position: Position) -> Result<Envelope, Error> {
        self.read(ENVELOPES, position, |bytes| {
            Ok(Envelope::from_bytes(bytes.to_vec()))
        })
    }

    /// The earliest time that can be asked about.
    fn beginning(&self) -> Result<Time, Error> {
        let founded = self.heading(FIRST)?.recorded;
        let first = self.times.first().map_err(Fault::from)?;
        let first = first.and_then(|(micros, _)| Time::from_micros(micros.value()));
        Ok(first.map_or(founded, |first| first.min(founded)))
    }

    /// When the log began, if that was after `time`.
    pub(crate) fn began_after(&self, time: Time) -> Result<Option<Time>, Error> {
        Ok(Some(self.beginning()?).filter(|began| time < *began))
    }

    /// A question about the present needs no `grantlog:audit`, so its page token must not become
    /// a way to read the past.
    pub(crate) fn require_recent(&self, as_of: AsOf) -> Result<(), Error> {
        let clock = now();
        let oldest = clock.plus_seconds(-PAGING_SECONDS).unwrap_or(clock);
        let was_head = as_of.position == self.head.position()
            || oldest <= self.heading(as_of.position.next())?.recorded;
        if was_head && (oldest..=clock.max(self.head.time)).contains(&as_of.time) {
            return Ok(());
        }
        let message = "the list began too long ago; start it again";
        Err(Error::new(Code::PageExpired, message))
    }

    /// The last accepted event that had taken effect by then, if any after event 1 had.
    pub(crate) fn last_accepted_by(&self, micros: i64) -> Result<Option<Position>, Fault> {
        let last = self.times.range(..=micros)?.next_back().transpose()?;
        Ok(last.map(|(_, position)| Position(position.value())))
    }

    fn position_at(&self, time: Time) -> Result<Position, Error> {
        if let Some(position) = self.last_accepted_by(time.micros())? {
            return Ok(position);
        }
        match self.beginning()? {
            began if began <= time => Ok(FIRST),
            began => Err(Error::invalid(format!(
                "{time} is before the log began, at {began}; its first moment is @1"
            ))),
        }
    }

    pub(crate) fn time_of(&self, position: Position) -> Result<Time, Error> {
        match position {
            FIRST => self.beginning(),
            _ => Ok(self.heading(position)?.time()),
        }
    }

    /// Whether no event can still take effect at or before this time.
    fn has_passed(&self, time: Time) -> bool {
        let settled = match self.head.is_live {
            true => Some(self.head.time),
            false => self.head.backfilled_until,
        };
        settled.is_some_and(|settled| time < settled)
    }

    /// Whether the last accepted event, by this position, was backfilled.
    fn is_backfilled(&self, position: Position) -> Result<bool, Error> {
        if self.head.backfilled_until.is_none() {
            return Ok(false);
        }
        for position in (FIRST.0..=position.0).rev() {
            let heading = self.heading(Position(position))?;
            if heading.accepted {
                return Ok(heading.backfilled.is_some());
            }
        }
        Ok(false)
    }

    pub fn token(&self, position: Position) -> Result<Token, Error> {
        self.require_reached(position)?;
        Ok(Token {
            log: self.head.log,
            position,
            root: self.snapshot.root_at(position)?,
        })
    }

    fn require_reached(&self, position: Position) -> Result<(), Error> {
        let head = self.head.position();
        if (FIRST..=head).contains(&position) {
            return Ok(());
        }
        Err(Error::invalid(format!(
            "there is no event @{position}: the log's positions are from 1 to {head}"
        )))
    }

    pub(crate) fn parsed<T: DeserializeOwned>(
        &self,
        table: ByPosition,
        position: Position,
    ) -> Result<T, Error> {
        self.read(table, position, |json| Ok(serde_json::from_slice(json)?))
    }

    fn read<T>(
        &self,
        table: ByPosition,
        position: Position,
        decode: impl FnOnce(&[u8]) -> Result<T, Fault>,
    ) -> Result<T, Error> {
        self.require_reached(position)?;
        let read = || {
            let table = self.snapshot.table(table)?;
            let missing = || Fault::Damaged(format!("it lacks the event at position {position}"));
            decode(table.get(position.0)?.ok_or_else(missing)?.value())
        };
        Ok(read()?)
    }
}
