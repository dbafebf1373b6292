//! Opens and closes intervals as the answers change.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use grantlog_api::{Error, Evidence, Interval};
use grantlog_policy::{
    About, Delta, Fact, GrantNumber, GrantOption, Held, Holding, Pathway, Point, Position, Through,
    Time, Topic,
};

use super::claims::Claim;
use crate::History;

pub(super) struct Intervals {
    claims_in: fn(&Holding) -> Vec<Claim>,
    /// What each pathway gives now.
    given: BTreeMap<(Name, Pathway), Vec<Claim>>,
    /// The pathways that give each claim. It is open while it has any.
    support: BTreeMap<(Name, Claim), BTreeMap<Pathway, Through>>,
    open: BTreeMap<(Name, Claim), Opened>,
    /// An edge and the event of the same instant are one step, so a renewal leaves no gap.
    just_closed: BTreeMap<(Name, Claim), (Opened, Bound)>,
    closed: Vec<((Name, Claim), (Opened, Bound))>,
    step: u64,
}

/// A subject, and the point that it is an alias of.
type Name = (Point, Option<Point>);

struct Opened {
    at: Bound,
    step: u64,
    through: Vec<Through>,
}

/// One end of an interval. With no cause, it is an end of the period.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Bound {
    time: Time,
    cause: Option<Cause>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cause {
    pub(crate) position: Position,
    window_of: Option<GrantNumber>,
    membership_of: Option<Point>,
    relationship_of: Option<Point>,
}

impl Intervals {
    pub(super) fn new(topic: &Topic) -> Self {
        Self {
            claims_in: match topic.about {
                About::Access(_) => Claim::as_asked,
                _ => Claim::each_in,
            },
            given: BTreeMap::new(),
            support: BTreeMap::new(),
            open: BTreeMap::new(),
            just_closed: BTreeMap::new(),
            closed: Vec::new(),
            step: 0,
        }
    }

    pub(super) fn begin_step(&mut self) {
        self.step += 1;
        self.closed.extend(std::mem::take(&mut self.just_closed));
    }

    /// Takes in what each of these pathways gives from `time` on.
    pub(super) fn update(
        &mut self,
        deltas: Vec<Delta>,
        time: Time,
        cause: impl Fn(&Delta) -> Option<Cause>,
    ) {
        let mut touched = BTreeMap::new();
        for delta in deltas {
            let cause = cause(&delta);
            let (name, pathway) = ((delta.subject, delta.alias_of), delta.pathway);
            let mut touch = |claim: Claim, through: Option<&Through>| {
                let key = (name.clone(), claim);
                let pathways = self.support.entry(key.clone()).or_default();
                match through {
                    Some(through) => pathways.insert(pathway.clone(), through.clone()),
                    None => pathways.remove(&pathway),
                };
                touched.insert(key, cause.clone());
            };
            let key = (name.clone(), pathway.clone());
            (self.given.remove(&key).into_iter().flatten()).for_each(|claim| touch(claim, None));
            for holding in &delta.holdings {
                let claims = (self.claims_in)(holding);
                (claims.iter()).for_each(|claim| touch(claim.clone(), Some(&holding.through)));
                self.given.entry(key.clone()).or_default().extend(claims);
            }
        }
        for (key, cause) in touched {
            self.settle(key, Bound { time, cause });
        }
    }

    /// Opens or closes the claim's interval, if its support has come or gone.
    fn settle(&mut self, key: (Name, Claim), at: Bound) {
        let step = self.step;
        match self
            .support
            .get(&key)
            .filter(|pathways| !pathways.is_empty())
        {
            Some(_) if self.open.contains_key(&key) => {}
            Some(pathways) => {
                let mut through: Vec<Through> = pathways.values().cloned().collect();
                through.dedup();
                let resumed = self.just_closed.remove(&key).map(|(opened, _)| opened);
                self.open
                    .insert(key, resumed.unwrap_or(Opened { at, step, through }));
            }
            None => {
                self.support.remove(&key);
                if let Some(opened) = self.open.remove(&key) {
                    self.just_closed.insert(key, (opened, at));
                }
            }
        }
    }

    /// Adds an interval that one event both opened and closed.
    pub(super) fn instant(&mut self, subject: Point, claim: Claim, time: Time, cause: Cause) {
        let cause = Some(cause);
        let at = Bound { time, cause };
        let opened = Opened {
            at: at.clone(),
            step: self.step,
            through: Vec::new(),
        };
        self.closed.push((((subject, None), claim), (opened, at)));
    }

