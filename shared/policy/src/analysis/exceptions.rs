//! The parts that are carved out of an offer: by denies, and by others' subtrees.

use super::sets::{Precision, Region};
use crate::rules::decision::Clause;
use crate::rules::state::Holders;
use crate::{Actions, Exception, Gives, Held, Point, Selector, State, Time};

/// Each conditional deny can double the parts of an offer, so past this many it is passed over.
const MAX_PARTS: usize = 64;

/// What the open denies take from one point.
#[derive(Default, PartialEq)]
pub(super) struct Denied {
    pub(super) always: Vec<Exception>,
    /// Each is taken unless its clause is met.
    sometimes: Vec<(Exception, Clause)>,
}

pub(super) fn denied(state: &State, holders: &Holders<'_>, time: Time) -> Denied {
    let mut denied = Denied::default();
    for holder in holders.iter() {
        for deny in state.grants.denies_perhaps_to(holder.name) {
            if let Gives::Deny { actions, .. } = &deny.gives
                && deny.is_open_at(time)
            {
                let parts = holder.scopes(deny).into_iter().map(|on| Exception {
                    deny: Some(deny.number),
                    ..taken(Actions::unlimited().taken_by(actions), on)
                });
                match Clause::of(deny) {
                    Some(clause) => denied
                        .sometimes
                        .extend(parts.map(|part| (part, clause.clone()))),
                    None => denied.always.extend(parts),
                }
            }
        }
    }
    denied.sometimes.sort();
    denied
}

impl Denied {
    pub(super) fn has_conditions(&self) -> bool {
        !self.sometimes.is_empty()
    }

    /// The part of a region that no conditional deny touches, and the parts that hang on some.
    pub(super) fn split(&self, region: Region, state: &State) -> Vec<Region> {
        let mut parts = vec![region];
        for (exception, clause) in &self.sometimes {
            let taken = Region::from(exception.held.clone()).provided([clause.clone()]);
            let is_too_many = parts.len() > MAX_PARTS;
            let split = |part: Region| match part.meet(&taken, state) {
                inside if inside.is_empty() => vec![part],
                _ if is_too_many => vec![part.no_closer_than(Precision::AtMost)],
                inside => {
                    let outside = part.without(std::slice::from_ref(exception), state);
                    outside.into_iter().chain(inside).collect()
                }
            };
            parts = parts.into_iter().flat_map(split).collect();
        }
        parts
    }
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
