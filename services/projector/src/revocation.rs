//! Works out the revokes of an access review.

use grantlog_api::{AsOf, Error, Page, PlanRevokes};
use grantlog_policy::State;

use crate::{Moment, Query, Scope};

impl Query for PlanRevokes {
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
        let planned = state.revocation(&self.links, &self.on, as_of.time);
        Page::of(planned.map_err(Error::invalid)?, self.page, as_of)
    }
}
