//! The stored facts of a period, each with the stretch in which it counted.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use grantlog_api::Error;
use grantlog_policy::relevance::{Prefix, Table};
use grantlog_policy::{
    Action, Fact, Kind, Point, Position, Registration, Selector, SubjectRef, Time,
};

use super::stretch::{Mark, Stretch};
use crate::History;
use crate::period::Period;
use crate::versions::Version;

type Dated = Rc<[(Stretch, Fact)]>;

/// Reads each range of the store once.
pub(super) struct Facts<'h> {
    pub(super) history: &'h History,
    pub(super) period: Period,
    scanned: RefCell<HashMap<Prefix, Dated>>,
    times: RefCell<HashMap<Position, Time>>,
    limits: RefCell<Option<Rc<Limits>>>,
}

/// What decides how far authority went, and no access.
#[derive(Default)]
pub(super) struct Limits {
    /// When the log had format version 1.
    pub(super) first_format: Vec<Stretch>,
    /// Deleted names that a pattern reached, each with its former owner.
    pub(super) retired: HashMap<Point, Vec<(Stretch, Option<Point>)>>,
}

impl<'h> Facts<'h> {
    pub(super) fn new(history: &'h History, period: Period) -> Self {
        Self {
            history,
            period,
            scanned: RefCell::default(),
            times: RefCell::default(),
            limits: RefCell::default(),
        }
    }

    pub(super) fn scan(&self, prefix: Prefix) -> Result<Dated, Error> {
        if let Some(known) = self.scanned.borrow().get(&prefix) {
            return Ok(known.clone());
        }
        let found: Rc<[_]> = self.dated(self.read(&prefix)?)?.into();
        self.scanned.borrow_mut().insert(prefix, found.clone());
        Ok(found)
    }

    /// What a table has at or above the selector's literal prefix, and for a pattern under it too.
    pub(super) fn near(&self, table: Table, on: &Selector) -> Result<Vec<(Stretch, Fact)>, Error> {
        let mut found = Vec::new();
        for prefix in places_near(table, on) {
            found.extend_from_slice(&self.scan(prefix)?);
        }
        Ok(found)
    }

    pub(super) fn registrations(
        &self,
        point: &Point,
    ) -> Result<Vec<(Stretch, Registration)>, Error> {
        let facts = self.scan(Table::Point.at(point.key()))?;
        let found = facts.iter().filter_map(registered);
        Ok(found.map(|(stretch, _, known)| (stretch, known)).collect())
    }

    pub(super) fn while_registered(
        &self,
        point: &Point,
        counts: impl Fn(&Registration) -> bool,
    ) -> Result<Vec<Stretch>, Error> {
        let versions = self.registrations(point)?.into_iter();
        let versions = versions.filter(|(_, known)| counts(known));
        Ok(Stretch::union(versions.map(|(stretch, _)| stretch)))
    }

    pub(super) fn while_unregistered(&self, point: &Point) -> Result<Vec<Stretch>, Error> {
        Ok(Stretch::ALWAYS.without(self.while_registered(point, |_| true)?))
    }

    /// When a name passed the test, given its kind. It has none while it is not registered.
    pub(super) fn while_kind(
        &self,
        point: &Point,
        counts: impl Fn(Option<&Kind>) -> bool,
    ) -> Result<Vec<Stretch>, Error> {
        let mut found = self.while_registered(point, |known| counts(Some(&known.kind)))?;
        if counts(None) {
            found.extend(self.while_unregistered(point)?);
        }
        Ok(Stretch::union(found))
    }

    /// The registered points that match, or lie above a name that does.
    pub(super) fn points_along(&self, on: &Selector) -> Result<Vec<Registered>, Error> {
        let facts = self.near(Table::Point, on)?;
        let points = facts.iter().filter_map(registered);
        Ok(points
            .filter(|(_, point, _)| on.overlaps(&Selector::subtree(point)))
            .collect())
    }

    pub(super) fn matching(&self, on: &Selector) -> Result<Vec<Registered>, Error> {
        let facts = self.near(Table::Point, on)?;
        let points = facts.iter().filter_map(registered);
        Ok(points
            .filter(|(_, point, known)| on.matches(point, Some(&known.kind)))
            .collect())
    }

    pub(super) fn members_of(&self, group: &Point) -> Result<Vec<(Stretch, Point)>, Error> {
        let facts = self.scan(Table::MembersOf.at(group.key()))?;
        let members = facts.iter().filter_map(membership);
        Ok(members.map(|(when, member, _)| (when, member)).collect())
    }

