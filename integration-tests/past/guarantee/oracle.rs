//! What `check` answers all through a history, and what it takes for a row to speak of an answer.

use fastrand::Rng;
use grantlog_language::{Edit, Step};
use grantlog_policy::{Access, Held, Kind, Occasion, Point, Position, Relationship, State, Time};

use super::super::{Chronicle, parse};
use crate::model::conditions::clock_matters;
use crate::model::history::{SUBJECTS, TICK, question_for};
use crate::model::naive::Truth;
use crate::model::related::row_says;

const QUESTIONS: usize = 40;

/// One subject and one access.
#[derive(Clone)]
pub(crate) struct Case {
    pub(crate) subject: Point,
    pub(crate) access: Access,
}

pub(super) struct Oracle<'a> {
    pub(super) questions: Vec<Access>,
    pub(super) cases: Vec<Case>,
    /// In order: after each accepted event, and at each tick before the events of that instant.
    pub(super) instants: Vec<Instant<'a>>,
}

pub(super) struct Instant<'a> {
    pub(super) state: &'a State,
    pub(super) time: Time,
    /// The event that has just been made, unless only time has passed.
    pub(super) event: Option<Position>,
    /// One for each case.
    pub(super) answers: Vec<bool>,
}

impl<'a> Oracle<'a> {
    pub(super) fn new(chronicle: &'a Chronicle, seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let is_single =
            |access: &Access| !matches!(access, Access::Permissions(any) if any.len() > 1);
        let questions: Vec<Access> = std::iter::repeat_with(|| question_for(seed, rng))
            .filter(is_single)
            .take(QUESTIONS)
            .collect();
        let case = |access: &Access| {
            SUBJECTS.map(|subject| Case {
                subject: parse(subject),
                access: access.clone(),
            })
        };
        let mut oracle = Self {
            cases: questions.iter().flat_map(case).collect(),
            questions,
            instants: Vec::new(),
        };
        for moment in chronicle.accepted() {
            while let Some(last) = oracle
                .instants
                .last()
                .filter(|last| last.time < moment.time)
            {
                let next = oracle.at(last.state, last.time.plus_seconds(TICK).unwrap(), None);
                oracle.instants.push(next);
            }
            let next = oracle.at(&moment.state, moment.time, Some(moment.position));
            oracle.instants.push(next);
        }
        oracle
    }

    pub(super) fn at<'s>(
        &self,
        state: &'s State,
        time: Time,
        event: Option<Position>,
    ) -> Instant<'s> {
        let check = |case: &Case| state.check(&case.subject, &case.access, time);
        let answers = self.cases.iter().map(check).collect();
        Instant {
            state,
            time,
            event,
            answers,
        }
    }

    /// The cases that are answered differently, each with its later answer.
    pub(super) fn flips(&self, before: &Instant<'_>, after: &Instant<'_>) -> Vec<(&Case, bool)> {
        // A view shows such access all along, with its condition.
        if [before, after]
            .iter()
            .any(|side| clock_matters(side.state, [before.time, after.time]))
        {
            return Vec::new();
        }
        let answers = before.answers.iter().zip(&after.answers);
        let flipped = self
            .cases
            .iter()
            .zip(answers)
            .filter(|(_, (was, is))| was != is);
        flipped.map(|(case, (_, is))| (case, *is)).collect()
    }

    pub(super) fn events(&self) -> impl Iterator<Item = (Position, &Instant<'a>)> {
        (self.instants.iter()).filter_map(|instant| Some((instant.event?, instant)))
    }
}

impl Case {
    pub(super) fn meant(&self, state: &State) -> Point {
        state.resolve(&self.subject).unwrap().into_owned()
    }

    /// Lists of everyone leave out groups, and show their members.
    pub(super) fn is_about_a_group(&self, state: &State) -> bool {
        state.is_group(&self.meant(state))
    }

    /// Whether a condition decides it, for some context or time.
    pub(super) fn hangs_on_a_condition(&self, now: &Instant<'_>) -> bool {
        let holdings = now.state.what(&self.subject, now.time);
        (holdings.iter())
            .any(|one| one.condition.is_some() && one.covers(&self.access, self.kind(now.state)))
    }

    pub(super) fn is_registered(&self, state: &State) -> bool {
        state.kind(&self.meant(state)).is_some()
    }

    pub(crate) fn is_spoken_for_by(
        &self,
        name: &Point,
        condition: &Option<String>,
        state: &State,
    ) -> bool {
        self.said(name, condition, state) != Truth::False
    }

