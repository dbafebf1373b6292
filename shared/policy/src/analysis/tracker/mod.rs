//! Follows effective access through a history, one step at a time.
//!
//! It keeps the state twice: before a step, and after it. A step marks the holdings that it may have
//! altered, and only those are worked out, on both sides. If an issuer can then pass on more or
//! less than before, all that rests on that issuer is marked too. So a step costs what it touches.

mod comparing;
mod difference;
mod listing;
mod stale;
mod upcoming;
mod windows;

use std::collections::BTreeSet;

use self::comparing::{Step, by_pathway, changed_issuers, compare, forget};
use self::listing::Name;
use self::stale::Survey;
use self::windows::Windows;
use super::issuers::Memo;
use super::step::{Part, Side};
use super::trace::{Pathway, Traced};
use crate::{Effect, Fact, Holding, Point, Selector, State, Time, Topic};

pub struct Tracker {
    topic: Topic,
    windows: Windows,
    before: Side,
    after: Side,
}

/// What comes to one name by one pathway, from this step on.
#[derive(PartialEq)]
pub struct Delta {
    pub subject: Point,
    pub alias_of: Option<Point>,
    pub pathway: Pathway,
    /// Empty if the pathway has ended.
    pub holdings: Vec<Holding>,
    /// The likeliest cause; nothing for what was held from the start.
    pub cause: Option<Fact>,
}

impl Tracker {
    /// It works out nobody's access in advance.
    pub fn new(mut state: State, time: Time, topic: Topic) -> Self {
        Self {
            windows: Windows::take_from(&mut state, time),
            before: Side::new(state.clone(), time, topic.has_groups),
            after: Side::new(state, time, topic.has_groups),
            topic,
        }
    }

    /// It lacks the grants and memberships whose windows are closed.
    pub fn state(&self) -> &State {
        &self.after.state
    }

    /// The next instant at which a window opens or closes.
    pub fn next_edge(&self) -> Option<Time> {
        self.windows.next_edge()
    }

    /// Whether a grant to these names would reach a subject of the topic.
    pub fn is_reached_by(&self, to: &Selector) -> bool {
        let side = &self.after;
        (side.recipients(to)).any(|(subject, _)| !side.names(&self.topic, subject).is_empty())
    }

    /// All that is held now.
    pub fn holdings(&self) -> Vec<Delta> {
        let (side, topic) = (&self.after, &self.topic);
        let asked = topic.meant(&side.state);
        let named = topic.named(&side.state);
        let subjects: BTreeSet<&Point> = (side.state.names_within(None))
            .chain(&named)
            .chain(&side.callers)
            .chain(&asked)
            .collect();
        let (mut tracer, all) = (side.tracer(), Part::ALL);
        let mut deltas = Vec::new();
        for subject in subjects {
            let names = side.names(topic, subject);
            if !names.is_empty() {
                let held = by_pathway(side.holdings(&mut tracer, topic, subject, &all));
                for name in &names {
                    let delta = |(pathway, traced)| Delta::new(name, pathway, traced, None);
                    deltas.extend(held.clone().into_iter().map(delta));
                }
            }
        }
        deltas
    }

    /// Moves on, or back, and compares nothing.
    pub fn seek(&mut self, effects: &[Effect], time: Time) {
        let effects = self.windows.pass(effects, time);
        for side in [&mut self.before, &mut self.after] {
            side.play(&effects, time);
            if !effects.is_empty() {
                side.memo = Memo::default();
            }
        }
    }

    /// Moves to `time`, has the effects, and gives each pathway that may now give something else.
    pub fn holding_changes(&mut self, effects: &[Effect], time: Time) -> Vec<Delta> {
        self.step(effects, time, |step| {
            let mut deltas = Vec::new();
            for (name, pathways) in step.changes {
                deltas.extend(pathways.into_iter().map(|(pathway, ([_, after], cause))| {
                    let cause = step.effects.get(cause).map(Effect::fact);
                    Delta::new(&name, pathway, after, cause)
                }));
            }
            deltas
        })
    }

    fn step<T>(&mut self, effects: &[Effect], time: Time, read: impl FnOnce(Step<'_>) -> T) -> T {
        let effects = self.windows.pass(effects, time);
        let regrouped = self.after.play(&effects, time);
        let (topic, sides) = (&self.topic, [&self.before, &self.after]);
        let Survey {
            mut stale, retyped, ..
        } = Survey::of(&effects, regrouped, sides, topic);
        forget(&self.after.memo, &stale.subjects);
        let issuers = changed_issuers(&stale.subjects, sides, topic);
        if !issuers.is_empty() {
            stale.spread_from(issuers);
            forget(&self.after.memo, &stale.subjects);
        }
        let subjects = stale.subjects;
        let result = read(Step {
            changes: compare(&subjects, &retyped, sides, topic),
            topic,
            sides,
            effects: &effects,
            retyped,
        });
        self.before.play(&effects, time);
        forget(&self.before.memo, &subjects);
        result
    }
}

impl Delta {
    fn new(name: &Name, pathway: Pathway, traced: Vec<Traced>, cause: Option<&Fact>) -> Self {
        let (subject, alias_of) = name.clone();
        Self {
            subject,
            alias_of,
            pathway,
            holdings: traced.into_iter().map(Traced::into_holding).collect(),
            cause: cause.cloned(),
        }
    }
}
