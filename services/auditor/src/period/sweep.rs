//! Plays a timeline, and after each step asks again about those whom it can have touched.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashSet;
use grantlog_api::{Error, Interval};
use grantlog_policy::{Fact, Grant, Point, Position, State, Time, Use};

use super::Period;
use super::intervals::{Cause, Intervals};
use super::timeline::{Step, Timeline};
use super::topic::{Answers, Topic};
use crate::History;
use crate::shelves::Span;
use crate::slice::{Pivots, Slice};

/// The intervals of each subject, sorted by its printed name and then by time.
pub(super) fn intervals(
    history: &History,
    topic: Topic<'_>,
    period: Period,
) -> Result<Vec<Interval>, Error> {
    let (first, last) = (period.start.position, period.end.position);
    let mut slice = Slice::new(&history.shelves, Span { first, last });
    slice.load(topic.scope())?;
    let uses = slice.uses()?;
    let (facts, pivots) = slice.into_parts();
    let Timeline { start, steps } = Timeline::new(history, period, facts, uses)?;
    let mut sweep = Sweep {
        topic,
        pivots,
        state: start,
        time: period.start.time,
        intervals: Intervals::default(),
    };
    let held = topic.everyone(&sweep.state, sweep.time)?;
    sweep.intervals.update(None, held, sweep.time, |_, _| None);
    for ((position, between), step) in steps {
        let time = between.map_or_else(|| history.time_of(position), Ok)?;
        sweep.time = time.clamp(sweep.time, period.end.time);
        sweep.take(step, position)?;
    }
    sweep.intervals.finish(history, period.end.time)
}

struct Sweep<'a> {
    topic: Topic<'a>,
    pivots: Pivots,
    state: State,
    time: Time,
    intervals: Intervals,
}

/// Those whose answers may have changed; nothing stands for everyone.
type Touched = Option<BTreeSet<Point>>;

impl Sweep<'_> {
    fn take(&mut self, step: Step, position: Position) -> Result<(), Error> {
        self.intervals.begin_step();
        if !step.edges.is_empty() {
            self.pass_edges(&step.edges)?;
        }
        let mut unaccounted = step.used;
        unaccounted.retain(|used| !self.is_accounted_for(used));
        let claims: Vec<_> = (unaccounted.iter())
            .map(|used| self.topic.claim_by(used, &self.state))
            .collect();

        if !step.ended.is_empty() || !step.began.is_empty() {
            step.ended.iter().for_each(|fact| self.state.remove(fact));
            for fact in &step.began {
                self.state.insert(fact.clone());
            }
            // A membership or an ownership that ends is itself among the changes, so looking only
            // at the state after them misses nobody.
            let changed = step.ended.iter().chain(&step.began);
            let names: Option<Vec<_>> = changed.map(|fact| self.names_in(fact)).collect();
            let (touched, answers) = self.ask(names.map(|names| names.concat()))?;
            let cause = |_: &Point, _| Some(Cause::event(position));
            self.intervals.update(touched, answers, self.time, cause);
        }

        for (used, claim) in unaccounted.iter().zip(claims) {
            if let Some((subject, claim)) = claim.or_else(|| self.topic.claim_by(used, &self.state))
                && !self.is_accounted_for(used)
            {
                let cause = Cause::event(position);
                self.intervals.instant(subject, claim, self.time, cause);
            }
        }
        Ok(())
    }

    fn pass_edges(&mut self, edges: &[Arc<Grant>]) -> Result<(), Error> {
        let (touched, answers) =
            self.ask(edges.iter().map(|grant| grant.to.as_point()).collect())?;
        let reached: Vec<_> = (edges.iter())
            .map(|grant| grant.to.as_point().map(|to| self.with_members(vec![to])))
            .collect();
        let time = self.time;
        // Of several edges at one instant, the likeliest is one that works that way on that subject.
        let cause = |subject: &Point, opens: bool| {
            let (grant, _) = edges.iter().zip(&reached).min_by_key(|(grant, reached)| {
                let gives = grant.is_open_at(time) != grant.is_deny();
                let reaches = reached.as_ref().map(|reached| reached.contains(subject));
                (gives != opens, reaches == Some(false), grant.number)
            })?;
            Some(Cause::window(grant))
        };
        self.intervals.update(touched, answers, time, cause);
        Ok(())
    }

    /// Asks about these points and their members; about everyone, if others' access rests on them.
    fn ask(&self, names: Option<Vec<Point>>) -> Result<(Touched, Answers), Error> {
        let touched = names.map(|names| self.with_members(names));
        if let Some(touched) = touched
            && !touched.iter().any(|point| self.pivots.is_relied_on(point))
            && let Some(answers) = self.topic.among(&touched, &self.state, self.time)?
        {
            return Ok((Some(touched), answers));
        }
        Ok((None, self.topic.everyone(&self.state, self.time)?))
    }

    /// The points that a fact bears on directly, if they can be named.
    fn names_in(&self, fact: &Fact) -> Option<Vec<Point>> {
        match fact {
            Fact::Member { member, .. } => Some(vec![member.clone()]),
            Fact::Credential { .. } | Fact::Secret { .. } => Some(Vec::new()),
            Fact::Grant(grant) => Some(vec![grant.to.as_point()?]),
            Fact::Point(point, _) if !self.pivots.is_resource(point) => Some(vec![point.clone()]),
            // What one owner gains, the owners above lose.
            Fact::Point(point, registration) if !self.pivots.kinds_matter => {
                let above = point
                    .with_ancestors()
                    .map(|up| self.state.owner(&up).clone());
                Some(
                    above
                        .chain([point.clone(), registration.owner.clone()])
                        .collect(),
                )
            }
            _ => None,
        }
    }

    fn with_members(&self, mut pending: Vec<Point>) -> BTreeSet<Point> {
        let mut found = HashSet::default();
        while let Some(point) = pending.pop() {
            if found.insert(point.clone()) {
                pending.extend(self.state.members_of(&point).cloned());
            }
        }
        found.into_iter().collect()
    }

    fn is_accounted_for(&self, used: &Use) -> bool {
        let subject = match self.topic {
            Topic::Subject(subject) => subject,
            _ => &used.subject,
        };
        let mut claims = self.intervals.open_claims(subject);
        claims.any(|claim| claim.covers(used, &self.state))
    }
}
