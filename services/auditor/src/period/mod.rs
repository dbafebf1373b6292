//! Questions about a period. Its slice is loaded once, and swept from one change to the next.

mod aliases;
mod departures;
mod intervals;
mod sweep;
mod timeline;
mod topic;

use grantlog_api::{
    AliasesDuring, AllHeldDuring, AsOf, Consistency, Departures, Diff, Error, PageToken,
    WhatDuring, When, WhoDuring, WhoOnDuring,
};
use grantlog_policy::{AccessChange, Selector, State};
use grantlog_query::Scope;

use self::aliases::aliases;
use self::departures::departures;
use self::sweep::intervals;
use self::topic::Topic;
use crate::history::FIRST;
use crate::{Auditor, History, Inquiry};

/// Two moments, in order. The states at both are part of it.
#[derive(Debug, Clone, Copy)]
struct Period {
    start: AsOf,
    end: AsOf,
}

impl History {
    /// With no `to`, it ends at the present. A later page keeps the first one's end. A start
    /// before the log's is clipped to event 1, and an end before it is an error.
    fn period(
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

    /// The effective access that was gained and lost; with `on`, only on those resources.
    fn access_changes(
        &self,
        Period { start, end }: Period,
        on: Option<&Selector>,
    ) -> Result<Vec<AccessChange>, Error> {
        let after = self.state(on.map_or(Scope::Everything, Scope::Subtree), end.position)?;
        // Both sides are compared on what the selector means at the end.
        let meant = on.map(|on| after.resolve_selector(on)).transpose();
        let meant = meant.map_err(Error::invalid)?;
        let scope = meant.as_ref().map_or(Scope::Everything, Scope::Subtree);
        let before = self.state(scope, start.position)?;
        State::access_changes(&before, start.time, &after, end.time, on).map_err(Error::invalid)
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
    Diff(diff, history, period) => history.access_changes(period, diff.on.as_ref())
}

period_inquiry! {
    AliasesDuring(_all, history, period) => aliases(history, period)
}

period_inquiry! {
    Departures(_all, history, period) => departures(history, period)
}

period_inquiry! {
    WhoDuring(who, history, period) =>
        intervals(history, Topic::Access(&who.access, who.kind.as_ref()), period)
}

period_inquiry! {
    WhoOnDuring(who, history, period) => {
        let topic = Topic::Subtree(&who.on, who.action.as_ref(), who.kind.as_ref());
        intervals(history, topic, period)
    }
}

period_inquiry! {
    WhatDuring(what, history, period) => intervals(history, Topic::Subject(&what.subject), period)
}

period_inquiry! {
    AllHeldDuring(_all, history, period) => intervals(history, Topic::Everything, period)
}
