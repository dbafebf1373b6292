//! Works out the marked holdings on both sides of a step, and keeps those that differ.

use std::collections::{BTreeMap, BTreeSet};

use super::listing::Name;
use crate::analysis::issuers::Memo;
use crate::analysis::step::{Marks, Part, Retyped, Side};
use crate::analysis::trace::{Pathway, Traced, Tracer};
use crate::{Effect, Point, Topic};

/// All that one step changed.
pub(super) struct Step<'t> {
    pub(super) topic: &'t Topic,
    pub(super) sides: [&'t Side; 2],
    pub(super) effects: &'t [Effect],
    pub(super) retyped: BTreeSet<Retyped>,
    pub(super) changes: BTreeMap<Name, Pathways>,
}

/// Each pathway with what came by it on each side, and the index of the effect that caused that.
pub(super) type Pathways = BTreeMap<Pathway, ([Vec<Traced>; 2], usize)>;

pub(super) fn forget(memo: &Memo, subjects: &BTreeMap<Point, Marks>) {
    for (subject, marks) in subjects {
        memo.forget(subject);
        if marks.parts.contains_key(&Part::ALL) {
            memo.forget_denies(subject);
        }
    }
}

/// The marked issuers who can pass on something else than before, each with the cause.
///
/// What others can pass on is still remembered from before the step. That is safe: the first link
/// of any pathway to change is marked, and rests only on links that did not.
pub(super) fn changed_issuers(
    subjects: &BTreeMap<Point, Marks>,
    sides: [&Side; 2],
    topic: &Topic,
) -> Vec<(Point, usize)> {
    let mut tracers = sides.map(Side::tracer);
    let mut changed = Vec::new();
    for (issuer, marks) in subjects.iter().filter(|(point, _)| !point.is_hyperuser()) {
        if (sides.iter()).all(|side| side.state.grants.issued_by(issuer).next().is_none()) {
            continue;
        }
        let mut differs = |part| {
            let [before, after] = [0, 1].map(|index| {
                let mut traced = sides[index].trace(&mut tracers[index], topic, issuer, part);
                traced.retain(Traced::can_be_passed_on);
                by_pathway(traced)
            });
            marks.is_suspect
                || before != after
                || after.values().flatten().any(Traced::is_approximate)
        };
        let first = marks.parts.iter().find(|(part, _)| differs(*part));
        changed.extend(first.map(|(_, &cause)| (issuer.clone(), cause)));
    }
    changed
}

pub(super) fn compare(
    subjects: &BTreeMap<Point, Marks>,
    retyped: &BTreeSet<Retyped>,
    sides: [&Side; 2],
    topic: &Topic,
) -> BTreeMap<Name, Pathways> {
    let all = BTreeMap::from([(Part::ALL, 0)]);
    let mut tracers = sides.map(Side::tracer);
    // The words may be the same and still mean something else.
    let may_differ = |[before, after]: &[Vec<Traced>; 2]| {
        let is_unsure = |one: &Traced| {
            one.is_approximate() || retyped.iter().any(|name| name.bears_on(&one.region))
        };
        before != after || after.iter().any(is_unsure)
    };
    let mut changes = BTreeMap::new();
    for (subject, marks) in subjects {
        let [old, new] = sides.map(|side| BTreeSet::from_iter(side.names(topic, subject)));
        if !old.is_disjoint(&new) {
            let mut pathways = both_sides(&mut tracers, sides, topic, subject, &marks.parts);
            pathways.retain(|_, (traced, _)| may_differ(traced));
            let names = old.intersection(&new).filter(|_| !pathways.is_empty());
            changes.extend(names.map(|name| (name.clone(), pathways.clone())));
        }
        if old != new {
            let whole = both_sides(&mut tracers, sides, topic, subject, &all);
            let first_cause = marks.parts.values().min().copied().unwrap_or_default();
            for name in old.symmetric_difference(&new) {
                let mut pathways = whole.clone();
                pathways.retain(|_, (traced, cause)| {
                    *cause = first_cause;
                    traced[usize::from(old.contains(name))].clear();
                    traced.iter().any(|side| !side.is_empty())
                });
                // A name that is not listed may still pass a check, so its own holdings count too.
                if !whole.is_empty() {
                    changes.insert(name.clone(), pathways);
                }
            }
        }
    }
    changes
}

fn both_sides<'s>(
    tracers: &mut [Tracer<'s>; 2],
    sides: [&'s Side; 2],
    topic: &Topic,
    subject: &'s Point,
    parts: &'s BTreeMap<Part, usize>,
) -> Pathways {
    let mut pathways = Pathways::new();
    // Wider parts sort first, so a pathway ends up with the cause that is most its own.
    for (part, &cause) in parts {
        for (index, side) in sides.into_iter().enumerate() {
            let held = side.holdings(&mut tracers[index], topic, subject, part);
            for (pathway, traced) in by_pathway(held) {
                let entry = pathways.entry(pathway).or_default();
                (entry.0[index], entry.1) = (traced, cause);
            }
        }
    }
    pathways
}

pub(super) fn by_pathway(traced: Vec<Traced>) -> BTreeMap<Pathway, Vec<Traced>> {
    let mut each = BTreeMap::<_, Vec<_>>::new();
    for one in traced {
        each.entry(one.pathway()).or_default().push(one);
    }
    each
}
