//! What a pack is to cover.

use grantlog_api::When;
use grantlog_policy::{Action, Selector, Time};

use super::roster::Roster;

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PackOptions {
    pub from: When,
    /// The present, if there is none.
    pub to: Option<When>,
    /// Only actions on these resources. With none, every action and permission.
    pub on: Option<Selector>,
    /// Actions that count as privileged, besides those that the model gives special power.
    pub privileged: Vec<Action>,
    pub roster: Roster,
    /// The most rows of a table that the page shows. Its CSV has them all.
    pub rows: usize,
}

impl PackOptions {
    pub const DEFAULT_ROWS: usize = 50;

    pub fn new(from: When, to: Option<When>, on: Option<Selector>) -> Self {
        let privileged = grantlog_api::default_privileged();
        Self {
            from,
            to,
            on,
            privileged,
            roster: Roster::default(),
            rows: Self::DEFAULT_ROWS,
        }
    }

    /// The command's options for the same pack, with the present spelled out as `end`.
    pub(super) fn arguments(&self, end: Time) -> Vec<String> {
        let to = self.to.filter(|to| matches!(to, When::Position(_)));
        let given = [
            Some(("--from", self.from.to_string())),
            Some(("--to", to.unwrap_or(When::Time(end)).to_string())),
            self.on.as_ref().map(|on| ("--on", on.to_string())),
            self.roster
                .is_given()
                .then(|| ("--leavers", "leavers.csv".to_owned())),
        ];
        let privileged = self
            .privileged
            .iter()
            .map(|action| ("--privileged", action.to_string()));
        let given = given.into_iter().flatten().chain(privileged);
        given
            .flat_map(|(name, value)| [name.to_owned(), value])
            .collect()
    }
}
