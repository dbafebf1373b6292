//! Turns the passing of time into effects, so that a state need hold only the facts that count now.

use std::collections::BTreeMap;
use std::ops::Bound;

use crate::{Effect, Fact, State, Time};

/// The standing facts that have a window, at each of its edges, by their keys.
pub(super) struct Windows {
    edges: BTreeMap<Time, BTreeMap<Vec<u8>, Fact>>,
    time: Time,
}

impl Windows {
    /// Takes out of the state each fact whose window is closed at `time`.
    pub(super) fn take_from(state: &mut State, time: Time) -> Self {
        let edges = BTreeMap::new();
        let mut windows = Self { edges, time };
        for fact in state.timed_facts() {
            if !fact.window().is_open_at(time) {
                state.remove(&fact);
            }
            windows.note(&Effect::Began(fact));
        }
        windows
    }

    pub(super) fn next_edge(&self) -> Option<Time> {
        let mut later = (self.edges).range((Bound::Excluded(self.time), Bound::Unbounded));
        later.next().map(|(&edge, _)| edge)
    }

    /// What moving to `time`, and then having these effects, does to the facts that count.
    pub(super) fn pass(&mut self, effects: &[Effect], time: Time) -> Vec<Effect> {
        let was = std::mem::replace(&mut self.time, time);
        let between = (
            Bound::Excluded(was.min(time)),
            Bound::Included(was.max(time)),
        );
        let passed = (self.edges.range(between)).flat_map(|(_, facts)| facts.values());
        let toggled =
            passed.filter_map(
                |fact| match [was, time].map(|at| fact.window().is_open_at(at)) {
                    [false, true] => Some(Effect::Began(fact.clone())),
                    [true, false] => Some(Effect::Ended(fact.clone())),
                    _ => None,
                },
            );
        let mut counting: Vec<Effect> = toggled.collect();
        for effect in effects {
            self.note(effect);
            counting.extend((effect.fact().window().is_open_at(time)).then(|| effect.clone()));
        }
        counting
    }

    fn note(&mut self, effect: &Effect) {
        for edge in effect.fact().window().edges() {
            let facts = self.edges.entry(edge).or_default();
            match effect {
                Effect::Began(fact) => facts.insert(fact.key(), fact.clone()),
                Effect::Ended(fact) => facts.remove(&fact.key()),
            };
            if facts.is_empty() {
                self.edges.remove(&edge);
            }
        }
    }
}

impl State {
    /// The grants, denies, memberships and relationships that have a window, in no set order.
    pub(super) fn timed_facts(&self) -> Vec<Fact> {
        let grants = (self.grants.all()).filter(|grant| grant.from.or(grant.until).is_some());
        let grants = grants.cloned().map(Fact::Grant);
        (grants
            .chain(self.timed_memberships())
            .chain(self.graph.timed_facts()))
        .collect()
    }
}
