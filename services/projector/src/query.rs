//! Each question about one moment, as a function of the state at that moment.

use std::time::Instant;

use grantlog_api::{
    AllHeld, Answer, AsOf, Check, Consistency, DormantGrants, Dump, Error, Explain, Explained,
    ListGrants, Page, PageToken, Request, Select, What, When, Who, WhoOn,
};
use grantlog_policy::{Access, Point, Selector, State};

pub trait Query: Request {
    fn moment(&self) -> Moment;

    /// What the answer can depend on, so that an auditor need load no more than that.
    fn scope(&self) -> Scope<'_>;

    fn answer(&self, state: &State, as_of: AsOf) -> Result<Self::Reply, Error>;
}

/// The state that a query asks to be answered from.
#[derive(Debug, Clone, Copy)]
pub struct Moment {
    pub at: Option<When>,
    pub consistency: Consistency,
    pub page: Option<PageToken>,
}

#[derive(Debug, Clone, Copy)]
pub enum Scope<'a> {
    /// One subject's pathways to one access.
    Pathways(&'a Point, &'a Access),
    /// Everyone's pathways to one access.
    Access(&'a Access),
    /// One subject's pathways to everything.
    Subject(&'a Point),
    /// Everyone's pathways to the resources that a selector matches.
    Subtree(&'a Selector),
    Everything,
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
        let (
            Check {
                subject, access, ..
            },
            started,
        ) = (&self.0, Instant::now());
        let mut reading = state.explain(subject, access, as_of.time);
        reading.set_time(started.elapsed().as_millis().try_into().unwrap_or(u64::MAX));
        Ok(Explained::new(
            state.check(subject, access, as_of.time),
            reading,
            as_of,
        ))
    }
}

impl Query for Who {
    fn moment(&self) -> Moment {
        Moment {
            at: self.at,
            consistency: self.consistency,
            page: self.page,
        }
    }

    fn scope(&self) -> Scope<'_> {
        Scope::Access(&self.access)
    }

    fn answer(&self, state: &State, as_of: AsOf) -> Result<Self::Reply, Error> {
        Page::of(
            state.who(&self.access, self.kind.as_ref(), as_of.time),
            self.page,
            as_of,
        )
    }
}

impl Query for What {
    fn moment(&self) -> Moment {
        Moment {
            at: self.at,
            consistency: self.consistency,
            page: self.page,
        }
    }

    fn scope(&self) -> Scope<'_> {
        Scope::Subject(&self.subject)
    }

    fn answer(&self, state: &State, as_of: AsOf) -> Result<Self::Reply, Error> {
        Page::of(
            state
                .what(&self.subject, as_of.time)
                .map_err(Error::invalid)?,
            self.page,
            as_of,
        )
    }
}

impl Query for Select {
    fn moment(&self) -> Moment {
        Moment {
            at: self.at,
            consistency: self.consistency,
            page: self.page,
        }
    }

    fn scope(&self) -> Scope<'_> {
        Scope::Everything
    }

    fn answer(&self, state: &State, as_of: AsOf) -> Result<Self::Reply, Error> {
        Page::of(
            state.select(&self.agent, &self.points, as_of.time),
            self.page,
            as_of,
        )
    }
}

impl Query for ListGrants {
    fn moment(&self) -> Moment {
        Moment {
            at: self.at,
            consistency: self.consistency,
            page: self.page,
        }
    }

    fn scope(&self) -> Scope<'_> {
        Scope::Everything
    }

    fn answer(&self, state: &State, as_of: AsOf) -> Result<Self::Reply, Error> {
        Page::of(
            state.list_grants(&self.agent, &self.on, as_of.time),
            self.page,
            as_of,
        )
    }
}

impl Query for WhoOn {
    fn moment(&self) -> Moment {
        Moment {
            at: self.at,
            consistency: self.consistency,
            page: self.page,
        }
    }

    fn scope(&self) -> Scope<'_> {
        Scope::Subtree(&self.on)
    }

    fn answer(&self, state: &State, as_of: AsOf) -> Result<Self::Reply, Error> {
        let (action, kind) = (self.action.as_ref(), self.kind.as_ref());
        let found = state.who_on(&self.on, action, kind, as_of.time);
        Page::of(found.map_err(Error::invalid)?, self.page, as_of)
    }
}

impl Query for Dump {
    fn moment(&self) -> Moment {
        Moment {
            at: self.at,
            consistency: self.consistency,
            page: self.page,
        }
    }

    fn scope(&self) -> Scope<'_> {
        Scope::Everything
    }

    fn answer(&self, state: &State, as_of: AsOf) -> Result<Self::Reply, Error> {
        Page::of(state.dump(as_of.time), self.page, as_of)
    }
}

impl Query for AllHeld {
    fn moment(&self) -> Moment {
        Moment {
            at: self.at,
            consistency: self.consistency,
            page: self.page,
        }
    }

    fn scope(&self) -> Scope<'_> {
        Scope::Everything
    }

    fn answer(&self, state: &State, as_of: AsOf) -> Result<Self::Reply, Error> {
        let found = state.all_held_among(state.by_name(), as_of.time);
        Page::of(found.map_err(Error::invalid)?, self.page, as_of)
    }
}

impl Query for DormantGrants {
    fn moment(&self) -> Moment {
        Moment {
            at: self.at,
            consistency: self.consistency,
            page: self.page,
        }
    }

    fn scope(&self) -> Scope<'_> {
        Scope::Everything
    }

    fn answer(&self, state: &State, as_of: AsOf) -> Result<Self::Reply, Error> {
        Page::of(state.dormant_grants(as_of.time), self.page, as_of)
    }
}
