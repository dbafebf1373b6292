//! A history that is judged change by change, and the counter-examples that it yields.

use std::fmt;
use std::rc::Rc;

use fastrand::Rng;
use grantlog_policy::{Access, Change, Effect, Fact, Format, Kind, Point, State, Time};

use super::escalation::{self, Power, RetiredNames};
use super::event::{Event, kind_of, tick};
use super::snapshot::Snapshot;
use super::{borrowing, denies, relationships};
use crate::support::world::World;

#[derive(Clone)]
pub(super) struct Run {
    pub(super) state: State,
    questions: Rc<[Access]>,
    /// The seed by which each step picks the answers to compare. With none, it compares them all.
    sampling: Option<u64>,
    retired: RetiredNames,
    events: Vec<Rc<Event>>,
}

/// One change of an accepted event.
pub(super) struct Step<'a> {
    pub(super) event: &'a Event,
    pub(super) change: &'a Change,
    pub(super) effects: &'a [Effect],
    pub(super) before: &'a Snapshot,
    pub(super) after: &'a Snapshot,
    pub(super) questions: &'a [Access],
    /// The event's time, and each later one at which a window opens or closes.
    pub(super) times: Vec<Time>,
    pub(super) sampling: Option<u64>,
}

#[derive(Default)]
pub(super) struct Verdict {
    pub(super) violations: Vec<Violation>,
    /// Those that it took to explain the gains.
    pub(super) powers: Vec<Power>,
}

#[derive(Clone)]
pub(super) struct Violation {
    pub(super) breach: Breach,
    /// The kind of the change that is at fault.
    pub(super) kind: String,
    pub(super) is_by_app: bool,
    what: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Breach {
    Escalates,
    DeletesAnothersPoint,
    EndsBlock,
    DoesBlockedThing,
    LeavesCredential,
    Relates,
    LiftsBan,
    TakesUsedName,
}

impl Run {
    pub(super) fn new(format: Format, questions: Rc<[Access]>, sampling: Option<u64>) -> Self {
        Self {
            state: World::of(format).state,
            questions,
            sampling,
            retired: RetiredNames::default(),
            events: Vec::new(),
        }
    }

    /// Takes in an event that deletes nothing, if it is accepted, and does not judge it.
    pub(super) fn set_up(&mut self, event: Event) {
        if event.apply(&mut self.state).is_ok() {
            self.events.push(Rc::new(event));
        }
    }

    /// Nothing if the event is refused. Either way, this run keeps its state and events.
    pub(super) fn after(&mut self, event: &Event) -> Option<(Self, Verdict)> {
        let applied = event.apply(&mut self.state).ok()?;
        self.sampling = self.sampling.map(|seed| Rng::with_seed(seed).u64(..));
        let mut next = self.clone();
        self.state.undo(&applied);
        next.events.push(Rc::new(event.clone()));

        let mut verdict = Verdict::default();
        let mut before = Snapshot::new(self.state.clone(), event.time);
        let mut judged_effects = 0;
        for (index, change) in event.changes.iter().enumerate() {
            let mut state = self.state.clone();
            let effects = event.apply_first(index + 1, &mut state).unwrap().effects;
            let after = Snapshot::new(state, event.time);
            let step = Step {
                event,
                change,
                effects: &effects[judged_effects..],
                before: &before,
                after: &after,
                questions: &self.questions,
                times: times(event.time, [&before, &after]),
                sampling: self.sampling,
            };
            if !step.effects.is_empty() && !event.agent.is_hyperuser() {
                escalation::judge(&step, &next.retired, &mut verdict);
                verdict.violations.extend(denies::judge(&step));
                verdict.violations.extend(borrowing::judge(&step));
                verdict.violations.extend(relationships::judge(&step));
            }
            next.retired.follow(&step);
            (before, judged_effects) = (after, effects.len());
        }
        Some((next, verdict))
    }

    /// For a violation by the last event.
    pub(super) fn counter_example(&self, violation: Violation) -> CounterExample {
        CounterExample {
            format: self.state.format(),
            questions: self.questions.clone(),
            events: self.events.clone(),
            violation,
        }
    }
}

fn times(now: Time, snapshots: [&Snapshot; 2]) -> Vec<Time> {
    let facts = snapshots.iter().flat_map(|snapshot| &snapshot.facts);
    let edges = facts.flat_map(|fact| fact.window().edges());
    let mut times: Vec<Time> = edges.filter(|edge| now < *edge).chain([now]).collect();
    times.sort();
    times.dedup();
    times
}

impl Step<'_> {
    pub(super) fn violation(&self, breach: Breach, what: String) -> Violation {
        Violation {
            breach,
            kind: kind_of(self.change),
            is_by_app: self.before.state.kind(&self.event.agent) == Some(&Kind::APP),
            what,
        }
    }

    pub(super) fn began(&self) -> impl Iterator<Item = &Fact> {
        let began = (self.effects.iter()).filter(|effect| matches!(effect, Effect::Began(_)));
        began.map(Effect::fact)
    }

    pub(super) fn deleted(&self) -> impl Iterator<Item = &Point> {
        self.effects.iter().filter_map(|effect| match effect {
            Effect::Ended(Fact::Point(point, _)) if self.after.state.kind(point).is_none() => {
                Some(point)
            }
            _ => None,
        })
    }
}

/// A history whose last event should have been refused.
pub(super) struct CounterExample {
    format: Format,
    questions: Rc<[Access]>,
    events: Vec<Rc<Event>>,
    pub(super) violation: Violation,
}

impl CounterExample {
    /// Without the events that it does not need.
    pub(super) fn shrunk(mut self) -> Self {
        for index in (0..self.events.len() - 1).rev() {
            let mut fewer = self.events.clone();
            fewer.remove(index);
            self = self.replayed(&fewer).unwrap_or(self);
        }
        self
    }

    fn replayed(&self, events: &[Rc<Event>]) -> Option<Self> {
        let mut run = Run::new(self.format, self.questions.clone(), None);
        let mut verdict = Verdict::default();
        for event in events {
            (run, verdict) = run.after(event)?;
        }
        let mut violations = verdict.violations.into_iter();
        let same = violations.find(|violation| violation.breach == self.violation.breach)?;
        Some(run.counter_example(same))
    }

    /// Runs the printed script, in which every event must be accepted, even the one marked otherwise.
    pub(super) fn assert_that_its_script_shows_it(&self) {
        let mut state = World::of(self.format).state;
        let mut marks = Vec::new();
        for step in grantlog_language::parse(&self.to_string()).unwrap().steps {
            let grantlog_language::Step::Event(block) = step else {
                panic!("{self}")
            };
            Event::of(&block, tick(0)).apply(&mut state).unwrap();
            marks.push(block.expect_refused);
        }
        assert_eq!(marks.pop(), Some(true));
    }
}

/// As a policy test, which fails until the last event is refused.
impl fmt::Display for CounterExample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Violation { breach, what, .. } = &self.violation;
        writeln!(f, "# Format {}, {breach:?}: {what}", self.format)?;
        let (last, earlier) = self.events.split_last().unwrap();
        (earlier.iter()).try_for_each(|event| writeln!(f, "{event}"))?;
        let last = last.to_string().replace("; commit", "; expect refused");
        writeln!(f, "{last}")
    }
}
