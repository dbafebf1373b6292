//! What a signer may need on the way to some access, and the rules by which it meets each need.
//!
//! There is a rule here for each power in `docs/authority.md`. A signer counts as having whatever
//! an identity that it can act as has. A deny takes what is held, but is not held against a step.

#![deny(clippy::wildcard_enum_match_arm)]

mod access;
mod acls;
mod goal;
mod identities;
mod names;
mod obstacles;
mod relations;

use grantlog_api::{Error, Power, Step};
use grantlog_policy::{Action, Point, Selector, Through};

use self::relations::{Aim, Term};
use super::facts::Facts;
use super::graph::{Note, Rule};
use super::holders::{Holders, HoldingId};
use super::offers::Offers;
use super::schemas::Schemas;
use super::stretch::Stretch;
use super::want::Want;

/// Something that a signer has, or can bring about. A selector stands for any one of its names.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Need {
    /// It can get what was asked, by at least one step.
    Goal,
    /// It can get this, perhaps by putting a new point in the resource's place.
    Obtains(Want),

    /// It holds this already, or gains it.
    Has(Want),
    /// It can get this by at least one step.
    Gains(Want),
    /// It is among those who really held this.
    Holds(HoldingId, Way),
    /// Something offers it this, live or dormant.
    Offered(Want, Offering),
    /// It has the action on the name, or on one above it.
    HasAbove(Action, Selector),
    /// It can do this about a relation.
    Relates(Term, Aim),

    /// It is this point, or in this group.
    Is(Point, Way),
    /// It is a point, or in a group, that this `to` reaches.
    Matches(Selector, Way),
    /// It can create a group of this name.
    CreatesGroup(Selector),
    /// It can create a point of this name, and act as it.
    CreatesSigner(Selector),

    /// It counts as the owner that the name has.
    Owns(Selector, Way),
    /// It can make itself the name's owner.
    Takes(Selector),
    /// It owns the selector's literal prefix, can take that, or is super on the selector.
    Controls(Selector),
    Creates(Selector),
    /// It can delete this registered point.
    Frees(Point),
    /// It can delete a point so that the name falls to the owner above.
    Disowns(Selector),

    /// It can remove something that may keep an offer of this from counting.
    Unblocks(Want),
    Enables(Point),
    /// It can enable this point, or a group that it is in.
    Revives(Point),
    /// It can take members out of this group.
    Expels(Point),
}

/// How a signer comes to count as a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Way {
    /// With no step.
    Already,
    /// By acting as someone who counts as it already.
    Borrowed,
    /// By joining or enabling, so the real holders may not show what that gives.
    Joined,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Offering {
    Any,
    /// Only offers that are live, or that the signer can unblock.
    Live,
    /// Only grants whose issuer is not the hyperuser.
    Delegated,
}

impl Need {
    /// Being this subject, or for a wildcard any of its type.
    fn counts_as(subject: &Point, way: Way) -> Self {
        match subject.is_wildcard() {
            true => Self::Matches(subject.as_recipients(), way),
            false => Self::Is(subject.clone(), way),
        }
    }

    /// The signer who starts here.
    pub(super) fn signer(&self) -> Option<&Point> {
        let Self::Is(point, Way::Already) = self else {
            return None;
        };
        Some(point)
    }
}

impl Way {
    const ALL: [Self; 3] = [Self::Already, Self::Borrowed, Self::Joined];
    const BY_STEPS: [Self; 2] = [Self::Borrowed, Self::Joined];
}

pub(super) struct Rules<'a> {
    pub(super) facts: &'a Facts<'a>,
    pub(super) holders: &'a Holders<'a>,
    pub(super) offers: Offers<'a>,
    pub(super) schemas: Schemas<'a>,
    pub(super) goals: &'a [Want],
}

impl Rules<'_> {
    pub(super) fn leading_to(&self, need: &Need) -> Result<Vec<Rule<Need>>, Error> {
        let mut found = Found::default();
        let out = &mut found;
        match need {
            Need::Goal => self.goal(out),
            Need::Obtains(want) => self.obtains(want, out),
            Need::Has(want) => self.has(want, out),
            Need::Gains(want) => self.gains(want, out),
            Need::Holds(holding, way) => self.holds(*holding, *way, out),
            Need::Offered(want, offering) => self.offered(want, *offering, out),
            Need::HasAbove(action, names) => self.has_above(action, names, out),
            Need::Relates(term, aim) => self.relates(term, *aim, out),
            Need::Controls(names) => self.controls(names, out),
            Need::Is(point, way) => self.is(point, *way, out),
            Need::Matches(to, way) => self.matches(to, *way, out),
            Need::CreatesGroup(names) => self.creates_group(names, out),
            Need::CreatesSigner(names) => self.creates_signer(names, out),
            Need::Owns(names, way) => self.owns(names, *way, out),
            Need::Takes(names) => self.takes(names, out),
            Need::Creates(names) => self.creates(names, out),
            Need::Frees(point) => self.frees(point, out),
            Need::Disowns(names) => self.disowns(names, out),
            Need::Unblocks(want) => self.unblocks(want, out),
            Need::Enables(point) => self.enables(point, out),
            Need::Revives(point) => self.revives(point, out),
            Need::Expels(group) => self.expels(group, out),
        }?;
        Ok(found.0)
    }
}

type Done = Result<(), Error>;

/// The rules that meet one need.
#[derive(Default)]
struct Found(Vec<Rule<Need>>);

impl Found {
    fn add(&mut self, stretch: Stretch, premises: impl Into<Vec<Need>>, note: Note) {
        if !stretch.is_empty() {
            let premises = premises.into();
            self.0.push(Rule {
                stretch,
                premises,
                note,
            });
        }
    }

    fn during(&mut self, stretch: Stretch, premises: impl Into<Vec<Need>>) {
        self.add(stretch, premises, Note::None);
    }

    fn always(&mut self, premises: impl Into<Vec<Need>>) {
        self.during(Stretch::ALWAYS, premises);
    }
}

fn has(action: Action, on: &Point) -> Need {
    Need::Has(Want::action(action, on.clone()))
}

fn step(power: Power, deed: String) -> Note {
    Note::Step(Step::new(power, deed))
}

/// `grant 2 @3`, or `owning docs`.
fn cited(through: &Through) -> String {
    if let Through::Grant {
        grant, position, ..
    } = through
    {
        return format!("grant {grant} @{position}");
    }
    through.to_string()
}

/// `docs:plan`, or `a name like docs:*`.
fn named(names: &Selector) -> String {
    match names.as_point() {
        Some(point) => point.to_string(),
        None => format!("a name like {}", names.names()),
    }
}
