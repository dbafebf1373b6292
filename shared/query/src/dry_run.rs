//! Tries events on a copy of the state.

use grantlog_api::{AsOf, Consequence, DryRun, Error, Page};
use grantlog_policy::{Change, Occasion, State};

use crate::{Moment, Query, Scope};

impl Query for DryRun {
    fn moment(&self) -> Moment {
        Moment {
            at: None,
            consistency: self.consistency,
            page: self.page,
        }
    }

    fn scope(&self) -> Scope<'_> {
        Scope::Everything
    }

    fn answer(&self, before: &State, as_of: AsOf) -> Result<Page<Consequence>, Error> {
        let mut after = before.clone();
        let mut position = as_of.position;
        let mut consequences = Vec::new();
        let mut effects = Vec::new();
        for event in &self.events {
            Change::validate_conditions(&event.changes).map_err(Error::invalid)?;
            position = position.next();
            let occasion = Occasion {
                author: &event.author,
                agent: event.agent.as_ref(),
                position,
                time: event.at.unwrap_or(as_of.time),
            };
            match after.apply(occasion, &event.changes) {
                Ok(mut applied) => {
                    after.advise(occasion, &event.changes, &mut applied);
                    effects.append(&mut applied.effects);
                    consequences.push(Consequence::from(applied));
                }
                Err(refusal) => {
                    consequences.push(Consequence::Refused(refusal));
                    break;
                }
            }
        }
        let changes = before.consequences(&effects, as_of.time).into_iter();
        consequences.extend(changes.map(Consequence::Access));
        Page::of(consequences, self.page, as_of)
    }
}
