//! Questions about a period. Its slice is loaded once, and swept from one change to the next.

mod aliases;
mod claims;
mod departures;
pub(crate) mod intervals;
mod schemas;
pub(crate) mod sweep;

use grantlog_api::{
    AliasesDuring, AllHeldDuring, AsOf, Consistency, Departures, Diff, Error, PageToken,
    WhatDuring, When, WhoDuring, WhoOnDuring,
};
use grantlog_policy::{About, AccessChange, State, Topic};

use self::aliases::aliases;
use self::departures::departures;
use self::sweep::intervals;
use crate::history::FIRST;
use crate::lists::Whole;
use crate::versions::Span;
use crate::{Auditor, History, Inquiry};

/// Two moments, in order. The states at both are part of it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Period {
    pub(crate) start: AsOf,
    pub(crate) end: AsOf,
}

impl Period {
    pub(crate) fn span(self) -> Span {
        let (first, last) = (self.start.position, self.end.position);
        Span { first, last }
    }
}

impl History {
    /// With no `to`, it ends at the present. A later page keeps the first one's end. A start
    /// before the log's is clipped to event 1, and an end before it is an error.
    pub(crate) fn period(
        &self,
        from: When,
        to: Option<When>,
        page: Option<PageToken>,
    ) -> Result<Period, Error> {
        let reversed = || {
            let to = to.map_or_else(|| "the present".to_owned(), |to| to.to_string());
            Error::invalid(format!(
                "the period is reversed: it ends at {to}, before it starts at {from}"
            ))
        };
        if let (When::Time(from), Some(When::Time(to))) = (from, to)
            && to < from
        {
            return Err(reversed());
        }
        let log_began = match from {
            When::Time(time) => self.began_after(time)?,
            When::Position(_) => None,
        };
        let from = log_began.map_or(from, |_| When::Position(FIRST));
        let mut start = self.as_of(Some(from), None)?;
        let mut end = self.as_of(to, page)?;
        end.log_began = log_began;
        match (from, to) {
            (When::Position(from), Some(When::Position(to))) if to < from => return Err(reversed()),
            // An event that was refused among backfilled ones has a later time than they have.
            (When::Position(_), Some(When::Position(_))) => start.time = start.time.min(end.time),
            _ if end.time < start.time => return Err(reversed()),
            _ => {}
        }
        if end.position < start.position {
            start = AsOf::new(end.token, start.time);
        }
        end.backfilled |= start.backfilled;
        Ok(Period { start, end })
    }

    /// The effective access that was gained and lost.
    fn access_changes(
        &self,
        period @ Period { start, end }: Period,
        topic: Topic,
    ) -> Result<Whole<AccessChange>, Error> {
        let before = self.state(topic.scope(), start.position)?;
        let after = self.state(topic.scope(), end.position)?;
        Ok(Whole {
            older_schemas: self.has_older_schemas(&topic, period)?,
            items: State::access_changes(before, start.time, &after, end.time, topic),
        })
    }
}

/// Makes a request about a period an inquiry, given how to work out its whole list.
macro_rules! period_inquiry {
    ($request:ident($asked:ident, $history:ident, $period:ident) => $whole:expr) => {
        impl Inquiry for $request {
            fn consistency(&self) -> Consistency {
                self.consistency
            }

            fn answer(&self, auditor: &Auditor) -> Result<Self::Reply, Error> {
                let $asked = self;
                let $history = &auditor.history()?;
                let $period = $history.period(self.from, self.to, self.page)?;
                auditor.lists.page(self, self.page, $period.end, || $whole)
            }
        }
    };
}

period_inquiry! {
    Diff(diff, history, period) => history.access_changes(period, Topic::on(diff.on.clone()))
}

period_inquiry! {
    AliasesDuring(_all, history, period) => aliases(history, period)
}

period_inquiry! {
    Departures(_all, history, period) => departures(history, period)
}

period_inquiry! {
    WhoDuring(who, history, period) => {
        let mut topic = Topic::new(About::Access(who.access.clone()));
        topic.kind.clone_from(&who.kind);
        // One question's intervals outlast their pathways, so `explain` is left to tell those.
        let mut found = intervals(history, &topic, period)?;
        found.items.iter_mut().for_each(|interval| interval.through.clear());
        Ok(found)
    }
}

period_inquiry! {
    WhoOnDuring(who, history, period) => {
        let mut topic = Topic::on(Some(who.on.clone()));
        (topic.action, topic.kind) = (who.action.clone(), who.kind.clone());
        intervals(history, &topic, period)
    }
}

period_inquiry! {
    WhatDuring(what, history, period) =>
        intervals(history, &Topic::new(About::Subject(what.subject.clone())), period)
}

period_inquiry! {
    AllHeldDuring(_all, history, period) => intervals(history, &Topic::everything(), period)
}