    /// Whether a row of this name and condition takes it in. Of a path ACL's, one row stands for all
    /// names that are not registered. Only a schema's conditions are read.
    pub(super) fn said(&self, name: &Point, condition: &Option<String>, state: &State) -> Truth {
        if is_related(state) {
            let subject = match name.is_wildcard() {
                true => self.meant(state),
                false => self.subject.clone(),
            };
            return row_says((name, condition.as_deref()), &subject, &self.access);
        }
        let is_named =
            *name == self.subject || name == Point::anyone() && !self.is_registered(state);
        Truth::from(is_named).min(condition.as_ref().map_or(Truth::True, |_| Truth::Undecided))
    }

    /// No list of everyone has a row for an object that is its own `self` and has no relationship,
    /// nor for an alias that comes to stand for one of a wildcard, or ceases to.
    pub(crate) fn is_beyond_lists(&self, sides: [&State; 2], time: Time) -> bool {
        let Access::Action { resource, .. } = &self.access else {
            return false;
        };
        let has_no_row = |state: &&State| {
            let (meant, mut facts) = (self.meant(state), state.facts());
            let is_named = |one: &Relationship| one.object == meant || one.subject.point() == meant;
            match *resource == meant {
                true => {
                    !self.is_registered(state)
                        && !facts.any(|fact| fact.relationship().is_some_and(is_named))
                }
                false => {
                    self.meant(sides[0]) != self.meant(sides[1]) && self.has_wildcard(state, time)
                }
            }
        };
        is_related(sides[1]) && sides.iter().any(has_no_row)
    }

    pub(super) fn has_wildcard(&self, state: &State, time: Time) -> bool {
        let listed = || state.who(&self.access, None, time);
        is_related(state) && listed().iter().any(|one| one.subject.is_wildcard())
    }

    pub(super) fn kind<'s>(&self, state: &'s State) -> Option<&'s Kind> {
        let Access::Action { resource, .. } = &self.access else {
            return None;
        };
        state.kind(&state.resolve(resource).unwrap())
    }

    pub(super) fn is_in<'h>(
        &self,
        held: &Held,
        mut except: impl Iterator<Item = &'h Held>,
        state: &State,
    ) -> bool {
        let covers = |held: &Held| held.covers(&self.access, self.kind(state));
        covers(held) && !except.any(covers)
    }
}

/// Whether the state is of a history that dwells on relationships.
pub(crate) fn is_related(state: &State) -> bool {
    state.schemas(None).next().is_some()
}

/// A row of `all` reads as if it gave this, and so may say more than is held.
pub(crate) fn is_relating(access: &Access) -> bool {
    matches!(access, Access::Action { action, .. } if action.relates())
}

/// Asks `check` whether subjects can pass an access on, and whether they are super, by having them
/// grant all that they can to new points.
pub(super) struct Probe(State, Time);

impl Probe {
    pub(super) const USERS: [&str; 3] = ["u:a", "u:b", "u:c"];

    pub(super) fn new(instant: &Instant<'_>) -> Self {
        let everything = |to| {
            format!(
                "grant all, manage-members, impersonate on ** to {to}; grant permission * to {to}; grant permission grantlog to {to}"
            )
        };
        let mut script = format!(
            "begin; create given-nothing; create given-all; {}; commit\n",
            everything("given-all".to_owned())
        );
        for (index, user) in Self::USERS.iter().enumerate() {
            script += &format!(
                "begin; create by{index}; create super{index}; commit
                 begin as {user}; {}; grant super on ** to super{index}; commit\n",
                everything(format!("by{index}"))
            );
        }
        let mut state = instant.state.clone();
        for step in grantlog_language::parse(&script).unwrap().steps {
            let Step::Event(block) = step else { continue };
            let changes =
                block
                    .statements
                    .into_iter()
                    .filter_map(|statement| match statement.action {
                        Edit::Change(change) => Some(change),
                        Edit::Secret { .. } => None,
                    });
            let occasion = Occasion {
                author: Point::hyperuser(),
                agent: block.agent.as_ref(),
                position: Position(1_000),
                time: instant.time,
            };
            // One who is disabled or deleted grants nothing.
            _ = state.apply(occasion, &Vec::from_iter(changes));
        }
        Self(state, instant.time)
    }

    /// Whether the user at this index can pass it on, and is super. A pattern that gives it to any
    /// point, or denies it, hides that.
    pub(super) fn powers(&self, index: usize, access: &Access) -> Option<[bool; 2]> {
        let check = |name: &str| self.0.check(&parse(name), access, self.1);
        let is_clear = check("given-all") && !check("given-nothing");
        is_clear.then(|| ["by", "super"].map(|name| check(&format!("{name}{index}"))))
    }
}
