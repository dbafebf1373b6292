//! A slice as the state at its start, and what each later event did to it.

use std::collections::BTreeMap;

use grantlog_policy::{Effect, Position, State};

use crate::versions::{Span, Version};

pub(crate) struct Timeline {
    pub(crate) start: State,
    /// Each event's endings come before its beginnings.
    pub(crate) effects: BTreeMap<Position, Vec<Effect>>,
}

impl Timeline {
    pub(crate) fn new(facts: Vec<Version>, span: Span) -> Self {
        let mut start = State::default();
        let mut effects = BTreeMap::<Position, Vec<Effect>>::new();
        for Version { until, value, .. } in facts.iter().filter(|fact| fact.until <= span.last) {
            (effects.entry(*until).or_default()).push(Effect::Ended(value.clone()));
        }
        for Version { from, value, .. } in facts {
            match from <= span.first {
                true => start.insert(value),
                false => effects.entry(from).or_default().push(Effect::Began(value)),
            }
        }
        Self { start, effects }
    }
}