    pub(super) fn groups_of(&self, member: &Point) -> Result<Vec<(Stretch, Point)>, Error> {
        let facts = self.scan(Table::GroupsOf.at(member.key()))?;
        let groups = facts.iter().filter_map(membership);
        Ok(groups.map(|(when, _, group)| (when, group)).collect())
    }

    /// The subjects of one relation's relationships.
    pub(super) fn related(
        &self,
        object: &Point,
        relation: &Action,
    ) -> Result<Vec<(Stretch, SubjectRef)>, Error> {
        let facts = self.scan(Table::RelationshipsOn.at(object.key()))?;
        let subjects = facts.iter().filter_map(|(stretch, fact)| {
            let own = fact
                .relationship()
                .filter(|one| one.relation == *relation)?;
            Some((*stretch, own.subject.clone()))
        });
        Ok(subjects.collect())
    }

    pub(super) fn limits(&self) -> Result<Rc<Limits>, Error> {
        if let Some(known) = &*self.limits.borrow() {
            return Ok(known.clone());
        }
        let mut versions = self.read(&Table::Other.whole())?;
        versions.retain(|version| matches!(version.value, Fact::Format(_) | Fact::Retired { .. }));
        let mut limits = Limits::default();
        let mut upgraded = Vec::new();
        for (stretch, fact) in self.dated(versions)? {
            if let Fact::Retired {
                point,
                former_owner,
            } = fact
            {
                let versions = limits.retired.entry(point).or_default();
                versions.push((stretch, former_owner));
            } else {
                upgraded.push(stretch);
            }
        }
        limits.first_format = Stretch::ALWAYS.without(upgraded);
        Ok(self.limits.borrow_mut().insert(Rc::new(limits)).clone())
    }

    fn read(&self, prefix: &Prefix) -> Result<Vec<Version>, Error> {
        Ok(self.history.versions.scan(prefix, self.period.span())?)
    }

    pub(super) fn dated(&self, versions: Vec<Version>) -> Result<Vec<(Stretch, Fact)>, Error> {
        let mut dated = Vec::new();
        for Version { from, until, value } in versions {
            let stood = Stretch {
                from: self.event(from)?,
                until: self.event(until)?,
            };
            let window = value.window();
            let open = Stretch {
                from: window.from.map_or(Mark::Start, |time| self.edge(time)),
                until: window.until.map_or(Mark::End, |time| self.edge(time)),
            };
            dated.extend(Some((stood & open, value)).filter(|(when, _)| !when.is_empty()));
        }
        Ok(dated)
    }

    fn event(&self, position: Position) -> Result<Mark, Error> {
        let Period { start, end } = self.period;
        if position <= start.position {
            return Ok(Mark::Start);
        } else if end.position < position {
            return Ok(Mark::End);
        }
        let known = self.times.borrow().get(&position).copied();
        let time = known.map_or_else(|| self.history.time_of(position), Ok)?;
        self.times.borrow_mut().insert(position, time);
        Ok(Mark::At(time.clamp(start.time, end.time), Some(position)))
    }

    fn edge(&self, time: Time) -> Mark {
        match time {
            _ if time <= self.period.start.time => Mark::Start,
            _ if self.period.end.time < time => Mark::End,
            _ => Mark::At(time, None),
        }
    }
}

pub(super) type Registered = (Stretch, Point, Registration);

/// Where a table keeps what may bear on the selector's matches.
pub(super) fn places_near(table: Table, on: &Selector) -> Vec<Prefix> {
    let Some(root) = on.literal_prefix() else {
        return vec![table.whole()];
    };
    let mut places = match on.as_point() {
        Some(_) => vec![table.at(root.key())],
        None => table.within(Some(&root)),
    };
    let above = root.with_ancestors().skip(1);
    places.extend(above.map(|ancestor| table.at(ancestor.key())));
    places.push(table.at(""));
    places
}

fn registered((stretch, fact): &(Stretch, Fact)) -> Option<Registered> {
    let Fact::Point(point, known) = fact else {
        return None;
    };
    Some((*stretch, point.clone(), known.clone()))
}

fn membership((stretch, fact): &(Stretch, Fact)) -> Option<(Stretch, Point, Point)> {
    let Fact::Member { member, group, .. } = fact else {
        return None;
    };
    Some((*stretch, member.clone(), group.clone()))
}
