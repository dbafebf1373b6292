//! A state at one time, with the indexes that tell whom a change to it touches.

use std::collections::BTreeSet;

use super::closure::{Closure, Regrouped};
use crate::analysis::fact_keys::{held_place, lineage, point_place};
use crate::analysis::issuers::Memo;
use crate::rules::state::MultiMap;
use crate::{Effect, Fact, Gives, Grant, GrantNumber, Point, Selector, State, Time};

/// One side of a comparison. It holds only the facts whose windows are open.
pub(crate) struct Side {
    pub(crate) state: State,
    pub(crate) time: Time,
    pub(crate) closure: Closure,
    pub(crate) memo: Memo,
    /// The grants and denies whose `on` asks for a kind.
    by_kind: BTreeSet<GrantNumber>,
    /// The grants of permissions, by their places.
    permissions: MultiMap<GrantNumber>,
    /// The apps that have ACL entries, and the callers that those speak of.
    pub(crate) apps: BTreeSet<Point>,
    pub(crate) callers: BTreeSet<Point>,
}

impl Side {
    pub(crate) fn new(state: State, time: Time, has_groups: bool) -> Self {
        let grants: Vec<Fact> = state.grants.all().cloned().map(Fact::Grant).collect();
        let mut side = Self {
            closure: Closure::of(&state, has_groups),
            state,
            time,
            memo: Memo::default(),
            by_kind: BTreeSet::new(),
            permissions: MultiMap::default(),
            apps: BTreeSet::new(),
            callers: BTreeSet::new(),
        };
        (grants.into_iter()).for_each(|grant| side.index(&Effect::Began(grant)));
        side.index_acls();
        side
    }

    /// The caller sees to what the memo must forget.
    pub(crate) fn play(&mut self, effects: &[Effect], time: Time) -> Vec<Regrouped> {
        self.time = time;
        for effect in effects {
            self.state.play(effect);
            self.index(effect);
        }
        if (effects.iter()).any(|effect| matches!(effect.fact(), Fact::Acl(_))) {
            self.index_acls();
        }
        self.closure.update(&self.state, effects)
    }

    /// Each subject that `to` reaches, with the name by which it does.
    pub(crate) fn recipients<'s>(
        &'s self,
        to: &'s Selector,
    ) -> impl Iterator<Item = (&'s Point, &'s Point)> {
        self.state.matching(to).flat_map(move |holder| {
            let members = self
                .closure
                .subjects_in(holder)
                .filter(|_| !to.has_wildcard());
            members
                .chain([holder])
                .map(move |subject| (subject, holder))
        })
    }

    pub(crate) fn grants_by_kind(&self) -> impl Iterator<Item = &Grant> {
        (self.by_kind.iter()).filter_map(|&number| self.state.grant(number))
    }

    /// Those that may give a permission which starts with this point, or with one near it.
    pub(crate) fn permission_grants_near(&self, point: &Point) -> impl Iterator<Item = &Grant> {
        let place = point_place(point);
        let numbers: Vec<&GrantNumber> = match place.is_empty() || self.state.may_imply_near(point)
        {
            true => self.permissions.values().collect(),
            false => (lineage(&place)
                .skip(1)
                .flat_map(|above| self.permissions.get(above)))
            .chain(self.permissions.within(&place))
            .collect(),
        };
        (numbers.into_iter()).filter_map(|&number| self.state.grant(number))
    }

    fn index(&mut self, effect: &Effect) {
        let Some(grant) = effect.fact().grant() else {
            return;
        };
        let (number, began) = (grant.number, matches!(effect, Effect::Began(_)));
        match (&grant.gives, began) {
            (Gives::Permission { pattern, .. }, true) => {
                self.permissions.insert(&held_place(pattern), number)
            }
            (Gives::Permission { pattern, .. }, false) => {
                self.permissions.remove(&held_place(pattern), number)
            }
            (Gives::Actions { on, .. } | Gives::Deny { on, .. }, true) => {
                self.by_kind.extend(on.kind().map(|_| number));
            }
            (Gives::Actions { .. } | Gives::Deny { .. }, false) => _ = self.by_kind.remove(&number),
        }
    }

    fn index_acls(&mut self) {
        self.apps = self.state.acls.paths().filter_map(Point::app).collect();
        self.callers = self.state.callers().cloned().collect();
    }
}
