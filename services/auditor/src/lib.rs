//! The auditor: answers at any past moment of the log, and over periods.
//!
//! It stores every fact with the positions between which it held. A question loads the slice of
//! facts that can bear on it, and the projector's own [`Query`] code answers from that. It knows
//! nothing of carriers, of who is asking, or of private keys.
//!
//! This crate is internal, and may change in any release. Applications use `grantlog-client`.

#![doc(hidden)]

mod about;
mod could;
mod cursor;
mod events;
mod feed;
mod history;
mod lists;
mod parts;
mod period;
mod proofs;
mod record;
mod slice;
mod timeline;
mod versions;

use std::sync::Arc;

use grantlog_api::{Consistency, Error, Request};
use grantlog_ledger::Hash;
use grantlog_log::Log;
use grantlog_query::Query;
use grantlog_replica::{Fault, Freshness, Reader, Replica, Store};

pub use self::feed::FeedRead;
pub use self::history::History;

#[derive(Clone)]
pub struct Auditor {
    reader: Reader,
    lists: Arc<lists::Lists>,
    cursors: Arc<cursor::Cursors>,
}

/// A request that only an auditor can answer.
pub trait Inquiry: Request {
    fn consistency(&self) -> Consistency;

    /// Blocks. The caller has ensured the consistency.
    fn answer(&self, auditor: &Auditor) -> Result<Self::Reply, Error>;
}

impl Auditor {
    /// Resumes from the store's cursor, and follows the log with this id from there.
    pub async fn start(
        store: Store,
        log: Log,
        id: Hash,
        freshness: Freshness,
    ) -> Result<Self, Fault> {
        let replica = Replica::load(store, id, record::Recorder)?;
        let reader = Reader::start(replica, log, freshness).await?;
        Ok(Self {
            reader,
            lists: Arc::default(),
            cursors: Arc::default(),
        })
    }

    pub fn reader(&self) -> &Reader {
        &self.reader
    }

    /// The history as far as it has been stored. Later events do not alter this view of it.
    pub fn history(&self) -> Result<History, Error> {
        Ok(History::new(self.reader.snapshot()?)?)
    }

    pub async fn ask<Q: Query>(&self, query: &Q) -> Result<Q::Reply, Error> {
        self.reader.ensure(query.moment().consistency).await?;
        self.answer(query)
    }

    /// Blocks. The caller has ensured the query's consistency.
    pub fn answer<Q: Query>(&self, query: &Q) -> Result<Q::Reply, Error> {
        let history = self.history()?;
        let moment = query.moment();
        let as_of = history.as_of(moment.at, moment.page)?;
        if moment.at.is_none() {
            history.require_recent(as_of)?;
            let ledger = self.reader.ledger();
            if ledger.head().position() == as_of.position {
                return query.answer(ledger.state(), as_of);
            }
        }
        let load = || history.state(query.scope(), as_of.position);
        query.answer_keeping(&*self.lists, load, as_of)
    }
}