    /// Clips what is still open, joins the claims that came and went together, and cites the events.
    pub(super) fn finish(mut self, history: &History, time: Time) -> Result<Vec<Interval>, Error> {
        self.begin_step();
        let clipped = |(key, opened)| (key, (opened, Bound { time, cause: None }));
        self.closed.extend(self.open.into_iter().map(clipped));
        self.closed
            .sort_by_cached_key(|(((subject, alias_of), claim), (opened, end))| {
                let place = claim.held.as_ref().map(|held| held.columns().1);
                let span = (opened.step, place, end.clone());
                (
                    subject.to_string(),
                    alias_of.clone(),
                    span,
                    claim.condition.clone(),
                )
            });
        let mut evidence = BTreeMap::<Position, Evidence>::new();
        let mut cite = |cause: Cause| -> Result<Evidence, Error> {
            let event = match evidence.entry(cause.position) {
                Entry::Occupied(known) => known.get().clone(),
                Entry::Vacant(new) => new.insert(history.heading(cause.position)?.into()).clone(),
            };
            Ok(cause.cited(event))
        };
        let mut intervals: Vec<Interval> = Vec::new();
        for (((subject, alias_of), claim), (opened, end)) in self.closed {
            let mut interval = Interval::at(subject, opened.at.time);
            interval.alias_of = alias_of;
            interval.held = claim.held;
            interval.except = claim.except;
            interval.condition = claim.condition;
            interval.approximate = claim.approximate;
            interval.grant_option = claim.is_grant_option.then_some(GrantOption::Only);
            interval.through = opened.through;
            interval.until = end.time;
            interval.opened_by = opened.at.cause.map(&mut cite).transpose()?;
            interval.closed_by = end.cause.map(&mut cite).transpose()?;
            intervals.push(interval);
        }
        intervals.dedup_by(|later, kept| takes_grant_option(kept, later));
        intervals.dedup_by(|later, kept| absorbs(kept, later));
        Ok(intervals)
    }
}

fn coincide(one: &Interval, other: &Interval) -> bool {
    (&one.subject, &one.alias_of) == (&other.subject, &other.alias_of)
        && (one.from, &one.opened_by) == (other.from, &other.opened_by)
        && (one.until, &one.closed_by) == (other.until, &other.closed_by)
        && (&one.condition, one.approximate) == (&other.condition, other.approximate)
}

/// Notes on `kept` that it came with the grant option, if `other` is of just that.
fn takes_grant_option(kept: &mut Interval, other: &Interval) -> bool {
    let is_its_own = (kept.grant_option, other.grant_option) == (None, Some(GrantOption::Only))
        && (&kept.held, &kept.except) == (&other.held, &other.except)
        && coincide(kept, other);
    if is_its_own {
        kept.grant_option = Some(GrantOption::With);
    }
    is_its_own
}

/// Adds `other`'s actions to `kept`, if the two differ in nothing else.
fn absorbs(kept: &mut Interval, other: &Interval) -> bool {
    let is_alike = coincide(kept, other)
        && (kept.grant_option, &kept.through) == (other.grant_option, &other.through)
        && kept
            .except
            .iter()
            .map(place)
            .eq(other.except.iter().map(place));
    let is_joined = is_alike
        && kept.held.as_ref().and_then(place).is_some()
        && kept.held.as_ref().map(place) == other.held.as_ref().map(place);
    if is_joined {
        let ours = kept.held.iter_mut().chain(&mut kept.except);
        for pair in ours.zip(other.held.iter().chain(&other.except)) {
            if let (Held::Actions { actions, .. }, Held::Actions { actions: more, .. }) = pair {
                *actions = actions.union(more);
            }
        }
    }
    is_joined
}

fn place(held: &Held) -> Option<&grantlog_policy::Selector> {
    match held {
        Held::Actions { on, .. } => Some(on),
        Held::Permission { .. } => None,
    }
}

impl Cause {
    pub(crate) fn event(position: Position) -> Self {
        Self {
            position,
            window_of: None,
            membership_of: None,
            relationship_of: None,
        }
    }

    /// An edge of the fact's window, with the event that wrote the fact.
    pub(crate) fn window(fact: &Fact) -> Option<Self> {
        let mut cause = Self::event(fact.position()?);
        cause.window_of = fact.grant().map(|grant| grant.number);
        if let Fact::Member { group, .. } = fact {
            cause.membership_of = Some(group.clone());
        }
        cause.relationship_of = fact.relationship().map(|one| one.object.clone());
        Some(cause)
    }

    /// `event` is the one at its position.
    pub(crate) fn cited(self, mut event: Evidence) -> Evidence {
        event.window_of = self.window_of;
        event.membership_of = self.membership_of;
        event.relationship_of = self.relationship_of;
        event
    }
}
