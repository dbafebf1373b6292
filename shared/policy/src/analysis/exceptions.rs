//! The parts that are carved out of an offer: by denies, and by others' subtrees.

use crate::rules::state::Holders;
use crate::{Actions, Exception, Gives, Held, Point, Selector, State, Time};

/// What the open denies take from these holders.
pub(super) fn denied(state: &State, holders: &Holders<'_>, time: Time) -> Vec<Exception> {
    let mut denied = Vec::new();
    for holder in holders.iter() {
        for deny in state.grants.denies_perhaps_to(holder.name) {
            if let Gives::Deny { actions, .. } = &deny.gives
                && deny.is_open_at(time)
            {
                denied.extend(holder.scopes(deny).into_iter().map(|on| Exception {
                    deny: Some(deny.number),
                    ..taken(Actions::unlimited().taken_by(actions), on)
                }));
            }
        }
    }
    denied
}

/// The topmost of some sorted points, each with all under it.
pub(super) fn subtrees<'p>(points: impl Iterator<Item = &'p Point>) -> Vec<Exception> {
    let mut roots: Vec<&Point> = points.collect();
    roots.dedup_by(|later, root| later.is_within(root));
    let whole = |root| taken(Actions::all(), Selector::whole(root));
    roots.into_iter().map(whole).collect()
}

pub(super) fn taken(actions: Actions, on: Selector) -> Exception {
    Held::Actions { actions, on }.into()
}
