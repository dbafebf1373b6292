//! Each question about one moment, as a function of the state at that moment.

use std::time::Instant;

use grantlog_api::{
    Answer, AsOf, Check, Consistency, Error, Explain, Explained, Listing, Page, PageToken, Request,
    When,
};
use grantlog_policy::State;
use grantlog_policy::relevance::Scope;

/// A question about one moment, which a projector can answer. Only Grantlog implements it.
pub trait Query: Request {
    #[doc(hidden)]
    fn moment(&self) -> Moment;

    /// What the answer can depend on, so that an auditor need load no more than that.
    #[doc(hidden)]
    fn scope(&self) -> Scope<'_>;

    #[doc(hidden)]
    fn answer(&self, state: &State, as_of: AsOf) -> Result<Self::Reply, Error>;

    /// As `answer`. The state is not loaded for a later page of a list that was kept.
    #[doc(hidden)]
    fn answer_keeping(
        &self,
        _lists: &impl KeptLists,
        load: impl FnOnce() -> Result<State, Error>,
        as_of: AsOf,
    ) -> Result<Self::Reply, Error> {
        self.answer(&load()?, as_of)
    }
}

/// Keeps long lists, so that each is worked out once and not once for each page.
pub trait KeptLists {
    fn page_of<L: Listing<Item: Clone + Sync>>(
        &self,
        request: &L,
        page: Option<PageToken>,
        as_of: AsOf,
        whole: impl FnOnce() -> Result<Vec<L::Item>, Error>,
    ) -> Result<Page<L::Item>, Error>;
}

/// The state that a query asks to be answered from.
#[derive(Debug, Clone, Copy)]
pub struct Moment {
    pub at: Option<When>,
    pub consistency: Consistency,
    pub page: Option<PageToken>,
}

impl Query for Check {
    fn moment(&self) -> Moment {
        Moment {
            at: self.at,
            consistency: self.consistency,
            page: None,
        }
    }

    fn scope(&self) -> Scope<'_> {
        Scope::Pathways(&self.subject, &self.access)
    }

    fn answer(&self, state: &State, as_of: AsOf) -> Result<Answer, Error> {
        state
            .validate_access(&self.access)
            .map_err(Error::invalid)?;
        Ok(Answer::new(
            state.decide(&self.subject, &self.access, as_of.time),
            as_of,
        ))
    }
}

impl Query for Explain {
    fn moment(&self) -> Moment {
        self.0.moment()
    }

    fn scope(&self) -> Scope<'_> {
        self.0.scope()
    }

    fn answer(&self, state: &State, as_of: AsOf) -> Result<Explained, Error> {
        let Check {
            subject, access, ..
        } = &self.0;
        state.validate_access(access).map_err(Error::invalid)?;
        let started = Instant::now();
        let mut reading = state.explain(subject, access, as_of.time);
        reading.set_time(started.elapsed().as_millis().try_into().unwrap_or(u64::MAX));
        Ok(Explained::new(
            state.check(subject, access, as_of.time),
            reading,
            as_of,
        ))
    }
}
